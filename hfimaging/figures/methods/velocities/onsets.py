"""Draw the onsets: against distance, on their traces, and through the test."""

from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.methods.velocities.words import is_layered, row_of
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    AMBER,
    INK,
    MM,
    US,
    VERMILION,
    Figure,
    Trace,
    area,
    axis,
    dots,
    faded,
    figure,
    level,
    line,
    moment,
)
from hfimaging.figures.timeline import Timeline
from inversion.common.labels import pair_labels
from inversion.methods.base import Result

COLOURS = {"P": INK, "S": AMBER}


def _by_phase(paths: pd.DataFrame, values: Any) -> list[Trace]:
    traces = []
    for (phase, used), rows in paths.assign(y=values).groupby(["phase", "used"]):
        labels = pair_labels(rows)
        name, symbol = (str(phase), "circle") if used else (f"{phase}, left out", "x-thin-open")
        hover: Trace = {"text": labels, "hovertemplate": "%{text}: %{y:.3f} µs"}
        traces.append(
            dots(
                MM * rows.get("length_m", rows["distance_m"]),
                rows["y"],
                name,
                faded(COLOURS[str(phase)], 0.6 if used else 1),
                symbol=symbol,
                **hover,
            )
        )
    return traces


def time_against_distance(result: Result, choice: Choice) -> Figure:
    paths, row = result.tables["paths"], row_of(result)
    ends = np.array([0, 1.03 * paths.get("length_m", paths["distance_m"]).max()])
    fits = [
        line(MM * ends, US * (row["delay_s"] + ends / speed), f"{phase}, fit", colour, width=1)
        for phase, colour in COLOURS.items()
        if np.isfinite(speed := row[f"v{phase.lower()}_m_s"])
    ]
    return figure(
        [*fits, *_by_phase(paths, US * (paths["time_s"] - paths.get("correction_s", 0)))],
        xaxis=_distance_axis(result),
        yaxis=axis("Onset (µs)"),
    )


def residuals(result: Result, choice: Choice) -> Figure:
    paths = result.tables["paths"]
    traces = _by_phase(paths, US * (paths["time_s"] - paths["predicted_s"]))
    yaxis = axis("Onset minus the fit (µs)")
    return figure(traces, xaxis=_distance_axis(result), yaxis=yaxis, shapes=[level(0)])


def _timeline(result: Result) -> Timeline:
    # A run that is fetched from a portal comes without its recordings.
    recorded = result.experiment.waveforms
    last = recorded.layout.sequences if recorded else int(result.tables["arrivals"]["sequence"].max())
    return Timeline.of_sequences(result.experiment, np.arange(1, last + 1))


def through_time(result: Result, choice: Choice) -> Figure:
    timeline, arrivals, paths, traces = _timeline(result), result.tables["arrivals"], result.tables["paths"], []
    # Each path is compared with its own start, so that a path that drops out does not move the curve.
    start = paths[paths["used"]].assign(
        start=paths["distance_m"] / (paths["time_s"] - paths.get("correction_s", 0) - row_of(result)["delay_s"])
    )
    rows = arrivals.merge(start[["source", "receiver", "start"]])
    for phase, these in rows.assign(change=100 * (rows["velocity_m_s"] / rows["start"] - 1)).groupby("phase"):
        low, middle, high = (these.groupby("sequence")["change"].quantile(share) for share in (0.05, 0.5, 0.95))
        x, colour = timeline.of(middle.reset_index()), COLOURS[str(phase)]
        traces.append(area(np.r_[x, x[::-1]], np.r_[high, low[::-1]], colour))
        traces.append(
            line(x, middle, str(phase), colour, mode="lines+markers", marker={"size": 4}, hovertemplate="%{y:.3f} %")
        )
    return timeline.figure(traces, axis("Change of velocity (%)"), shapes=[level(0)])


def picked(result: Result, choice: Choice) -> Figure:
    timeline = _timeline(result)
    counts = result.tables["arrivals"].groupby(["phase", "sequence"]).size().rename("count").reset_index()
    bars = [
        {
            "type": "bar",
            "name": phase,
            "x": timeline.of(rows),
            "y": rows["count"],
            "marker": {"color": COLOURS[str(phase)]},
        }
        for phase, rows in counts.groupby("phase")
    ]
    return timeline.figure(bars, axis("Arrivals (count)"), barmode="stack", bargap=0.12)


def _distance_axis(result: Result) -> dict[str, Any]:
    return axis("Equivalent distance along the axis of symmetry (mm)" if is_layered(result) else "Distance (mm)")


def on_traces(result: Result, choice: Choice) -> Figure:
    traces, labels = list[Trace](), []
    for place, (_, rows) in enumerate(result.tables["onsets"].groupby(["source", "receiver"], sort=False)):
        phase, signal = rows["phase"].iloc[0], rows["signal_V"]
        labels.append(pair_labels(rows)[0])
        style: dict[str, Any] = {"showlegend": all(each["name"] != phase for each in traces), "hoverinfo": "skip"}
        y = place + 0.7 * signal / (signal.abs().max() or 1)
        traces.append(line(US * rows["after_onset_s"], y, phase, COLOURS[phase], width=1, **style))
    yaxis = axis("Pair", tickvals=list(range(len(labels))), ticktext=labels, showgrid=False)
    note = f"Sequence {result.tables['onsets']['sequence'].iloc[0]}"
    return figure(traces, note, xaxis=axis("After the onset (µs)"), yaxis=yaxis, shapes=[moment(0, "Onset", VERMILION)])


def speeds(result: Result, choice: Choice) -> Figure:
    """Draw the velocities that were measured, so that no curve lies outside the range of the paths."""
    timeline, traces = _timeline(result), list[Trace]()
    for phase, rows in result.tables["arrivals"].dropna(subset="velocity_m_s").groupby("phase"):
        rows = rows.dropna(subset="change") if "change" in rows else rows
        low, middle, high = (rows.groupby("sequence")["velocity_m_s"].quantile(share) for share in (0.05, 0.5, 0.95))
        x, colour = timeline.of(middle.reset_index()), COLOURS[str(phase)]
        style: Trace = {"mode": "lines+markers", "marker": {"size": 4}, "hovertemplate": "%{y:,.0f} m/s"}
        traces += [
            area(np.r_[x, x[::-1]], np.r_[high, low[::-1]], colour),
            line(x, middle, f"V{str(phase).lower()}", colour, **style),
        ]
    return timeline.figure(traces, axis("Velocity (m/s)", tickformat=",.0f"))

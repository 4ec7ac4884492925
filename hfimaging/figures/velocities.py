"""The result page of `velocities`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures import channels
from hfimaging.figures.labels import pair_labels, with_error
from hfimaging.figures.page import Choice, Page, Result, panel
from hfimaging.figures.plotting import (
    AMBER,
    INK,
    LINE,
    MM,
    US,
    Figure,
    Trace,
    area,
    axis,
    dots,
    faded,
    figure,
    level,
    line,
    table,
)
from hfimaging.figures.timeline import Timeline
from inversion.common.words import counted
from inversion.methods.velocities.method import SURE
from inversion.waves.survey import through_pairs

COLOURS = {"P": INK, "S": AMBER}


def _row(result: Result) -> Any:
    return result.tables["calibration"].iloc[0]


def _speed(row: Any, phase: str) -> str:
    return with_error(row[f"v{phase}_m_s"], row[f"v{phase}_std_m_s"])


def conclusion(result: Result) -> str:
    row = _row(result)
    speeds = " and ".join(
        f"V{phase} is {_speed(row, phase)} m/s" for phase in "ps" if math.isfinite(row[f"v{phase}_m_s"])
    )
    fitted = math.isfinite(row["delay_std_s"])
    delay = f"a delay of {with_error(US * row['delay_s'], US * row['delay_std_s'])} µs to the onset"
    paths = counted(int(row["n_paths"]), "path")
    text = f"{speeds or 'No velocity fits the arrivals'}, from {paths}, {'with' if fitted else 'assuming'} {delay}."
    if row.get("vp_variation", 0) > SURE:
        speed = result.tables["arrivals"].query("phase == 'P'").groupby("sequence")["velocity_m_s"].median()
        text += f" Through the test Vp runs from {speed.min():,.0f} to {speed.max():,.0f} m/s."
    return text


def cautions(result: Result) -> Iterator[str]:
    row, paths = _row(result), result.tables["paths"]
    if not math.isfinite(row["delay_std_s"]):
        yield "The paths are too alike in length to tell the delay from the velocity. " + (
            "The experiment states none, so it is taken as zero and the velocities may be far off. Give the delay."
            if result.experiment.acoustics.delay is None
            else "The experiment’s is used as it stands, and taken to be good to a twentieth of a period."
        )
    if not through_pairs(result.experiment).any():
        yield "Every path runs along a face, where the P wave is faint beside the surface wave. Distrust the velocity."
    if paths["used"].mean() < 0.8:
        yield f"{(~paths['used']).sum()} of {len(paths)} paths lie off the line. Check the transducers’ positions."
    if row.get("vp_variation", 0) > SURE:
        yield "Vp changes too much for one value to stand, so none is offered. Choose the sequences to calibrate on."
    yield from channels.channel_cautions(result)


def values(result: Result, choice: Choice) -> Figure:
    row = _row(result)

    def shown(name: str, unit: str, scale: float) -> str:
        return with_error(scale * row[f"{name}{unit}"], scale * row[f"{name}_std{unit}"])

    cells = {
        "Vp (m/s)": _speed(row, "p"),
        "Vs (m/s)": _speed(row, "s"),
        "Delay to the onset (µs)": shown("delay", "_s", US),
        "To the peak (µs)": with_error(US * row["peak_delay_s"], US * row["delay_std_s"]),
        "Young’s (GPa)": shown("youngs_modulus", "_Pa", 1e-9),
        "Shear (GPa)": shown("shear_modulus", "_Pa", 1e-9),
        "Bulk (GPa)": shown("bulk_modulus", "_Pa", 1e-9),
        "Poisson’s ratio": shown("poisson_ratio", "", 1),
    }
    return table(list(cells), [list(cells.values())])


def _by_phase(paths: pd.DataFrame, values: Any) -> list[Trace]:
    traces = []
    for (phase, used), rows in paths.assign(y=values).groupby(["phase", "used"]):
        labels = pair_labels(rows)
        name, symbol = (str(phase), "circle") if used else (f"{phase}, left out", "x-thin-open")
        hover: Trace = {"text": labels, "hovertemplate": "%{text}: %{y:.3f} µs"}
        traces.append(
            dots(
                MM * rows["distance_m"],
                rows["y"],
                name,
                faded(COLOURS[str(phase)], 0.6 if used else 1),
                symbol=symbol,
                **hover,
            )
        )
    return traces


def time_against_distance(result: Result, choice: Choice) -> Figure:
    paths, row = result.tables["paths"], _row(result)
    ends = np.array([0, 1.03 * paths["distance_m"].max()])
    fits = [
        line(MM * ends, US * (row["delay_s"] + ends / row[name]), "Fit", LINE, width=1, showlegend=False)
        for name in ("vp_m_s", "vs_m_s")
    ]
    return figure(
        [*fits, *_by_phase(paths, US * (paths["time_s"] - paths.get("correction_s", 0)))],
        xaxis=axis("Distance (mm)"),
        yaxis=axis("Onset (µs)"),
    )


def residuals(result: Result, choice: Choice) -> Figure:
    paths = result.tables["paths"]
    traces = _by_phase(paths, US * (paths["time_s"] - paths["predicted_s"]))
    yaxis = axis("Onset less the fit (µs)")
    return figure(traces, xaxis=axis("Distance (mm)"), yaxis=yaxis, shapes=[level(0)])


def _timeline(result: Result) -> Timeline:
    assert result.experiment.waveforms is not None
    return Timeline.of_sequences(result.experiment, np.arange(1, result.experiment.waveforms.layout.sequences + 1))


def through_time(result: Result, choice: Choice) -> Figure:
    timeline, arrivals, paths, traces = _timeline(result), result.tables["arrivals"], result.tables["paths"], []
    # Each path against its own start, so that paths that drop out do not move the curve.
    start = paths[paths["used"]].assign(
        start=paths["distance_m"] / (paths["time_s"] - paths.get("correction_s", 0) - _row(result)["delay_s"])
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


PAGE = Page(
    conclusion=conclusion,
    cautions=cautions,
    controls=lambda result: [],
    sections={
        "Calibration": [
            panel(
                values,
                "Velocities and dynamic moduli",
                "Values ± one deviation. The moduli need Vs and the rock’s density.",
                shape="table",
            ),
            panel(
                time_against_distance,
                "Time against distance",
                "The slope is the slowness, and the intercept the delay. Each channel’s own delay is taken off.",
                shape="square",
            ),
            panel(residuals, "Residuals", "A pattern here means anisotropy or a misplaced transducer.", shape="square"),
        ],
        "Through the test": [
            panel(through_time, "Velocity", "The median over the paths, in a band that holds nine in ten of them."),
            panel(picked, "Arrivals picked", "A shot without signal gets no pick."),
        ],
        "The rig": channels.PANELS,
    },
    tables={
        "calibration": "Velocities, delay and dynamic moduli",
        "arrivals": "Each shot’s onset and velocity",
        "paths": "Each pair’s time and distance in the calibration",
        **channels.TABLES,
    },
)

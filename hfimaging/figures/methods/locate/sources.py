"""Show the events' sizes and source types, why some events are not located, and the sensors."""

import math

import numpy as np
import pandas as pd

from hfimaging.figures.methods.locate.history import event_dots
from hfimaging.figures.methods.locate.places import OPENS_EVENTS, SoFar
from hfimaging.figures.methods.locate.words import located, quoted, summary_of
from hfimaging.figures.plotting import (
    BLUE,
    GREEN,
    INK,
    LINE,
    MM,
    MUTED,
    US,
    VERMILION,
    Figure,
    axis,
    dots,
    figure,
    line,
    moment,
    table,
)
from inversion.common.labels import significant, with_error
from inversion.methods.base import Result
from inversion.methods.locate import catalogue
from inversion.methods.locate.sources import CLOSING, SHEAR, TENSILE
from inversion.methods.locate.statistics import BIN

COLOURS = {TENSILE: VERMILION, SHEAR: BLUE, CLOSING: GREEN, "unclear": MUTED}
LISTED = 6
MEANINGS = {
    catalogue.LOCATED: "",
    catalogue.KNOWN: "Its position is known, so it is used for calibration",
    catalogue.NO_SIGNAL: "Nothing stands out from the noise",
    catalogue.SPIKE: "It is on all channels at once, and no wave follows",
    catalogue.TOO_FEW: "Too few sensors recorded it",
    catalogue.DISAGREE: "Too few of its picks agree on one position",
    catalogue.VAGUE: "Its error is over a quarter of the array’s size",
    catalogue.SHOT: "It comes from a source of the active array",
}


def magnitudes(view: SoFar) -> Figure:
    sizes, row = located(view.result)["magnitude"].dropna().to_numpy(), summary_of(view.result)
    bins, counts = np.unique(np.round(sizes / BIN), return_counts=True)
    traces = [
        dots(BIN * bins, counts, "In each bin", MUTED, size=6, symbol="square-open"),
        dots(BIN * (bins - 0.5), np.cumsum(counts[::-1])[::-1], "Cumulative", INK, size=6),
    ]
    shapes = []
    if math.isfinite(row["b_value"]):
        ends = np.array([row["completeness"], sizes.max()])
        name = f"b = {with_error(row['b_value'], row['b_value_std'])}"
        traces.append(line(ends, row["n_complete"] * 10 ** (-row["b_value"] * (ends - ends[0])), name, VERMILION))
        shapes.append(moment(row["completeness"], "Complete"))
    return figure(
        traces,
        xaxis=axis("Magnitude (relative)"),
        yaxis=axis("Events (count)", type="log", dtick="D2", exponentformat="none"),
        shapes=shapes,
    )


def source_types(view: SoFar) -> Figure:
    rows = view.every.dropna(subset="isotropic_share")
    traces = [line([0, 1, 0, -1, 0], [1, 0, -1, 0, 1], "", LINE, width=1, showlegend=False, hoverinfo="skip")]
    for kind, these in rows.groupby(rows["source_type"].fillna("").replace("", "unclear")):
        traces.append(
            event_dots(these, "clvd_share", these["isotropic_share"], COLOURS[str(kind)], str(kind).capitalize())
        )
    corners = (("Explosion", 0, 1.07), ("Implosion", 0, -1.07))
    labels = [{"text": text, "x": x, "y": y, "showarrow": False, "font": {"color": MUTED}} for text, x, y in corners]
    xaxis, yaxis = axis("CLVD share (–)", constrain="domain"), axis("Isotropic share (–)", scaleanchor="x")
    return figure(traces, f"{len(rows):,} events", xaxis=xaxis, yaxis=yaxis, annotations=labels, meta=OPENS_EVENTS)


def outcomes(view: SoFar) -> Figure:
    groups = dict(list(view.result.tables["events"].groupby("status")))
    kinds = [(status, groups[status]) for status in MEANINGS if status in groups]
    rows = [
        [f"Event {these['event'].iloc[0]}", status.capitalize(), f"{len(these):,}", MEANINGS[status]]
        for status, these in kinds
    ]
    firsts = [int(these["event"].iloc[0]) for _, these in kinds]
    return table(["First", "Outcome", "Events", "Why"], rows, words=True, events=firsts)


def _hundredths(value: float) -> str:
    return f"{value:z.2f}".replace("-", "−") if math.isfinite(value) else "–"


def _events_table(events: pd.DataFrame, note: str = "") -> Figure:
    rows = [
        [
            str(row["event"]),
            f"{row['time_s']:,.6f}",
            *(with_error(MM * row[f"{name}_m"], MM * row[f"{name}_std_m"]) for name in "xyz"),
            _hundredths(row["magnitude"]),
            row["source_type"] if isinstance(row["source_type"], str) and row["source_type"] else "–",
        ]
        for row in events.to_dict("records")
    ]
    columns = ["Event", "Time (s)", "x (mm)", "y (mm)", "z (mm)", "Magnitude", "Source"]
    return table(columns, rows, note, events=events["event"])


def largest(view: SoFar) -> Figure:
    return _events_table(located(view.result).sort_values("magnitude", ascending=False, kind="stable").head(LISTED))


def printed(result: Result) -> Figure:
    """Return every located event, with the result's other numbers in the note."""
    numbers = "".join(f". {each.title}: {each}" for each in quoted(result).values())
    return _events_table(located(result), f"The located events, with one standard deviation{numbers}")


def sensors(view: SoFar) -> Figure:
    row = summary_of(view.result)
    rows = [
        [
            str(each["channel"]),
            each["status"].capitalize().replace("Ok", "OK"),
            f"{each['n_picks']:,}",
            with_error(US * each["delay_s"], US * each["delay_std_s"]),
            significant(US * each["residual_s"]),
            _hundredths(each["gain"]),
        ]
        for each in view.result.tables["sensors"].to_dict("records")
    ]
    note = f"Vp {with_error(row['vp_m_s'], row['vp_std_m_s'])} m/s"
    if math.isfinite(row["band_low_Hz"]):
        note += f" · band {1e-3 * row['band_low_Hz']:,.0f} to {1e-3 * row['band_high_Hz']:,.0f} kHz"
    return table(["Sensor", "Status", "Picks", "Delay (µs)", "Residual (µs)", "Gain"], rows, note)

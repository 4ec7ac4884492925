"""Draw the amplitudes and the widths against time."""

from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.methods.transmission.rows import UM
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    MM,
    VERMILION,
    Figure,
    Strip,
    Trace,
    axis,
    estimate,
    level,
    line,
    shade_bar,
    shades,
)
from hfimaging.figures.through_time import counted_at, measured, printed_table
from hfimaging.figures.timeline import Timeline
from inversion.common.labels import pair_labels, whole_error
from inversion.methods.base import Result
from inversion.methods.transmission.pairs import ACROSS, BESIDE, paths, widths_of
from inversion.methods.transmission.plane import FracturePlane


def _pair_curves(rows: pd.DataFrame, x: Any, y: Any, order: Any, named: str) -> list[Trace]:
    """Return a curve for each pair, shaded by `order`, and a colour bar that gives it in mm."""
    rows = rows.assign(x=x, y=y, order=MM * order)
    pairs = sorted((each for _, each in rows.groupby("source")), key=lambda each: each["order"].iloc[0])
    orders = [each["order"].iloc[0] for each in pairs]
    curves = [
        line(
            each["x"], each["y"], f"{pair_labels(each)[0]}, {distance:.0f} mm {named}", colour, width=1.3,
            showlegend=False, hovertemplate="%{y:.3~r}",
        )
        for each, distance, colour in zip(pairs, orders, shades(orders), strict=True)
    ]  # fmt: skip
    return [*curves, shade_bar(orders, f"{named.capitalize()} (mm)", rows["x"].iloc[0], rows["y"].median())]


def _from_where(result: Result) -> str:
    return "from the notch" if result.experiment.has_notch else "from the middle"


def _from_notch(result: Result, rows: pd.DataFrame) -> Any:
    offsets = rows[["x_m", "y_m", "z_m"]].to_numpy() - result.experiment.notch
    is_across = (rows["path"] == ACROSS).all()
    return np.linalg.norm(offsets, axis=1) if is_across else abs(offsets @ FracturePlane.used_by(result).normal)


def _ratios(result: Result, rows: pd.DataFrame, named: str, shapes: list[Any]) -> Figure:
    timeline = Timeline(result.tables["transmission"])
    traces = _pair_curves(rows, timeline.of(rows), rows["amplitude_ratio"], _from_notch(result, rows), named)
    return timeline.figure(traces, axis("Amplitude ratio (–)"), shapes=shapes)


def p_across(result: Result, choice: Choice) -> Figure:
    return _ratios(
        result, paths(result, phase="P"), _from_where(result), [level(result.settings.ratio_threshold, "Threshold")]
    )


def s_across(result: Result, choice: Choice) -> Figure:
    return _ratios(result, paths(result, phase="S"), _from_where(result), [])


def beside(result: Result, choice: Choice) -> Figure:
    return _ratios(result, paths(result, BESIDE), "from the plane", [])


def width_through_time(result: Result, choice: Choice) -> Figure:
    timeline, rows = Timeline(result.tables["transmission"]), paths(result, phase="P")
    widths = UM * rows["width_m"].where(rows["width_valid"])
    traces = _pair_curves(rows, timeline.of(rows), widths, _from_notch(result, rows), _from_where(result))
    return timeline.figure(
        traces, axis("Width (µm)"), shapes=[level(UM * result.settings.width_threshold, "Threshold")]
    )


def strips(result: Result) -> list[Strip]:
    rows = widths_of(result).dropna(subset="time_s")
    widest = rows.loc[rows.groupby("sequence")["width_m"].idxmax()]
    traces = estimate(
        widest["time_s"],
        UM * widest["width_m"],
        UM * whole_error(widest, "width").fillna(0),
        "Widest path",
        VERMILION,
        "µm",
    )
    return [("Width (µm)", traces if len(rows) else [])]


def printed(result: Result, choice: Choice) -> Figure:
    widths = widths_of(result).dropna(subset="width_m")
    widest = widths.loc[widths.groupby("sequence")["width_m"].idxmax()]
    columns = [
        *counted_at("sequence"),
        ("Path", lambda row: f"S{row['source']}–R{row['receiver']}"),
        measured("Width (µm)", "width_m", "error", UM),
        ("Amplitude ratio", lambda row: f"{row['amplitude_ratio']:.2f}"),
    ]
    return printed_table(widest.assign(error=whole_error(widest, "width")), columns, "The widest path of each sequence")

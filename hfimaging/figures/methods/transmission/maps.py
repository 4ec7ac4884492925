"""Draw one sequence as a map of the fracture's plane."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.block import block_from_above, plan_axes
from hfimaging.figures.methods.fronts.selection import FRONT_COLOURS
from hfimaging.figures.methods.fronts.shape import ROUND
from hfimaging.figures.methods.transmission.rows import UM, fronts_at
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    INK,
    LINE,
    MM,
    MUTED,
    VERMILION,
    Figure,
    Trace,
    axis,
    dots,
    empty,
    figure,
    line,
    table,
)
from inversion.common.labels import pair_labels, whole_error
from inversion.methods.base import Result
from inversion.methods.fronts.tables import outline_of
from inversion.methods.transmission.pairs import paths
from inversion.methods.transmission.plane import FracturePlane
from inversion.physics.mechanics import Material

FLATTEST = 0.02


def has_extent(result: Result) -> bool:
    """Return whether there is an area to map. One row of pairs in a specimen of unknown size gives only a line."""
    spans = np.ptp(result.experiment.bounds, axis=0)
    return bool(np.delete(spans, FracturePlane.used_by(result).axis).min() > FLATTEST * spans.max())


def _map(
    result: Result, choice: Choice, rows: pd.DataFrame, groups: list[tuple[str, Any, str]], text: list[str]
) -> Figure:
    first, second = (name for name in "xyz" if name != "xyz"[FracturePlane.used_by(result).axis])
    axes = "xyz".index(first), "xyz".index(second)
    traces = block_from_above(result.experiment, axes)
    for fit in fronts_at(result, choice):
        rim = MM * outline_of(fit).points(ROUND)
        traces.append(
            line(
                rim[:, axes[0]],
                rim[:, axes[1]],
                f"{fit['front'].capitalize()} front",
                FRONT_COLOURS[fit["front"]],
                hoverinfo="name",
            )
        )
    rows = rows.assign(text=text)
    for name, chosen, colour in groups:
        these = rows[np.asarray(chosen)]
        shown: Trace = {
            "mode": "markers+text",
            "text": these["text"],
            "textposition": "top center",
            "hovertext": pair_labels(these),
            "hoverinfo": "text",
        }
        traces.append(dots(MM * these[f"{first}_m"], MM * these[f"{second}_m"], name, colour, size=13, **shown))
    return figure(traces, f"Sequence {choice['sequence']}", **plan_axes(axes))


def _now(result: Result, choice: Choice) -> pd.DataFrame:
    rows = paths(result, phase="P")
    return rows[rows["sequence"] == int(choice["sequence"])]


def amplitude_map(result: Result, choice: Choice) -> Figure:
    rows, limit = _now(result, choice), result.settings.ratio_threshold
    weak = rows["amplitude_ratio"] < limit
    groups = [(f"Below {limit:g}", weak, AMBER), (f"Above {limit:g}", ~weak, BLUE)]
    return _map(result, choice, rows, groups, [f"{ratio:.2f}" for ratio in rows["amplitude_ratio"]])


def width_map(result: Result, choice: Choice) -> Figure:
    rows, limit = _now(result, choice), result.settings.width_threshold
    valid, wide = rows["width_valid"], rows["width_m"] > limit
    groups = [
        (f"Over {UM * limit:g} µm", valid & wide, AMBER),
        (f"Under {UM * limit:g} µm", valid & ~wide, BLUE),
        ("No width", ~valid, LINE),
    ]
    return _map(
        result,
        choice,
        rows,
        groups,
        [f"{UM * width:z.0f}" * ok for width, ok in zip(rows["width_m"], valid, strict=True)],
    )


def width_profile(result: Result, choice: Choice) -> Figure:
    rows, material = _now(result, choice), Material.of(result.experiment)
    rows = rows[rows["width_valid"]]
    if rows.empty:
        return empty("No pulse of this sequence gives a width.")
    errors = {"array": 2 * UM * whole_error(rows, "width"), "thickness": 1, "color": MUTED}
    traces = [
        dots(
            MM * rows["radius_m"], UM * rows["width_m"], "Measured", INK, size=7, error_y=errors, text=pair_labels(rows)
        )
    ]
    radius = next((fit["radius_m"] for fit in fronts_at(result, choice) if fit["front"] == "fracture"), None)
    note = f"Sequence {choice['sequence']}"
    if math.isnan(material.toughness / material.modulus):
        note += "; the solution needs Young’s modulus, Poisson’s ratio and toughness"
    elif radius or (rows["width_m"] > result.settings.width_threshold).any():
        note += ", with the front’s radius" if radius else ", with the radius that fits the widths"
        trials = np.linspace(0.02, 2, 200)[:, None] * max(rows["radius_m"].max(), 0.01)
        misfits = np.abs(material.tough_width(trials, rows["radius_m"].to_numpy()) - rows["width_m"].to_numpy()).sum(
            axis=1
        )
        distance = (radius or trials[misfits.argmin(), 0]) * np.sin(np.linspace(0, np.pi / 2, 60))
        traces.append(
            line(MM * distance, UM * material.tough_width(distance[-1], distance), "Toughness-dominated", VERMILION)
        )
    return figure(
        traces, note, xaxis=axis("Distance from the centre (mm)", rangemode="tozero"), yaxis=axis("Width (µm)")
    )


def agreement(result: Result, choice: Choice) -> Figure:
    columns = [
        "Threshold",
        "Compared with",
        "Crossings",
        "Agree",
        "Share (%)",
        "Only by transmission",
        "Only by diffraction",
    ]
    return table(
        columns,
        [
            [
                row["criterion"].capitalize(), row["maps"], str(row["n_compared"]),
                str(row["n_agree"]), f"{100 * row['n_agree'] / row['n_compared']:.0f}",
                str(row["n_only_transmission"]), str(row["n_only_diffraction"]),
            ]
            for row in result.tables["agreement"].to_dict("records")
            if row["n_compared"]
        ],
    )  # fmt: skip

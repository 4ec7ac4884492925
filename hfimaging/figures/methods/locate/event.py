"""Draw one event: its traces as SVG paths, and its position with its error ellipse."""

import math
from typing import Any

import numpy as np

from hfimaging.figures.block import AXIS_TITLES
from hfimaging.figures.methods.locate.places import XYZ
from hfimaging.figures.methods.locate.words import located
from hfimaging.figures.plotting import (
    INK,
    MM,
    MUTED,
    VERMILION,
    Figure,
    area,
    axis,
    dots,
    empty,
    faded,
    figure,
    thinned,
)
from inversion.common.arrays import Floats
from inversion.experiment.waveforms import Traces
from inversion.methods.base import Result
from inversion.methods.locate.one_event import OneEvent

WIDTH, MOST_POINTS, NEIGHBOURS = 1000, 700, 600
HOLDS_95 = 2.45
"""The size, in standard deviations, of the ellipse that holds 95 % of a two-dimensional Gaussian."""
MARGIN = 1.2
"""The view reaches this many times the size of the ellipses to either side."""
_ROUND = np.linspace(0, math.tau, 61)


def window_of(found: OneEvent, duration: float) -> tuple[float, float]:
    """Return the start and end, in seconds, of the part of the record that holds the P waves."""
    times = np.r_[found.onsets.time[0], found.predicted]
    if not np.isfinite(times).any():
        return 0.0, duration
    margin = max(0.3 * float(np.nanmax(times) - np.nanmin(times)), found.network.crossing / 4)
    return max(float(np.nanmin(times)) - margin, 0), min(float(np.nanmax(times)) + margin, duration)


def trace_path(trace: Traces, step: float, window: tuple[float, float]) -> str:
    """Return a trace as an SVG path in a box that is WIDTH wide and 100 high."""
    rows = thinned(np.arange(round(window[0] / step), min(round(window[1] / step) + 1, len(trace))), MOST_POINTS)
    x, y = WIDTH * (step * rows - window[0]) / (window[1] - window[0]), trace[rows]
    return "M" + "L".join(
        f"{a:.1f} {b:.1f}" for a, b in zip(x, 50 - 48 * y / (np.abs(y).max(initial=0) or 1), strict=True)
    )


def _ellipse(row: Any, axes: list[int]) -> Floats:
    covariance = np.diag([row[f"{name}_std_m"] ** 2 for name in "xyz"])
    for name in ("xy", "xz", "yz"):
        first, second = map("xyz".index, name)
        covariance[first, second] = covariance[second, first] = row[f"{name}_covariance_m2"]
    sizes, turned = np.linalg.eigh(covariance[np.ix_(axes, axes)])
    circle = HOLDS_95 * np.column_stack([np.cos(_ROUND), np.sin(_ROUND)]) * np.sqrt(np.abs(sizes))
    return np.asarray(row[XYZ].to_numpy(float)[axes] + circle @ turned.T)


def place_figure(result: Result, found: OneEvent, across: int) -> Figure:
    """Return the event's position, seen from above if `across` is 1, and from the south if it is 2."""
    axes, shown = [0, across], [("In the run", found.before, MUTED), ("Now", found.now, VERMILION)]
    shown = [each for each in shown if math.isfinite(each[1]["x_m"])]
    if not shown:
        return empty("This event is not located.")
    if len(shown) > 1 and not found.moved:
        shown = [("This event", found.now, VERMILION)]
    x, y = MM * thinned(located(result)[XYZ].to_numpy(), NEIGHBOURS)[:, axes].T
    traces = [dots(x, y, "Others", faded(INK, 0.18), size=4, hoverinfo="skip")]
    for name, row, colour in shown:
        (east, north), (here, there) = MM * _ellipse(row, axes).T, MM * row[XYZ].to_numpy(float)[axes]
        traces += [area(east, north, colour, 0.3), dots([here], [there], name, colour, size=7, symbol="x-thin-open")]
    # Among all the events an ellipse would be smaller than its marker, so the view opens close to it.
    rims = MM * np.vstack([_ellipse(row, axes) for _, row, _ in shown])
    middle, reach = (rims.max(axis=0) + rims.min(axis=0)) / 2, MARGIN * np.ptp(rims, axis=0).max()
    ranges = middle[:, None] + np.array([-reach, reach])
    drawn = figure(traces, xaxis=axis(AXIS_TITLES[0]), yaxis=axis(AXIS_TITLES[across], scaleanchor="x"))
    for name, ends in zip(("xaxis", "yaxis"), ranges.tolist(), strict=True):
        drawn["layout"][name]["range"] = ends
    drawn["layout"]["uirevision"] = str(ranges.round(3))
    return drawn

"""Draw the growth of several experiments on one pair of axes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TypeVar

import numpy as np
import pandas as pd

from hfimaging.figures.logs import curve, lab_unit
from hfimaging.figures.plotting import MUTED, PALETTE, Figure, axis, empty, estimate, figure, inert, line
from inversion.common.labels import front_error
from inversion.experiment import Pressure
from inversion.physics.mechanics import TOUGH_RADIUS, VISCOUS_RADIUS, Material

T = TypeVar("T")


@dataclass(frozen=True)
class Growth:
    name: str
    rows: pd.DataFrame
    """A table with the columns `time_s`, `radius_m`, and `front_error_m` or `radius_std_m`."""
    initiation: float
    rate: float
    """The flow rate into the fracture in m³/s, or NaN if it is not known."""
    material: Material

    @property
    def scales(self) -> tuple[float, float]:
        """Return the time and the length at which growth changes from viscosity- to toughness-dominated."""
        return self.material.t_mk(self.rate), self.material.l_mk(self.rate)


def _with_looks(tests: Sequence[T | None]) -> Iterator[tuple[T, tuple[str, str]]]:
    """Yield each test that has a curve, with its colour and dash style. A test keeps its look in every figure."""
    looks = cycle((colour, dash) for dash in ("solid", "dash", "dot", "dashdot") for colour in PALETTE)
    return ((test, look) for test, look in zip(tests, looks, strict=False) if test)


@dataclass(frozen=True)
class PressureCurve:
    name: str
    log: Pressure
    breakdown: float
    """The time of the breakdown, or of the highest pressure if no run has picked one."""


def pressures(curves: list[PressureCurve | None], *, from_breakdown: bool = False) -> Figure:
    traces = []
    for each, (colour, dash) in _with_looks(curves):
        well = each.log.downstream if np.isfinite(each.log.downstream).any() else each.log.upstream
        traces.append(curve(each.log.time - from_breakdown * each.breakdown, 1e-6 * well, each.name, colour, dash=dash))
    if not traces:
        return empty("None of these experiments has a pressure log.")
    along = axis("Time since breakdown (s)" if from_breakdown else "Time (s)", tickformat="~f")
    return figure(traces, xaxis=along, yaxis=axis("Pressure (MPa)"))


def radii(listed: list[Growth | None]) -> Figure:
    if not (growths := list(filter(None, listed))):
        return empty("None of these experiments has a fitted radius with times yet.")
    _, unit, size = lab_unit("m", max(each.rows["radius_m"].max() for each in growths))
    traces = []
    for each, (colour, dash) in _with_looks(listed):
        rows = each.rows
        traces += estimate(
            rows["time_s"] - each.initiation,
            rows["radius_m"] / size,
            front_error(rows) / size,
            inert(each.name),
            colour,
            unit,
            dash,
        )
    # On linear axes, a laboratory fracture would be a dot beside one in the field.
    ends = [each.rows["radius_m"].max() for each in growths]
    scale = {"type": "log", "dtick": 1} if max(ends) > 20 * min(ends) else {"rangemode": "tozero"}
    return figure(
        traces,
        xaxis=axis("Time since initiation (s)", tickformat="~f", **scale),
        yaxis=axis(f"Radius ({unit})", **scale),
    )


def scaled_radii(listed: list[Growth | None]) -> Figure:
    traces, times = [], []
    for each, (colour, dash) in _with_looks(listed):
        (duration, length), rows = each.scales, each.rows[each.rows["time_s"] > each.initiation]
        if math.isfinite(duration * length) and len(rows):
            times.append(np.log10((rows["time_s"].to_numpy() - each.initiation) / duration))
            scaled = line(
                times[-1], np.log10(rows["radius_m"] / length), inert(each.name), colour, width=2.5, dash=dash
            )
            traces.append(scaled | {"mode": "lines+markers", "marker": {"size": 4}})
    if not traces:
        return empty(
            "This needs an inflow or a pump rate, the rock’s modulus, Poisson’s ratio and toughness, and the "
            "fluid’s viscosity."
        )
    ends = np.quantile(np.concatenate(times), [0, 1]) + np.array([-0.5, 0.5])
    limits = [
        line(ends, math.log10(factor) + power * ends, name, MUTED, width=1, dash=dash, hoverinfo="name")
        for name, factor, power, dash in (
            ("Viscosity-dominated", VISCOUS_RADIUS, 4 / 9, "dot"),
            ("Toughness-dominated", TOUGH_RADIUS, 2 / 5, "dash"),
        )
    ]
    return figure(traces + limits, xaxis=axis("log₁₀ (t / t<sub>mk</sub>)"), yaxis=axis("log₁₀ (R / L<sub>mk</sub>)"))

"""Draw the growth of several experiments on one pair of axes."""

import math
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from hfimaging.figures.logs import lab_unit
from hfimaging.figures.plotting import MUTED, PALETTE, Figure, axis, empty, estimate, figure, inert, line
from inversion.common.labels import front_error
from inversion.physics.mechanics import TOUGH_RADIUS, VISCOUS_RADIUS, Material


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


def radii(growths: list[Growth]) -> Figure:
    if not growths:
        return empty("None of these experiments has a fitted radius with times yet.")
    _, unit, size = lab_unit("m", max(each.rows["radius_m"].max() for each in growths))
    traces = []
    for each, colour in zip(growths, cycle(PALETTE)):
        rows = each.rows
        traces += estimate(
            rows["time_s"] - each.initiation,
            rows["radius_m"] / size,
            front_error(rows) / size,
            inert(each.name),
            colour,
            unit,
        )
    # On linear axes, a laboratory fracture would be a dot beside one in the field.
    ends = [each.rows["radius_m"].max() for each in growths]
    scale = {"type": "log", "dtick": 1} if max(ends) > 20 * min(ends) else {"rangemode": "tozero"}
    return figure(
        traces,
        xaxis=axis("Time since initiation (s)", tickformat="~f", **scale),
        yaxis=axis(f"Radius ({unit})", **scale),
    )


def scaled_radii(growths: list[Growth]) -> Figure:
    traces, times = [], []
    for each, colour in zip(growths, cycle(PALETTE)):
        (duration, length), rows = each.scales, each.rows[each.rows["time_s"] > each.initiation]
        if math.isfinite(duration * length) and len(rows):
            times.append(np.log10((rows["time_s"].to_numpy() - each.initiation) / duration))
            curve = line(times[-1], np.log10(rows["radius_m"] / length), inert(each.name), colour, width=2.5)
            traces.append(curve | {"mode": "lines+markers", "marker": {"size": 4}})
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

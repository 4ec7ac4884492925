"""The total error of a width.

A transmitted pulse averages the fracture over its Fresnel zone, whereas the method assumes an infinite layer. That
error grows with the largest width nearby, and not with the path's own width.
"""

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.methods.transmission.comparison import INTACT

PROPERTIES = 0.05
"""The relative standard deviation of the fluid's modulus and the rock's impedance together. Widths scale with them."""
CURVATURE, NEAR_TIP = 0.4, 0.15
"""The errors anywhere and at the tip, as shares of the largest width, if the Fresnel zone is as large as the fracture.
"""
OPEN = 0.25
"""Without a front, the fracture is taken to reach the farthest path that has this share of the widest width."""
MISFIT = 0.7
"""The pulse's phase has an error of so many radians per unit of misfit, because overlapping waves cause both."""


def width_errors(rows: pd.DataFrame, fronts: pd.DataFrame | None, width_per_radian: float) -> Floats:
    """Return one standard deviation of each row's width in metres, or NaN. `fresnel_m` is the Fresnel zone's radius."""
    sequence, apart, fresnel = rows["sequence"], rows["radius_m"], rows["fresnel_m"]
    widths = rows["width_m"].where(rows["width_valid"]).abs()
    widest = widths.groupby(sequence).transform("max").fillna(0)
    # The layer ends somewhere between the farthest open path and the next.
    inner = (
        apart.where((widths > OPEN * widest) & (rows["zone"] != INTACT)).groupby(sequence).transform("max").fillna(0)
    )
    outer = apart.where(apart > inner).groupby(sequence).transform("min").fillna(inner)
    if fronts is not None:
        # The layer ends at the fluid front, or at the tip if that is nearer.
        known = sequence.map(fronts.groupby("sequence")["radius_m"].min())
        inner, outer = known.fillna(inner), known.fillna(outer)
    zone = fresnel / inner.clip(lower=fresnel)
    nearness = np.exp(-(((apart - apart.clip(inner, outer)) / fresnel) ** 2))
    blur = widest * np.maximum(CURVATURE * zone**2, NEAR_TIP * np.sqrt(zone) * nearness)
    waves = np.maximum(blur, MISFIT * rows["misfit"] * width_per_radian)
    return np.asarray(
        np.sqrt(rows["width_std_m"].fillna(0) ** 2 + waves**2 + (PROPERTIES * rows["width_m"]) ** 2), float
    )

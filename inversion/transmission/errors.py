"""The whole error of a width.

A transmitted pulse averages the fracture over its Fresnel zone, where the method assumes a layer without end. That
error grows with the widest opening nearby, and not with the path's own width.
"""

import numpy as np
import pandas as pd

from inversion.arrays import Floats
from inversion.transmission.comparison import INTACT

PROPERTIES = 0.05
"""The deviation of the fluid's modulus and the rock's impedance together, as a share. Widths scale with them."""
CURVATURE, NEAR_TIP = 0.4, 0.15
"""Shares of the widest width, for a Fresnel zone as large as the fracture: anywhere, and on a path at the tip."""
OPEN = 0.25
"""Without a front, the fracture is taken to reach the farthest path that has this share of the widest width."""
UNTIMED = 1.0
"""With no intact sequence to show the noise, the misfit does: this many radians of phase for each unit of it."""


def width_errors(rows: pd.DataFrame, fronts: pd.DataFrame | None, width_per_radian: float) -> Floats:
    """One deviation for each row; NaN where there is no width. `fresnel_m` is the zone's radius."""
    widths = rows["width_m"].where(rows["width_valid"]).abs()
    widest = widths.groupby(rows["sequence"]).transform("max").fillna(0)
    reach = rows["radius_m"].where((widths > OPEN * widest) & (rows["zone"] != INTACT))
    radius = reach.groupby(rows["sequence"]).transform("max").fillna(0)
    if fronts is not None:
        # The last front of a sequence is its fluid's, if it has one, and that is where the layer ends.
        known = fronts.sort_values("front", ascending=False).groupby("sequence")["radius_m"].last()
        radius = rows["sequence"].map(known).fillna(radius)
    zone = (rows["fresnel_m"] / radius.clip(lower=rows["fresnel_m"])).to_numpy()
    nearness = np.exp(-(((rows["radius_m"] - radius) / rows["fresnel_m"]) ** 2))
    blur = widest * np.maximum(CURVATURE * zone**2, NEAR_TIP * np.sqrt(zone) * nearness)
    noise = rows["width_std_m"].fillna(UNTIMED * rows["misfit"] * width_per_radian)
    return np.asarray(np.sqrt(noise**2 + blur**2 + (PROPERTIES * rows["width_m"]) ** 2), float)

"""The comparison of the fitted fracture with the one that was found when the specimen was opened."""

import math

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from inversion.common.arrays import Floats
from inversion.methods.base import Tables
from inversion.methods.fracture.tables import XYZ
from inversion.physics.surface import CurvedFront

OUTLINE, SURFACE = "outline", "surface"
SECTORS, INNER, FEW = 12, 0.6, 0.05
"""Points are an outline if less than FEW of them lie within INNER of the farthest point of their sector."""
FACES = 0.5
"""A scanned point that is this share of the radius from the surface lies on an outer face of the specimen."""
MOST_ROWS = 20_000
"""The table of points is thinned to so many rows. The distances are measured on all points."""


def _is_outline(angles: Floats, radii: Floats) -> bool:
    sectors, farthest = (angles * SECTORS / math.tau).astype(int) % SECTORS, np.zeros(SECTORS)
    np.maximum.at(farthest, sectors, radii)
    return bool(np.mean(radii < INNER * farthest[sectors]) < FEW)


def postmortem_tables(points: Floats, last: CurvedFront, front_error: float) -> Tables:
    """Return the distances of the points (n, 3) from the last front and from the surface, and their summary.

    Points on an outline are compared with the front. Points on a surface are compared only where that front covers
    them, because splitting a specimen extends its fracture.
    """
    angles, radii, heights = last.surface.coordinates(points)
    rim = last.points(np.linspace(0, math.tau, 2000))
    to_surface = heights / np.linalg.norm(last.surface.area_vectors(angles, radii), axis=1)
    to_front, is_outline = KDTree(rim).query(points)[0], _is_outline(angles, radii)
    outside = radii - last.radii(angles)
    is_compared = is_outline | ((outside < 0) & (np.abs(heights) < FACES * last.series[0]))
    rows = pd.DataFrame(points, columns=XYZ).assign(
        above_surface_m=to_surface, outside_front_m=outside, to_front_m=to_front, compared=is_compared
    )
    compared = rows[is_compared]
    summary = {
        "kind": OUTLINE if is_outline else SURFACE,
        "n_points": len(rows),
        "n_compared": len(compared),
        "surface_distance_m": compared["above_surface_m"].abs().mean(),
        "surface_offset_m": compared["above_surface_m"].mean(),
        "front_distance_m": compared["to_front_m"].mean() if is_outline else math.nan,
        "front_offset_m": compared["outside_front_m"].mean() if is_outline else math.nan,
        "front_error_m": front_error,
    }
    thinned = rows.iloc[:: math.ceil(len(rows) / MOST_ROWS)].reset_index(drop=True)
    return {"postmortem": pd.DataFrame([summary]), "postmortem_points": thinned}

"""The fitted surface as a mesh of triangles, for figures and for ParaView."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats, Integers, evenly_chosen
from inversion.methods.fracture.model import ANGLES
from inversion.methods.fronts.tables import outline_of
from inversion.physics.surface import CurvedFront

INNER_RINGS, MOST_FRONTS = np.linspace(0, 1, 6)[:-1], 24
"""The rings inside the first front lie at these shares of its radius. The others are at most so many of the fronts."""


@dataclass(frozen=True)
class Mesh:
    """The points (n, 3) of a surface in metres, and the indices (m, 3) of its triangles' corners."""

    points: Floats
    triangles: Integers
    arrivals: Floats
    """The time at which the front reached each point. Inside the first front it is that front's time."""


def surface_mesh(fronts: pd.DataFrame, times: Floats) -> Mesh:
    """Return the surface within these rows of a `fronts` table, which are one front at these times, in order."""
    kept = evenly_chosen(len(fronts), MOST_FRONTS)
    curves = [each for row in fronts.iloc[kept].to_dict("records") if isinstance(each := outline_of(row), CurvedFront)]
    angles = ANGLES[::2]
    radii = np.vstack([np.outer(INNER_RINGS, curves[0].radii(angles)), *(each.radii(angles) for each in curves)])
    corners = np.arange(radii.size).reshape(radii.shape)
    inner, outer = corners[:-1], corners[1:]
    halves = (inner, outer, np.roll(outer, -1, axis=1)), (inner, np.roll(outer, -1, axis=1), np.roll(inner, -1, axis=1))
    return Mesh(
        curves[0].surface.points(angles, radii).reshape(-1, 3),
        np.concatenate([np.stack(each, axis=-1).reshape(-1, 3) for each in halves]),
        np.repeat(np.r_[[times[0]] * len(INNER_RINGS), times[kept]], len(angles)),
    )

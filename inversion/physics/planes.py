"""A plane through points of which some are strays."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import robust_std
from inversion.physics.orientation import dip_and_azimuth_of

FEWEST_POINTS, TRIALS, TRIED_POINTS, ROUNDS = 8, 300, 1000, 10
OUTLYING = 3.0
"""Deviations from the plane."""
FLAT = 3.0
"""The points make a plane if they spread this many times as far within it, the narrow way, as across it."""


@dataclass(frozen=True)
class Plane:
    centre: Floats
    axes: Floats
    """Its columns are the long way, the narrow way and the upward normal."""
    spreads: Floats
    """The points' deviations along those."""
    within: Booleans
    """Which points are no strays."""

    @property
    def dip_and_azimuth(self) -> tuple[float, float]:
        return dip_and_azimuth_of(self.axes[:, 2])

    @property
    def angle_std(self) -> float:
        return float(min(self.spreads[2] / (self.spreads[1] + 1e-12) / math.sqrt(self.within.sum() - 3), math.pi / 2))

    @property
    def is_flat(self) -> bool:
        return bool(self.spreads[1] > FLAT * self.spreads[2])


def fit_plane(points: Floats) -> Plane | None:
    """The least median of squares among trial planes, and then least squares on the points near it."""
    if len(points) < FEWEST_POINTS:
        return None
    some = points[:: len(points) // TRIED_POINTS + 1]
    a, b, c = some[np.random.default_rng(0).integers(len(some), size=(3, TRIALS))]
    normals = np.cross(b - a, c - a)
    sizes = np.linalg.norm(normals, axis=1)
    normals /= sizes[:, None] + 1e-300
    best = np.where(sizes > 0, np.median(np.abs(some @ normals.T - np.vecdot(a, normals)), axis=0), np.inf).argmin()
    heights = (points - a[best]) @ normals[best]
    for _ in range(ROUNDS):
        within = np.abs(heights) <= max(OUTLYING * robust_std(heights), np.sort(np.abs(heights))[FEWEST_POINTS - 2])
        centre = points[within].mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(points[within].T))
        heights = (points - centre) @ axes[:, 0]
    axes = axes[:, ::-1] * [1, 1, math.copysign(1, axes[2, 0])]
    return Plane(centre, axes, np.sqrt(np.maximum(variances[::-1], 0)), within)

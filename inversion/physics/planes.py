"""Fitting a plane to points of which some are outliers."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import robust_std
from inversion.physics.orientation import dip_and_azimuth_of

FEWEST_POINTS, TRIALS, TRIED_POINTS, ROUNDS = 8, 300, 1000, 10
OUTLYING = 3.0
"""A point is an outlier beyond this many standard deviations from the plane."""
FLAT = 3.0
"""The points form a plane if their narrowest spread within it is this many times their spread across it."""


@dataclass(frozen=True)
class Plane:
    """A plane that was fitted to points."""

    centre: Floats
    axes: Floats
    """The columns are the direction of the widest spread, that of the narrower spread, and the upward normal."""
    spreads: Floats
    """The standard deviations of the points along those three axes."""
    within: Booleans
    """Which points are not outliers."""

    @property
    def dip_and_azimuth(self) -> tuple[float, float]:
        """The plane's dip and the azimuth of its level line, in radians."""
        return dip_and_azimuth_of(self.axes[:, 2])

    @property
    def angle_std(self) -> float:
        """The standard deviation of the plane's orientation, in radians."""
        return float(min(self.spreads[2] / (self.spreads[1] + 1e-12) / math.sqrt(self.within.sum() - 3), math.pi / 2))

    @property
    def is_flat(self) -> bool:
        """Whether the points lie in a plane rather than in a cloud or on a line."""
        return bool(self.spreads[1] > FLAT * self.spreads[2])


def fit_plane(points: Floats) -> Plane | None:
    """Return the plane through points (n, 3), or None if they are too few.

    The trial plane with the least median of squares is refined by least squares on the points near it.
    """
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

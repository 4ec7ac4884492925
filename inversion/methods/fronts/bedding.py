"""A front in relation to the bedding: the angle between their planes, and its extent along and across the layers."""

import math

import numpy as np

from inversion.bayes.table_rows import TableRows
from inversion.common.arrays import Floats
from inversion.methods.fronts.inference import Fit
from inversion.physics.front import PlanarFront

IN_THE_BEDDING = math.radians(15)
"""A fracture within this angle of the bedding crosses hardly any layers."""
ROUND = 1.02
"""A front with a smaller aspect ratio has no long axis."""
_ANGLES = np.linspace(0, math.tau, 120, endpoint=False)


def _reaches(front: PlanarFront, covariance: Floats, bedding: Floats) -> tuple[float, float, float]:
    """Return half the front's extent along the layers and across them, and the standard deviation of their ratio."""
    axes, points = front.axes, front.in_plane(_ANGLES)
    x, y = (bedding @ axes[:, :2]) / np.linalg.norm(bedding @ axes[:, :2])
    ways = np.array([[-y, x], [x, y]])
    heights = points @ ways.T
    along, across = np.ptp(heights, axis=0) / 2
    # At an extreme, the front's outward motion is all that changes the extent.
    slopes = front.outward_slopes(_ANGLES[np.r_[heights.argmax(axis=0), heights.argmin(axis=0)]])
    of_ratio = np.tile([1 / across, -along / across**2], 2) @ slopes / 2
    return along, across, math.sqrt(max(of_ratio @ covariance @ of_ratio, 0))


def bedding_columns(fit: Fit, bedding: Floats) -> TableRows:
    """Return a fit's columns that relate it to the bedding, whose unit normal (3,) is `bedding`."""
    front = fit.front
    between = math.acos(min(abs(float(front.normal @ bedding)), 1))
    long_axis, is_long = front.axes[:, front.semi_axes.argmax()], front.aspect_ratio > ROUND
    along = across = std = math.nan
    if between > IN_THE_BEDDING:
        along, across, std = _reaches(front, fit.front_covariance, bedding)
    return {
        "bedding_angle_rad": between,
        "long_axis_to_bedding_rad": math.asin(min(abs(float(long_axis @ bedding)), 1)) if is_long else math.nan,
        "along_bedding_m": along,
        "across_bedding_m": across,
        "bedding_elongation": along / across,
        "bedding_elongation_std": std,
    }

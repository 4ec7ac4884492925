"""The orientation of a plane, as the rotation Rz(azimuth) Rx(dip) Rz(precession) with x east, y north and z up."""

import math

import numpy as np

from inversion.common.arrays import Floats


def plane_axes(dip: float, azimuth: float) -> Floats:
    """Return a (3, 3) array whose columns are a plane's level line, its line up the dip, and its normal."""
    cos_dip, sin_dip, cos, sin = math.cos(dip), math.sin(dip), math.cos(azimuth), math.sin(azimuth)
    return np.array([[cos, -sin * cos_dip, sin * sin_dip], [sin, cos * cos_dip, -cos * sin_dip], [0, sin_dip, cos_dip]])


def attitude_of(normal: Floats) -> tuple[float, float]:
    """Return a plane's dip (0 to π/2) and its dip direction (clockwise from north; NaN if level), in radians."""
    east, north, up = normal if normal[2] >= 0 else -normal
    slope = math.hypot(east, north)
    return math.atan2(slope, up), math.atan2(east, north) % math.tau if slope else math.nan


def azimuth_of(dip_direction: float) -> float:
    """Return the azimuth of a plane's level line. A level plane has no dip direction, and its azimuth is 0."""
    return 0.0 if math.isnan(dip_direction) else (math.pi - dip_direction) % math.tau


def dip_and_azimuth_of(normal: Floats) -> tuple[float, float]:
    """Return the dip and the azimuth, in radians, from which `plane_axes` gives a plane with this normal (3,)."""
    east, north, up = normal if normal[2] >= 0 else -normal
    return math.atan2(math.hypot(east, north), up), math.atan2(east, -north) % math.tau

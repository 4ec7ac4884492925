"""A front is a planar ellipse, held as the eight numbers named in SHAPE."""

import math

import numpy as np

from inversion.arrays import Floats

SHAPE = ("ln_a", "ln_b", "x", "y", "z", "precession", "dip", "azimuth")
LN_A, LN_B, X, Y, Z, PRECESSION, DIP, AZIMUTH = range(8)
CENTRE = slice(X, Z + 1)


def rotation(shape: Floats) -> Floats:
    """Rz(azimuth) Rx(dip) Rz(precession): its columns are the ellipse's two axes and its normal."""
    cos, sin = math.cos(shape[DIP]), math.sin(shape[DIP])
    tilt = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    axes: Floats = _about_z(shape[AZIMUTH]) @ tilt @ _about_z(shape[PRECESSION])
    return axes


def _about_z(angle: float) -> Floats:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def outline(shape: Floats, angles: Floats) -> Floats:
    """Points, (n, 3), on the front at these parametric angles."""
    local = np.column_stack([np.cos(angles), np.sin(angles)]) * np.exp(shape[: LN_B + 1])
    points: Floats = shape[CENTRE] + local @ rotation(shape)[:, :2].T
    return points


def outward_spread(shape: Floats, covariance: Floats, angles: Floats) -> Floats:
    """One deviation of the front's position, as vectors (n, 3) that point out of it in its plane.

    `covariance` is (8, 8). Sliding along the front moves nothing, so the spread stays meaningful
    where the angles themselves are undefined.
    """
    a, b = np.exp(shape[: LN_B + 1])
    axes = rotation(shape)
    normal = np.column_stack([b * np.cos(angles), a * np.sin(angles)])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    outward = normal @ axes[:, :2].T
    moment = np.cross(outline(shape, angles) - shape[CENTRE], outward)
    level_line = np.array([math.cos(shape[AZIMUTH]), math.sin(shape[AZIMUTH]), 0])
    stretch = normal * np.column_stack([a * np.cos(angles), b * np.sin(angles)])
    slopes = np.column_stack([stretch, outward, moment @ axes[:, 2], moment @ level_line, moment[:, 2]])
    variance = np.einsum("ij,jk,ik->i", slopes, covariance, slopes)
    spread: Floats = outward * np.sqrt(np.maximum(variance, 0))[:, None]
    return spread


def attitude(shape: Floats) -> tuple[float, float]:
    """Dip (0 to pi/2) and dip direction (clockwise from north; NaN if level), as a geologist reads them."""
    east, north, up = rotation(shape)[:, 2]
    if up < 0:
        east, north, up = -east, -north, -up
    slope = math.hypot(east, north)
    return math.atan2(slope, up), math.atan2(east, north) % math.tau if slope else math.nan


def twins(shape: Floats, near: Floats) -> list[Floats]:
    """Other numbers for the same ellipse, with each angle in the turn nearest to that of `near`."""
    found = []
    for mirrored in (False, True):
        for swapped in (False, True):
            twin = shape.copy()
            if mirrored:
                twin[DIP], twin[AZIMUTH] = -twin[DIP], twin[AZIMUTH] + math.pi
            if swapped:
                twin[[LN_A, LN_B]] = twin[[LN_B, LN_A]]
                twin[PRECESSION] += math.pi / 2
            for angle, period in ((PRECESSION, math.pi), (AZIMUTH, math.tau)):
                twin[angle] = near[angle] + math.remainder(twin[angle] - near[angle], period)
            found.append(twin)
    return found

"""A front is a planar ellipse, held as the eight numbers named in SHAPE.

A free-form front is a circle with further numbers: the cosine and sine terms of its ln radius, from order 2 up.
"""

import math

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.physics.diffraction import axes
from inversion.physics.orientation import attitude_of

SHAPE = ("ln_a", "ln_b", "x", "y", "z", "precession", "dip", "azimuth")
LN_A, LN_B, X, Y, Z, PRECESSION, DIP, AZIMUTH = range(8)
CENTRE = slice(X, Z + 1)


def rotation(shape: Floats) -> Floats:
    """Rz(azimuth) Rx(dip) Rz(precession): its columns are the ellipse's two axes and its normal."""
    return np.array(axes(shape[PRECESSION], shape[DIP], shape[AZIMUTH])).T


def _waves(shape: Floats, angles: Floats) -> Floats:
    """(n, harmonics): what each harmonic adds to ln radius at these angles, for a size of one."""
    index = np.arange(shape.size - len(SHAPE))
    return np.asarray(np.cos(np.outer(angles, index // 2 + 2) - index % 2 * np.pi / 2))


def in_plane(shape: Floats, angles: Floats) -> Floats:
    """(n, 2): the front at these parametric angles, along its own axes."""
    ellipse: Floats = np.column_stack([np.cos(angles), np.sin(angles)]) * np.exp(shape[: LN_B + 1])
    return (
        ellipse * np.exp(_waves(shape, angles) @ shape[len(SHAPE) :])[:, None] if shape.size > len(SHAPE) else ellipse
    )


def outline(shape: Floats, angles: Floats) -> Floats:
    """Points, (n, 3), on the front at these parametric angles."""
    points: Floats = shape[CENTRE] + in_plane(shape, angles) @ rotation(shape)[:, :2].T
    return points


def encloses(shape: Floats, points: Floats) -> Booleans:
    """Which points (n, 2), along the front's own axes, lie inside it."""
    scaled = points / np.exp(shape[: LN_B + 1])
    rim = in_plane(shape, np.arctan2(scaled[:, 1], scaled[:, 0]))
    return np.asarray(np.linalg.norm(points, axis=1) < np.linalg.norm(rim, axis=1))


def outward_slopes(shape: Floats, angles: Floats) -> tuple[Floats, Floats]:
    """Unit vectors (n, 3) that point out of the front in its plane, and how far each of its numbers moves it so."""
    turned, local = rotation(shape), in_plane(shape, angles)
    along = in_plane(shape, angles + 1e-6) - local
    normal = along[:, ::-1] * (1, -1) / np.hypot(*along.T)[:, None]
    outward, stretch = normal @ turned[:, :2].T, normal * local
    # Both lie in the plane, so of any turn only its part about the normal moves the front outward.
    spin = local[:, 0] * normal[:, 1] - local[:, 1] * normal[:, 0]
    bulges = stretch.sum(axis=1, keepdims=True) * _waves(shape, angles)
    return outward, np.column_stack([stretch, outward, spin, 0 * spin, spin * turned[2, 2], bulges])


def outward_spread(shape: Floats, covariance: Floats, angles: Floats) -> Floats:
    """One deviation of the front's position, as vectors (n, 3) that point out of it in its plane.

    Sliding along the front moves nothing, so the spread stays meaningful where the angles themselves are undefined.
    """
    outward, slopes = outward_slopes(shape, angles)
    spread: Floats = outward * np.sqrt(np.maximum(np.sum(slopes @ covariance * slopes, axis=1), 0))[:, None]
    return spread


def attitude(shape: Floats) -> tuple[float, float]:
    return attitude_of(rotation(shape)[:, 2])


def twins(shape: Floats, near: Floats) -> list[Floats]:
    """Other numbers for the same front, with each angle in the turn nearest to that of `near`."""
    found = []
    for mirrored in (False, True):
        for swapped in (False, True) if shape.size == len(SHAPE) else (False,):
            twin = shape.copy()
            if mirrored:
                twin[DIP], twin[AZIMUTH] = -twin[DIP], twin[AZIMUTH] + math.pi
                # The front's own axes make half a turn, which changes the sign of its odd harmonics.
                twin[len(SHAPE) :] *= (-1.0) ** (np.arange(shape.size - len(SHAPE)) // 2)
            if swapped:
                twin[[LN_A, LN_B]] = twin[[LN_B, LN_A]]
                twin[PRECESSION] += math.pi / 2
            if turns := round((twin[DIP] - near[DIP]) / math.pi):
                # Half a turn of dip shows the same plane from its other side.
                twin[DIP] -= turns * math.pi
                twin[[PRECESSION, *range(len(SHAPE) + 1, shape.size, 2)]] *= (-1.0) ** turns
            for angle, period in ((PRECESSION, math.pi if shape.size == len(SHAPE) else math.tau), (AZIMUTH, math.tau)):
                twin[angle] = near[angle] + math.remainder(twin[angle] - near[angle], period)
            found.append(twin)
    return found

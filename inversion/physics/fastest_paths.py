"""The compiled search for the fastest path from a source to a receiver by way of one of many points."""

import math

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.compiled import compiled, inlined
from inversion.physics.free_form import CURVE_SCAN, CURVE_SPACING, DIFFRACTED, INCIDENT
from inversion.physics.front import Front, PlanarFront
from inversion.physics.rays import Rays
from inversion.physics.travel_times import ISOTROPIC_TABLE, anisotropy_factor, squared_distance


@inlined
def _leg_times(
    points: Floats, end: Floats, slowness: float, wave: int, axis: Floats, table: Floats, out: Floats
) -> None:
    x, y, z, (ex, ey, ez) = points[0], points[1], points[2], end
    for k in range(out.size):
        out[k] = squared_distance(x[k] - ex, y[k] - ey, z[k] - ez)
    if len(table):
        for k in range(out.size):
            along = (x[k] - ex) * axis[0] + (y[k] - ey) * axis[1] + (z[k] - ez) * axis[2]
            out[k] *= anisotropy_factor(along * along / out[k], table, wave)[0]
    for k in range(out.size):
        out[k] = slowness * math.sqrt(out[k])


@compiled
def _fastest(sets: Floats, set_of: Integers, rays: Floats, shear: Booleans, axis: Floats, table: Floats) -> Floats:
    count = sets.shape[2]
    found, there, back = np.empty((2, len(set_of))), np.empty(count), np.empty(count)
    for n in range(len(set_of)):
        # Picks come in the order of their sources, so most share their first leg with the one before.
        is_new = n == 0 or set_of[n] != set_of[n - 1]
        for row in (0, 1, 2, INCIDENT):
            is_new = is_new or rays[row, n] != rays[row, n - 1]
        if is_new:
            _leg_times(sets[set_of[n]], rays[0:3, n], rays[INCIDENT, n], int(shear[0, n]), axis, table, there)
        _leg_times(sets[set_of[n]], rays[3:6, n], rays[DIFFRACTED, n], int(shear[1, n]), axis, table, back)
        best, least = 0, math.inf
        for k in range(count):
            back[k] += there[k]
            if back[k] < least:
                best, least = k, back[k]
        before, after = back[best - 1] - least, back[(best + 1) % count] - least
        found[0, n], found[1, n] = best + 0.5 * (before - after) / (before + after + 1e-30), least
    return found


def fastest_paths(rays: Rays, sets: Floats, set_of: Integers) -> tuple[Floats, Floats]:
    """Return the index of the point by way of which each ray is fastest, and its travel time in seconds.

    `sets` (k, m, 3) holds k sets of points, and `set_of` names each ray's set. The index has a fraction, which
    interpolates between neighbouring points if they lie in order round a closed curve.
    """
    (packed, shear), layers = rays.packed, rays.layering
    axis, table = (
        (layers.axis, layers.table(with_shear=bool(shear.any()))) if layers else (np.zeros(3), ISOTROPIC_TABLE)
    )
    indices, times = _fastest(np.ascontiguousarray(sets.mT), set_of, packed, shear, axis, table)
    return indices, times


def diffraction_times(rays: Rays, front: Front) -> Floats:
    """Return the travel times (n,) in seconds by way of any front."""
    if isinstance(front, PlanarFront):
        return rays.arrivals(front)[0]
    angles = np.linspace(0, math.tau, CURVE_SCAN, endpoint=False)
    indices = fastest_paths(rays, front.points(angles)[None], np.zeros(len(rays.sources), np.int64))[0]
    return np.asarray(rays.leg_times(front.points(CURVE_SPACING * indices))[0].sum(axis=1))

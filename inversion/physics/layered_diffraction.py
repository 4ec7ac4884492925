"""The compiled forward model in layered rock, for ellipses and free forms alike.

Looking a direction up costs more than a square root and cannot be vectorised, so the scan along the front is made once
for each transducer, not for each ray. It gives times and slopes, which place each minimum almost exactly.
"""

import math

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.compiled import compiled, inlined
from inversion.physics.free_form import CURVE_SCAN, front_point
from inversion.physics.travel_times import measure_legs

SCAN = 24
MOST_MINIMA = 6
SETTLED, MOST_STEPS = 5e-4, 20
"""The search stops this many radians from the minimum, where a parabola gives the rest, or after so many steps."""
X, Y, ANGLE, TIME, BEFORE, GRADIENT = range(6)
"""These are the rows of the result. The gradient takes three rows."""


@inlined
def _between(down: float, up: float, rise: float) -> float:
    """Return where a cubic is least, given its slopes at 0 and at 1 and its rise between them."""
    c, d = 3 * rise - 2 * down - up, down + up - 2 * rise
    root = c + math.sqrt(max(c * c - 3 * d * down, 0.0))
    return min(-down / root, 1.0) if root > 0 else down / (down - up)


@compiled
def _scan(
    a: float, b: float, harmonics: Floats, local: Floats, waves: Integers, axis: Floats, table: Floats
) -> tuple[Floats, Floats]:
    """Return the length of the leg from each transducer to each point of the scan, and its slope along the front."""
    points = (CURVE_SCAN if harmonics.size else SCAN) + 1
    front, paths = np.empty((4, points)), np.empty((4, len(local) * points))
    each_wave, slopes = np.empty(paths.shape[1], np.int64), np.empty((len(local), points))
    for k in range(points):
        front[0, k], front[1, k], front[2, k], front[3, k] = front_point(a, b, harmonics, k * math.tau / (points - 1))
    for end in range(len(local)):
        for k in range(points):
            n = np.uint64(end * points + k)
            paths[0, n], paths[1, n] = front[0, k] - local[end, 0], front[1, k] - local[end, 1]
            paths[2, n], each_wave[n] = -local[end, 2], waves[end]
    measure_legs(paths, each_wave, paths.shape[1], axis, table)
    for end in range(len(local)):
        for k in range(points):
            n = np.uint64(end * points + k)
            slopes[end, k] = paths[0, n] * front[2, k] + paths[1, n] * front[3, k]
    return paths[3].reshape(len(local), points), slopes


@compiled
def _brackets(lengths: Floats, slopes: Floats, legs: Integers, slowness: Floats) -> Floats:
    """Return a row for each minimum that may be a ray's least: the ray, a guess, and the angle and
    slope on each side.
    """
    scan = lengths.shape[1] - 1
    found, count, spacing = np.empty((MOST_MINIMA * len(legs), 6)), 0, math.tau / scan
    rates = np.empty(scan + 1)
    for ray in range(len(legs)):
        one, other, u, v = np.uint64(legs[ray, 0]), np.uint64(legs[ray, 1]), slowness[ray, 0], slowness[ray, 1]
        for k in range(scan + 1):
            rates[k] = u * slopes[one, k] + v * slopes[other, k]
        first, least = count, np.inf
        for k in range(scan):
            if not (rates[k] < 0) & (rates[k + 1] >= 0):
                continue
            down, up = rates[k], rates[k + 1]
            before, after = (
                u * lengths[one, k] + v * lengths[other, k],
                u * lengths[one, k + 1] + v * lengths[other, k + 1],
            )
            if before + down * spacing > least:
                continue
            if count == first + MOST_MINIMA:
                count -= 1
            least, guess = min(least, before, after), k + _between(down * spacing, up * spacing, after - before)
            found[count, 0], found[count, 1], found[count, 2] = ray, guess * spacing, k * spacing
            found[count, 3], found[count, 4], found[count, 5] = down, (k + 1) * spacing, up
            count += 1
        if count == first:  # The time is the same all round.
            found[count] = 0
            found[count, 0], count = ray, count + 1
    return found[:count]


@compiled
def diffraction_points_in_layers(
    shape: Floats, frame: Floats, ends: Floats, waves: Integers, legs: Integers, slowness: Floats, bedding: Floats,
    table: Floats,
) -> Floats:  # fmt: skip
    """Return the rows X to GRADIENT (8, n) of each ray's diffraction point, in the front's frame.

    `frame` has the front's axes as rows. The transducers at `ends` (m, 3) send or receive `waves`, which are 0 for P
    and 1 for S. `legs` (n, 2) gives each ray's two rows of those arrays.
    """
    a, b, harmonics, local, axis = math.exp(shape[0]), math.exp(shape[1]), shape[8:], np.zeros(ends.shape), np.zeros(3)
    for i in range(3):
        for j in range(3):
            axis[i] += frame[i, j] * bedding[j]
            for row in range(len(ends)):
                local[row, i] += frame[i, j] * (ends[row, j] - shape[2 + j])
    lengths, slopes = _scan(a, b, harmonics, local, waves, axis, table)
    open_ = _brackets(lengths, slopes, legs, slowness)
    count, found = len(open_), np.full((8, len(legs)), np.inf)
    front, paths, each_wave = np.empty((count, 4)), np.empty((4, 2 * count)), np.empty(2 * count, np.int64)
    for step in range(MOST_STEPS):
        for n in range(count):
            front[n, 0], front[n, 1], front[n, 2], front[n, 3] = front_point(a, b, harmonics, open_[n, 1])
            for leg in range(2):
                end, k = np.uint64(legs[np.uint64(open_[n, 0]), leg]), np.uint64(2 * n + leg)
                paths[0, k], paths[1, k] = front[n, 0] - local[end, 0], front[n, 1] - local[end, 1]
                paths[2, k], each_wave[k] = -local[end, 2], waves[end]
        measure_legs(paths, each_wave, 2 * count, axis, table)
        left = 0
        for n in range(count):
            ray, one, other = np.uint64(open_[n, 0]), np.uint64(2 * n), np.uint64(2 * n + 1)
            angle, low, down, high, up = open_[n, 1], open_[n, 2], open_[n, 3], open_[n, 4], open_[n, 5]
            u, v = slowness[ray, 0], slowness[ray, 1]
            gx, gy, time = (
                u * paths[0, one] + v * paths[0, other],
                u * paths[1, one] + v * paths[1, other],
                u * paths[3, one] + v * paths[3, other],
            )
            slope = gx * front[n, 2] + gy * front[n, 3]
            is_open = abs(slope) * (high - low) > SETTLED * min(up - down, (u + v) * a * (high - low))
            if not is_open and up > down:
                time -= slope * slope * (high - low) / (up - down) / 2
            if not time >= found[TIME, ray]:
                found[X, ray], found[Y, ray], found[ANGLE, ray] = front[n, 0], front[n, 1], angle
                found[TIME, ray], found[BEFORE, ray], found[GRADIENT, ray] = time, u * paths[3, one], gx
                found[GRADIENT + 1, ray], found[GRADIENT + 2, ray] = gy, u * paths[2, one] + v * paths[2, other]
            if is_open:
                low, down, high, up = (angle, slope, high, up) if slope < 0 else (low, down, angle, slope)
                # False position creeps where an S wave's cusp puts a kink in the time.
                share = 0.5 if step % 2 else down / (down - up)
                open_[left, 0], open_[left, 1], open_[left, 2] = ray, low + (high - low) * share, low
                open_[left, 3], open_[left, 4], open_[left, 5] = down, high, up
                left += 1
        if not (count := left):
            break
    return found

"""The compiled forward model in layered rock, for ellipses and free forms alike.

Looking a direction up costs more than a square root and cannot be vectorised, so the scan along the front is made once
for each transducer, not for each ray. It gives times and slopes, which place each minimum almost exactly.
"""

import math

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.compiled import compiled, inlined

SCAN, CURVE_SCAN = 32, 96
TOUCHING = 1e-24
SETTLED, MOST_STEPS = 2e-4, 12
"""In radians along the front, which is a time of 1e-12 s on a lab's block; and steps of false position."""
X, Y, ANGLE, TIME, BEFORE, GRADIENT = range(6)
"""Rows of the answer. The gradient takes three."""


@inlined
def _front(a: float, b: float, harmonics: Floats, angle: float) -> tuple[float, float, float, float]:
    """x and y, and their derivatives by the angle."""
    cos, sin = math.cos(angle), math.sin(angle)
    c, s, bulge, slope = cos, sin, 0.0, 0.0
    for k in range(harmonics.size // 2):
        c, s = c * cos - s * sin, s * cos + c * sin
        bulge += harmonics[2 * k] * c + harmonics[2 * k + 1] * s
        slope += (k + 2) * (harmonics[2 * k + 1] * c - harmonics[2 * k] * s)
    size = math.exp(bulge) if harmonics.size else 1.0
    return size * a * cos, size * b * sin, size * a * (slope * cos - sin), size * b * (slope * sin + cos)


@inlined
def _leg(
    dx: float, dy: float, dz: float, axis: tuple[float, float, float], pieces: Floats, wave: int
) -> tuple[float, float, float, float]:
    """`Layering.lengths` and `Layering.gradients` of one path."""
    square, along = dx * dx + dy * dy + dz * dz + TOUCHING, dx * axis[0] + dy * axis[1] + dz * axis[2]
    cosine = along * along / square
    place = (1 - cosine) * pieces.shape[1]
    piece = min(max(int(place), 0), pieces.shape[1] - 1) if place < 2 * pieces.shape[1] else 0
    x, b, c, d = place - piece, pieces[wave, piece, 1], pieces[wave, piece, 2], pieces[wave, piece, 3]
    value, slope = pieces[wave, piece, 0] + x * (b + x * (c + x * d)), pieces.shape[1] * (b + x * (2 * c + 3 * x * d))
    length = math.sqrt(square * value)
    inverse = 1 / length
    pull, turn = (value + slope * cosine) * inverse, slope * along * inverse
    return length, pull * dx - turn * axis[0], pull * dy - turn * axis[1], pull * dz - turn * axis[2]


@inlined
def _between(down: float, up: float, rise: float) -> float:
    """Where the cubic with these slopes at 0 and 1, and this rise between them, is least."""
    c, d = 3 * rise - 2 * down - up, down + up - 2 * rise
    root = c + math.sqrt(max(c * c - 3 * d * down, 0.0))
    return min(-down / root, 1.0) if root > 0 else down / (down - up)


@compiled
def touch_in_layers(
    shape: Floats, turned: tuple[tuple[float, float, float], ...], ends: Floats, waves: Integers, legs: Integers,
    slowness: Floats, bedding: Floats, pieces: Floats,
) -> Floats:  # fmt: skip
    """(8, n). `ends` (m, 3) send or hear `waves`, 0 for P and 1 for S; `legs` (n, 2) are rows of both."""
    frame, harmonics, scan = np.array(turned), shape[8:], CURVE_SCAN if shape.size > 8 else SCAN
    a, b, spacing = math.exp(shape[0]), math.exp(shape[1]), math.tau / scan
    local, tilted = np.zeros(ends.shape), np.zeros(3)
    for i in range(3):
        for j in range(3):
            tilted[i] += frame[i, j] * bedding[j]
            for end in range(len(ends)):
                local[end, i] += frame[i, j] * (ends[end, j] - shape[2 + j])
    axis = (tilted[0], tilted[1], tilted[2])

    lengths, slopes = np.empty((len(ends), scan + 1)), np.empty((len(ends), scan + 1))
    for k in range(scan + 1):
        x, y, dx, dy = _front(a, b, harmonics, k * spacing)
        for end in range(len(ends)):
            length, gx, gy, _ = _leg(x - local[end, 0], y - local[end, 1], -local[end, 2], axis, pieces, waves[end])
            lengths[end, k], slopes[end, k] = length, gx * dx + gy * dy

    found, times, rates = np.empty((8, len(legs))), np.empty(scan + 1), np.empty(scan + 1)
    for ray in range(len(legs)):
        one, other, u, v = legs[ray, 0], legs[ray, 1], slowness[ray, 0], slowness[ray, 1]
        for k in range(scan + 1):
            times[k], rates[k] = u * lengths[one, k] + v * lengths[other, k], u * slopes[one, k] + v * slopes[other, k]
        nearest, found[TIME, ray] = 0, np.inf
        for k in range(scan):
            nearest = k if times[k] < times[nearest] else nearest
        for k in range(scan + 1):
            # The last round takes the scan's best point, if the slope turned up nowhere.
            low, high, down, up = k * spacing, (k + 1) * spacing, rates[k], rates[min(k + 1, scan)]
            if k < scan and down < 0 <= up and times[k] + down * spacing <= times[nearest]:
                angle = low + spacing * _between(down * spacing, up * spacing, times[k + 1] - times[k])
            elif k == scan and not found[TIME, ray] < np.inf:
                angle = low = high = nearest * spacing
            else:
                continue
            for _ in range(MOST_STEPS):
                x, y, dx, dy = _front(a, b, harmonics, angle)
                first = _leg(x - local[one, 0], y - local[one, 1], -local[one, 2], axis, pieces, waves[one])
                second = _leg(x - local[other, 0], y - local[other, 1], -local[other, 2], axis, pieces, waves[other])
                gx, gy, time = u * first[1] + v * second[1], u * first[2] + v * second[2], u * first[0] + v * second[0]
                if not time >= found[TIME, ray]:
                    found[X, ray], found[Y, ray], found[ANGLE, ray] = x, y, angle
                    found[TIME, ray], found[BEFORE, ray] = time, u * first[0]
                    found[GRADIENT, ray], found[GRADIENT + 1, ray] = gx, gy
                    found[GRADIENT + 2, ray] = u * first[3] + v * second[3]
                slope = gx * dx + gy * dy
                if not abs(slope) * (high - low) > SETTLED * (up - down) or high == low:
                    break
                low, down, high, up = (angle, slope, high, up) if slope < 0 else (low, down, angle, slope)
                angle = low + (high - low) * down / (down - up)
    return found

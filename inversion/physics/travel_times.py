"""The compiled travel time along one straight leg, which every acoustic method shares.

A travel time is a slowness times an *effective length*. In isotropic rock, that length is the distance. In layered rock
it is the distance times √F, where the anisotropy factor F depends on the angle to the normal of the layers. `Layering`
computes F and keeps it as a table of cubic pieces, with the shape (waves, pieces, 4). Wave 0 is P and wave 1 is S.
"""

import math

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.compiled import compiled, inlined
from inversion.experiment.waveforms import Traces

LEAST_SQUARED_DISTANCE = 1e-24
"""This many m² are added to a squared distance, so that a leg of no length divides nothing by zero."""
ISOTROPIC_TABLE = np.zeros((0, 0, 4))
"""Isotropic rock needs no table."""


@inlined
def squared_distance(dx: float, dy: float, dz: float) -> float:
    """Return the squared length of an offset. It is never zero."""
    return dx * dx + dy * dy + dz * dz + LEAST_SQUARED_DISTANCE


@inlined
def anisotropy_factor(squared_cosine: float, table: Floats, wave: int) -> tuple[float, float]:
    """Return F for a direction, and the derivative of F by the squared sine of the angle to the layers' normal."""
    count = table.shape[1]
    place = (1 - squared_cosine) * count
    # Unsigned indices spare the compiler its check for negative ones.
    piece, row = np.uint64(min(place, count - 1) if place > 0 else 0), np.uint64(wave)
    x, b, c, d = place - piece, table[row, piece, 1], table[row, piece, 2], table[row, piece, 3]
    return table[row, piece, 0] + x * (b + x * (c + x * d)), count * (b + x * (2 * c + 3 * x * d))


@inlined
def _gradient_terms(factor: float, slope: float, squared_cosine: float, length: float) -> tuple[float, float]:
    """Return p and q, with which the gradient of the effective length is p offset − q (offset · axis) axis."""
    inverse = 1 / length
    return (factor + slope * squared_cosine) * inverse, slope * inverse


@inlined
def measure_leg(dx: float, dy: float, dz: float, axis: Floats, table: Floats) -> tuple[float, float, float, float]:
    """Return the effective length of one P leg, and the three components of its gradient by the offset."""
    square, along, cosine, factor, slope = squared_distance(dx, dy, dz), 0.0, 0.0, 1.0, 0.0
    if len(table):
        along = dx * axis[0] + dy * axis[1] + dz * axis[2]
        cosine = along * along / square
        factor, slope = anisotropy_factor(cosine, table, 0)
    length = math.sqrt(square * factor)
    p, q = _gradient_terms(factor, slope, cosine, length)
    return length, p * dx - q * along * axis[0], p * dy - q * along * axis[1], p * dz - q * along * axis[2]


@compiled
def measure_legs(legs: Floats, waves: Integers, count: int, axis: Floats, table: Floats) -> None:
    """Measure the first `count` columns of `legs` (4, n) in layered rock, in place.

    The first three rows hold the offsets, and are replaced by the gradients. The last row gets the effective lengths.
    """
    x, y, z, lengths, (ax, ay, az) = legs[0], legs[1], legs[2], legs[3], axis
    cosines, factors, slopes = np.empty(count), np.empty(count), np.empty(count)
    # The table cannot be read in vectors. In loops of their own, the divisions and the roots still are vectorised.
    for n in range(count):
        along = x[n] * ax + y[n] * ay + z[n] * az
        cosines[n] = along * along / squared_distance(x[n], y[n], z[n])
    for n in range(count):
        factors[n], slopes[n] = anisotropy_factor(cosines[n], table, waves[n])
    for n in range(count):
        lengths[n] = math.sqrt(squared_distance(x[n], y[n], z[n]) * factors[n])
    for n in range(count):
        factors[n], slopes[n] = _gradient_terms(factors[n], slopes[n], cosines[n], lengths[n])
    for n in range(count):
        slopes[n] *= x[n] * ax + y[n] * ay + z[n] * az
    for row in range(3):
        component = legs[row]
        for n in range(count):
            component[n] = factors[n] * component[n] - slopes[n] * axis[row]


@inlined
def rough_length(dx: np.float32, dy: np.float32, dz: np.float32, axis: Traces, terms: Traces) -> np.float32:
    """Return the effective length of a P leg in single precision, for a search that must be vectorised.

    The offset is in the space of `Layering.squeezing`, and `terms` are the five of `Layering.rough_terms`.
    """
    square, along = dx * dx + dy * dy + dz * dz + np.float32(1e-12), dx * axis[0] + dy * axis[1] + dz * axis[2]
    c = along * along / square
    return np.float32(np.sqrt(square) * (terms[0] + c * (terms[1] + c * (terms[2] + c * (terms[3] + c * terms[4])))))

"""The compiled forward model: the fastest path from a source to a receiver by way of the front."""

import math

import numpy as np
from numba import njit

from inversion.arrays import Floats

SCAN = 32
SPACING = math.tau / SCAN
_COS = np.cos(SPACING * np.arange(SCAN + 1))
_SIN = np.sin(SPACING * np.arange(SCAN + 1))
TOUCHING = 1e-24
"""Added to squared distances, so that a transducer on the front divides nothing by zero."""

Point = tuple[float, float, float]

compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc", "nsz"})


@compiled
def _leg(a: float, b: float, cos: float, sin: float, end: Point) -> Point:
    """The distance from `end` to the front's point, and its first two derivatives along the front."""
    dx, dy = a * cos - end[0], b * sin - end[1]
    length = math.sqrt(dx * dx + dy * dy + end[2] * end[2] + TOUCHING)
    inverse = 1 / length
    slope = (dy * b * cos - dx * a * sin) * inverse
    bend = ((a * sin) ** 2 + (b * cos) ** 2 - dx * a * cos - dy * b * sin - slope * slope) * inverse
    return length, slope, bend


@compiled
def _descend(
    a: float, b: float, source: Point, receiver: Point, incident: float, diffracted: float, low: float, angle: float
) -> tuple[float, float]:
    """The least time in the scan interval from `low`, and its angle: Newton's method, kept in by bisection."""
    high = low + SPACING
    time = math.inf
    for _ in range(50):
        cos, sin = math.cos(angle), math.sin(angle)
        first, second = _leg(a, b, cos, sin, source), _leg(a, b, cos, sin, receiver)
        time = incident * first[0] + diffracted * second[0]
        slope = incident * first[1] + diffracted * second[1]
        bend = incident * first[2] + diffracted * second[2]
        if slope < 0:
            low = angle
        else:
            high = angle
        if bend > 0 and low <= angle - slope / bend <= high:
            step = -slope / bend
            if abs(step) < 1e-5:
                return time + 0.5 * slope * step, angle + step
            angle += step
        else:
            angle = 0.5 * (low + high)
    return time, angle


@compiled
def _fastest(
    a: float, b: float, source: Point, receiver: Point, incident: float, diffracted: float, slopes: Floats
) -> tuple[float, float]:
    for k in range(SCAN):
        first, second = _leg(a, b, _COS[k], _SIN[k], source), _leg(a, b, _COS[k], _SIN[k], receiver)
        slopes[k] = incident * first[1] + diffracted * second[1]
    slopes[SCAN] = slopes[0]
    # Angle zero stands when the time is the same all round, as for a pair on a circle's axis.
    least = incident * _leg(a, b, 1.0, 0.0, source)[0] + diffracted * _leg(a, b, 1.0, 0.0, receiver)[0]
    best = 0.0
    for k in range(SCAN):
        if slopes[k] < 0 <= slopes[k + 1]:
            low = k * SPACING
            guess = low + SPACING * slopes[k] / (slopes[k] - slopes[k + 1])
            time, angle = _descend(a, b, source, receiver, incident, diffracted, low, guess)
            if time < least:
                least, best = time, angle
    return least, best


@compiled
def _axes(precession: float, dip: float, azimuth: float) -> tuple[Point, Point, Point]:
    cp, sp = math.cos(precession), math.sin(precession)
    cd, sd = math.cos(dip), math.sin(dip)
    ca, sa = math.cos(azimuth), math.sin(azimuth)
    return (
        (ca * cp - sa * cd * sp, sa * cp + ca * cd * sp, sd * sp),
        (-ca * sp - sa * cd * cp, ca * cd * cp - sa * sp, sd * cp),
        (sa * sd, -ca * sd, cd),
    )


@compiled
def _in_frame(points: Floats, row: int, shape: Floats, u: Point, v: Point, w: Point) -> Point:
    x, y, z = points[row, 0] - shape[2], points[row, 1] - shape[3], points[row, 2] - shape[4]
    return x * u[0] + y * u[1] + z * u[2], x * v[0] + y * v[1] + z * v[2], x * w[0] + y * w[1] + z * w[2]


@compiled
def trace_rays(shape: Floats, sources: Floats, receivers: Floats, slowness: Floats) -> tuple[Floats, Floats, Floats]:
    """Travel times (n,), their derivatives by the shape (n, 8), and the diffractors' angles (n,).

    `sources` and `receivers` are (n, 3); `slowness` is (n, 2), before and after the front.
    By Fermat's principle the derivatives need no term for the diffractor sliding along the front.
    """
    count = sources.shape[0]
    times, jacobian, angles = np.empty(count), np.empty((count, 8)), np.empty(count)
    slopes = np.empty(SCAN + 1)
    a, b = math.exp(shape[0]), math.exp(shape[1])
    u, v, w = _axes(shape[5], shape[6], shape[7])
    level_u, level_v = math.cos(shape[5]), -math.sin(shape[5])
    for ray in range(count):
        source, receiver = _in_frame(sources, ray, shape, u, v, w), _in_frame(receivers, ray, shape, u, v, w)
        times[ray], angles[ray] = _fastest(a, b, source, receiver, slowness[ray, 0], slowness[ray, 1], slopes)

        cos, sin = math.cos(angles[ray]), math.sin(angles[ray])
        x, y = a * cos, b * sin
        first = slowness[ray, 0] / _leg(a, b, cos, sin, source)[0]
        second = slowness[ray, 1] / _leg(a, b, cos, sin, receiver)[0]
        # The gradient of the time by the diffractor's position, and its moment about the centre.
        gx = first * (x - source[0]) + second * (x - receiver[0])
        gy = first * (y - source[1]) + second * (y - receiver[1])
        gz = -first * source[2] - second * receiver[2]
        mx, my, mz = y * gz, -x * gz, x * gy - y * gx

        jacobian[ray, 0], jacobian[ray, 1] = gx * x, gy * y
        for axis in range(3):
            jacobian[ray, 2 + axis] = gx * u[axis] + gy * v[axis] + gz * w[axis]
        jacobian[ray, 5] = mz
        jacobian[ray, 6] = mx * level_u + my * level_v
        jacobian[ray, 7] = mx * u[2] + my * v[2] + mz * w[2]
    return times, jacobian, angles

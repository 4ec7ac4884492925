"""The compiled search for the diffraction points on a free-form front in isotropic rock."""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled, inlined
from inversion.physics.travel_times import squared_distance

CURVE_SCAN = 96
"""A free-form front is scanned at this many points, which is twelve to a lobe of the highest harmonic."""
CURVE_SPACING = math.tau / CURVE_SCAN
INCIDENT, DIFFRACTED = 6, 7
"""An array of rays (8, n) has the source's x, y and z, the receiver's, and in these rows the slowness of each leg."""


@inlined
def front_point(a: float, b: float, harmonics: Floats, angle: float) -> tuple[float, float, float, float]:
    """Return x and y of a planar front's point along the front's own axes, and their derivatives by the angle."""
    cos, sin = math.cos(angle), math.sin(angle)
    c, s, bulge, slope = cos, sin, 0.0, 0.0
    for k in range(harmonics.size // 2):
        c, s = c * cos - s * sin, s * cos + c * sin
        bulge += harmonics[2 * k] * c + harmonics[2 * k + 1] * s
        slope += (k + 2) * (harmonics[2 * k + 1] * c - harmonics[2 * k] * s)
    size = math.exp(bulge) if harmonics.size else 1.0
    return size * a * cos, size * b * sin, size * a * (slope * cos - sin), size * b * (slope * sin + cos)


@inlined
def _curve_path(point: tuple[float, float, float, float], local: Floats, ray: int) -> tuple[float, float]:
    time = slope = 0.0
    for end, leg in ((0, INCIDENT), (3, DIFFRACTED)):
        dx, dy = point[0] - local[end, ray], point[1] - local[end + 1, ray]
        length = math.sqrt(squared_distance(dx, dy, local[end + 2, ray]))
        time += local[leg, ray] * length
        slope += local[leg, ray] * (dx * point[2] + dy * point[3]) / length
    return time, slope


@compiled
def free_form_points(radius: float, harmonics: Floats, local: Floats) -> tuple[Floats, Floats, Floats]:
    """Return x, y and the angle (n,) of each ray's diffraction point. The false position method refines a scan."""
    count = local.shape[1]
    points = [front_point(radius, radius, harmonics, k * CURVE_SPACING) for k in range(CURVE_SCAN + 1)]
    times, slopes = np.empty((CURVE_SCAN + 1, count)), np.empty((CURVE_SCAN + 1, count))
    for k in range(CURVE_SCAN + 1):
        point = points[k]
        for ray in range(count):
            times[k, ray], slopes[k, ray] = _curve_path(point, local, ray)
    x, y, angles = np.full(count, points[0][0]), np.full(count, points[0][1]), np.zeros(count)
    for ray in range(count):
        least = times[0, ray]
        for k in range(CURVE_SCAN):
            down, up = slopes[k, ray], slopes[k + 1, ray]
            if down < 0 <= up and times[k, ray] + down * CURVE_SPACING < least:
                low, high = k * CURVE_SPACING, (k + 1) * CURVE_SPACING
                for _ in range(4):
                    angle = low + (high - low) * down / (down - up)
                    point = front_point(radius, radius, harmonics, angle)
                    time, slope = _curve_path(point, local, ray)
                    low, down, high, up = (angle, slope, high, up) if slope < 0 else (low, down, angle, slope)
                if time < least:
                    least, x[ray], y[ray], angles[ray] = time, point[0], point[1], angle
    return x, y, angles

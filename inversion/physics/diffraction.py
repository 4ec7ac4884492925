"""The compiled forward model in isotropic rock: the fastest path from a source to a receiver by way of the front.

The innermost loops run over the rays and have no branches, so that the processor handles several rays at once. A scan
in single precision finds where each ray's time is least, and Newton's method refines that in double precision. The few
rays that have a second minimum, or on which Newton's method has not converged, are then solved one by one.
"""

import math

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.compiled import compiled, inlined
from inversion.physics.free_form import DIFFRACTED, INCIDENT, free_form_points
from inversion.physics.travel_times import squared_distance

SCAN = 32
SPACING = math.tau / SCAN
COS, SIN = np.cos(SPACING * np.arange(-1, SCAN + 1)), np.sin(SPACING * np.arange(-1, SCAN + 1))
"""The scan has one more point at each end, so that every point of it has two neighbours."""
SETTLED = 2e-5

ELLIPSE, MEDIUM = 8, 5
"""A full vector has the ellipse's eight parameters, any harmonics, and five parameters of the medium.

Those five are the logarithms of Vp and Vs over their stated values, and the changes of the delay, ε and δ.
"""

Point = tuple[float, float, float]


@inlined
def _leg(a: float, b: float, cos: float, sin: float, x: float, y: float, z: float) -> Point:
    """Return the distance from (x, y, z) to the front's point, and its first two derivatives along the front."""
    dx, dy = a * cos - x, b * sin - y
    length = math.sqrt(squared_distance(dx, dy, z))
    inverse = 1 / length
    slope = (dy * b * cos - dx * a * sin) * inverse
    bend = (a * sin * a * sin + b * cos * b * cos - dx * a * cos - dy * b * sin - slope * slope) * inverse
    return length, slope, bend


@inlined
def _path(a: float, b: float, cos: float, sin: float, local: Floats, ray: int) -> Point:
    first = _leg(a, b, cos, sin, local[0, ray], local[1, ray], local[2, ray])
    second = _leg(a, b, cos, sin, local[3, ray], local[4, ray], local[5, ray])
    u, v = local[INCIDENT, ray], local[DIFFRACTED, ray]
    return u * first[0] + v * second[0], u * first[1] + v * second[1], u * first[2] + v * second[2]


@compiled
def _search_all_round(a: float, b: float, local: Floats, ray: int) -> float:
    """Return the angle of the fastest path. Newton's method, bounded by bisection, refines every local minimum."""
    # Angle zero stands when the time is the same all round, as for a pair on a circle's axis.
    best, (least, before, _) = 0.0, _path(a, b, 1.0, 0.0, local, ray)
    for k in range(SCAN):
        after = _path(a, b, COS[k + 2], SIN[k + 2], local, ray)[1]
        if before < 0 <= after:
            low, high, angle = k * SPACING, (k + 1) * SPACING, (k + before / (before - after)) * SPACING
            for _ in range(50):
                time, slope, bend = _path(a, b, math.cos(angle), math.sin(angle), local, ray)
                low, high = (angle, high) if slope < 0 else (low, angle)
                newton = bend > 0 and low <= angle - slope / bend <= high
                angle = angle - slope / bend if newton else (low + high) / 2
                if newton and abs(slope) < SETTLED * bend:
                    break
            if time < least:
                least, best = time, angle
        before = after
    return best


@compiled
def axes(precession: float, dip: float, azimuth: float) -> tuple[Point, Point, Point]:
    """Return a front's axis a, axis b and normal as unit vectors, from its three angles in radians."""
    cp, sp = math.cos(precession), math.sin(precession)
    cd, sd = math.cos(dip), math.sin(dip)
    ca, sa = math.cos(azimuth), math.sin(azimuth)
    return (
        (ca * cp - sa * cd * sp, sa * cp + ca * cd * sp, sd * sp),
        (-ca * sp - sa * cd * cp, ca * cd * cp - sa * sp, sd * cp),
        (sa * sd, -ca * sd, cd),
    )


@compiled
def frame_of(shape: Floats) -> Floats:
    """Return a front's axis a, axis b and normal as the rows of a (3, 3) array."""
    return np.array(axes(shape[5], shape[6], shape[7]))


@compiled
def in_frame(shape: Floats, rays: Floats) -> Floats:
    """Return the rays (8, n) with their ends measured from the front's centre along the front's own axes."""
    local, turned = np.empty(rays.shape), axes(shape[5], shape[6], shape[7])
    cx, cy, cz = shape[2], shape[3], shape[4]
    for end in (0, 3):
        x, y, z = rays[end], rays[end + 1], rays[end + 2]
        for axis in range(3):
            (u, v, w), row = turned[axis], local[end + axis]
            for ray in range(row.size):
                row[ray] = (x[ray] - cx) * u + (y[ray] - cy) * v + (z[ray] - cz) * w
    for leg in (INCIDENT, DIFFRACTED):
        for ray in range(rays.shape[1]):
            local[leg, ray] = rays[leg, ray]
    return local


@compiled
def _scan(a: float, b: float, local: Floats) -> tuple[Floats, Floats, np.ndarray[tuple[int], np.dtype[np.int32]]]:
    """Return the cosine and sine of the angle near each ray's least time, and the number of competing minima."""
    count, half = local.shape[1], np.float32(0.5)
    narrow, times = local.astype(np.float32), np.empty((SCAN + 2, count), np.float32)
    sx, sy, sz, rx, ry, rz, u, v = (
        narrow[0],
        narrow[1],
        narrow[2],
        narrow[3],
        narrow[4],
        narrow[5],
        narrow[6],
        narrow[7],
    )
    least, place = np.full(count, np.inf, np.float32), np.ones(count, np.int32)
    for k in range(SCAN + 2):
        x, y, row = np.float32(a * COS[k]), np.float32(b * SIN[k]), times[k]
        for n in range(count):
            first = (x - sx[n]) * (x - sx[n]) + (y - sy[n]) * (y - sy[n]) + sz[n] * sz[n]
            second = (x - rx[n]) * (x - rx[n]) + (y - ry[n]) * (y - ry[n]) + rz[n] * rz[n]
            row[n] = u[n] * np.sqrt(first) + v[n] * np.sqrt(second)
    for k in range(1, SCAN + 1):
        row, index = times[k], np.int32(k)
        for n in range(count):
            lower = row[n] < least[n]
            least[n], place[n] = row[n] if lower else least[n], index if lower else place[n]
    rivals = np.zeros(count, np.int32)
    for k in range(1, SCAN + 1):
        before, row, after = times[k - 1], times[k], times[k + 1]
        for n in range(count):
            # Between its neighbours a minimum can dip by half the larger rise to them.
            could_win = row[n] - half * (max(before[n], after[n]) - row[n]) <= least[n]
            rivals[n] += np.int32((row[n] <= before[n]) & (row[n] <= after[n]) & could_win)
    cos, sin = np.empty(count), np.empty(count)
    for n in range(count):
        k = place[n]
        down, up = times[k - 1, n] - times[k, n], times[k + 1, n] - times[k, n]
        turn = 0.5 * SPACING * (down - up) / (down + up + 1e-30)
        cos[n], sin[n] = COS[k] - turn * SIN[k], SIN[k] + turn * COS[k]
    return cos, sin, rivals


@inlined
def _on_circle(cos: float, sin: float) -> tuple[float, float]:
    """Return the point of the unit circle nearest to one that is already close, without taking a square root."""
    for _ in range(3):
        scale = 1.5 - 0.5 * (cos * cos + sin * sin)
        cos, sin = cos * scale, sin * scale
    return cos, sin


@compiled
def ellipse_points(a: float, b: float, local: Floats) -> tuple[Floats, Floats]:
    """Return the cosine and sine (n,) of the parametric angle at which each ray is diffracted."""
    cos, sin, rivals = _scan(a, b, local)
    turns = np.empty(cos.size)
    for _ in range(3):
        for n in range(cos.size):
            c, s = _on_circle(cos[n], sin[n])
            _time, slope, bend = _path(a, b, c, s, local, n)
            turn = min(max(-slope / bend, -SPACING), SPACING) if bend > 0 else SPACING / 4
            cos[n], sin[n], turns[n] = c - turn * s, s + turn * c, turn
    for n in range(cos.size):
        if rivals[n] != 1 or not abs(turns[n]) < 50 * SETTLED:
            angle = _search_all_round(a, b, local, n)
            cos[n], sin[n] = math.cos(angle), math.sin(angle)
        else:
            scale = 1.5 - 0.5 * (cos[n] * cos[n] + sin[n] * sin[n])
            cos[n], sin[n] = cos[n] * scale, sin[n] * scale
    return cos, sin


@compiled
def times_and_slopes(shape: Floats, local: Floats, x: Floats, y: Floats) -> Floats:
    """Return ten rows for rays that are diffracted at (x, y) in the front's frame.

    The rows are the travel time, its derivatives by the eight parameters of the front, and the time from the source to
    the front. By Fermat's principle, the derivatives need no term for the diffraction point sliding along the front.
    """
    found = np.empty((10, x.size))
    # The work is done in a few separate arrays, because the compiler must be sure that they do not overlap.
    gx, gy, gz, before = np.empty(x.size), np.empty(x.size), np.empty(x.size), np.empty(x.size)
    for end in range(2):
        ex, ey, ez, slowness, time = (
            local[3 * end],
            local[3 * end + 1],
            local[3 * end + 2],
            local[INCIDENT + end],
            found[0],
        )
        kept = float(end)
        if end == 0:
            gx[:], gy[:], gz[:], time[:] = 0.0, 0.0, 0.0, 0.0
        for n in range(x.size):
            dx, dy, dz = x[n] - ex[n], y[n] - ey[n], -ez[n]
            length = math.sqrt(squared_distance(dx, dy, dz))
            pull = slowness[n] / length
            gx[n], gy[n], gz[n] = gx[n] + pull * dx, gy[n] + pull * dy, gz[n] + pull * dz
            before[n] = kept * time[n]
            time[n] += slowness[n] * length
    fill_slopes(found, shape, x, y, gx, gy, gz, before)
    return found


@compiled
def fill_slopes(
    found: Floats, shape: Floats, x: Floats, y: Floats, gx: Floats, gy: Floats, gz: Floats, before: Floats
) -> None:
    """Fill all rows of `times_and_slopes` but the first, from the time's gradient at each diffraction point."""
    u, v, w = axes(shape[5], shape[6], shape[7])
    level_u, level_v = math.cos(shape[5]), -math.sin(shape[5])
    for n in range(x.size):
        found[1, n], found[2, n], found[9, n] = gx[n] * x[n], gy[n] * y[n], before[n]
    for axis in range(3):
        row = found[3 + axis]
        for n in range(x.size):
            row[n] = gx[n] * u[axis] + gy[n] * v[axis] + gz[n] * w[axis]
    # Each angle turns the front about an axis, and its derivative is the gradient's moment about that.
    for index, (p, q, r) in enumerate(((0.0, 0.0, 1.0), (level_u, level_v, 0.0), (u[2], v[2], w[2]))):
        row = found[6 + index]
        for n in range(x.size):
            row[n] = (p * y[n] - q * x[n]) * gz[n] + r * (x[n] * gy[n] - y[n] * gx[n])


@compiled
def slopes_in_layers(shape: Floats, points: Floats) -> Floats:
    """Return the rows of `times_and_slopes` from `diffraction_points_in_layers`, and two empty rows for ε and δ."""
    found = np.empty((12, points.shape[1]))
    found[0] = points[3]
    fill_slopes(found, shape, points[0], points[1], points[5], points[6], points[7], points[4])
    return found


@compiled
def diffraction_points(shape: Floats, local: Floats) -> tuple[Floats, Floats, Floats]:
    """Return x and y (n,) of each ray's diffraction point in the front's frame, and on a free form its angle."""
    a, b = math.exp(shape[0]), math.exp(shape[1])
    if shape.size > ELLIPSE:
        return free_form_points(a, shape[ELLIPSE:], local)
    cos, sin = ellipse_points(a, b, local)
    return a * cos, b * sin, cos


@compiled
def expand_parameters(parameters: Floats, places: Integers) -> Floats:
    """Return the full vector for a model's parameters. `places` is as for `travel_times`."""
    full = np.zeros(places.size)
    for index in range(places.size):
        if places[index] >= 0:
            full[index] = parameters[places[index]]
    return full


@compiled
def travel_times(parameters: Floats, places: Integers, rays: Floats, shear: Booleans) -> tuple[Floats, Floats]:
    """Return the travel times (n,) in seconds, and their transposed Jacobian (parameters, n).

    For each number of the full vector, `places` gives the parameter that sets it, or -1 to leave it zero. `shear` (2,
    n) says whether each leg is an S wave.
    """
    full, count = expand_parameters(parameters, places), rays.shape[1]
    shape, medium = full[:-MEDIUM], places.size - MEDIUM
    local = in_frame(shape, rays)
    if places[medium] >= 0 or places[medium + 1] >= 0:
        slower = math.exp(-full[medium]), math.exp(-full[medium + 1])
        for leg in range(2):
            for n in range(count):
                local[INCIDENT + leg, n] *= slower[1] if shear[leg, n] else slower[0]
    x, y, angles = diffraction_points(shape, local)
    return with_jacobian(times_and_slopes(shape, local, x, y), angles, full, places, shear)


@compiled
def with_jacobian(
    found: Floats, angles: Floats, full: Floats, places: Integers, shear: Booleans
) -> tuple[Floats, Floats]:
    """Return what `travel_times` does, from the rows of `times_and_slopes` or of `slopes_in_layers`."""
    medium, count = places.size - MEDIUM, found.shape[1]
    times, slopes = found[0], np.zeros((places.max() + 1, count))
    for index in range(places.size):
        if places[index] < 0:
            continue
        row = slopes[places[index]]
        if index < ELLIPSE:
            slope = found[1 + index]
            for n in range(count):
                row[n] += slope[n]
        elif index < medium:
            order, phase = (index - ELLIPSE) // 2 + 2, (index - ELLIPSE) % 2 * math.pi / 2
            for n in range(count):
                row[n] = (found[1, n] + found[2, n]) * math.cos(order * angles[n] - phase)
        elif index < medium + 2:
            for n in range(count):
                is_s = index > medium
                row[n] = -found[9, n] * (shear[0, n] == is_s) - (times[n] - found[9, n]) * (shear[1, n] == is_s)
        elif index == medium + 2:
            for n in range(count):
                row[n], times[n] = 1.0, times[n] + full[index]
        else:
            row[:] = found[index - places.size]
    return times, slopes


@compiled
def many_travel_times(parameters: Floats, places: Integers, rays: Floats, shear: Booleans) -> Floats:
    """Return the travel times (k, n) for k rows of parameters."""
    times = np.empty((parameters.shape[0], rays.shape[1]))
    for row in range(parameters.shape[0]):
        times[row] = travel_times(parameters[row], places, rays, shear)[0]
    return times

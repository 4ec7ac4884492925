"""The compiled search for each event's most probable position and origin time, under Student's noise.

It is the posterior of `inversion.bayes` with a known scale, solved for thousands of events in one call.
"""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled, inlined
from inversion.physics.travel_times import measure_leg

STUDENT_DOF = 3.0
MOST_STEPS, SETTLED = 40, 1e-3
"""One descent takes at most so many steps, and ends when the cost changes by less than this."""
COOLING = 0.4
"""A descent begins with the scale of its own residuals. Each step shrinks that by this factor, down to the picks'."""
POOR = 2.5
"""More starts are tried if the mean cost of a pick exceeds this. Correct picks give 0.55."""
GIVEN, NEAREST, LED = -2, -1, 1
"""These attempts start from a given point, from beside the first sensor reached, and from the earliest picks."""
CLEAREST, DRAWS = 5, 16
"""So many picks lead an attempt. The last DRAWS attempts are led by random picks, since wrong picks may agree."""
CLOSE, PLAIN, FEWEST_PLAIN = 3.0, 0.7, 8
"""The search ends when the picks within CLOSE standard deviations make up this share, and are at least so many."""
STARTS = np.array([[0.5, 0.5, 0.5]] * 2 + [[x, y, z] for x in (0.2, 0.8) for y in (0.2, 0.8) for z in (0.2, 0.8)])
"""The starting points of the attempts from 0 on, as shares of the space that the prior allows."""


@compiled
def _residuals(
    point: Floats, times: Floats, sensors: Floats, slowness: float, axis: Floats, table: Floats, rows: Floats
) -> None:
    """Fill `rows` (n, 4) with each travel time's gradient, and with the pick minus the travel time."""
    for n in range(len(times)):
        dx, dy, dz = point[0] - sensors[n, 0], point[1] - sensors[n, 1], point[2] - sensors[n, 2]
        length, gx, gy, gz = measure_leg(dx, dy, dz, axis, table)
        rows[n, 0], rows[n, 1], rows[n, 2] = slowness * gx, slowness * gy, slowness * gz
        rows[n, 3] = times[n] - slowness * length


@inlined
def _cost(point: Floats, rows: Floats, stds: Floats, scale: float, mean: Floats, spread: Floats) -> float:
    product, total = 1.0, 0.0
    for n in range(len(stds)):
        product *= 1 + ((rows[n, 3] - point[3]) / (scale * stds[n])) ** 2 / STUDENT_DOF
        if product > 1e200:
            product, total = 1.0, total + math.log(product)
    total = (STUDENT_DOF + 1) / 2 * (total + math.log(product))
    for axis in range(3):
        total += ((point[axis] - mean[axis]) / spread[axis]) ** 2 / 2
    return total


@inlined
def _step(
    point: Floats,
    rows: Floats,
    stds: Floats,
    scale: float,
    mean: Floats,
    spread: Floats,
    damping: float,
    normal: Floats,
) -> None:
    """Put the reweighted Gauss-Newton step into the last column of `normal` (4, 5)."""
    normal[:] = 0
    for n in range(len(stds)):
        error = rows[n, 3] - point[3]
        weight = (STUDENT_DOF + 1) / (STUDENT_DOF * (scale * stds[n]) ** 2 + error * error)
        for i in range(3):
            pulled = weight * rows[n, i]
            for j in range(i, 3):
                normal[i, j] += pulled * rows[n, j]
            normal[i, 3], normal[i, 4] = normal[i, 3] + pulled, normal[i, 4] + pulled * error
        normal[3, 3], normal[3, 4] = normal[3, 3] + weight, normal[3, 4] + weight * error
    for i in range(3):
        normal[i, i] = normal[i, i] * (1 + damping) + 1 / spread[i] ** 2
        normal[i, 4] += (mean[i] - point[i]) / spread[i] ** 2
    for i in range(4):
        for j in range(i + 1, 4):
            factor = normal[i, j] / normal[i, i]
            for k in range(j, 5):
                normal[j, k] -= factor * normal[i, k]
    for i in range(3, -1, -1):
        for j in range(i + 1, 4):
            normal[i, 4] -= normal[i, j] * normal[j, 4]
        normal[i, 4] /= normal[i, i]


@inlined
def _keep_within(point: Floats, bounds: Floats, is_cylinder: bool) -> None:
    for axis in range(3):
        point[axis] = min(max(point[axis], bounds[0, axis]), bounds[1, axis])
    if is_cylinder:
        x, y = (bounds[0, 0] + bounds[1, 0]) / 2, (bounds[0, 1] + bounds[1, 1]) / 2
        share = min((bounds[1, 0] - x) / (math.hypot(point[0] - x, point[1] - y) + 1e-12), 1.0)
        point[0], point[1] = x + share * (point[0] - x), y + share * (point[1] - y)


@compiled
def _descend(
    point: Floats, is_cold: bool, times: Floats, stds: Floats, sensors: Floats, mean: Floats, spread: Floats,
    slowness: float, axis: Floats, table: Floats, bounds: Floats, is_cylinder: bool, work: Floats,
) -> float:  # fmt: skip
    """Move `point` (x, y, z, origin time) downhill, and return its cost."""
    count = len(times)
    rows, tried, normal, trial = work[0, :count], work[1, :count], work[2, :4], work[2, 4, :4]
    _residuals(point, times, sensors, slowness, axis, table, rows)
    scale, damping = 1.0, 1e-3
    if is_cold:
        point[3], scale = np.median(rows[:, 3]), 0.0
        for n in range(count):
            scale += abs(rows[n, 3] - point[3]) / stds[n] / count
        scale = max(scale, 1.0)
    cost = _cost(point, rows, stds, scale, mean, spread)
    for _ in range(MOST_STEPS):
        _step(point, rows, stds, scale, mean, spread, damping, normal)
        for i in range(4):
            trial[i] = point[i] + normal[i, 4]
        _keep_within(trial, bounds, is_cylinder)
        _residuals(trial, times, sensors, slowness, axis, table, tried)
        gain = cost - _cost(trial, tried, stds, scale, mean, spread)
        if gain > 0:
            rows, tried, cost, damping = tried, rows, cost - gain, damping / 4
            for i in range(4):
                point[i] = trial[i]
        else:
            damping = 8 * damping + 0.01
        if scale > 1:
            scale = max(COOLING * scale, 1.0) if gain < count / 8 else scale
            cost = _cost(point, rows, stds, scale, mean, spread)
        elif abs(gain) < SETTLED:
            break
    return _cost(point, rows, stds, 1.0, mean, spread)


@inlined
def _scrambled(count: int, seed: int) -> Floats:
    """Return pseudo-random numbers that are the same for every event."""
    numbers: Floats = np.sin(np.arange(1, count + 1) ** 2 * float(seed))
    return numbers


@compiled
def solve(
    times: Floats, stds: Floats, starts: Floats, means: Floats, spreads: Floats, sensors: Floats, slowness: float,
    axis: Floats, table: Floats, bounds: Floats, is_cylinder: bool,
) -> Floats:  # fmt: skip
    """Return x, y, z and the origin time (events, 4), from picks (events, sensors) with NaN for none.

    An event's search continues from its row of `starts`. Where that is NaN, the whole space is searched.
    """
    found, size = np.full((len(times), 4), np.nan), len(sensors)
    own, own_stds, places, point = np.empty(size), np.empty(size), np.empty((size, 3)), np.empty(4)
    work = np.empty((3, max(size, 5), 5))
    for event in range(len(times)):
        count, mean, spread = 0, means[event], spreads[event]
        for s in range(size):
            if not math.isnan(times[event, s]):
                own[count], own_stds[count] = times[event, s], stds[event, s]
                places[count, 0], places[count, 1], places[count, 2] = sensors[s, 0], sensors[s, 1], sensors[s, 2]
                count += 1
        if count < 3:
            continue
        least, close, first = np.inf, 0, own[:count].argmin()
        for attempt in range(GIVEN, len(STARTS) + (DRAWS if count > CLEAREST + 2 else 0)):
            if attempt == GIVEN:
                if math.isnan(starts[event, 0]):
                    continue
                point[:] = starts[event]
            for i in range(3 if attempt > GIVEN else 0):
                low, high = max(bounds[0, i], mean[i] - 2 * spread[i]), min(bounds[1, i], mean[i] + 2 * spread[i])
                near = 0.7 * places[first, i] + 0.3 * (low + high) / 2
                point[i] = (
                    min(max(near, low), high)
                    if attempt == NEAREST
                    else low + STARTS[attempt % len(STARTS), i] * (high - low)
                )
            is_led = (attempt == LED and count > CLEAREST) or attempt >= len(STARTS)
            if is_led:
                # Where most picks are of later waves, those of the first sensors that were reached lead the way.
                rows = np.argsort(own[:count] if attempt == LED else _scrambled(count, attempt))[:CLEAREST]
                for i in range(3):
                    point[i] = mean[i] if spread[i] < (bounds[1, i] - bounds[0, i]) / 4 else places[rows, i].mean()
                _descend(
                    point, True, own[rows], own_stds[rows], places[rows], mean, spread, slowness, axis, table, bounds,
                    is_cylinder, work,
                )  # fmt: skip
            cost = _descend(
                point, attempt > GIVEN and not is_led, own[:count], own_stds[:count], places[:count], mean, spread,
                slowness, axis, table, bounds, is_cylinder, work,
            )  # fmt: skip
            if cost < least:
                least, found[event] = cost, point
                _residuals(point, own[:count], places, slowness, axis, table, work[0])
                close = 0
                for n in range(count):
                    close += abs(work[0, n, 3] - point[3]) < CLOSE * own_stds[n]
            if close >= max(PLAIN * count, FEWEST_PLAIN) or (least < POOR * count and attempt != NEAREST):
                break
    return found

"""Velocities and the delay from time against distance."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import robust_std

LEAST_SPREAD = 0.15
"""Of the distances, as a share of their mean. With less, the delay cannot be told from the velocity."""


@dataclass(frozen=True)
class Line:
    velocity: float
    velocity_std: float
    delay: float
    delay_std: float
    """NaN when the delay was given, not fitted."""
    used: Booleans


def fit_line(distances: Floats, times: Floats, resolution: float, delay: float | None) -> Line:
    """Time = delay + distance / velocity, leaving out picks on a wrong cycle. A `delay` of None is fitted."""
    design = distances[:, None] if delay is not None else np.column_stack([distances, np.ones(len(times))])
    travel = times - (delay or 0)
    residuals = travel - design @ _rough(distances, travel, delay is None)
    for _ in range(4):
        scatter = max(robust_std(residuals), resolution)
        used = np.abs(residuals) <= 3 * scatter
        solution = np.linalg.lstsq(design[used], travel[used])[0]
        residuals = travel - design @ solution
    freedom = used.sum() - design.shape[1]
    variance = max(residuals[used] @ residuals[used] / freedom if freedom > 0 else 0, resolution**2)
    stds = np.sqrt(variance * np.diag(np.linalg.pinv(design[used].T @ design[used])))
    velocity = 1 / solution[0] if solution[0] > 0 else math.nan
    intercept, intercept_std = (solution[1], stds[1]) if delay is None else (delay, math.nan)
    return Line(velocity, stds[0] * velocity**2, intercept, intercept_std, used)


def _rough(distances: Floats, times: Floats, with_delay: bool) -> Floats:
    """A first line by medians, which outliers cannot pull."""
    if not with_delay:
        return np.array([np.median(times / distances)])
    order = np.argsort(distances)
    near, far = order[: len(order) // 2], order[len(order) - len(order) // 2 :]
    apart = distances[far] - distances[near]
    slowness = np.median((times[far] - times[near])[apart > 0] / apart[apart > 0])
    return np.array([slowness, np.median(times - slowness * distances)])


def can_fit_delay(distances: Floats) -> bool:
    return len(distances) >= 6 and bool(np.ptp(np.quantile(distances, [0.1, 0.9])) > LEAST_SPREAD * distances.mean())

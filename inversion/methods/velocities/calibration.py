"""The velocities and the delay, from a straight line of arrival time against distance."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import robust_std

LEAST_SPREAD = 0.15
"""The distances must spread by this share of their mean, or the delay cannot be told from the velocity."""


@dataclass(frozen=True)
class Line:
    """A velocity in m/s and a delay in seconds, with their standard deviations and the paths that were used."""

    velocity: float
    velocity_std: float
    delay: float
    delay_std: float
    """This is NaN if the delay was given rather than fitted."""
    used: Booleans


def fit_line(distances: Floats, times: Floats, resolution: float, delay: float | None) -> Line:
    """Fit time = delay + distance / velocity, without the picks that lie beyond three standard deviations.

    The delay is fitted if it is None. `resolution` is the smallest scatter that is assumed, in seconds.
    """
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
    """Return a first estimate of the line from medians, which outliers cannot move."""
    if not with_delay:
        return np.array([np.median(times / distances)])
    order = np.argsort(distances)
    near, far = order[: len(order) // 2], order[len(order) - len(order) // 2 :]
    apart = distances[far] - distances[near]
    slowness = np.median((times[far] - times[near])[apart > 0] / apart[apart > 0])
    return np.array([slowness, np.median(times - slowness * distances)])


def can_fit_delay(distances: Floats) -> bool:
    """Return whether the paths' lengths differ enough to separate the delay from the velocity."""
    return len(distances) >= 6 and bool(np.ptp(np.quantile(distances, [0.1, 0.9])) > LEAST_SPREAD * distances.mean())

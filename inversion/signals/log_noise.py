"""The noise of a log whose neighbouring readings may not be independent.

A gauge with a slow filter, or one that is read more often than it updates, repeats its error over many readings.
Their differences then show almost no noise, while an average over them is no better than one of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.statistics import robust_std

FEWEST_BLOCKS = 24
"""The scatter of fewer block means is too uncertain to compare with another."""
CLEARLY_MORE = 1.5
"""Chance does not make the noise of so many blocks seem larger by this factor."""
MOST_OF_IT = 0.7
"""Block means count as independent once they show this share of the full noise."""


def _bends(values: Floats, time: Floats | None) -> Floats:
    """Return the second differences.

    With `time`, a steady trend adds nothing to them even if the readings are uneven.
    """
    if time is None:
        return np.diff(values, 2)
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    misses = (1 - share) * values[:-2] + share * values[2:] - values[1:-1]
    return np.asarray(misses * np.sqrt(6 / (1 + share**2 + (1 - share) ** 2)))


def reading_noise(values: Floats, time: Floats | None = None) -> float:
    """Estimate the noise of one reading from second differences. A linear trend does not affect the estimate."""
    bends = np.abs(_bends(values, time))
    # The upper part too: a coarse gauge repeats its reading more often than not.
    return float(np.sqrt(np.mean(np.minimum(bends, np.quantile(bends, 0.98)) ** 2) / 6))


def block_means(values: Floats, size: int) -> Floats:
    """Return the mean of each `size` readings along the first axis. The last block may be shorter."""
    starts = np.arange(0, len(values), size)
    counts = np.diff(starts, append=len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(np.add.reduceat(values, starts) / counts)


@dataclass(frozen=True)
class LogNoise:
    """The noise of a log, and the number of readings over which it is correlated."""

    level: float
    """Independent errors of this standard deviation would disturb a long average as much as the log's errors do."""
    block: int
    """The means of so many readings have nearly independent errors."""


def log_noise(time: Floats, values: Floats, longest: float) -> LogNoise:
    """Return the noise, as the means of blocks of up to `longest` readings show it (compare Allan's variance)."""
    levels = dict(_levels(time, values, min(longest, len(values) / FEWEST_BLOCKS)))
    if (highest := max(levels.values())) <= CLEARLY_MORE * levels[1]:
        return LogNoise(levels[1], 1)
    return LogNoise(highest, min(size for size, level in levels.items() if level >= MOST_OF_IT * highest))


def _levels(time: Floats, values: Floats, longest: float) -> Iterator[tuple[int, float]]:
    yield 1, reading_noise(values, time)
    size = 2
    while size <= longest:
        # The median, because the kinks of the signal itself stand out more and more as the noise averages away.
        bends = _bends(*(block_means(each[: len(each) // size * size], size) for each in (values, time)))
        yield size, robust_std(bends) * math.sqrt(size / 6)
        size *= 2


def independent_count(residuals: Floats) -> float:
    """Return how many independent readings these are worth, from their autocorrelation up to its first zero."""
    spectrum = np.abs(np.fft.rfft(residuals - residuals.mean(), 2 * len(residuals))) ** 2
    covariances = np.fft.irfft(spectrum)[: len(residuals)]
    if covariances[0] <= 0:
        return float(len(residuals))
    correlations = covariances[1:] / covariances[0]
    return float(len(residuals) / (1 + 2 * correlations[: np.argmax(correlations <= 0)].sum()))

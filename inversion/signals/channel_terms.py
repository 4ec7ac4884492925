"""Splitting a measurement on each pair into a trend, a term for its source and a term for its receiver."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.statistics import robust_std

REWEIGHTINGS = 12
OUTLYING = 2.4
"""Cauchy's weight halves at this many standard deviations, which is 95 % efficient for Gaussian errors."""


@dataclass(frozen=True)
class ChannelTerms:
    """The coefficients of the trends, and the term of each source and of each receiver."""

    coefficients: Floats
    covariance: Floats
    """The covariance of the coefficients."""
    source: Floats
    receiver: Floats
    residuals: Floats
    """The residuals (sources, receivers), which are NaN where there was no value."""
    scatter: float


def fit_channel_terms(values: Floats, trends: list[Floats], spread: float, resolution: float) -> ChannelTerms:
    """Return the robust least-squares fit of trends and channel terms to values (sources, receivers), ignoring NaN.

    `spread` is the prior standard deviation of a channel's term, and `resolution` is the least scatter that is
    believed.
    """
    (sources, receivers), count = np.nonzero(np.isfinite(values)), len(trends)
    data, rows = values[sources, receivers], np.arange(len(sources))
    design = np.zeros((len(data), count + sum(values.shape)))
    design[:, :count] = np.column_stack([trend[sources, receivers] for trend in trends])
    design[rows, count + sources] = design[rows, count + values.shape[0] + receivers] = 1
    sizes = np.sqrt(np.mean(design[:, :count] ** 2, axis=0)) + 1e-30
    design[:, :count] /= sizes
    # The coefficients' prior is flat but for keeping the equations solvable.
    prior = np.diag(np.r_[np.full(count, 1e-9), np.ones(sum(values.shape))]) / spread**2

    weights, scatter = np.ones(len(data)), max(robust_std(data - np.median(data)), resolution)
    for _ in range(REWEIGHTINGS):
        weighted = design.T * (weights / scatter**2)
        covariance = np.linalg.inv(weighted @ design + prior)
        solution = covariance @ (weighted @ data)
        errors = data - design @ solution
        spare = max(len(data) - (len(solution) - np.sum(covariance * prior)), 1)
        scatter = max(robust_std(errors) * np.sqrt(len(data) / spare), resolution)
        weights = 1 / (1 + (errors / (OUTLYING * scatter)) ** 2)
    residuals = np.full(values.shape, np.nan)
    residuals[sources, receivers] = errors
    source, receiver = np.split(solution[count:], [values.shape[0]])
    return ChannelTerms(
        solution[:count] / sizes,
        covariance[:count, :count] / np.outer(sizes, sizes),
        source,
        receiver,
        residuals,
        scatter,
    )

"""Measures of scatter that outliers hardly move."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Floats

MEDIAN_TO_STD = 1.4826
"""The standard deviation of Gaussian errors, divided by their median absolute value."""


def robust_std(errors: NDArray[Any]) -> float:
    """Return the standard deviation of errors about zero, estimated from their median absolute value."""
    return MEDIAN_TO_STD * float(np.median(np.abs(errors)))


def known_medians(values: Floats, axis: int) -> Floats:
    """Return the medians of the finite values along an axis. The result is zero where there is no such value."""
    ordered, counts = np.sort(values, axis=axis), np.isfinite(values).sum(axis=axis, keepdims=True)
    middle = sum(np.take_along_axis(ordered, np.maximum(each // 2, 0), axis) for each in (counts - 1, counts))
    return np.asarray(np.nan_to_num(np.squeeze(middle, axis) / 2))

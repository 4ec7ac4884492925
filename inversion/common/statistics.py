"""Measures of scatter that outliers hardly move."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MEDIAN_TO_STD = 1.4826
"""For Gaussian errors."""


def robust_std(errors: NDArray[Any]) -> float:
    """The deviation of errors about zero, from their median size."""
    return MEDIAN_TO_STD * float(np.median(np.abs(errors)))

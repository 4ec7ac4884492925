"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Strings = NDArray[np.str_]


def evenly_chosen(count: int, most: int) -> Integers:
    """Return at most `most` evenly spaced indices below `count`, which include the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(most, count)).astype(np.int64))

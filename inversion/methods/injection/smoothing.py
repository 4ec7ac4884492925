"""Slopes of noisy, unevenly sampled readings."""

import numpy as np

from inversion.common.arrays import Floats


def local_slopes(time: Floats, values: Floats, window: float) -> tuple[Floats, Floats]:
    """Return the least-squares slope (n,) in a window around each reading, and its standard deviation
    for unit noise.
    """
    index = np.arange(len(time))
    first = np.minimum(np.searchsorted(time, time - window / 2), np.maximum(index - 1, 0))
    last = np.maximum(np.searchsorted(time, time + window / 2, "right"), np.minimum(index + 2, len(time)))
    # Running sums cancel badly over a long log, so they are kept in extended precision.
    x, y = ((each - each.mean()).astype(np.longdouble) for each in (time, values))

    def total(terms: Floats) -> Floats:
        running = np.r_[0, np.cumsum(terms)]
        return running[last] - running[first]  # type: ignore[no-any-return]

    spread = np.maximum(total(x * x) - total(x) ** 2 / (last - first), 1e-30)
    slopes = (total(x * y) - total(x) * total(y) / (last - first)) / spread
    return slopes.astype(float), (spread**-0.5).astype(float)

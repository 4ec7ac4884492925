"""Finding when the water reaches a path."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inversion.common.arrays import Booleans, Floats

LASTING = 3
"""A sign of water must last for so many readings in a row."""


def _onset(time: Floats, sure: Booleans, likely: Booleans) -> tuple[float, float]:
    """Return the middle of the gap before a lasting signal began, and half that gap. Both are NaN if there is none."""
    runs = sliding_window_view(np.r_[sure, np.zeros(LASTING, bool)], LASTING).all(axis=1)
    before = np.flatnonzero(~likely[: runs.argmax()])
    if not before.size:
        return math.nan, math.nan
    last_dry, first_wet = time[before[-1]], time[before[-1] + 1]
    return (last_dry + first_wet) / 2, (first_wet - last_dry) / 2


def water_front(time: Floats, vp: Floats, vp_std: float, wetness: Floats) -> tuple[float, float, str]:
    """Return the time of the water's arrival, its error, and the sign that showed it.

    `wetness` is the saturation in standard deviations. The paper's sign is a rise of Vp. Where cracks open faster than
    they fill, only the saturation shows the water.
    """
    read, judged = np.isfinite(vp), np.isfinite(wetness)
    rise = (vp[read] - np.minimum.accumulate(vp[read])) / vp_std
    signs = [
        (*_onset(time[read], rise > 7, rise > 4), "Vp rises"),
        (*_onset(time[judged], wetness[judged] > 3, wetness[judged] > 2), "saturation rises"),
    ]
    return min((sign for sign in signs if math.isfinite(sign[0])), default=(math.nan, math.nan, ""))

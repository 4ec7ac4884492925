"""The two sudden falls of a pump cycle: the breakdown while the pump runs, and the bleed-off after it has stopped."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.methods.injection.line import FEWEST_READINGS, PUMPING, Line

LEAST_FALL, FALL_OVER_NOISE = 0.02, 10
"""After a breakdown the pressure falls by the first share of its rise, and by the second multiple of the noise."""
LEAST_RISE = 0.15
"""A peak lies at least this share of the cycle's range above the start. A lower one is trapped air or a valve."""
STEADY_PUMP = 0.85
"""A fall is the rock's doing only while the pump keeps this share of the rate that it had at the peak."""
SUDDEN, SUDDEN_FALL = 0.05, 0.25
"""A breakdown is sudden if, within the first share of the time of its rise, it loses the second share of the rise."""
BLEED_TIME, BLEED_FALL, BLEED_ACCELERATION = 0.1, 0.15, 6.0
"""A bleed-off loses the second share of the cycle's range within the first share of the pumping time.

It is also so many times faster than the decline before it. Leak-off only ever slows down, apart from a mild hump.
"""
EMPTIED = 0.15
"""The line counts as empty within this share of the way from the cycle's first pressure to that at the stop."""


@dataclass(frozen=True)
class Peak:
    """The highest pressure before the rock takes more fluid than the pump gives."""

    row: int
    is_sudden: bool
    """Whether the pressure then collapses, as it does when the fracture runs ahead of the pump."""


def without_spikes(values: Floats) -> Floats:
    """Return the median of each three neighbouring values."""
    return np.asarray(np.median([np.r_[values[0], values[:-1]], values, np.r_[values[1:], values[-1]]], axis=0))


def find_peak(line: Line, start: int, stop: int) -> Peak | None:
    """Return the first peak between these readings that a fall follows under a steady pump, or None."""
    raw, time, rate = (each[start : stop + 1] for each in (line.downstream, line.time, line.rate))
    if len(raw) < FEWEST_READINGS // 2:
        return None
    pressure, noise = without_spikes(raw), line.noise
    highest = np.maximum.accumulate(pressure)
    tops = np.maximum.accumulate(np.where(pressure == highest, np.arange(len(raw)), 0))
    rise = highest - pressure[0]
    has_fallen = highest - pressure > np.maximum(LEAST_FALL * rise, FALL_OVER_NOISE * noise)
    # The well's pressure may fall steeply behind a valve. The growth is sudden only if the line empties too.
    rate, feeding = without_spikes(rate), without_spikes(line.upstream[start : stop + 1])
    for top in np.unique(tops[has_fallen & (rise > LEAST_RISE * np.ptp(pressure))]).tolist():
        fallen = int(np.argmax(has_fallen & (tops == top)))
        # A logger may record the pump's stop a reading or two later than the fall that it causes.
        if fallen + 2 < len(raw) and rate[top : fallen + 3].min() >= STEADY_PUMP * rate[max(top - 2, 0)] > 0:
            top = _highest_reading(raw, top, noise)
            later = np.interp(time[top] + max(SUDDEN * (time[top] - time[0]), 2 * line.step), time, feeding)
            return Peak(start + top, bool(line.upstream[start + top] - later > SUDDEN_FALL * rise[fallen]))
    return None


def _highest_reading(pressure: Floats, top: int, noise: float) -> int:
    """Return the highest reading beside the filtered peak, unless it is a spike. The median filter blunts a corner."""
    near = np.arange(max(top - 1, 1), min(top + 2, len(pressure)))
    highest = int(near[pressure[near].argmax()])
    usual = np.median(np.diff(pressure[max(top - 6, 0) : top + 1])) if top else 0
    return highest if pressure[highest] - pressure[highest - 1] < 2 * abs(usual) + FALL_OVER_NOISE * noise else top


def find_bleed_off(line: Line, start: int, after: int, *, is_stop_known: bool) -> float:
    """Return the time at which the line is opened or the pump draws back, after this reading. NaN means never.

    `start` is the reading at which the pump started. If `is_stop_known`, it stopped at the reading `after`.
    """
    time, pressure = line.time[after:], without_spikes(line.downstream)[after:]
    reach = max(BLEED_TIME * (time[0] - line.time[start]), 3 * line.step)
    floor, span = line.downstream[start], np.ptp(line.downstream)
    drawn = np.flatnonzero(without_spikes(line.rate)[after:] < -PUMPING * line.rate.max())
    latest = float(time[max(drawn[0] - 1, 0)]) if drawn.size else math.nan
    # The highest of the later pressures, so that the swings of a water hammer do not count as a fall.
    falls = pressure - np.interp(time + reach, time, np.maximum.accumulate(pressure[::-1])[::-1])
    is_loaded = pressure[0] - floor > BLEED_FALL * span
    if is_stop_known and is_loaded and falls[0] > (1 - EMPTIED) * (pressure[0] - floor):
        return float(time[0])
    lost = np.interp(time - reach, time, pressure) - pressure
    before = np.maximum(lost, 0) * reach / np.clip(time - time[0], line.step, reach)
    is_bled = (falls > np.maximum(BLEED_FALL * span, BLEED_ACCELERATION * before)) & (time > time[0] + 3 * line.step)
    if not is_bled.any():
        return latest
    # The fall began at the corner of the curve, which is the reading that lies highest above the chord.
    first = int(is_bled.argmax())
    near = np.arange(first, min(np.searchsorted(time, time[first] + reach) + 1, len(time)))
    corner = near[np.argmax(pressure[near] - np.linspace(pressure[near[0]], pressure[near[-1]], len(near)))]
    return float(np.fmin(time[max(corner - 1, 0)], latest))

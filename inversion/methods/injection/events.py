"""Finding, from the injection line alone, when the fracture starts and when it reaches a face of the specimen."""

import math

import numpy as np

from inversion.common.arrays import Floats

CLEARLY_FLOWING = 0.15
"""Fluid clearly enters the rock once the inflow exceeds this share of the pump's rate."""
FITTED_READINGS, ONSET_POWERS = 1500, (1, 1.5, 2)
"""The curve that rises from initiation is fitted to at most so many readings, with these powers of time."""
STEADY_PUMP, LEAST_STEP = 0.05, 0.08
"""The pump's rate may vary by the first share near a breakthrough. The inflow must step up by the second."""
STEP_OVER_NOISE, AFTER_INITIATION = 12, 2.5
"""A step must be so many standard deviations of the inflow, and so many smoothing windows after initiation."""
EVENT_BLUR = 12**-0.5
"""An event that is found in the log may lie anywhere within a smoothing window. This is that standard deviation."""


def find_initiation(
    time: Floats, entered: Floats, inflow: Floats, rate: float, ramp_start: float, window: float
) -> float:
    """Return the time in seconds at which the volume in the rock starts to rise, or NaN if it never does."""
    gained = entered - np.interp(time + 2 * window, time, entered)
    flowing = (
        (time > ramp_start + window) & (inflow > CLEARLY_FLOWING * rate) & (-gained > CLEARLY_FLOWING * rate * window)
    )
    if not flowing.any():
        return math.nan
    # The flow may have crept up long before it was clear, so a rising curve is fitted back to its foot.
    clear = time[flowing.argmax()]
    near = np.flatnonzero((time >= (ramp_start + clear) / 2) & (time <= clear + window / 2))
    near = near[:: max(len(near) // FITTED_READINGS, 1)]
    x, y = time[near] - clear, entered[near]

    def misfit(foot: float, power: float) -> float:
        design = np.column_stack([np.ones(len(x)), x, np.maximum(x - foot, 0) ** power])
        return float(np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2))

    feet = x[0] * np.linspace(0, 0.95, 150) ** 2 + window / 4
    return float(clear + min(feet, key=lambda foot: min(misfit(foot, power) for power in ONSET_POWERS)))


def find_breakthrough(
    time: Floats, inflow: Floats, pump: Floats, noise: float, rate: float, initiation: float, window: float
) -> float:
    """Return the time in seconds of the sharpest rise of the inflow after initiation, or NaN if there is none."""

    def at(shift: float) -> Floats:
        return np.interp(time + shift * window, time, inflow)

    # This is the step minus the trend on either side of it.
    steps = at(0.5) - at(-0.5) - (at(1.5) - at(0.5) + at(-0.5) - at(-1.5)) / 2
    # The inflow also steps whenever the pump's rate does.
    steady = (
        np.max([np.abs(np.interp(time + shift * window, time, pump) - pump) for shift in (-2, -1, 1, 2)], axis=0)
        < STEADY_PUMP * rate
    )
    steady &= pump > CLEARLY_FLOWING * rate
    steps[~(steady & (time > initiation + AFTER_INITIATION * window) & (time < time[-1] - window))] = 0
    best = int(steps.argmax())
    return float(time[best]) if steps[best] > max(STEP_OVER_NOISE * noise, LEAST_STEP * rate) else math.nan

"""The fluid balance of the injection line: what is pumped and not stored by compression enters the rock.

The equations are A.1 and A.2 of Liu, Lecampion and Blum (2020).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.injection.smoothing import local_slopes
from inversion.signals.log_noise import block_means, independent_count, log_noise, reading_noise

SLOPE_NOISE = 0.01
"""The default window is the shortest that keeps the noise of a slope below this share of the ramp's slope."""
STRAIGHT = (0.03, 0.1, 0.25)
"""A ramp's slope may vary by the first of these shares that gives a long enough ramp."""
FEWEST_READINGS = 12
FEWEST_IN_WINDOW, MOST_IN_WINDOW = 4, 64
"""One slope is taken from between these numbers of readings. More are first averaged in blocks, without loss."""
WINDOW_ROUNDS = 6

PUMPING, MOST_BEND, LEAST_GAIN = 0.02, 0.3, 0.3
"""The share of the top rate at which the pump is on, the most that a ramp's slope may vary, and its least part of the
rise.
"""
CLEAR_RISE, CLEAR_OF_NOISE = 0.5, 20
"""A rise bounds the compliance once it is this share of the whole, and this many times the gauge's noise."""
NOMINAL_RATE = 1e-8
"""A steady pump of unknown rate is given this one, in m³/s. The picks of the pressure do not depend on it."""


def logs_rate(experiment: Experiment) -> bool:
    """Return whether the log has the pump's rate."""
    return experiment.pressure is not None and bool(np.isfinite(experiment.pressure.rate).any())


def knows_rate(experiment: Experiment) -> bool:
    """Return whether the pump's rate is logged or stated."""
    return logs_rate(experiment) or experiment.injection.rate is not None


@dataclass(frozen=True)
class Line:
    """The injection line's log without gaps, in SI units."""

    time: Floats
    upstream: Floats
    downstream: Floats
    """The pressure after the valve. If there is only one gauge, it equals the upstream pressure."""
    rate: Floats
    """The pump's rate. Without a logged rate it is the stated one throughout, or else NOMINAL_RATE."""

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """Return an experiment's log with its gaps filled. Raise InputError if it has too few readings."""
        log = experiment.pressure
        assert log is not None
        log = log[np.isfinite(log.upstream)]
        if not len(log):
            raise InputError(Problem("The log has a pump rate but no pressure. Add the gauge’s column."))
        if len(log) < FEWEST_READINGS:
            raise InputError(
                Problem(f"The pressure log has {len(log)} readings, too few for a slope. Add the whole log.")
            )

        def filled(values: Floats, otherwise: Floats) -> Floats:
            known = np.isfinite(values)
            return np.interp(log.time, log.time[known], values[known]) if known.any() else otherwise

        constant = np.full(len(log), NOMINAL_RATE if experiment.injection.rate is None else experiment.injection.rate)
        return cls(log.time, log.upstream, filled(log.downstream, log.upstream), filled(log.rate, constant))

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(self.time[rows], self.upstream[rows], self.downstream[rows], self.rate[rows])

    @property
    def pumped(self) -> Floats:
        """The volume in m³ that has been pumped by the time of each reading."""
        return np.r_[0, np.cumsum(np.diff(self.time) * (self.rate[1:] + self.rate[:-1]) / 2)]  # type: ignore[no-any-return]

    def entered(self, compliance: float, below_valve: float) -> Floats:
        """Return the volume in the rock in m³, up to a constant. `below_valve` is the compliance after the valve."""
        return self.pumped - below_valve * self.downstream - (compliance - below_valve) * self.upstream

    @property
    def step(self) -> float:
        """The usual time between two readings."""
        return float(np.median(np.diff(self.time)))

    @property
    def noise(self) -> float:
        """The standard deviation of one reading of the well's pressure, in pascals."""
        return log_noise(self.time, self.downstream, FEWEST_IN_WINDOW).level

    def pressure_at(self, time: float, window: float, *, side: int = 0) -> float:
        """Return the well's pressure at a time, from a straight line through the readings within a window.

        With a `side` of -1 or 1, only earlier or only later readings are used, so that a corner is not rounded off.
        """
        offsets = self.time - time
        near = (np.abs(offsets) <= window / 2) & (side * offsets >= 0)
        if near.sum() < FEWEST_IN_WINDOW - 1:
            return float(np.interp(time, self.time, self.downstream))
        return float(np.polyfit(offsets[near], self.downstream[near], 1)[1])

    def default_window(self) -> float:
        """Return the smoothing window in seconds that suits the gauge's noise."""
        rising = self.upstream[: self.upstream.argmax() + 1]
        low, high = (np.argmax(rising >= rising.min() + share * np.ptp(rising)) for share in (0.2, 0.8))
        shortest = FEWEST_IN_WINDOW * self.step
        if high <= low:
            return shortest
        rise = self.time[high] - self.time[low]
        slope, window = (rising[high] - rising[low]) / rise, rise / 4
        # The noise that matters depends on the window. Coming down from the longest, no slow noise is overlooked.
        for _ in range(WINDOW_ROUNDS):
            noise = log_noise(self.time, self.upstream, window / self.step / FEWEST_IN_WINDOW).level
            window = min((np.sqrt(12 * self.step) * noise / (SLOPE_NOISE * slope)) ** (2 / 3), window)
        return float(max(window, shortest))

    def averaged_for(self, window: float) -> Self:
        """Return the log as means of blocks of readings, whose errors are independent, as the slopes assume."""
        readings = window / self.step
        size = max(
            log_noise(self.time, self.upstream, readings / FEWEST_IN_WINDOW).block, int(readings / MOST_IN_WINDOW)
        )
        size = min(size, len(self.time) // (2 * FEWEST_READINGS))
        columns = (self.time, self.upstream, self.downstream, self.rate)
        return type(self)(*(block_means(column, size) for column in columns)) if size > 1 else self

    def largest_compliance(self) -> float:
        """Return an upper limit of the compliance in m³/Pa. The line cannot store more than has been pumped."""
        peak = int(self.upstream.argmax())
        rise = self.upstream[: peak + 1] - self.upstream[0]
        is_risen = rise > max(CLEAR_RISE * rise[-1], CLEAR_OF_NOISE * reading_noise(self.upstream))
        return float(np.min(self.pumped[: peak + 1][is_risen] / rise[is_risen])) if is_risen.any() else math.nan

    def find_ramp(self, window: float, before: float) -> Booleans | None:
        """Return which readings form the longest rise of pressure at one slope against pumped volume, or None."""
        climb, spread = local_slopes(self.time, self.upstream, window)
        rate = local_slopes(self.time, self.pumped, window)[0]
        usable = (
            (self.time <= min(before, self.time[self.upstream.argmax()])) & (rate > PUMPING * rate.max()) & (climb > 0)
        )
        if usable.sum() < FEWEST_READINGS // 2:
            return None
        stiffness = np.where(usable, climb / np.where(usable, rate, 1), np.nan)
        gains = np.where(usable, climb * np.gradient(self.time), 0)
        noise = 3 * reading_noise(self.upstream) * spread / np.where(usable, climb, 1)
        trials = np.nanquantile(stiffness, np.linspace(0.02, 0.98, 99))
        for tolerance in STRAIGHT:
            ramps = (
                _best_stretch(np.abs(stiffness / trial - 1) < np.minimum(tolerance + noise, MOST_BEND), gains)
                for trial in trials
            )
            widest = max(ramps, key=lambda ramp: gains[ramp].sum())
            # Again about its own middle slope, so that it reaches equally far to either side.
            ramp = _best_stretch(
                np.abs(stiffness / np.median(stiffness[widest]) - 1) < np.minimum(tolerance + noise, MOST_BEND), gains
            )
            if gains[ramp].sum() > LEAST_GAIN * gains.sum() and ramp.sum() >= FEWEST_READINGS:
                return ramp
        return None

    def compliance(self, ramp: Booleans) -> tuple[float, float] | None:
        """Return the compliance in m³/Pa and its standard deviation, from the noise and the ramp's two halves."""
        pumped, pressure = self.pumped[ramp], self.upstream[ramp]
        if ramp.sum() < FEWEST_READINGS // 2 or not all(np.ptp(half) for half in np.array_split(pumped, 2)):
            return None
        slope, *halves = (
            np.cov(x, y)[0, 1] / np.var(x, ddof=1)
            for x, y in [(pumped, pressure), *zip(np.array_split(pumped, 2), np.array_split(pressure, 2), strict=True)]
        )
        if slope <= 0:
            return None
        residuals = pressure - slope * pumped
        noise = np.std(residuals) / np.std(pumped) / np.sqrt(independent_count(residuals))
        return float(1 / slope), float(np.hypot(noise, (halves[0] - halves[1]) / 2) / slope**2)


def _best_stretch(straight: Booleans, gains: Floats) -> Booleans:
    stretches = np.cumsum(~straight)
    return np.asarray(straight & (stretches == np.bincount(stretches, gains * straight).argmax()))

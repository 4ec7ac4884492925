"""The fluid balance of one pump cycle: its ramp, the line's compliance, the inflow, and when the rock first yields."""

import math
from dataclasses import dataclass, replace

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.injection.events import find_initiation
from inversion.methods.injection.line import Line, knows_rate, logs_rate
from inversion.methods.injection.settings import InjectionSettings
from inversion.methods.injection.smoothing import local_slopes
from inversion.signals.log_noise import reading_noise

NO_RAMP = Problem(
    "The pressure has no steady ramp between those times. Check them and the smoothing, or set the compliance."
)


def first_known(*times: float | None) -> float:
    """Return the first of these values that is a number, or NaN."""
    return next((time for time in times if time is not None and math.isfinite(time)), math.nan)


@dataclass(frozen=True)
class Balance:
    """What one cycle pumped and what the rock took, in SI. The compliance comes with its standard deviation."""

    line: Line
    ramp: Booleans
    compliance: tuple[float, float]
    entered: Floats
    inflow: Floats
    inflow_std: Floats
    window: float = math.nan
    """The seconds over which slopes are taken."""
    departure: float = math.nan
    """The time at which the pressure leaves its ramp, or NaN."""

    @property
    def rate(self) -> float:
        """The pump's usual rate while it runs."""
        return float(np.median(self.line.rate[self.line.rate > 0]))

    @property
    def pump_start(self) -> float:
        """The time at which the pump starts."""
        return float(self.line.time[np.argmax(self.line.rate > 0)])

    @property
    def ramp_times(self) -> tuple[float, float]:
        """The times at which the ramp starts and ends, or NaN."""
        times = self.line.time[self.ramp]
        return (float(times[0]), float(times[-1])) if times.size else (math.nan, math.nan)


def _ramp(
    settings: InjectionSettings, stated: float | None, line: Line, window: float, before: float
) -> tuple[Booleans, tuple[float, float]]:
    """Return the ramp's readings, and the compliance with its standard deviation.

    Both numbers are NaN without a ramp.
    """
    start, end, none = settings.ramp_start, settings.ramp_end, np.zeros(len(line.time), bool)
    if given := settings.compliance or stated:
        return none, (given, math.nan)
    is_sought = start is None and end is None
    if start is None or end is None:
        if (found := line.find_ramp(window, first_known(end, before, line.time[-1]))) is None:
            if is_sought:
                return none, (math.nan, math.nan)
            raise InputError(NO_RAMP)
        start, end = (
            first_known(start, line.time[found][0] + window / 2),
            first_known(end, line.time[found][-1] - window / 2),
        )
    ramp = (start <= line.time) & (line.time <= end)
    if compliance := line.compliance(ramp):
        return ramp, compliance
    if is_sought:
        return none, (math.nan, math.nan)
    raise InputError(NO_RAMP)


def _balance(experiment: Experiment, settings: InjectionSettings, line: Line, window: float, before: float) -> Balance:
    ramp, compliance = _ramp(
        settings, experiment.injection.compliance if knows_rate(experiment) else None, line, window, before
    )
    if math.isnan(compliance[0]):
        # The inflow is taken to be all that was pumped. Its error is the most that the line could be storing.
        stored = line.largest_compliance() * np.abs(local_slopes(line.time, line.upstream, window)[0])
        return Balance(line, ramp, compliance, line.pumped, line.rate, stored)
    if not logs_rate(experiment) and ramp.any():
        # The log does not say when the pump started: the ramp, continued down to the first pressure, does.
        lead = (line.upstream[ramp][0] - line.upstream[0]) * compliance[0] / line.rate[0]
        line = replace(line, rate=np.where(line.time >= line.time[ramp][0] - max(lead, 0), line.rate, 0))
    below_valve = (experiment.fluid.compressibility or 0) * (experiment.injection.downstream_volume or 0)
    entered = line.entered(compliance[0], below_valve)
    inflow, spread = local_slopes(line.time, entered, window)
    systematic = np.nan_to_num(compliance[1]) * local_slopes(line.time, line.upstream, window)[0]
    return Balance(line, ramp, compliance, entered, inflow, np.hypot(reading_noise(entered) * spread, systematic))


def balance_of(
    experiment: Experiment, settings: InjectionSettings, line: Line, initiation: float, peak: float
) -> Balance:
    """Return the balance of one cycle. The ramp is sought before `initiation` and `peak`, which may be NaN."""
    rise = line[: int(np.searchsorted(line.time, peak, "right"))] if math.isfinite(peak) else line
    window, departure = settings.smoothing or rise.default_window(), math.nan
    line = line.averaged_for(window)
    # This is done twice. The first ramp may run into the fracture's slow start, which the first departure cuts off.
    for _ in range(2):
        balance = _balance(experiment, settings, line, window, first_known(initiation, departure, peak))
        if math.isnan(balance.compliance[0]):
            return replace(balance, window=window)
        after = first_known(balance.ramp_times[0], line.time[0])
        found = find_initiation(line.time, balance.entered, balance.inflow, balance.rate, after, window)
        departure = min(found, first_known(peak, found)) if math.isfinite(found) else math.nan
    return replace(balance, window=window, departure=departure)

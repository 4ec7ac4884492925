"""The fluid that entered the rock, as the pump and the gauges measured it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from inversion.common.arrays import Booleans, Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.injection.balance import first_known
from inversion.methods.injection.line import PUMPING, Line, logs_rate
from inversion.physics.radial import InjectionLine
from inversion.signals.log_noise import log_noise

HEAD_START = 0.1
"""The log shows initiation late, so the model starts earlier by this share of the time that the pump runs after it."""
LEAST_COMPLIANCE_DOUBT, STATED_COMPLIANCE_DOUBT, UNKNOWN_STORAGE = 0.005, 0.1, 0.2
"""These are relative standard deviations of a measured and a stated compliance. An unknown line may store the last
share of the fluid.
"""
CLEAR_DROP = 5
"""A valve is measured if the two gauges differ by this many times their noise."""


@dataclass(frozen=True)
class Supply:
    """The volume that has entered the rock at each time, in SI. The fracture starts at `start`."""

    time: Floats
    volume: Floats
    start: float
    end: float = math.inf
    """The volume is not known after this time."""
    pressure: Floats | None = None
    """The gauge that is nearest to the rock, if there is one."""
    upstream: Floats | None = None
    noise: float = 0.0
    """The standard deviation of one reading of `pressure`."""
    line: InjectionLine = field(default_factory=InjectionLine)
    compliance_std: float = 0.0
    has_two_gauges: bool = False
    is_start_known: bool = True

    @cached_property
    def _pump_rates(self) -> Floats:
        """The pump's rate between each two readings."""
        pumped = self.volume
        if self.pressure is not None and self.upstream is not None:
            pumped = pumped + self.line.before_valve * self.upstream + self.line.after_valve * self.pressure
        return np.asarray(np.diff(pumped) / np.diff(self.time))

    @property
    def volume_noise(self) -> float:
        """The standard deviation that the gauge's noise gives to one reading of the volume."""
        return self.noise * (self.line.before_valve + self.line.after_valve)

    @property
    def rate(self) -> float:
        """The pump's usual rate while it runs."""
        return float(np.median(self._pump_rates[self._pump_rates > PUMPING * self._pump_rates.max()]))

    def is_pumping(self, times: Floats) -> Booleans:
        """Return whether the pump runs just before each of these times."""
        readings = np.clip(np.searchsorted(self.time, times) - 1, 0, len(self.time) - 2)
        return np.asarray(self._pump_rates[readings] > 0.1 * self.rate)

    @property
    def stops(self) -> Floats:
        """The times at which the pump stops."""
        is_on = self.is_pumping(self.time[1:])
        return np.asarray(self.time[1:-1][is_on[:-1] & ~is_on[1:]])


def has_gauge(experiment: Experiment) -> bool:
    """Return whether the experiment has a log with a pressure."""
    return experiment.pressure is not None and bool(np.isfinite(experiment.pressure.upstream).any())


def stated_line(experiment: Experiment) -> InjectionLine:
    """Return the injection line that the properties describe."""
    injection = experiment.injection
    total = injection.compliance or 0.0
    after = min((experiment.fluid.compressibility or 0) * (injection.downstream_volume or 0), 0.99 * total)
    return InjectionLine(total - after, after, injection.valve or 0.0)


def supply_of(experiment: Experiment, seen: Floats) -> Supply:
    """Return the measured inflow, or else what the pump delivered. `seen` holds the times of the measured sizes."""
    injection, log = experiment.injection, experiment.pressure
    if has_gauge(experiment):
        return _measured(experiment, Line.of(experiment), seen.min(initial=math.inf))
    if log is not None and logs_rate(experiment):
        log = log[np.isfinite(log.rate)]
        time, volume = log.time, cumulative_trapezoid(log.rate, log.time, initial=0)
        first = float(time[max(int(np.argmax(volume > 0)) - 1, 0)])
    else:
        first = first_known(injection.initiation, 0.0)
        time = np.array([first, seen.max(initial=first + 1)])
        volume = (injection.rate or 0) * (time - first)
    start = first_known(injection.initiation, first)
    volume = volume - np.interp(start, time, volume)
    if not volume.max() > 0:
        raise InputError(Problem("Nothing is pumped after the initiation. Check the pump’s rate and that time."))
    is_known = injection.initiation is not None
    return Supply(time, volume, start, float(time[-1]), line=stated_line(experiment), is_start_known=is_known)


def _measured(experiment: Experiment, log: Line, first_seen: float) -> Supply:
    tables = experiment.results.get("injection", {})
    found = tables["regime"].iloc[0] if "regime" in tables else pd.Series(dtype=float)
    noise = log_noise(log.time, log.downstream, 16).level
    total = first_known(found.get("compliance_m3_Pa"), experiment.injection.compliance)
    pumping = log.time[log.rate > 0]
    if not pumping.size:
        raise InputError(Problem("The pump’s rate is never above zero. Check its column, or the stated rate."))
    # A log that never leaves its ramp has no initiation. Its volume is then about zero throughout.
    initiation = first_known(found.get("initiation_s"), experiment.injection.initiation, pumping[0])
    if pumping[0] < first_seen < initiation:
        # A viscous fluid enters so slowly at first that the fracture can be seen before the log shows it.
        initiation = (pumping[0] + first_seen) / 2
    line = _divided(experiment, log, first_known(total, 0.0), noise)
    entered = log.pumped - line.before_valve * log.upstream - line.after_valve * log.downstream
    if math.isnan(total):
        start, level = initiation, float(np.interp(initiation, log.time, entered))
        doubt = float(UNKNOWN_STORAGE * np.ptp(entered) / max(np.ptp(log.upstream), 1.0))
    else:
        lead = min(HEAD_START * (pumping[-1] - initiation), (initiation - pumping[0]) / 2)
        start = initiation - max(lead, 0.0)
        before = (log.time <= start) & (log.time >= start - max(lead, 5 * log.step))
        level = entered[before].mean() if before.any() else float(np.interp(start, log.time, entered))
        measured = first_known(found.get("compliance_std_m3_Pa"), STATED_COMPLIANCE_DOUBT * total)
        doubt = math.hypot(measured, LEAST_COMPLIANCE_DOUBT * total)
    bleeds = tables["cycles"]["bleed_off_s"].dropna() if "bleed_off_s" in tables.get("cycles", ()) else pd.Series()
    end = first_known(*bleeds[bleeds > initiation], log.time[-1])
    has_two = bool((log.upstream != log.downstream).any())
    return Supply(log.time, entered - level, start, end, log.downstream, log.upstream, noise, line, doubt, has_two)


def _divided(experiment: Experiment, log: Line, total: float, noise: float) -> InjectionLine:
    """Return the line with its compliance divided at the valve. Two gauges measure that division and the valve."""
    stated, drop = stated_line(experiment), log.upstream - log.downstream
    after = (experiment.fluid.compressibility or 0) * (experiment.injection.downstream_volume or 0)
    valve = stated.valve
    if total and np.quantile(drop, 0.95) - np.quantile(drop, 0.05) > CLEAR_DROP * noise:
        # The drop is the valve's resistance times its flow. Its integral over time needs no derivative of a gauge.
        columns = np.column_stack([log.pumped, -log.upstream, np.ones(len(drop))])
        at_rest = drop[log.pumped <= 0]
        offset = at_rest.mean() if len(at_rest) > 4 and abs(at_rest.mean()) > 3 * noise / math.sqrt(len(at_rest)) else 0
        drop = drop - offset
        scales = np.abs(columns).max(axis=0)
        slopes = np.linalg.lstsq(columns / scales, cumulative_trapezoid(drop, log.time, initial=0))[0] / scales
        if slopes[0] > 0:
            valve, after = float(slopes[0]), after or total - float(slopes[1] / slopes[0])
    after = float(np.clip(after, 0, 0.99 * total))
    return InjectionLine(total - after, after, valve)

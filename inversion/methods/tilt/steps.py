"""Turning the readings into the change of tilt at each time step."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Tiltmeters, Tilts
from inversion.methods.tilt.settings import TiltSettings

AS_RECORDED, USUAL_STEPS, MOST_STEPS = 500, 60, 5000
FEWEST_FOR_DRIFT = 5


@dataclass(frozen=True)
class Steps:
    """The times (steps,) in seconds, and the change of tilt since the reference time."""

    time: Floats
    change: Floats
    """The changes (steps, stations, 2) in radians, which are NaN where there is no reading."""
    drift: Floats
    """The drifts (stations, 2) in radians per second, which are NaN where none was subtracted."""


def time_steps(stations: Tiltmeters, tilts: Tilts, settings: TiltSettings) -> Steps:
    """Return the tilts at each time step, with their offset and drift subtracted."""
    start = settings.reference_time
    if start is None and settings.drift == "linear":
        start = 0.0
    time, width = _times(tilts, settings, start)
    change, drift = np.full((len(time), len(stations), 2), np.nan), np.full((len(stations), 2), np.nan)
    for index, name in enumerate(stations.station):
        rows = tilts[tilts.station == name]
        for axis in range(2):
            known = np.isfinite(rows.tilt[:, axis])
            clock, values = rows.time[known], rows.tilt[known, axis]
            if start is not None:
                level, drift[index, axis] = _baseline(clock - start, values, settings, start, width)
                values = (values - level - np.nan_to_num(drift[index, axis]) * (clock - start))[clock >= start]
                clock = clock[clock >= start]
            change[:, index, axis] = _sampled(clock, values, time, width)
    if start is not None and np.isnan(change).all():
        wanted = f"{FEWEST_FOR_DRIFT} readings to fit a drift to" if settings.drift == "linear" else "a reading"
        raise InputError(
            Problem(f"No station has {wanted} up to {start:g} s. Set reference_time_s to when injection began.")
        )
    return Steps(time, change, drift)


def _times(tilts: Tilts, settings: TiltSettings, start: float | None) -> tuple[Floats, float]:
    """Return the steps' times, and the width of the window around each. The width is 0 for the recorded times."""
    end = math.inf if settings.end is None else settings.end
    chosen = tilts[(tilts.time > (-math.inf if start is None else start)) & (tilts.time <= end)]
    if not len(chosen):
        raise InputError(Problem("No tilt was read between the reference time and the last time. Check both."))
    recorded, counts = np.unique(chosen.time, return_counts=True)
    names = np.unique(chosen.station)
    in_step = np.median(counts) > len(names) / 2
    if (settings.interval is None and in_step and len(recorded) <= AS_RECORDED) or len(recorded) == 1:
        return recorded, 0.0
    origin, span = start or 0.0, recorded[-1] - recorded[0]
    spacing = span * len(names) / max(len(chosen) - len(names), 1)
    width = settings.interval or _round_up(max(span / USUAL_STEPS, spacing))
    if span / width > MOST_STEPS:
        raise InputError(Problem(f"That makes over {MOST_STEPS:,} time steps. Raise interval_s, or set end_s."))
    first, last = (round((each - origin) / width) for each in (recorded[0], recorded[-1]))
    return origin + width * np.arange(
        first if start is None else max(first, 1), max(last, first, start is not None) + 1
    ), width


def _round_up(seconds: float) -> float:
    usual = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600]
    return next((each for each in usual if each >= seconds > 0.5), float(f"{seconds:.2g}"))


def _baseline(since: Floats, values: Floats, settings: TiltSettings, start: float, width: float) -> tuple[float, float]:
    """Return the reading at the reference time and the drift. Each is NaN if it cannot be found."""
    before = since <= 0
    if settings.drift == "linear":
        before &= since >= (-math.inf if settings.drift_start is None else settings.drift_start - start)
        if before.sum() < FEWEST_FOR_DRIFT:
            return math.nan, math.nan
        slope, level = np.polyfit(since[before], values[before], 1)
        return level, slope
    if not before.any():
        return math.nan, math.nan
    return float(values[before & (since >= since[before].max() - width)].mean()), math.nan


def _sampled(clock: Floats, values: Floats, time: Floats, width: float) -> Floats:
    """Return the value at each time, from a line through the readings within half a step, which avoids a bias."""
    found = np.full(len(time), np.nan)
    if not width:
        exact = np.isin(time, clock)
        found[exact] = values[np.searchsorted(clock, time[exact])]
        return found
    edges = np.searchsorted(clock, np.append(time - width / 2, time[-1] + width / 2))
    for step in np.flatnonzero(np.diff(edges)):
        since, window = clock[edges[step] : edges[step + 1]] - time[step], values[edges[step] : edges[step + 1]]
        if since.size > 2 and abs(since.mean()) < 2 * since.std():
            found[step] = np.polyfit(since / width, window, 1)[1]
        elif clock[0] <= time[step] <= clock[-1]:
            found[step] = np.interp(time[step], clock, values)
    return found

"""The mean of several strain gauges, some of which fail during the test."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from inversion.common.arrays import Floats
from inversion.signals.filters import scatter

SHORT_GAP, STUCK = 5, 10
"""A gap of up to SHORT_GAP readings is filled. A gauge is stuck after STUCK equal readings."""
OFF_SCALE = 0.2
RUNAWAY = "runs away"
WILD = 3.0
"""A working gauge changes by less than this many times what the others do."""
CLEAR, CALM = 10, 3
"""A change of CLEAR standard deviations of the noise is certainly a fault, and one below CALM is certainly none."""
SPIKE, RESPONSE, RUNAWAY_SHARE, LEAP = 0.02, 0.05, 0.1, 0.3
"""As shares of a range: the least spike, response to load, excess over the other gauges, and jump to saturation."""


@dataclass(frozen=True)
class Average:
    """The mean strain (n,) of a group of gauges."""

    strain: Floats
    failures: list[tuple[int, str] | None]
    """For each gauge, the first reading that was left out and the reason, or None."""


def average_gauges(time: Floats, readings: Floats) -> Average:
    """Return the mean of readings (n, gauges). It sums the working gauges' mean change, so a failure makes no step."""
    readings = np.column_stack([_mended(time, gauge) for gauge in readings.T])
    failures: list[tuple[int, str] | None] = [None] * readings.shape[1]
    while faults := [
        (reason == RUNAWAY, row, reason, gauge)
        for gauge, known in enumerate(failures)
        for row, reason in _faults(readings, gauge)
        if not known or row < known[0]
    ]:
        # One at a time, and the plainest first: beside a stuck gauge, a working one seems to run away.
        _, row, reason, gauge = min(faults)
        failures[gauge], readings[row:, gauge] = (row, reason), np.nan
    read = np.flatnonzero(np.isfinite(readings).any(axis=1))
    strain = np.full(len(time), np.nan)
    if read.size:
        changes = _mean(np.diff(readings, axis=0))
        bridged = np.column_stack([_bridged(time, gauge) for gauge in readings.T])
        changes = np.nan_to_num(np.where(np.isnan(changes), _mean(np.diff(bridged, axis=0)), changes))
        strain[read] = (np.r_[0, np.cumsum(changes)] + _mean(readings[read[:1]]))[read]
    return Average(strain, failures)


def _mean(rows: Floats) -> Floats:
    counts = np.isfinite(rows).sum(axis=1)
    return np.asarray(np.nansum(rows, axis=1) / np.where(counts, counts, np.nan))


def _bridged(time: Floats, gauge: Floats) -> Floats:
    known = np.isfinite(gauge)
    return np.asarray(np.interp(time, time[known], gauge[known], np.nan, np.nan)) if known.any() else gauge


def _mended(time: Floats, gauge: Floats) -> Floats:
    """Return the gauge's readings without off-scale values and single spikes, and with short gaps filled."""
    gauge = np.where(np.abs(gauge) < OFF_SCALE, gauge, np.nan)
    known = np.flatnonzero(np.isfinite(gauge))
    if known.size < 2 * STUCK:
        return gauge
    values = gauge[known]
    smooth = median_filter(values, 5, mode="nearest")
    gauge[known[np.abs(values - smooth) > CLEAR * scatter(values) + SPIKE * np.ptp(smooth)]] = np.nan
    known = np.flatnonzero(np.isfinite(gauge))
    gaps = np.r_[0, np.diff(known), 0][np.searchsorted(known, np.arange(len(gauge)))]
    return np.where(np.isnan(gauge) & (gaps <= SHORT_GAP + 1), _bridged(time, gauge), gauge)


def _faults(readings: Floats, gauge: int) -> list[tuple[int, str]]:
    own, others = readings[:, gauge], np.delete(readings, gauge, axis=1)
    known = np.flatnonzero(np.isfinite(own))
    if not known.size:
        return [(0, "no readings")]
    faults = [(int(known[-1]) + 1, "readings stop")] if known[-1] < len(own) - STUCK else []
    values, peers = own[known], _peers(others)[known]
    moving = np.flatnonzero(np.diff(values))
    frozen = int(moving[-1]) + 1 if moving.size else 0
    compared = np.isfinite(peers)
    if compared.sum() > STUCK:
        span, later = np.ptp(peers[compared]), peers[frozen:][compared[frozen:]]
        # Against the first half only, where a peer that later runs away still works.
        early = np.flatnonzero(compared)[: compared.sum() // 2]
        if later.size >= STUCK and np.ptp(later) > RESPONSE * span:
            faults.append((int(known[frozen]), "stuck"))
        elif np.ptp(values) < RESPONSE * np.ptp(peers[early]):
            faults.append((0, "does not respond"))
        if (row := _runaway(values[compared], peers[compared])) is not None:
            faults.append((int(known[compared][row]), RUNAWAY))
    if len(values) - frozen >= STUCK and frozen > STUCK:
        # Alone, a gauge shows its failure only by leaping to a rail and staying there.
        leaps = np.flatnonzero(
            np.abs(np.diff(values[frozen - SHORT_GAP : frozen + 1])) > LEAP * np.ptp(values[: frozen - SHORT_GAP])
        )
        faults += [(int(known[frozen - SHORT_GAP + leap + 1]), RUNAWAY) for leap in leaps[:1]]
    return faults


def _peers(others: Floats) -> Floats:
    """Return the sum of the other gauges' median change, with NaN where there are no others."""
    changes = np.diff(others, axis=0, prepend=others[:1])
    read = np.isfinite(changes).any(axis=1)
    found = np.full(len(others), np.nan)
    if read.any():
        found[read] = np.cumsum(np.nanmedian(changes[read], axis=1))
    return found


def _runaway(values: Floats, peers: Floats) -> int | None:
    """Return the reading from which a gauge changes far faster than the others, by a tenth of their range; or None."""
    noise, span = scatter(values) + scatter(peers), np.ptp(peers)
    for reach in sorted({1, *(len(values) // share for share in (300, 100, 30))} - {0}):
        own, theirs = (np.abs(each[reach:] - each[:-reach]) for each in (values, peers))
        excess = own - WILD * theirs
        if (wild := np.flatnonzero(excess > CLEAR * noise + RUNAWAY_SHARE * span)).size:
            # Rather too early than too late: the others still give the mean.
            calm = np.flatnonzero(excess[: wild[0]] < CALM * noise)
            return int(calm[-1]) + 1 if calm.size else 0
    return None

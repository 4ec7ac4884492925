"""Difference traces: a sequence minus the intact rock's waves, after its jitter, gains and drift are corrected.

A *leak* is the share of the intact waves' amplitude that the subtraction fails to remove.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.compiled import compiled, compiled_fastmath
from inversion.experiment import Experiment
from inversion.experiment.waveforms import Traces
from inversion.methods.autopick.pairs import PickablePairs
from inversion.signals.alignment import DIRECT_WINDOW, Aligner, Clock, resample
from inversion.signals.band import Analytic
from inversion.signals.direct_changes import DirectChanges, DirectPaths

MOST_REFERENCES = 12
"""More intact sequences than this would lower the noise by less than 4 %."""
EDGE = 1.5
"""The taper and the filters spoil this many periods at each end of a trace."""
QUIET_SHARE = 0.3
"""The noise is judged from this quantile of a receiver's samples, since arrivals may fill the rest."""
FEWEST_QUIET = 100
"""If a receiver has this many samples before the direct waves, its noise is measured on those alone."""
LEAST_LEAK = 0.001
"""The smallest leak that a subtraction is assumed to leave."""
LATE_LEAK = 5.0
"""Later waves may leak this many times more than the direct wave, since they are further from the band's centre."""
SKIRT = 0.05
"""The share of a leak's power that reaches one period farther."""
LEFT_OVER, CHANGED = 0.7, 9.0
"""In slowed rock, a change within so many periods of the direct pulse, and so far above the noise, is that pulse's."""
LEAK_MARGIN, LEAK_GROWTH = 2.0, 1.1
"""A trace may leak LEAK_MARGIN times its least leak so far. That least leak grows by LEAK_GROWTH each sequence."""


@dataclass(frozen=True)
class DifferenceTraces:
    """The difference traces of one sequence."""

    power: Traces
    """The squared envelopes (pairs, times), on the reference's clock."""
    variance: Traces
    """The power that noise and leaks alone would have. It is infinite where a sample is unusable."""
    clock: Clock
    aligned: Analytic
    """The sequence's own traces, aligned with the reference."""
    direct: DirectChanges
    noise: Floats
    """Each pair's noise power, which is infinite for a channel that has failed."""
    is_delayed: Booleans
    """Which pairs' direct waves a damage zone has changed. It is all false unless `in_slowed_rock` has been used."""


@compiled_fastmath
def _subtract(traces: Analytic, reference: Analytic, noise: Floats, spans: Integers) -> tuple[Traces, Floats]:
    """Return the power of each difference trace, and its two leaks (2, pairs).

    `spans` (3, pairs) holds sample numbers. The leaks are measured from the first to the second, and to the third.
    """
    power, leaks = np.empty(traces.shape, np.float32), np.empty((2, len(traces)))
    for row in range(len(traces)):
        new, old, out = traces[row], reference[row], power[row]
        for n in range(out.size):
            out[n] = (new[n].real - old[n].real) ** 2 + (new[n].imag - old[n].imag) ** 2
        left, total = 0.0, 1e-60
        for span in range(2):
            for n in range(spans[span, row], spans[span + 1, row]):
                weight = np.float64(old[n].real ** 2 + old[n].imag ** 2)
                left, total = left + (out[n] - noise[row]) * weight, total + weight * weight
            leaks[span, row] = math.sqrt(max(left, 0) / total)
    return power, leaks


@compiled
def _with_skirts(power: Traces, fall: float) -> Traces:
    """Widen the peaks in place, so that no sample is less than `fall` times its neighbours."""
    for row in power:
        for n in range(1, row.size):
            row[n] = max(row[n], fall * row[n - 1])
        for n in range(row.size - 2, -1, -1):
            row[n] = max(row[n], fall * row[n + 1])
    return power


def _quiet_samples(early: Booleans, inside: Booleans, rows: Integers) -> tuple[Integers, Integers, Integers]:
    """Return one receiver's rows, and the rows and columns of the samples on which its noise is measured."""
    columns, places = np.nonzero((early[rows] & inside).T)
    # The earlier half may hold the cross-talk.
    columns, places = columns[len(columns) // 2 :], places[len(columns) // 2 :]
    if len(columns) < FEWEST_QUIET:
        columns, places = np.nonzero(np.broadcast_to(inside, (len(rows), len(inside))).T)
    every = max(len(columns) // (5 * FEWEST_QUIET), 1)
    return rows, rows[places[::every]], columns[::every]


class IntactReference:
    """The mean of the intact sequences so far."""

    def __init__(self, experiment: Experiment, pairs: PickablePairs, traces: Analytic) -> None:
        band, calibration = pairs.band, pairs.calibration
        self._pairs, self._mean, self._count = pairs, traces[calibration.usable], 1
        samples, period = np.arange(len(band.times)), pairs.period / band.step
        first = min(round(EDGE * period), len(samples) // 2)
        last, inside = len(samples) - first, (samples >= first) & (samples < len(samples) - first)
        direct = (pairs.direct + pairs.delay - band.times[0]) / band.step
        begins, ends = (np.clip(np.rint(direct + side * DIRECT_WINDOW * period), first, last) for side in (-1, 1))
        # Along a face the direct wave is faint beside the surface wave, which stands in for it.
        self._leak_spans = np.array([begins, np.where(pairs.through, ends, last), np.full(len(pairs), last)], int)
        # No change of the rock can arrive before the direct wave.
        early = samples < begins[:, None]
        self._unusable = np.where(early | ~inside, np.float32(np.inf), np.float32(0))

        window = np.zeros(traces.shape, bool)
        window[calibration.usable] = ~early & (samples < (ends[:, None] if calibration.shaping else last))
        self._paths = DirectPaths(experiment, calibration, band, traces, calibration.usable)
        self._aligner = Aligner(band, traces, window, pairs.detours, calibration.delay)

        self._filter_gain = np.sum(np.abs(pairs.filters[calibration.usable]) ** 2, axis=1)
        self._quiet = [
            _quiet_samples(early, inside, np.flatnonzero(pairs.receiver == each)) for each in np.unique(pairs.receiver)
        ]
        # A clipped or stretched pulse leaves its residue to either side, and so does the end of the record.
        fall = SKIRT ** (1 / period)
        self._loudness = _with_skirts(ndimage.maximum_filter1d(np.abs(self._mean) ** 2, round(period)), fall)
        self._end_loudness = (self._loudness[:, last - 1, None] * fall ** np.maximum(last - samples, 0)).astype(
            np.float32
        )
        self._least_noise = 1e-12 * self._loudness.max() + 1e-30
        self._least_leak = np.ones(len(pairs))

    def _noise(self, aligned: Analytic, gains: Floats) -> Floats:
        """Return each pair's noise power. A receiver's traces share its amplifier, so they are pooled."""
        noise, scale = np.empty(len(aligned)), self._filter_gain / np.nan_to_num(gains, nan=1) ** 2
        for own, rows, columns in self._quiet:
            power = np.abs(aligned[rows, columns] - self._mean[rows, columns]) ** 2 / scale[rows]
            place = int(QUIET_SHARE * len(power))
            noise[own] = np.partition(power, place)[place] / -math.log(1 - QUIET_SHARE)
        return np.asarray(np.maximum(noise * scale, self._least_noise))

    def compare(self, traces: Analytic) -> DifferenceTraces:
        """Return the difference traces of a sequence's shaped traces (sources, receivers, times)."""
        usable = self._pairs.calibration.usable
        found = self._aligner.align(traces)
        aligned, gains = found.traces[usable], found.gains[usable]
        noise = np.where(np.isnan(gains), np.inf, self._noise(aligned, gains))
        self._least_leak *= LEAK_GROWTH
        power, variance = self._subtracted(aligned, self._mean, noise, found.clock)
        aligned[np.isnan(gains)] = self._mean[np.isnan(gains)]
        direct = self._paths.changes(found.traces, found.gains, found.clock)
        return DifferenceTraces(power, variance, found.clock, aligned, direct, noise, np.zeros(len(noise), bool))

    def _subtracted(self, aligned: Analytic, intact: Analytic, noise: Floats, clock: Clock) -> tuple[Traces, Traces]:
        """Return the power of the difference traces, and the power that noise and leaks alone would have."""
        power, (direct_leaks, leaks) = _subtract(aligned, intact, np.nan_to_num(noise, posinf=0), self._leak_spans)
        # A fracture's own waves add to the measured leak. It counts only as far as this trace has always leaked, as
        # a clipped one does, or as most traces leak now; and only as far as its direct wave and the drift explain.
        leaks = np.minimum(leaks, LATE_LEAK * (direct_leaks + abs(clock.stretch)))
        self._least_leak = np.minimum(self._least_leak, leaks)
        least = max(np.quantile(leaks, 0.25), LEAST_LEAK)
        leaks = np.maximum(np.minimum(leaks, LEAK_MARGIN * self._least_leak), least)
        end_lag = clock.lag(self._pairs.source, self._pairs.band.times[-1:]) / self._pairs.period
        variance = self._loudness * (leaks**2).astype(np.float32)[:, None]
        variance += self._end_loudness * np.minimum(end_lag**2, 1).astype(np.float32)[:, None]
        variance += noise.astype(np.float32)[:, None]
        variance += self._unusable
        return power, variance

    def in_slowed_rock(self, difference: DifferenceTraces) -> DifferenceTraces:
        """Return the difference traces after each direct pulse of the reference is delayed and scaled to match.

        Damaged rock delays each direct wave by its own amount, which would leave a loud peak ahead of the diffraction.
        What is still left of that pulse counts as noise.
        """
        pairs, direct, band = self._pairs, difference.direct, self._pairs.band
        rows, intact = np.flatnonzero(direct.paths.pairs[pairs.calibration.usable]), self._mean.copy()
        after = (band.times - (pairs.direct + pairs.delay)[:, None]) / pairs.period
        window = np.clip(DIRECT_WINDOW + 1 - np.abs(after[rows]), 0, 1)
        places = np.arange(len(band.times)) - window * np.nan_to_num(direct.delays)[:, None] / band.step
        intact[rows] = resample(intact[rows, None], places, np.ones((len(rows), 1)))[:, 0]
        intact[rows] *= 1 + window * (np.nan_to_num(direct.gains, nan=1)[:, None] - 1)
        power, variance = self._subtracted(difference.aligned, intact, difference.noise, difference.clock)
        is_near = np.abs(after) < LEFT_OVER
        is_delayed = np.asarray((is_near & (difference.power > CHANGED * variance)).any(axis=1))
        left = _with_skirts(np.where(is_near, power, 0), SKIRT ** (band.step / pairs.period))
        return replace(difference, power=power, variance=variance + left, is_delayed=is_delayed)

    def absorb(self, difference: DifferenceTraces) -> None:
        """Add another sequence of intact rock to the mean, which lowers the reference's noise."""
        if self._count < MOST_REFERENCES:
            self._count += 1
            self._mean = self._mean + (difference.aligned - self._mean) / np.float32(self._count)

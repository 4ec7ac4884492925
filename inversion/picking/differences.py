"""What in a sequence was not there in intact rock, once its jitter, gains and drift are allowed for."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inversion.arrays import Floats, Integers
from inversion.compiled import compiled, reordered
from inversion.experiment.waveforms import Traces
from inversion.picking.pairs import PickablePairs
from inversion.waves.alignment import Aligner, Clock
from inversion.waves.band import Analytic

MOST_REFERENCES = 12
"""More intact sequences would lower the noise by under 4 %."""
DIRECT_WINDOW = 1.5
"""Periods on either side of the direct pulse on which a sequence is aligned."""
EDGE = 1.5
"""Periods at each end of a trace that the taper and the filters spoil."""
QUIET_SHARE = 0.3
"""The noise is judged from this quantile of a receiver's samples, since arrivals may fill the rest."""
FEWEST_QUIET = 200
"""Samples before the direct waves, with which a receiver's noise is judged from those alone."""
LEAST_LEAK = 0.001
"""No subtraction removes more of the intact waves than all but this share."""
LATE_LEAK = 5.0
"""How many times more than the direct wave the later waves may leak, being farther from the middle of the band."""
SKIRT = 0.05
"""The share of a leak's power that reaches one period farther."""
LEAK_MARGIN, LEAK_GROWTH = 2.0, 1.1
"""A trace may leak this many times its least leak so far, which is forgotten by this factor a sequence."""


@dataclass(frozen=True)
class DifferenceTraces:
    power: Traces
    """(pairs, times): the squared envelope, on the reference's clock."""
    variance: Traces
    """The power that noise alone would have, including the residue of the subtraction. Infinite where unusable."""
    clock: Clock
    aligned: Analytic
    """The sequence's own traces."""


@reordered
def _subtract(traces: Analytic, reference: Analytic, noise: Floats, first: int, ends: Integers) -> tuple[Traces, Floats]:
    """The power of each difference, and the share of the reference's amplitude that leaks into it before each end."""
    power, leaks = np.empty(traces.shape, np.float32), np.empty(ends.shape)
    for row in range(len(traces)):
        new, old, out = traces[row], reference[row], power[row]
        for n in range(out.size):
            out[n] = (new[n].real - old[n].real) ** 2 + (new[n].imag - old[n].imag) ** 2
        left, total, start = 0.0, 1e-60, first
        for span in range(len(ends)):
            for n in range(start, ends[span, row]):
                weight = np.float64(old[n].real ** 2 + old[n].imag ** 2)
                left, total = left + (out[n] - noise[row]) * weight, total + weight * weight
            leaks[span, row], start = math.sqrt(max(left, 0) / total), ends[span, row]
    return power, leaks


@compiled
def _with_skirts(power: Traces, fall: float) -> Traces:
    """In place: no sample is left below `fall` times its neighbours."""
    for row in power:
        for n in range(1, row.size):
            row[n] = max(row[n], fall * row[n - 1])
        for n in range(row.size - 2, -1, -1):
            row[n] = max(row[n], fall * row[n + 1])
    return power


class IntactReference:
    """The mean of the intact sequences so far."""

    def __init__(self, pairs: PickablePairs, sequence: int) -> None:
        band, calibration, first = pairs.band, pairs.calibration, pairs.read(sequence)
        self._pairs, self._mean, self._count = pairs, first[calibration.sound], 1
        after_direct = band.times - (pairs.direct + pairs.delay)[:, None]
        edge = round(EDGE * pairs.period / band.step)
        self._span = min(edge, len(band.times) // 2), max(len(band.times) - edge, len(band.times) // 2)
        inside = np.isin(np.arange(len(band.times)), np.arange(*self._span))
        # No change of the rock can arrive before the direct wave.
        self._early = after_direct < -DIRECT_WINDOW * pairs.period
        self._unusable = np.where(self._early | ~inside, np.float32(np.inf), np.float32(0))

        window = np.zeros(first.shape, bool)
        window[calibration.sound] = inside & ~self._early
        if calibration.shaping:
            window[calibration.sound] &= after_direct < DIRECT_WINDOW * pairs.period
        self._aligner = Aligner(band, first, window, calibration.sound, calibration.delay)
        direct_ends = np.searchsorted(band.times, pairs.direct + pairs.delay + DIRECT_WINDOW * pairs.period)
        self._leak_ends = np.clip([np.where(pairs.through, direct_ends, self._span[1]), direct_ends * 0 + self._span[1]], *self._span)

        self._filter_gain = np.sum(np.abs(pairs.filters[calibration.sound]) ** 2, axis=1)
        self._quiet = [self._quiet_samples(np.flatnonzero(pairs.receiver == each), inside) for each in np.unique(pairs.receiver)]
        # A clipped or stretched pulse leaves its residue to either side, and so does the end of the record.
        fall = SKIRT ** (band.step / pairs.period)
        self._loudness = _with_skirts(ndimage.maximum_filter1d(np.abs(self._mean) ** 2, round(pairs.period / band.step)), fall)
        to_end = np.maximum(self._span[1] - np.arange(len(band.times)), 0)
        self._end_loudness = (self._loudness[:, self._span[1] - 1, None] * fall**to_end).astype(np.float32)
        self._least_noise = 1e-12 * self._loudness.max() + 1e-30
        self._least_leak = np.ones(len(pairs))

    def _quiet_samples(self, rows: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One receiver's rows, and the rows and columns of the samples that tell its noise."""
        early = self._early[rows] & inside
        places = np.nonzero(early if early.sum() >= FEWEST_QUIET else np.broadcast_to(inside, early.shape))
        every = max(len(places[0]) // (5 * FEWEST_QUIET), 1)
        return rows, rows[places[0][::every]], places[1][::every]

    def _noise(self, aligned: Analytic, gains: Floats) -> Floats:
        """Each pair's power of noise. A receiver's traces share its amplifier, and so are pooled."""
        noise, scale = np.empty(len(aligned)), self._filter_gain / np.nan_to_num(gains, nan=1) ** 2
        for own, rows, columns in self._quiet:
            power = np.abs(aligned[rows, columns] - self._mean[rows, columns]) ** 2 / scale[rows]
            place = int(QUIET_SHARE * len(power))
            noise[own] = np.partition(power, place)[place] / -math.log(1 - QUIET_SHARE)
        return np.asarray(np.maximum(noise * scale, self._least_noise))

    def compare(self, sequence: int) -> DifferenceTraces:
        sound = self._pairs.calibration.sound
        found = self._aligner.align(self._pairs.read(sequence))
        aligned, gains = found.traces[sound], found.gains[sound]
        noise = self._noise(aligned, gains)
        power, (direct_leaks, leaks) = _subtract(aligned, self._mean, noise, self._span[0], self._leak_ends)
        # A fracture's own waves add to the measured leak. It counts only as far as this trace has always leaked, as
        # a clipped one does, or as most traces leak now; and only as far as its direct wave and the drift explain.
        leaks = np.minimum(leaks, LATE_LEAK * (direct_leaks + abs(found.clock.stretch)))
        self._least_leak = np.minimum(self._least_leak * LEAK_GROWTH, leaks)
        least = max(np.quantile(leaks, 0.25), LEAST_LEAK)
        leaks = np.maximum(np.minimum(leaks, LEAK_MARGIN * self._least_leak), least)
        end_lag = found.clock.lag(self._pairs.source, self._pairs.band.times[-1:]) / self._pairs.period
        variance = self._loudness * (leaks**2).astype(np.float32)[:, None]
        variance += self._end_loudness * np.minimum(end_lag**2, 1).astype(np.float32)[:, None]
        variance += np.where(np.isnan(gains), np.inf, noise).astype(np.float32)[:, None]
        variance += self._unusable
        aligned[np.isnan(gains)] = self._mean[np.isnan(gains)]
        return DifferenceTraces(power, variance, found.clock, aligned)

    def absorb(self, difference: DifferenceTraces) -> None:
        """Another sequence of intact rock, which lowers the reference's noise."""
        if self._count < MOST_REFERENCES:
            self._count += 1
            self._mean = self._mean + (difference.aligned - self._mean) / np.float32(self._count)

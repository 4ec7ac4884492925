"""What in a sequence was not there in intact rock, once its jitter, gains and drift are allowed for."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inversion.arrays import Floats
from inversion.compiled import reordered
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
def _subtract(traces: Analytic, reference: Analytic, noise: Floats, first: int, last: int) -> tuple[Traces, Floats]:
    """The power of each difference, and the share of the reference's amplitude that leaks into it."""
    power, leaks = np.empty(traces.shape, np.float32), np.empty(len(traces))
    for row in range(len(traces)):
        new, old, out = traces[row], reference[row], power[row]
        for n in range(out.size):
            out[n] = (new[n].real - old[n].real) ** 2 + (new[n].imag - old[n].imag) ** 2
        left, total = 0.0, 1e-60
        for n in range(first, last):
            weight = np.float64(old[n].real ** 2 + old[n].imag ** 2)
            left, total = left + (out[n] - noise[row]) * weight, total + weight * weight
        leaks[row] = math.sqrt(max(left, 0) / total)
    return power, leaks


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

        self._filter_gain = np.sum(np.abs(pairs.filters[calibration.sound]) ** 2, axis=1)
        self._quiet = [self._quiet_samples(np.flatnonzero(pairs.receiver == each), inside) for each in np.unique(pairs.receiver)]
        # A clipped pulse leaves its residue a little to either side.
        self._loudness = ndimage.maximum_filter1d(np.abs(self._mean) ** 2, round(pairs.period / band.step), axis=1)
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
        power, leaks = _subtract(aligned, self._mean, noise, *self._span)
        # A fracture's own waves add to the measured leak. It counts only as far as this trace has always leaked, as
        # a clipped one does, or as most traces leak now.
        self._least_leak = np.minimum(self._least_leak * LEAK_GROWTH, leaks)
        leaks = np.maximum(np.minimum(leaks, LEAK_MARGIN * self._least_leak), max(np.quantile(leaks, 0.25), LEAST_LEAK))
        variance = self._loudness * (leaks**2).astype(np.float32)[:, None]
        variance += np.where(np.isnan(gains), np.inf, noise).astype(np.float32)[:, None]
        variance += self._unusable
        aligned[np.isnan(gains)] = self._mean[np.isnan(gains)]
        return DifferenceTraces(power, variance, found.clock, aligned)

    def absorb(self, difference: DifferenceTraces) -> None:
        """Another sequence of intact rock, which lowers the reference's noise."""
        if self._count < MOST_REFERENCES:
            self._count += 1
            self._mean = self._mean + (difference.aligned - self._mean) / np.float32(self._count)

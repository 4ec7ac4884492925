"""How each pair's direct pulse has changed since the reference sequence."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.experiment import Experiment
from inversion.physics.well import Well
from inversion.signals import survey
from inversion.signals.alignment import Clock
from inversion.signals.band import Analytic, Band
from inversion.signals.calibration import Calibration

SAMPLES = np.arange(-6, 7)
"""The samples about a pulse's peak that are kept. They span about one period on either side."""
EARLY, EARLY_WIDTH = -0.2, 0.4
"""A pulse is timed in a Gaussian window with this centre and width, in periods. Later waves spoil its tail."""
FINER = 4
"""The slope of the reference pulse is kept at so many times the band's sampling rate."""


class DirectPaths:
    """The paths that run through the rock and miss the well, as rows, with their direct pulses in intact rock."""

    def __init__(
        self, experiment: Experiment, calibration: Calibration, band: Band, reference: Analytic, usable: Booleans
    ) -> None:
        """`reference` has the shaped traces (sources, receivers, times) of intact rock. Only `usable` pairs count."""
        (sources, receivers), self.band, self.medium = survey.positions(experiment), band, calibration.medium
        direct = self.medium.times(sources[:, None], receivers)
        peaks = np.nan_to_num(direct + calibration.pair_delays - band.times[0]) / band.step
        self.pairs: Booleans = usable & survey.through_pairs(experiment) & (calibration.shaping is not None)
        self.pairs &= ~Well.of(experiment).blocks(sources[:, None], receivers)
        self.pairs &= (peaks > -2 * SAMPLES[0]) & (peaks < len(band.times) - 2 * SAMPLES[-1]) & reference.any(axis=2)
        self.source, receiver = np.nonzero(self.pairs)
        self.starts, self.ends, self.times = sources[self.source], receivers[receiver], direct[self.pairs]
        self.arrivals: Floats = self.times + calibration.pair_delays[self.pairs]
        self.samples: Integers = np.rint(peaks[self.pairs]).astype(int)[:, None] + SAMPLES
        self._traces = reference[self.pairs]
        self.pulses: Analytic = np.take_along_axis(self._traces, self.samples, axis=1)
        offsets = (band.times[self.samples] - self.arrivals[:, None]) / band.period
        self._template = self.pulses * np.exp(-0.5 * ((offsets - EARLY) / EARLY_WIDTH) ** 2)
        turn = np.angle(np.vecdot(self._template[:, :-1], self.pulses[:, 1:]))
        self._angular = np.where(turn > 0, turn / band.step, math.tau / band.period)

    def __len__(self) -> int:
        return len(self.source)

    @property
    def wavelength(self) -> float:
        """The P wavelength in metres."""
        return self.band.period * self.medium.usual_vp

    @cached_property
    def slopes(self) -> Analytic:
        """The derivatives by time (paths, FINER × times) of the intact traces."""
        count = self._traces.shape[1]
        spectra = fft.fft(self._traces) * (1j * math.tau * np.arange(count) / (count * self.band.step))
        spectra[:, count // 2 :] = 0
        return np.asarray(FINER * fft.ifft(spectra, FINER * count), np.complex64)

    def changes(self, aligned: Analytic, gains: Floats, clock: Clock) -> "DirectChanges":
        """Return the changes in one sequence, given its aligned traces (sources, receivers, times) and their gains."""
        source, receiver = (each[:, None] for each in np.nonzero(self.pairs))
        pulses = aligned[source, receiver, self.samples]
        ratios = np.vecdot(self._template, pulses) / np.vecdot(self._template, self.pulses)
        ratios = np.where(np.isnan(gains[self.pairs]), np.nan, ratios)
        drift = clock.stretch * (self.arrivals - clock.origin)
        return DirectChanges(self, pulses, np.abs(ratios), -np.angle(ratios) / self._angular, drift)


@dataclass(frozen=True)
class DirectChanges:
    """The direct pulses of one sequence, after the jitter, the channels' gains and the drift are corrected."""

    paths: DirectPaths
    pulses: Analytic
    """The samples (paths, SAMPLES) about each pulse's intact peak."""
    gains: Floats
    delays: Floats
    """Each pulse's amplitude over its intact one, and its delay in seconds. They are NaN for a failed channel."""
    drift: Floats
    """The delay that was corrected as a drift of the whole rock's velocity."""

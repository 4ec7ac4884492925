"""One pair's difference envelopes in all sequences, as the automatic picker computes them, for picking by hand."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from inversion.experiment import Experiment, Picks
from inversion.methods.autopick.measuring import calibration_columns
from inversion.signals import survey
from inversion.signals.alignment import DIRECT_WINDOW, Aligner, Clock, resample
from inversion.signals.band import Band
from inversion.signals.calibration import Calibration
from inversion.signals.filters import vertex
from inversion.signals.gather import Gather

WITNESSES = 7
"""A source's shots are timed on this many pairs, which are those that pass farthest from the notch."""
FINER = 2
"""The envelopes are sampled this many times more finely than the band, so that a parabola can find a peak."""
ON_PEAK = 1 / 20
"""A pick within this many periods of an envelope's peak counts as lying on it."""


class PairEnvelopes:
    """The envelopes of a pair's difference traces. All sequences of the recording must share one clock."""

    def __init__(self, experiment: Experiment, calibration: Calibration) -> None:
        self.calibration, self._waveforms = calibration, survey.recording_of(experiment)
        self._band = Band(self._waveforms.layout, calibration.period, 1)
        sources, receivers = survey.positions(experiment)
        direct = calibration.medium.times(sources[:, None], receivers)
        self._filters, self._direct = calibration.filters(self._band), direct + calibration.pair_delays
        self._detours = survey.detours(experiment, calibration.medium, calibration.usable)
        self._clocks: dict[tuple[int, int], list[Clock]] = {}

    def _traces(self, source: int, receiver: int) -> np.ndarray:
        spectra = self._band.pair_spectra(self._waveforms, source, receiver)
        return self._band.analytic(spectra * self._filters[source - 1, receiver - 1])

    def _window(self, source: int, receivers: np.ndarray | int) -> np.ndarray:
        """Return which samples hold the direct pulse. If the rig is not calibrated, all samples count."""
        gaps = np.abs(self._band.times - np.asarray(self._direct[source - 1, receivers - 1])[..., None])
        return np.asarray(~(gaps > DIRECT_WINDOW * self._band.period) | (self.calibration.shaping is None))

    def clocks(self, source: int, reference: int) -> list[Clock]:
        """Return the jitter and the slowing of a source's shot in each sequence."""
        if (source, reference) not in self._clocks:
            receivers = np.argsort(-self._detours[source - 1], kind="stable")[:WITNESSES] + 1
            receivers = receivers[np.isfinite(self._detours[source - 1, receivers - 1])]
            clocks = [Clock(np.zeros(1), 0.0, 0.0)] * self._waveforms.layout.sequences
            if receivers.size:
                shots = np.stack([self._traces(source, each) for each in receivers.tolist()], axis=1)[:, None]
                window, detours = self._window(source, receivers)[None], self._detours[None, source - 1, receivers - 1]
                aligner = Aligner(self._band, shots[reference - 1], window, detours, self.calibration.delay)
                clocks = [aligner.align(shot).clock for shot in shots]
            self._clocks[source, reference] = clocks
        return self._clocks[source, reference]

    def gather(self, source: int, receiver: int, reference: int) -> Gather:
        """Return a pair's envelopes (sequences, samples) in volts after shaping, each on its own trace's clock."""
        band, traces = self._band, self._traces(source, receiver)
        lags = np.array([clock.lag(0, band.times) for clock in self.clocks(source, reference)]) / band.step
        samples, ones = np.arange(len(band.times), dtype=float), np.ones((len(traces), 1))
        intact = resample(np.repeat(traces[reference - 1][None, None], len(traces), axis=0), samples - lags, ones)[:, 0]
        template = intact * self._window(source, receiver)
        gains = np.abs(np.vecdot(template, traces)) / (np.linalg.norm(template, axis=1) ** 2 + 1e-30)
        envelopes = np.abs(traces - gains[:, None] * intact) * (intact != 0)
        # Before the direct wave there is only cross-talk, which does not follow a shot's gain.
        envelopes[:, band.times < self._direct[source - 1, receiver - 1] - DIRECT_WINDOW * band.period] = 0
        finer = np.arange(FINER * (len(samples) - 1) + 1) / FINER
        rows = [ndimage.map_coordinates(each, [finer], order=3, mode="nearest") for each in envelopes]
        return Gather(np.maximum(rows, 0).astype(np.float32), float(band.times[0]), band.step / FINER)

    def calibrated(self, picks: Picks) -> Picks:
        """Return the picks, where each one on an envelope's peak has the calibration of an automatic pick."""
        columns = calibration_columns(self.calibration, np.full(len(picks), np.nan))
        sources, receivers = self.calibration.usable.shape
        for source, receiver in set(zip(picks.source.tolist(), picks.receiver.tolist(), strict=True)):
            if source <= sources and receiver <= receivers and self.calibration.usable[source - 1, receiver - 1]:
                gather, clocks = self.gather(source, receiver, 1), self.clocks(source, 1)
                own_delay = self.calibration.pair_delays[source - 1, receiver - 1] - self.calibration.delay
                for row in np.flatnonzero((picks.source == source) & (picks.receiver == receiver)):
                    time, index = picks.time[row], picks.sequence[row] - 1
                    if abs(_nearest_peak(gather, index, time) - time) < ON_PEAK * self._band.period:
                        columns["correction"][row] = own_delay + clocks[index].lag(0, time)
        on_peak = np.isfinite(columns["correction"])
        calibrated: dict[str, Any] = {name: np.where(on_peak, column, np.nan) for name, column in columns.items()}
        return replace(picks, **calibrated)


def _nearest_peak(gather: Gather, row: int, time: float) -> float:
    """Return the time of the peak within about a sample of `time`, or NaN if there is none."""
    first = max(gather.index(time) - 2, 0)
    near = gather.traces[row, first : first + 5]
    top = int(near.argmax())
    return gather.start + gather.step * (first + vertex(near, top)) if 0 < top < len(near) - 1 else math.nan

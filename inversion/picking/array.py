"""The pairs that can be picked, and their traces cut down to what picking needs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.compiled import reordered
from inversion.diffraction.rays import Rays
from inversion.experiment import Experiment
from inversion.experiment.waveforms import Traces
from inversion.problems import InputError, Problem
from inversion.signals import survey
from inversion.signals.filters import band_gain

Analytic = NDArray[np.complex64]

SAMPLES_PER_PERIOD = 8
BAND = (0.4, 1.7)
"""Of the source's frequency."""
FEWEST_PAIRS = 30
READ_BYTES = 32 << 20


@reordered
def _sum_runs(samples: NDArray[Any], rows: NDArray[np.intp], stride: int, out: Traces) -> None:
    for index, row in enumerate(rows):
        trace = samples[row]
        for column in range(out.shape[1]):
            total = np.float32(0)
            for offset in range(stride):
                total += np.float32(trace[column * stride + offset])
            out[index, column] = total if math.isfinite(total) else 0


class Array:
    """Pairs of P transducers with positions."""

    def __init__(self, experiment: Experiment) -> None:
        self.waveforms, self.period = survey.recording_of(experiment), 1 / survey.source_frequency(experiment)
        layout, apart = self.waveforms.layout, survey.distances(experiment)
        shear_sources, shear_receivers = survey.shear_channels(experiment)
        self._usable = ~shear_sources[:, None] & ~shear_receivers & (np.nan_to_num(apart) > 0)
        if self._usable.sum() < FEWEST_PAIRS or np.ptp(layout.step) or np.ptp(layout.start):
            message = (
                f"Picking needs {FEWEST_PAIRS} pairs of P transducers with positions, on one clock; "
                f"there are {self._usable.sum()}."
            )
            raise InputError(Problem(message))
        if layout.step[0] > self.period / 4:
            raise InputError(Problem("The recording has under four samples a period. Check the source’s frequency."))
        self.source, self.receiver = (index + 1 for index in np.nonzero(self._usable))
        self._experiment = experiment
        self.rays = self.rays_of("PdP")
        self.direct = apart[self._usable] * self.rays.slowness[:, 0]
        self.earliest = survey.earliest_arrivals(experiment)[self._usable]

        self._stride = max(int(self.period / layout.step[0] / SAMPLES_PER_PERIOD), 1)
        self.step = float(layout.step[0]) * self._stride
        start = layout.start[0] + layout.step[0] * (self._stride - 1) / 2
        # No path by way of a front inside the block is longer.
        end = 1.5 * self.direct.max() + abs(experiment.acoustics.delay or 10e-6) + 5 * self.period
        self.times = start + self.step * np.arange(
            min(max(math.ceil((end - start) / self.step), 16), layout.samples // self._stride)
        )

    def rays_of(self, phase: str) -> Rays:
        return Rays.between(self._experiment, self.source, self.receiver, np.full(len(self.source), phase))

    def read(self, sequence: int) -> Analytic:
        """(pairs, times): band-passed, as the analytic signal, in the recorder's own units."""
        layout, count = self.waveforms.layout, len(self.times)
        traces = np.empty((len(self.source), count), np.float32)
        at_once, done = max(READ_BYTES // (layout.receivers * layout.trace_bytes), 1), 0
        for first in range(0, layout.sources, at_once):
            sources = range(first, min(first + at_once, layout.sources))
            rows = np.flatnonzero(self._usable[sources.start : sources.stop])
            block = self.waveforms.block(range(sequence - 1, sequence), sources, range(layout.receivers))
            _sum_runs(
                np.ascontiguousarray(block).reshape(-1, layout.samples),
                rows,
                self._stride,
                traces[done : done + len(rows)],
            )
            done += len(rows)
        traces -= traces.mean(axis=1, keepdims=True)
        length = fft.next_fast_len(count + round(4 * self.period / self.step), real=True)
        gain = band_gain(fft.rfftfreq(length, self.step), *(edge / self.period for edge in BAND))
        analytic: Analytic = np.ascontiguousarray(fft.ifft(fft.rfft(traces, length) * gain, length)[:, :count])
        return analytic

"""A recording reduced to the source's frequency band, as spectra and as analytic traces."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled_fastmath
from inversion.experiment import Layout, Waveforms
from inversion.experiment.waveforms import Traces
from inversion.signals.filters import band_gain

Analytic = NDArray[np.complex64]
"""Complex traces whose magnitude is the envelope, or their spectra."""

SAMPLES_PER_PERIOD = 6
"""With so many samples per period, an analytic trace gives its envelope's peak to a thousandth of a period."""
READ_SAMPLES_PER_PERIOD = 8
"""Neighbouring raw samples are summed. At least this many remain per period of the source, which prevents aliasing."""
WIDE_BAND, PLAIN_BAND, HIGHEST = (0.25, 2.0), (0.4, 1.7), 2.8
"""As multiples of the source's frequency: the band with calibration, the band without, and the spectra's end."""
PADDING = 6
"""So many periods of zeros follow a trace, so that a filter does not wrap its end round to its start."""
READ_BYTES = 32 << 20


@compiled_fastmath
def _sum_runs(samples: NDArray[Any], stride: int, out: Traces) -> None:
    """Sum each run of `stride` samples into `out`. A run with a missing sample gives zero."""
    for row in range(out.shape[0]):
        trace = samples[row]
        for column in range(out.shape[1]):
            total = np.float32(0)
            for offset in range(stride):
                total += np.float32(trace[column * stride + offset])
            # Regrouping would optimise isfinite away.
            out[row, column] = total if abs(total) < math.inf else 0


class Band:
    """The transform into the pulses' band, on the clock of `sequence` and up to the time `end`.

    Amplitudes are in volts.
    """

    def __init__(self, layout: Layout, period: float, sequence: int, end: float = math.inf) -> None:
        self.period = period
        raw_start, raw_step = float(layout.start[sequence - 1]), float(layout.step[sequence - 1])
        self._stride = max(min(int(period / raw_step / READ_SAMPLES_PER_PERIOD), layout.samples // 16), 1)
        read_step, start = raw_step * self._stride, raw_start + raw_step * (self._stride - 1) / 2
        self._read = int(min(max((end - start) / read_step, 16), layout.samples // self._stride))
        self._length = fft.next_fast_len(self._read + math.ceil(PADDING * period / read_step), real=True)
        duration = self._length * read_step
        self._out_length = fft.next_fast_len(math.ceil(duration / period * SAMPLES_PER_PERIOD))
        self.step: float = duration / self._out_length
        self.times: Floats = start + self.step * np.arange(math.ceil(self._read * read_step / self.step), dtype=float)
        frequencies = fft.rfftfreq(self._length, read_step)
        self.frequencies: Floats = frequencies[frequencies < HIGHEST / period]

        volts = 2 * layout.volts_per_count / self._stride * self._out_length / self._length
        # Cut off abruptly, the spectrum of loud cross-talk would ring through the whole trace.
        fading = np.clip((HIGHEST - self.frequencies * period) / (HIGHEST - WIDE_BAND[1]), 0, 1)
        self._gain = (volts * self.gain(WIDE_BAND) * np.sin(np.pi / 2 * fading) ** 2).astype(np.float32)
        # An abrupt end would ring through the filters.
        from_end = np.minimum(np.arange(self._read), np.arange(self._read)[::-1]) * read_step / period
        self._taper = (np.sin(np.pi / 2 * np.minimum(from_end, 1)) ** 2).astype(np.float32)

    def gain(self, edges: tuple[float, float]) -> Traces:
        """Return the gain (frequencies,) of a band-pass filter, whose `edges` are multiples of the
        source's frequency.
        """
        return band_gain(self.frequencies, *(edge / self.period for edge in edges))

    def spectra(self, waveforms: Waveforms, sequence: int) -> Analytic:
        """Return the spectra (sources, receivers, frequencies) of one sequence."""
        layout = waveforms.layout
        at_once = max(READ_BYTES // (layout.receivers * layout.trace_bytes), 1)
        shots = (range(first, min(first + at_once, layout.sources)) for first in range(0, layout.sources, at_once))
        blocks = (waveforms.block(range(sequence - 1, sequence), each, range(layout.receivers)) for each in shots)
        return np.concatenate([self._spectra_of(block[0]) for block in blocks])

    def pair_spectra(self, waveforms: Waveforms, source: int, receiver: int) -> Analytic:
        """Return the spectra (sequences, frequencies) of one pair."""
        sequences = range(waveforms.layout.sequences)
        return self._spectra_of(
            waveforms.block(sequences, range(source - 1, source), range(receiver - 1, receiver))[:, 0, 0]
        )

    def _spectra_of(self, samples: NDArray[Any]) -> Analytic:
        traces = np.empty((*samples.shape[:-1], self._read), np.float32)
        _sum_runs(
            np.ascontiguousarray(samples).reshape(-1, samples.shape[-1]), self._stride, traces.reshape(-1, self._read)
        )
        traces -= traces.mean(axis=-1, keepdims=True)
        traces *= self._taper
        return np.asarray(fft.rfft(traces, self._length)[..., : len(self.frequencies)] * self._gain)

    def analytic(self, spectra: Analytic) -> Analytic:
        """Return the analytic traces (..., times) of spectra (..., frequencies)."""
        return np.ascontiguousarray(fft.ifft(spectra, self._out_length)[..., : len(self.times)])

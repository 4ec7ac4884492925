"""What in a sequence was not there in intact rock, once changes of gain, timing and velocity are allowed for."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inversion.arrays import Booleans, Floats
from inversion.compiled import compiled, reordered
from inversion.experiment.waveforms import Traces
from inversion.picking.array import Analytic, Array
from inversion.signals.filters import vertex
from inversion.signals.survey import SIGNAL

LEAST_LEAK = 0.001
"""No subtraction removes more of the intact waves than all but this share."""
GROSS_LEAK = 0.08
MOST_REFERENCES = 12


@dataclass(frozen=True)
class Change:
    """Each is (pairs, times)."""

    envelope: Traces
    noise: Traces
    """With what the subtraction may have left."""
    moved: Traces
    """The envelope of the difference from the previous sequence."""
    levelled: Analytic
    """The sequence as it would be with the reference's gains."""


@compiled
def _stretched(traces: Analytic, places: Floats) -> Analytic:
    """At fractional sample numbers, by a windowed sinc."""
    out = np.zeros_like(traces)
    first, weights = np.floor(places).astype(np.int64) - 2, np.empty((places.size, 6), np.float32)
    for column in range(places.size):
        gaps = places[column] - first[column] - np.arange(6)
        taps = np.sinc(gaps) * np.sinc(gaps / 3)
        weights[column] = taps / taps.sum()
    for row in range(traces.shape[0]):
        for column in range(places.size):
            if 0 <= first[column] <= places.size - 6:
                total = np.complex64(0)
                for tap in range(6):
                    total += weights[column, tap] * traces[row, first[column] + tap]
                out[row, column] = total
            else:
                out[row, column] = traces[row, column]
    return out


@reordered
def _subtract(
    traces: Analytic, reference: Analytic, first: np.ndarray[tuple[int], np.dtype[np.int64]]
) -> tuple[Analytic, Floats]:
    """Each trace less its reference, fitted with a gain and a small shift.

    Also, a row a trace: the gain, the shift in samples, the sample that the fit leans on, and the share that leaks.
    """
    rest, fitted = np.zeros_like(traces), np.zeros((traces.shape[0], 4))
    for row in range(traces.shape[0]):
        z, r, last = traces[row], reference[row], traces.shape[1] - 1
        rr = ss = zr = zs = place = 1e-30
        for n in range(max(first[row], 1), last):
            s = (r[n + 1] - r[n - 1]) * np.float32(0.5)
            power = r[n].real ** 2 + r[n].imag ** 2
            rr, place, ss = rr + power, place + n * power, ss + s.real**2 + s.imag**2
            zr, zs = zr + z[n].real * r[n].real + z[n].imag * r[n].imag, zs + z[n].real * s.real + z[n].imag * s.imag
        gain, shift, left, total = np.float32(zr / rr), np.float32(zs / ss), 0.0, 1e-30
        for n in range(max(first[row], 1), last):
            rest[row, n] = z[n] - gain * r[n] - shift * np.float32(0.5) * (r[n + 1] - r[n - 1])
            power = r[n].real ** 2 + r[n].imag ** 2
            left, total = left + (rest[row, n].real ** 2 + rest[row, n].imag ** 2) * power, total + power * power
        fitted[row] = zr / rr, shift / gain if gain else 0.0, place / rr, np.sqrt(left / total)
    return rest, fitted


class Reference:
    """The intact rock. It follows a slow drift of the velocity, so sequences must come in order."""

    def __init__(self, array: Array, first: Analytic) -> None:
        self._array, self._mean, self._count = array, first, 1
        self._gate = np.searchsorted(array.times, array.earliest)
        self._previous, self._noise, self._stretch = np.zeros_like(first), np.full(len(first), np.inf, np.float32), 0.0
        self._leak = np.ones(len(first))
        self._loudness, self._dead = self._smeared(), self._on_dead_channels()

    def _smeared(self) -> Traces:
        # A clipped pulse leaves its residue a little to either side.
        widened: Traces = ndimage.maximum_filter1d(
            np.abs(self._mean), round(self._array.period / self._array.step), axis=1
        )
        return widened

    def _on_dead_channels(self) -> Booleans:
        """Their noise would now and then fall on the prediction, and be picked."""
        array, envelope = self._array, np.abs(self._mean)
        # The lowest fifth of a Rayleigh distribution ends at 0.668 of its scale.
        noise = np.quantile(envelope[:, ::2], 0.2, axis=1) / 0.668
        silent = np.where(array.times > array.direct[:, None] - array.period, envelope, 0).max(axis=1) <= SIGNAL * noise
        shares = [
            (np.bincount(ends, silent) / np.maximum(np.bincount(ends), 1))[ends]
            for ends in (array.source, array.receiver)
        ]
        return np.asarray(np.maximum(*shares) > 0.7)

    def pulse_delay(self) -> float:
        """From the trigger to the peak of the direct pulse's envelope, beyond the travel time."""
        array, envelope = self._array, np.abs(self._mean)
        envelope[np.arange(len(array.times)) < self._gate[:, None]] = 0
        lags = np.arange(-2 * array.period, max(25e-6, 8 * array.period), array.step)
        far = np.flatnonzero(array.direct > np.median(array.direct))
        aligned = np.array([np.interp(array.direct[row] + lags, array.times, envelope[row], right=0) for row in far])
        stack = (aligned / (aligned.max(axis=1, keepdims=True) + 1e-30)).mean(axis=0)
        near = np.flatnonzero(np.abs(lags - lags[stack.argmax()]) < array.period)
        peaks = [near[0] + vertex(each, int(each.argmax())) for each in aligned[:, near]]
        return float(lags[0] + array.step * np.median(peaks))

    def compare(self, traces: Analytic) -> Change:
        array = self._array
        origin = (array.times[0] - array.period) / array.step
        samples = np.arange(len(array.times), dtype=float)
        for _ in range(3):
            stretched = (
                _stretched(self._mean, samples + self._stretch * (samples + origin)) if self._stretch else self._mean
            )
            rest, fitted = _subtract(traces, stretched, self._gate)
            gain, shift, place, leak = fitted.T
            step = float(np.median(shift / np.maximum(place + origin, 1)))
            # A hundredth of a sample is left to each trace's own shift.
            if abs(step) * len(samples) < 0.03:
                break
            self._stretch += step
        moved, self._previous = np.abs(rest - self._previous), rest
        # The lower quartile of a Rayleigh distribution is 0.759 of its scale, and a difference holds two shots' noise.
        quiet = np.where(samples[::4] > self._gate[:, None], moved[:, ::4], np.inf)
        quartile = np.take_along_axis(
            np.sort(quiet, axis=1), np.isfinite(quiet).sum(axis=1, keepdims=True) // 4, axis=1
        )[:, 0]
        level = (quartile / 0.759 / np.sqrt(2)).astype(np.float32)
        self._noise = np.where(
            np.isfinite(self._noise), 0.7 * self._noise + 0.3 * np.minimum(level, 1.3 * self._noise), level
        )
        noise = np.maximum(self._noise, 1e-6 * self._loudness.max()) * np.float32(np.sqrt(1 + 1 / self._count))
        # A fracture's own echoes add to the measured leak. Unless it is gross, it counts only as far as this trace
        # has always leaked, as a clipped one does, or as most traces leak now.
        self._leak = np.minimum(self._leak * 1.1, leak)
        leak = np.where(leak > GROSS_LEAK, leak, np.minimum(leak, np.maximum(2 * self._leak, np.quantile(leak, 0.25))))
        left = np.clip(leak, LEAST_LEAK, 1).astype(np.float32)[:, None] * self._loudness
        noise[self._dead] = np.inf
        levelled = self._mean + rest / np.where(np.abs(gain - 1) < 0.5, gain, np.inf).astype(np.float32)[:, None]
        return Change(np.abs(rest), np.sqrt(noise[:, None] ** 2 + left**2), moved, levelled)

    def absorb(self, change: Change) -> None:
        """Another sequence of intact rock, which lowers the reference's noise."""
        if self._count < MOST_REFERENCES:
            self._count += 1
            self._mean = self._mean + (change.levelled - self._mean) / np.float32(self._count)
            self._previous = self._previous * np.float32(1 - 1 / self._count)

"""Filters that turn each channel's own pulse, however it rings, into one short symmetric pulse.

A pair's filter is the product of one for the whole rig, one for its source and one for its receiver. Each is a short
complex FIR filter, fitted by least squares to the direct waves. The shaped pulse peaks where the raw envelope did.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.signals.band import Analytic, Band

Complexes = NDArray[np.complex128]

BANDWIDTH = 0.38
"""The standard deviation of the shaped pulse's spectrum, as a share of its frequency. A Ricker wavelet's is similar."""
SEGMENT = 128
"""So many samples are cut out around a direct pulse, which leaves room for the fitted window and three filters."""
TAPS = np.arange(-8, 23, 2)
"""The filters' lags in samples, from 1.3 periods before to 3.7 after. Ringing is undone by looking back."""
WINDOW = np.arange(-18, 27)
"""The samples around the peak on which the pulse is fitted."""
COMMON_DAMPING, CHANNEL_DAMPING = 1e-5, 3e-3
"""The ridge terms, as shares of the data's power. A channel has few pairs, so its filter is damped more."""
COMMON_ROUNDS, CHANNEL_ROUNDS = 3, 3
DIFFRACTION = 0.01
"""A typical diffraction, as a share of the direct wave. Frequencies at which noise would drown it are not raised."""


@dataclass(frozen=True)
class Shaping:
    """The fitted filters of a rig."""

    frequency: float
    """The centre frequency of the shaped pulse, in Hz."""
    step: float
    common: Complexes
    source: Complexes
    receiver: Complexes
    """The taps of the three filters have the shapes (taps,), (sources, taps) and (receivers, taps)."""
    noise: Floats
    """The raw noise's power per hertz (sources, receivers), divided by the squared height of a typical shaped pulse."""

    def filters(self, frequencies: Floats) -> Analytic:
        """Return each pair's frequency response (sources, receivers, frequencies)."""
        inverse, damping = self._inverse_and_damping(frequencies)
        return np.asarray(inverse * damping, np.complex64)

    def pulse_width(self, frequencies: Floats) -> float:
        """Return the width of a typical shaped pulse's envelope, as a standard deviation in seconds."""
        spectrum = _target(frequencies, self.frequency) * np.median(self._inverse_and_damping(frequencies)[1], (0, 1))
        return float(1 / (2 * np.pi * np.sqrt(np.cov(frequencies, aweights=spectrum + 1e-30, bias=True))))

    def _inverse_and_damping(self, frequencies: Floats) -> tuple[Complexes, Floats]:
        """Return the inverse filters and Wiener's damping, which makes them matched filters where the noise is high."""
        turns = _turns(frequencies, self.step)
        inverse = (self.common @ turns) * (self.source @ turns)[:, None] * (self.receiver @ turns)
        # A pulse of unit height with this spectrum has a power of target² / (4 √π deviation) in a hertz while it lasts.
        target = _target(frequencies, self.frequency)
        signal = DIFFRACTION**2 * target / (4 * np.sqrt(np.pi) * BANDWIDTH * self.frequency)
        return inverse, signal / (signal + self.noise[..., None] * np.abs(inverse) ** 2)


@dataclass(frozen=True)
class DirectPulses:
    """The measurements (sources, receivers) of the direct pulses. They are NaN for a pair that has none."""

    times: Floats
    """The time of the shaped pulse's peak, in seconds."""
    peaks: Complexes
    """The analytic signal at its peak, after the common filter alone. It holds each channel's gain and polarity."""
    frequencies: Floats
    """The centre frequency of the raw pulse, in Hz."""

    def only(self, pairs: Booleans) -> Self:
        """Return the measurements with NaN for all pairs but these."""
        return type(self)(*(np.where(pairs, each, np.nan) for each in (self.times, self.peaks, self.frequencies)))


def _turns(frequencies: Floats, step: float) -> Complexes:
    return np.exp(-2j * np.pi * np.outer(TAPS * step, frequencies))


def _target(frequencies: Floats, centre: float) -> Floats:
    return np.exp(-0.5 * ((frequencies / centre - 1) / BANDWIDTH) ** 2) + 1e-12


class _Segments:
    """The direct pulses as spectra, each centred on its peak and of unit height."""

    def __init__(self, traces: Analytic, band: Band, times: Floats, ends: Floats) -> None:
        self.step, self.frequencies = band.step, np.arange(SEGMENT) / SEGMENT / band.step
        nearest = np.rint((times - band.times[0]) / band.step).astype(int)
        offsets = np.rint(fft.fftfreq(SEGMENT) * SEGMENT).astype(int)
        padded = np.pad(traces, [(0, 0), (SEGMENT, SEGMENT)])
        taper = np.minimum(4 - 8 * np.abs(offsets) / SEGMENT, 1)
        cut = np.take_along_axis(padded, SEGMENT + nearest[:, None] + offsets, axis=1) * taper
        self.spectra: Complexes = fft.fft(cut)
        self.times = band.times[nearest]
        self.valid = self.times[:, None] + WINDOW * band.step < ends[:, None]

        pulses = cut * np.exp(-((offsets * band.step / (1.5 * band.period)) ** 2))
        self.raw_frequencies = np.angle(np.sum(np.roll(pulses, -1, axis=1) * pulses.conj(), axis=1)) / (
            2 * np.pi * band.step
        )
        self.frequency = float(np.clip(np.median(self.raw_frequencies), 0.5 / band.period, 1.5 / band.period))
        pulse = fft.ifft(_target(self.frequencies, self.frequency))
        self.target = pulse[WINDOW] / pulse[0]
        self.weights, self.peaks = np.ones(len(cut)), np.ones(len(cut), complex)

    def centre(self, response: Complexes) -> None:
        """Shift each pulse so that it peaks at zero after filtering, and weight it by its likeness to the target."""
        envelope = np.log(np.abs(fft.ifft(self.spectra * response)[:, np.arange(-4, 5)]) + 1e-30)
        best = envelope[:, 1:-1].argmax(axis=1)[:, None] + np.arange(3)
        before, peak, after = np.take_along_axis(envelope, best, axis=1).T
        fraction = np.clip(0.5 * (before - after) / np.minimum(before - 2 * peak + after, -1e-9), -1, 1)
        shift = (best[:, 1] - 4 + fraction) * self.step
        self.spectra = self.spectra * np.exp(2j * np.pi * np.outer(shift, self.frequencies))
        self.times = self.times + shift
        shaped = fft.ifft(self.spectra * response)[:, WINDOW]
        self.peaks = shaped[:, -WINDOW[0]] + 1e-30
        misfit = np.sum(np.abs(shaped / self.peaks[:, None] - self.target) ** 2 * self.valid, axis=1)
        self.weights = 1 / (1 + misfit / (np.median(misfit) + 1e-12))

    def fit(self, others: Complexes, groups: Integers, count: int, damping: float) -> Complexes:
        """Return the taps (count, taps) of the filter for each group of pulses that, after `others`,
        gives the target.
        """
        traces = fft.ifft(self.spectra * others) / self.peaks[:, None]
        design = traces[:, WINDOW[:, None] - TAPS].astype(np.complex64)
        weighted = design.conj().transpose(0, 2, 1) * (self.valid * self.weights[:, None])[:, None].astype(np.float32)
        members = (groups == np.arange(count)[:, None]).astype(float)
        normal = np.tensordot(members, weighted @ design, 1)
        ridge = damping * np.trace(normal, axis1=1, axis2=2).real[:, None] / len(TAPS) + 1e-20
        towards = members @ (weighted @ self.target) + ridge * (TAPS == 0) * (count > 1)
        return np.asarray(np.linalg.solve(normal + ridge[..., None] * np.eye(len(TAPS)), towards[..., None])[..., 0])


def fit_shaping(
    traces: Analytic, band: Band, times: Floats, ends: Floats, noise: Floats
) -> tuple[Shaping, DirectPulses]:
    """Return the filters and the measurements of direct pulses that peak near `times` (sources, receivers).

    No other wave arrives before the times `ends`. `noise` is each receiver's standard deviation within the band.
    """
    pairs = np.nonzero(np.isfinite(times))
    segments = _Segments(traces[pairs], band, times[pairs], ends[pairs])
    turns, one = _turns(segments.frequencies, band.step), np.ones(SEGMENT, complex)
    segments.centre(one)
    for _ in range(COMMON_ROUNDS):
        common = segments.fit(one, 0 * pairs[0], 1, COMMON_DAMPING)[0]
        segments.centre(common @ turns)
    peaks = segments.peaks

    taps = [np.tile((TAPS == 0).astype(complex), (count, 1)) for count in times.shape]
    for role in (0, 1) * CHANNEL_ROUNDS:
        others = (common @ turns) * (taps[1 - role] @ turns)[pairs[1 - role]]
        taps[role] = segments.fit(others, pairs[role], times.shape[role], CHANNEL_DAMPING)
        segments.centre(others * (taps[role] @ turns)[pairs[role]])

    def by_pair(values: NDArray[Any]) -> NDArray[Any]:
        matrix = np.full(times.shape, np.nan, values.dtype)
        matrix[pairs] = values
        return matrix

    # An envelope's mean square is twice the trace's, and the band is about two frequencies wide.
    density = np.broadcast_to(noise**2 * band.period, times.shape) / np.median(np.abs(segments.peaks)) ** 2
    shaping = Shaping(segments.frequency, band.step, common, taps[0], taps[1], density)
    return shaping, DirectPulses(*map(by_pair, (segments.times, peaks, segments.raw_frequencies)))

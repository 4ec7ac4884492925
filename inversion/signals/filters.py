"""Zero-phase filters, which shift nothing in time, and simple measures of a trace."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.common.arrays import Floats
from inversion.experiment.waveforms import Traces

QUIET_QUANTILE, QUIET_BIAS = 0.12, 1.25
"""The window at this quantile of loudness gives the noise. By chance it is quieter than the truth by this factor."""


def band_gain(frequencies: Floats, low: float, high: float) -> Traces:
    """Return the gain of a gentle Butterworth band-pass, which makes a pulse ring little.

    A corner of 0 Hz is left out.
    """
    gain = np.ones(frequencies.shape)
    if low:
        gain *= frequencies**4 / (frequencies**4 + low**4)
    if high:
        gain /= 1 + (frequencies / high) ** 4
    return gain.astype(np.float32)


def band_pass(traces: Traces, step: float, low: float, high: float) -> Traces:
    """Return traces (..., samples) filtered between two frequencies in Hz.

    `step` is the sampling interval in seconds.
    """
    spectrum, length = _in_band(traces, step, low, high)
    filtered: Traces = fft.irfft(spectrum, length)[..., : traces.shape[-1]]
    return filtered


def envelope(traces: Traces, step: float, low: float = 0, high: float = 0) -> Traces:
    """Return the envelopes of traces (..., samples), after an optional band-pass between two frequencies in Hz."""
    spectrum, length = _in_band(traces, step, low, high)
    magnitude: Traces = 2 * np.abs(fft.ifft(spectrum, length)[..., : traces.shape[-1]])
    return magnitude


def _in_band(traces: Traces, step: float, low: float, high: float) -> tuple[NDArray[Any], int]:
    # Padded, so that the trigger's cross-talk does not wrap round to the end.
    length = fft.next_fast_len(traces.shape[-1] * 17 // 16, real=True)
    return fft.rfft(traces, length) * band_gain(fft.rfftfreq(length, step), low, high), length


def smoothed(traces: Traces, samples: float) -> Traces:
    """Return traces smoothed by a Gaussian with this standard deviation in samples.

    It adds no ripple before an onset.
    """
    from scipy import ndimage  # It is slow to import, and fitting picks never needs it.

    blurred: Traces = ndimage.gaussian_filter1d(traces, max(samples, 0.3), axis=-1)
    return blurred


def quiet_level(traces: NDArray[Any], window: int) -> Floats:
    """Return each trace's noise, as the standard deviation within its quieter windows of so many samples."""
    window = int(np.clip(window, 8, max(traces.shape[-1] // 4, 1)))
    count = traces.shape[-1] // window
    windows = traces[..., : count * window].reshape(*traces.shape[:-1], count, window)
    # This is several times faster than `std`. Subtracting the first sample keeps a level window's deviation zero.
    swings = np.subtract(windows, windows[..., :1], dtype=np.result_type(windows, np.float32))
    sums = np.einsum("...i->...", swings)
    deviations = np.sqrt(np.maximum(np.vecdot(swings, swings) - sums**2 / window, 0) / window)
    # Padding is not quiet, and the quietest of a few windows is below the truth.
    ordered = np.sort(np.where(deviations > 0, deviations, np.inf), axis=-1)
    place = ((deviations > 0).sum(axis=-1) * QUIET_QUANTILE).astype(int)
    level: Floats = QUIET_BIAS * ordered[(*np.indices(place.shape), place)].astype(float)
    return level


def vertex(values: NDArray[Any], index: int) -> float:
    """Return the fractional index at which the parabola through an extremum and its two neighbours turns."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, here, after = map(float, values[index - 1 : index + 2])
    bend = before - 2 * here + after
    return index + min(max(0.5 * (before - after) / bend, -0.5), 0.5) if bend else float(index)


def scatter(values: Floats) -> float:
    """Return the noise of a smooth series, from its second differences. Kinks and spikes hardly affect it."""
    bends = np.abs(np.diff(values, 2))
    return float(np.quantile(bends, 0.68)) / 6**0.5 if bends.size else 0.0

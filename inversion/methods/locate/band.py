"""The frequency band in which the events stand highest above the noise, and a causal filter for that band."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.experiment.waveforms import Traces

WINDOWS, SHORTEST_WINDOW = 8, 32
"""A record is cut into so many windows, of which the first is taken as noise."""
EDGE = 0.1
"""The band ends where the signal-to-noise ratio falls to this share of its highest value."""
CLEARER = 0.7
"""The band is judged on this quantile of the traces, because distant sensors may record nothing."""
SAMPLED_TRACES = 600
LEAST_WIDTH, HIGHEST = 3.0, 0.35
"""The least ratio of the band's top to its bottom, and the highest top as a share of the sampling rate."""


@dataclass(frozen=True)
class PickingBand:
    """A band between two frequencies in Hz, for records with the sampling interval `step` in seconds."""

    low: float
    high: float
    step: float

    @property
    def period(self) -> float:
        """The period of the band's centre frequency, in samples."""
        return max(1 / math.sqrt(self.low * self.high) / self.step, 4.0)

    def sections(self) -> Traces:
        """Return the filter's sections (3, 5): a Butterworth high-pass of order four, and a low-pass of order two."""
        rows = []
        for corner, quality, sign in ((self.low, 0.5412, -1), (self.low, 1.3066, -1), (self.high, 0.7071, 1)):
            angle = math.tau * min(corner * self.step, 0.45)
            cos, damping = math.cos(angle), math.sin(angle) / 2 / quality
            edge = (1 - sign * cos) / 2
            rows.append(np.array([edge, 2 * sign * edge, edge, -2 * cos, 1 - damping]) / (1 + damping))
        return np.array(rows, np.float32)


def choose_band(records: NDArray[Any], step: float, low: float | None, high: float | None) -> PickingBand:
    """Return the band for some records (events, sensors, samples). A corner that is given is kept."""
    traces = records.reshape(-1, records.shape[-1])
    traces = traces[:: math.ceil(len(traces) / SAMPLED_TRACES)].astype(np.float32)
    length = max(traces.shape[1] // WINDOWS, min(SHORTEST_WINDOW, traces.shape[1] // 2))
    # A late hit's record begins with a gap.
    traces = np.array([np.roll(each, -np.isfinite(each).argmax()) for each in traces])
    windows = np.diff(traces[:, : traces.shape[1] // length * length].reshape(len(traces), -1, length), axis=2)
    power = np.abs(fft.rfft(np.nan_to_num(windows) * np.hanning(length - 1).astype(np.float32))) ** 2
    power = power[power[:, 0].any(axis=1)]
    frequencies = fft.rfftfreq(length - 1, step)
    usable = (frequencies > 1.5 * frequencies[1]) & (frequencies * step < HIGHEST)
    found = 0.01 / step, 0.1 / step
    if len(power) and usable.any():
        gain = np.convolve(
            np.quantile(power[:, 1:].mean(axis=1) / (power[:, 0] + 1e-30), CLEARER, axis=0), [0.25, 0.5, 0.25], "same"
        )
        good = frequencies[usable & (gain >= 1 + EDGE * (gain[usable].max() - 1))]
        found = (float(good[0]) - frequencies[1], float(good[-1])) if good.size else found
    top = high or min(max(found[1], LEAST_WIDTH * (low or 0)), HIGHEST / step)
    return PickingBand(low or min(found[0], top / LEAST_WIDTH), top, step)

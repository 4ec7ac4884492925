"""The comparison of one pair's transmitted pulse in every sequence with its pulse in the reference sequence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.methods.transmission.layer import Layer
from inversion.signals.filters import band_pass, envelope, smoothed
from inversion.signals.gather import Gather
from inversion.signals.onsets import find_onset

FREQUENCIES = 25
SAMPLED_SHOTS, LATEST = 9, 2
"""So many shots give the usual time of a pair's pulse. A wave more than LATEST periods later is another wave."""
LOW_PASS = 2000 / 750
"""The low-pass corner as a multiple of the source's frequency. The paper has 2 MHz for a source of 750 kHz."""
SMOOTHING, PEAK_AFTER_CREST = 25, 1.5
"""Traces are smoothed over a period divided by SMOOTHING. The pulse peaks within so many periods of its first crest."""
P_FLOOR, S_FLOOR = 0.05, 0.25
"""An onset's least share of the trace's peak. The S floor is above the P wave that shear transducers also hear."""


@dataclass(frozen=True)
class Pulse:
    """One pair's direct pulse in each sequence."""

    gather: Gather
    """The filtered traces, cut to the time window."""
    reference: int
    place: Floats
    """The position of each sample within the window, from -1 to 1."""


def pulse_peaks(gather: Gather, earliest: float, frequency: float, shear: bool) -> Callable[[int], float | None]:
    """Return a function that gives the time of a row's direct pulse, or None for a row that has none."""
    period = 1 / frequency / gather.step

    def peak(row: int) -> float | None:
        trace = smoothed(gather.traces[row], period / SMOOTHING)
        onset = find_onset(trace, gather.index(earliest), period, S_FLOOR if shear else P_FLOOR)
        if onset is None:
            return None
        first = round(onset.crest)
        return float(
            gather.times[first + envelope(trace, 1)[first : first + round(PEAK_AFTER_CREST * period) + 1].argmax()]
        )

    rows = np.unique(np.linspace(0, len(gather.traces) - 1, SAMPLED_SHOTS).astype(int))
    usual = float(np.median([time for row in rows if (time := peak(row)) is not None] or [np.inf]))
    # A shot too faint to show its direct wave still shows the louder waves that follow.
    return lambda row: time if (time := peak(row)) is not None and time < usual + LATEST / frequency else None


def cut_pulse(gather: Gather, reference: int, peak: float, frequency: float, window: float) -> Pulse:
    """Return the pulses in a window about the time `peak`. `reference` is the gather's row of intact rock."""
    cut = gather.between(peak - window / 2, peak + window / 2)
    filtered = band_pass(cut.traces, cut.step, 0, LOW_PASS * frequency)
    return Pulse(Gather(filtered, cut.start, cut.step), reference, np.clip(2 * (cut.times - peak) / window, -1, 1))


def amplitude_ratios(pulse: Pulse) -> Floats:
    """Return each pulse's amplitude relative to the reference's, in a Hamming window (the paper's equation 11)."""
    strengths: Floats = np.linalg.norm(pulse.gather.traces * (0.54 + 0.46 * np.cos(np.pi * pulse.place)), axis=1)
    return strengths / float(strengths[pulse.reference])


def widths(pulse: Pulse, layer: Layer, band: tuple[float, float], lags: Floats) -> tuple[Floats, Floats]:
    """Return each sequence's width in metres and its misfit. `lags` is how late each shot would be with no fracture.

    The window is flat in its middle, because a sloping window would turn a delay into a loss of amplitude.
    """
    taper = np.sin(np.pi / 2 * np.minimum(2 * (1 - np.abs(pulse.place)), 1)) ** 2
    frequencies = np.linspace(*band, FREQUENCIES)
    spectra = (pulse.gather.traces * taper) @ np.exp(-2j * np.pi * np.outer(pulse.gather.times, frequencies))
    spectra *= np.exp(2j * np.pi * np.outer(lags, frequencies))
    return layer.fit_widths(frequencies, spectra[pulse.reference], spectra)

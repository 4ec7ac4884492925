"""One pair's first arrival, picked on its clearest shot and followed from there by cross-correlation."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment.waveforms import Traces
from inversion.methods.velocities.following import blurred, follow
from inversion.signals.filters import envelope, quiet_level, vertex
from inversion.signals.gather import Gather
from inversion.signals.onsets import Onset, find_onset

CANDIDATES = 7
SHEAR_FLOOR = 0.25
"""A shear transducer also sends a weak P wave ahead, which must not be taken for the arrival."""
VISIBLE = 4.0
"""A swing whose shape and time are already known must be this many times the noise."""
P_FLOOR = 0.01
"""A P onset's least share of the trace's peak."""
PEAK_AFTER_CREST, KEPT_PERIODS = 1.5, 12
"""The envelope peaks within the first number of periods. The second is kept after twice the onset's time."""


@dataclass(frozen=True)
class Track:
    """One pair's first arrival in every sequence."""

    onsets: Floats
    """The arrival time in seconds for each sequence. It is NaN for a shot without a signal."""
    correlations: Floats
    rise: float
    """The seconds from the onset to the pulse's peak."""


def track_arrival(
    gather: Gather, earliest: float, period: float, shear: bool, least_correlation: float
) -> Track | None:
    """Return the first arrivals in a pair's traces after the time `earliest`, or None if no trace has one."""
    first, samples = gather.index(earliest), period / gather.step
    floor = SHEAR_FLOOR if shear else P_FLOOR
    loudest = _loudest(gather.traces[:, first:])
    anchor = _anchor(
        blurred(gather.traces[loudest], gather.traces.shape[1], max(samples / 25, 0.3)), first, samples, floor
    )
    if anchor is None:
        return None
    row, onset = int(loudest[anchor[0]]), anchor[1]
    # The first swing tells the arrival's own period, which may be far shorter than that of the later waves.
    samples = float(np.clip(4 * (onset.crest - onset.start), max(samples / 5, 4), 1.2 * samples))
    end = min(round(2 * onset.start + KEPT_PERIODS * samples), gather.traces.shape[1])
    traces = blurred(gather.traces, end, max(samples / 16, 0.3))
    visible = VISIBLE * quiet_level(traces, round(3 * samples))
    places, correlations = follow(traces, row, float(onset.start), samples, first, visible, float(least_correlation))
    return Track(
        gather.start + gather.step * places, correlations, gather.step * _rise(traces[row], onset, period / gather.step)
    )


def _loudest(traces: Traces) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Return the rows of a few of the louder shots, spread through the test."""
    loudness = np.maximum(traces.max(axis=1), -traces.min(axis=1))
    louder = np.flatnonzero(loudness >= np.median(loudness))
    return np.unique(louder[np.linspace(0, len(louder) - 1, CANDIDATES).astype(int)])


def _anchor(traces: Traces, first: int, samples: float, floor: float) -> tuple[int, Onset] | None:
    """Return the shot with the median onset among the clearer half, so that one wrong pick cannot mislead the rest."""
    found = [(row, onset) for row, trace in enumerate(traces) if (onset := find_onset(trace, first, samples, floor))]
    clearer = sorted(found, key=lambda each: -each[1].clarity)[: (len(found) + 1) // 2]
    return sorted(clearer, key=lambda each: each[1].start)[(len(clearer) - 1) // 2] if found else None


def _rise(trace: Traces, onset: Onset, samples: float) -> float:
    first = round(onset.crest)
    pulse = envelope(trace, 1)[first : first + round(PEAK_AFTER_CREST * samples) + 1]
    return first + vertex(pulse, int(pulse.argmax())) - onset.start

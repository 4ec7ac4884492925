"""One pair's first arrival, picked on its clearest shot and followed from there by cross-correlation."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment.waveforms import Traces
from inversion.signals.filters import envelope, quiet_level, smoothed, vertex
from inversion.signals.gather import Gather
from inversion.signals.onsets import Onset, find_onset

CANDIDATES = 7
SHEAR_FLOOR = 0.25
"""A shear transducer also sends a weak P wave ahead, which must not be taken for the arrival."""
VISIBLE = 4.0
"""A swing whose shape and time are already known must be this many times the noise."""
P_FLOOR = 0.01
"""A P onset's least share of the trace's peak."""
TEMPLATE_BEFORE, TEMPLATE_AFTER, FIRST_SWING, LONGEST_JUMP = 1.25, 0.9, 1.75, 2.5
"""In periods, the template's extent before and after the onset, its part up to the first swing, and the largest shift.
"""
TEMPLATE_MEMORY = 0.6
"""The old template's share in the new: it averages about four shots."""
PEAK_AFTER_CREST, KEPT_PERIODS = 1.5, 12
"""The envelope peaks within the first number of periods. The second is kept after twice the onset's time."""
ROUNDING = 1e-13
"""A window's energy is a difference of running sums, and is not known below this share of their total."""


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
    anchor = _anchor(smoothed(gather.traces[loudest], samples / 25), first, samples, floor)
    if anchor is None:
        return None
    row, onset = int(loudest[anchor[0]]), anchor[1]
    # The first swing tells the arrival's own period, which may be far shorter than that of the later waves.
    samples = float(np.clip(4 * (onset.crest - onset.start), max(samples / 5, 4), 1.2 * samples))
    end = min(round(2 * onset.start + KEPT_PERIODS * samples), gather.traces.shape[1])
    traces = smoothed(gather.traces[:, :end], samples / 16)
    places, correlations = np.full((2, len(traces)), np.nan)
    places[row], correlations[row] = onset.start, 1
    noise = quiet_level(traces, round(3 * samples))
    for rows in (range(row + 1, len(traces)), range(row - 1, -1, -1)):
        follower = _Follower(traces[row], onset.start, samples, first)
        for each in rows:
            place, correlation = follower.follow(traces[each], VISIBLE * noise[each], least_correlation)
            places[each], correlations[each] = place, correlation
    return Track(
        gather.start + gather.step * places, correlations, gather.step * _rise(traces[row], onset, period / gather.step)
    )


def _loudest(traces: Traces) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Return the rows of a few of the louder shots, spread through the test."""
    loudness = np.abs(traces[:, ::4]).max(axis=1)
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


def _slid_along(trace: Traces, template: Floats) -> tuple[Floats, Floats]:
    """Return the products of a zero-mean template with each window of the trace, and the same over the
    windows' norms.
    """
    values, count = np.concatenate(([0.0], trace)), len(template)
    sums, squares = values.cumsum(), (values**2).cumsum()
    energies = squares[count:] - squares[:-count] - (sums[count:] - sums[:-count]) ** 2 / count
    products = np.correlate(values[1:], template)
    return products, products / np.sqrt(np.maximum(energies, ROUNDING * squares[-1] or 1.0))


class _Follower:
    """Follows an arrival from shot to shot.

    Half its template is quiet, so a later cycle matches worse than the first.
    """

    def __init__(self, trace: Traces, onset: float, period: float, first: int) -> None:
        self._offsets = np.arange(-round(TEMPLATE_BEFORE * period), round(TEMPLATE_AFTER * period) + 1)
        self._swing = round(FIRST_SWING * period) + 1
        self._reach, self._first, self._place = round(LONGEST_JUMP * period), first, onset
        self._template = self._cut(trace, onset)

    def _cut(self, trace: Traces, place: float) -> Floats:
        first = max(int(place) + self._offsets[0] - 1, 0)
        near = trace[first : int(place) + self._offsets[-1] + 2]
        piece: Floats = np.interp(place + self._offsets, first + np.arange(len(near)), near)
        piece -= piece.mean()
        return piece / (float(np.linalg.norm(piece)) or 1.0)

    def follow(self, trace: Traces, visible: float, least_correlation: float) -> tuple[float, float]:
        """Return the onset on the next shot, in samples, and its correlation. Both are NaN if there is no match."""
        lowest = max(round(self._place) - self._reach, self._first, -self._offsets[0])
        near = trace[lowest + self._offsets[0] : round(self._place) + self._reach + self._offsets[-1] + 1]
        if len(near) < len(self._offsets):
            return np.nan, np.nan
        products, correlations = _slid_along(near, self._template)
        correlations[products * np.abs(self._template).max() < visible] = 0
        best = int(correlations.argmax())
        if correlations[best] < least_correlation:
            return np.nan, np.nan
        # Then by the first swing alone: the later ones stretch and shrink with the wave's period.
        swing = self._template[: self._swing] - self._template[: self._swing].mean()
        first, last = max(best - self._swing // 10, 0), min(best + self._swing // 10, len(products) - 1)
        _, matches = _slid_along(near[first : last + self._swing], swing)
        self._place = lowest + first + vertex(matches, int(matches.argmax()))
        # It changes slowly with the wave, and averages the noise.
        self._template = TEMPLATE_MEMORY * self._template + (1 - TEMPLATE_MEMORY) * self._cut(trace, self._place)
        self._template /= np.linalg.norm(self._template)
        return self._place, min(float(correlations[best]), 1.0)

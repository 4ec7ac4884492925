"""The peaks of a sequence's change: the only times that can become picks."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inversion.arrays import Booleans, Floats, Integers
from inversion.compiled import compiled
from inversion.experiment.waveforms import Traces
from inversion.picking.array import Array
from inversion.picking.changes import Change

MOST = 16


@compiled
def _find(envelope: Traces, noise: Traces, moved: Traces, period: float, threshold: float) -> Floats:
    """(3, pairs, MOST): each peak's sample number, its height over the noise, and its weight."""
    found = np.zeros((3, envelope.shape[0], MOST))
    found[0] = np.inf
    reach = max(round(period / 2.5), 1)
    for row in range(envelope.shape[0]):
        trace, count = envelope[row], 0
        for n in range(reach, trace.size - reach):
            height = trace[n]
            if count == MOST or height <= threshold * noise[row, n] or height <= trace[n - 1] or height < trace[n + 1]:
                continue
            if height < trace[n - reach : n + reach + 1].max():
                continue
            # A pulse's top is nearer a Gaussian than a parabola.
            before, after = math.log(trace[n - 1] / height + 1e-9), math.log(trace[n + 1] / height + 1e-9)
            earlier = trace[max(n - round(3 * period), 0) : max(n - round(period), 1)].max()
            clarity = height / noise[row, n]
            # An arrival that is clear, follows quiet, and has moved since the last sequence is likelier a front's.
            weight = min(clarity / (threshold + 3), 1.0) * (0.4 + 0.6 * min(height / (2 * earlier + 1e-30), 1.0))
            weight *= 0.6 + 0.4 * min(moved[row, n] / (threshold * noise[row, n]), 1.0)
            found[0, row, count] = n + 0.5 * (before - after) / (before + after - 1e-12)
            found[1, row, count], found[2, row, count] = clarity, weight
            count += 1
    return found


@compiled
def _match(times: Floats, weights: Floats, predicted: Floats, usable: Booleans, width: float, wide: float) -> float:
    hits = chance = 0.0
    for row in np.flatnonzero(usable):
        best = 0.0
        for k in range(times.shape[1]):
            gap = times[row, k] - predicted[row]
            if abs(gap) < 3 * wide:
                chance += weights[row, k] * width / wide * math.exp(-0.5 * (gap / wide) ** 2)
                if abs(gap) < 3 * width:
                    best = max(best, weights[row, k] * math.exp(-0.5 * (gap / width) ** 2))
        hits += best
    return (hits - chance) / math.sqrt(0.5 * chance + 1)


@dataclass(frozen=True)
class Peaks:
    """Each is (pairs, MOST), in order of time. An empty place has an infinite time."""

    times: Floats
    """Travel times: without the pulse's delay."""
    clarity: Floats
    weights: Floats

    @classmethod
    def of(cls, change: Change, array: Array, delay: float, threshold: float) -> Self:
        places, clarity, weights = _find(
            change.envelope, change.noise, change.moved, array.period / array.step, threshold
        )
        return cls(array.times[0] + array.step * places - delay, clarity, weights)

    def significance(self, predicted: Floats, usable: Booleans, width: float, period: float) -> float:
        """By how many deviations more peaks lie on the prediction than those near it would give by chance."""
        return _match(self.times, self.weights, predicted, usable, width, max(1.5 * period, 3 * width))

    def nearest(self, predicted: Floats, usable: Booleans, window: float) -> tuple[Integers, Integers]:
        """The rows and places of each usable pair's best peak within the window."""
        gaps = np.abs(self.times - predicted[:, None]) / window
        merit = np.where(gaps < 1, self.weights * (1 - 0.8 * np.minimum(gaps, 1) ** 2), 0)
        rows = np.flatnonzero(usable & merit.any(axis=1))
        return rows, merit[rows].argmax(axis=1)

    def without(self, explained: list[Floats], window: float) -> Self:
        near = np.any([np.abs(self.times - times[:, None]) < window for times in explained], axis=0)
        return replace(self, times=np.where(near, np.inf, self.times))

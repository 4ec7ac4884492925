"""Aligning a sequence with the clock and the gains of the reference, so that the two can be subtracted."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.compiled import compiled_fastmath
from inversion.common.statistics import known_medians
from inversion.signals.band import SAMPLES_PER_PERIOD, Analytic, Band

DIRECT_WINDOW = 1.5
"""A sequence is aligned on this many periods on either side of the direct pulse."""
NODES = np.arange(-2, 4)
"""The samples through which Lagrange's polynomial passes. With the carrier removed, its error is below 0.05 %."""
SETTLED = 2e-4
"""A timing error below this many periods leaves about a thousandth of the intact waves after subtraction."""
GROSS_LAGS, GROSS_TRACES = np.arange(-2 * SAMPLES_PER_PERIOD, 2 * SAMPLES_PER_PERIOD + 1, 2), 5
"""Each shot is first matched over these lags in samples, on so many of its paths."""
WITHIN_REACH = 0.1
"""A lag below this many periods can be measured well without being removed first."""
MOST_ROUNDS = 3
POLISHES = 3
"""The number of rounds of Tukey's median polish."""
MISFIRE = 3.0
"""A shot or a receiver whose gain changes by more than this factor has failed."""


@dataclass(frozen=True)
class Clock:
    """A sequence's clock. The reference's time t corresponds to t + jitter + stretch (t − origin) on it."""

    jitter: Floats
    """The error of each source's trigger, in seconds."""
    stretch: float
    """The share by which the rock has slowed."""
    origin: float

    def lag(self, sources: Integers | int, times: Floats | float) -> Floats:
        """Return how many seconds later than in the reference a wave from these sources (indices from 0) arrives."""
        return np.asarray(self.jitter[sources] + self.stretch * (times - self.origin))


@dataclass(frozen=True)
class Aligned:
    """A sequence on the reference's clock and with its gains."""

    traces: Analytic
    """The analytic traces (sources, receivers, times)."""
    clock: Clock
    gains: Floats
    """The gains (sources, receivers) that were divided out. They are NaN for a failed channel or a missing trace."""


@compiled_fastmath
def resample(traces: Analytic, places: Floats, scales: Floats) -> Analytic:
    """Return traces (sources, receivers, times) resampled at each source's fractional indices, and then scaled."""
    out, count = np.zeros_like(traces), traces.shape[2]
    first, weights = np.empty(count, np.int64), np.empty((count, NODES.size), np.complex64)
    carrier = math.tau / SAMPLES_PER_PERIOD
    turns = np.exp(-1j * carrier * NODES)
    for source in range(traces.shape[0]):
        for n in range(count):
            whole = math.floor(places[source, n])
            part, inside = places[source, n] - whole, 0 <= whole + NODES[0] <= count - NODES.size
            first[n], turn = (
                whole + NODES[0] if inside else 0,
                complex(math.cos(carrier * part), math.sin(carrier * part)),
            )
            for tap in range(NODES.size):
                weight = 1.0
                for node in range(NODES.size):
                    weight *= 1.0 if node == tap else (part - NODES[node]) / (tap - node)
                weights[n, tap] = inside * weight * turn * turns[tap]
        for receiver in range(traces.shape[1]):
            trace, row, scale = traces[source, receiver], out[source, receiver], np.float32(scales[source, receiver])
            for n in range(count):
                total = np.complex64(0)
                for tap in range(6):
                    total += weights[n, tap] * trace[first[n] + tap]
                row[n] = complex(scale * total.real, scale * total.imag)
    return out


class Aligner:
    """Matches each sequence to the reference. It follows a slow drift, so sequences must come in order."""

    def __init__(self, band: Band, reference: Analytic, window: Booleans, detours: Floats, origin: float) -> None:
        """`window` (sources, receivers, times) marks the samples to compare. The waves set out at `origin`.

        `detours` (sources, receivers) is NaN for a pair that is not used. For the others it says how far the path keeps
        from the notch. A fracture may delay or block a pulse, so the farthest paths are trusted most.
        """
        usable = ~np.isnan(detours)
        self._band, self._origin = band, origin
        self._drift = 0.0
        """The stretch of the latest sequence, from which the search for that of the next one starts."""
        self._template = np.where(window, reference, 0).astype(np.complex64)
        power = np.abs(self._template) ** 2
        self._energy = np.where(usable & power.any(axis=2), power.sum(axis=2), np.nan)
        self._travel = power @ (band.times - origin) / self._energy
        turn = np.angle(np.vecdot(self._template[..., :-1], self._template[..., 1:]))
        self._angular = np.where(turn > 0, turn, np.nan) / band.step
        count = min(GROSS_TRACES, max(int(np.median(usable.sum(axis=1))), 1))
        trust = np.where(np.isfinite(self._energy), detours, np.nan)
        self._farthest = np.arange(len(reference))[:, None], np.argsort(-trust, axis=1, kind="stable")[:, :count]
        reach = round(DIRECT_WINDOW * SAMPLES_PER_PERIOD)
        self._pulse_samples = power[self._farthest].argmax(axis=2)[..., None] + np.arange(-reach, reach + 1)

    def align(self, traces: Analytic) -> Aligned:
        """Return the next sequence's analytic traces (sources, receivers, times), aligned with the reference."""
        band, sources = self._band, np.arange(len(traces))[:, None]

        def largest_lag(clock: Clock) -> float:
            return float(np.abs(clock.lag(sources, band.times[[0, -1]])).max()) / band.period

        # A trace that was not recorded arrives as zeros.
        gains = np.where(traces[..., traces.shape[2] // 2] == 0, np.nan, 1)
        clock, moved, weights = Clock(np.zeros(len(traces)), 0.0, self._origin), traces, gains / self._energy
        step = Clock(self._gross_jitter(traces), self._drift, self._origin)
        for attempt in range(MOST_ROUNDS + 1):
            if attempt or largest_lag(step) > WITHIN_REACH:
                clock = Clock(clock.jitter + step.jitter, clock.stretch + step.stretch, self._origin)
                places = np.arange(len(band.times)) + clock.lag(sources, band.times) / band.step
                moved = resample(traces, places, np.nan_to_num(1 / gains))
            match = np.vecdot(self._template, moved) * weights
            step, gain = self._timing(-np.angle(match) / self._angular), _channel_gains(np.abs(match))
            gains = gains * gain
            if largest_lag(step) < SETTLED:
                break
        self._drift = clock.stretch
        return Aligned(moved * np.nan_to_num(1 / gain).astype(np.float32)[..., None], clock, gains)

    def _gross_jitter(self, traces: Analytic) -> Floats:
        """Return the jitter of shots that are so late or early that their phase would point to the wrong cycle."""
        samples, last = self._pulse_samples, traces.shape[2] - 1
        template = np.take_along_axis(self._template[self._farthest], np.clip(samples, 0, last), axis=2)
        shifted = np.take_along_axis(
            traces[self._farthest][None], np.clip(np.add.outer(GROSS_LAGS, samples), 0, last), axis=3
        )
        matches = np.abs(np.vecdot(template, shifted)) / (np.linalg.norm(shifted, axis=3) + 1e-30)
        lags = np.median(GROSS_LAGS[matches.argmax(axis=0)], axis=1) * self._band.step
        lags -= self._drift * known_medians(self._travel[self._farthest], 1)
        return np.where(template.any(axis=(1, 2)) & (np.abs(lags) > self._band.period / 4), lags, 0)

    def _timing(self, lags: Floats) -> Clock:
        """Return the jitter and the slowing from medians, which the few paths that a fracture delays cannot move."""
        travel = self._travel - known_medians(self._travel, 1)[:, None]
        stretch = 0.0
        for _ in range(POLISHES):
            jitter = known_medians(lags - stretch * self._travel, 1)
            errors = np.nan_to_num(lags - stretch * self._travel - jitter[:, None], nan=np.inf)
            scale = 2 * np.median(np.abs(errors[np.isfinite(errors)])) if np.isfinite(errors).any() else 0
            weights = np.nan_to_num(travel) / (1 + (errors / (scale + 1e-15)) ** 2)
            spread = np.sum(weights * np.nan_to_num(travel))
            stretch += np.sum(weights * np.where(weights != 0, errors, 0)) / spread if spread > 1e-18 else 0
        return Clock(known_medians(lags - stretch * self._travel, 1), float(stretch), self._origin)


def _channel_gains(ratios: Floats) -> Floats:
    """Return the product of a source's gain and a receiver's gain that is nearest to each ratio."""
    logs, receiver = np.log(np.where(ratios > 0, ratios, np.nan)), np.zeros(ratios.shape[1])
    for _ in range(POLISHES):
        source = known_medians(logs - receiver, 1)
        receiver = known_medians(logs - source[:, None], 0)
    failed = (np.abs(source - np.median(source))[:, None] > math.log(MISFIRE)) | (np.abs(receiver) > math.log(MISFIRE))
    return np.where(failed, np.nan, np.exp(source[:, None] + receiver))

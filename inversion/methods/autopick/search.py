"""The search over position, size and orientation for the fracture that explains each pair's first change.

A trial is a (3, 3) array of a centre and two conjugate semi-diameters, so it has no angle that can be undefined. The
first wave from a fracture is the reflected or transmitted wave where that meets the fracture, and otherwise the
diffraction. In layered rock, space is squeezed until waves spread almost evenly, and a polynomial corrects the rest.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats
from inversion.common.compiled import compiled, inlined
from inversion.experiment.waveforms import Traces
from inversion.methods.autopick.evidence import COARSE, FINE, first_arrival_table
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.peaks import Peaks
from inversion.physics.front import AZIMUTH, CENTRE, DIP, LN_A, PlanarFront
from inversion.physics.layering import Layering
from inversion.physics.travel_times import rough_length

RIM = 32
"""The number of points on a trial's rim. A path by way of the nearest is too long by under 1 % of the radius."""
_COS, _SIN = (wave(np.arange(RIM) * math.tau / RIM).astype(np.float32) for wave in (np.cos, np.sin))
FINE_STEPS, LONGEST = 64, 2**30
"""Lengths are counted in fine steps. One sample of a table has the first number, and no path has the second."""
MOST_CHANNELS = 24
"""At most so many sources and receivers are used. More would slow the search without improving it."""
STRETCH_STD = 0.15
"""The prior standard deviation of half the logarithm of the aspect ratio."""
LEAST_ANGLE_STD = 0.1
RANDOM_TRIALS, CLIMBED, POLISHED, STEPS = 12_000, 32, 4, 400
"""The numbers of random trials, of those improved on the coarse table and on the fine one, and of their steps."""
GROWTHS = np.arange(-0.2, 4, 0.2)
"""These growths of the radius, in wavelengths, are tried between one sequence and the next."""
MOVED_SHARE = 0.4
"""One step changes this share of the eight ways in which a trial can move."""
COARSE_STRIDE, FOLLOWING_STRIDE, FINE_STRIDE = 0.5, 0.2, 0.15
"""The first step of a climb, in wavelengths: from a random trial, from the last front, and on the fine table."""
LAST_STRIDE = 0.2
"""A climb's last step, as a share of its first."""
LEAST_SCALE, LARGEST_RADIUS = 0.2, 1.2
"""A trial's least size relative to the front it is grown from, and its greatest relative to the array's reach."""


@inlined
def _dot(one: Floats, other: Floats) -> float:
    return float(one[0] * other[0] + one[1] * other[1] + one[2] * other[2])


@inlined
def _frame(trial: Floats, frame: Floats) -> tuple[float, float, float]:
    """Fill `frame` with unit vectors along u, across u and normal to the plane. There u is (a, 0) and v is (p, q)."""
    u, v = trial[1], trial[2]
    a = math.sqrt(_dot(u, u))
    p = _dot(u, v) / a
    q = math.sqrt(max(_dot(v, v) - p * p, 1e-18))
    for axis in range(3):
        frame[0, axis], frame[1, axis] = u[axis] / a, (v[axis] - p * u[axis] / a) / q
    for axis in range(3):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        frame[2, axis] = frame[0, i] * frame[1, j] - frame[0, j] * frame[1, i]
    return a, p, q


@inlined
def _penalty(trial: Floats, frame: Floats, a: float, p: float, q: float, mean: Floats, std: Floats) -> float:
    total = ((0.5 * math.log(a * q) - mean[LN_A]) / std[LN_A]) ** 2
    total += ((a * a + p * p + q * q) / (2 * a * q) - 1) / (2 * STRETCH_STD**2)
    for axis in range(3):
        total += ((trial[0, axis] - mean[2 + axis]) / std[2 + axis]) ** 2
    dip, azimuth = math.acos(min(abs(frame[2, 2]), 1.0)), math.atan2(frame[2, 0], -frame[2, 1]) - mean[AZIMUTH]
    turn = (azimuth + math.pi / 2) % math.pi - math.pi / 2
    total += ((dip - abs(mean[DIP])) / std[DIP]) ** 2 + (turn * math.sin(dip) / std[AZIMUTH]) ** 2
    return float(total / 2)


@compiled
def _rim_legs(
    local: Traces, a: float, p: float, q: float, scale: np.float32, legs: NDArray[np.int32], bedding: Traces,
    terms: Traces,
) -> None:  # fmt: skip
    """Fill `legs` (transducers, RIM) with the effective lengths from each transducer to the rim, in fine steps."""
    rim_x, rim_y = np.float32(a) * _COS + np.float32(p) * _SIN, np.float32(q) * _SIN
    for n in range(len(legs)):
        x, y, z = local[0, n], local[1, n], local[2, n]
        if terms.size:
            for k in range(legs.shape[1]):
                legs[n, k] = np.int32(rough_length(x - rim_x[k], y - rim_y[k], z, bedding, terms) * scale)
        else:
            for k in range(legs.shape[1]):
                dx, dy = x - rim_x[k], y - rim_y[k]
                legs[n, k] = np.int32(np.sqrt(dx * dx + dy * dy + z * z) * scale)


@compiled
def _first_arrival_score(
    local: Traces, a: float, p: float, q: float, scale: np.float32, legs: NDArray[np.int32], rows: NDArray[np.int32],
    table: Traces, bedding: Traces, terms: Traces,
) -> float:  # fmt: skip
    (sources, receivers), score = rows.shape, 0.0
    to_u, shear, to_v = np.float32(1 / a), np.float32(p / q), np.float32(1 / q)
    for source in range(sources):
        sx, sy, sz = local[0, source], local[1, source], abs(local[2, source])
        for receiver in range(receivers):
            n = sources + receiver
            dx, dy, height = local[0, n] - sx, local[1, n] - sy, sz + abs(local[2, n]) + np.float32(1e-9)
            met_x, met_y = sx + dx * (sz / height), sy + dy * (sz / height)
            path = np.int32(LONGEST)
            if ((met_x - shear * met_y) * to_u) ** 2 + (met_y * to_v) ** 2 < 1:
                path = np.int32(np.sqrt(dx * dx + dy * dy + height * height) * scale)
                if terms.size:
                    there = rough_length(sx - met_x, sy - met_y, local[2, source], bedding, terms)
                    back = rough_length(local[0, n] - met_x, local[1, n] - met_y, local[2, n], bedding, terms)
                    path = np.int32((there + back) * scale)
            else:
                for k in range(RIM):
                    path = min(path, np.int32(legs[source, k] + legs[n, k]))
            if rows[source, receiver] >= 0:
                score += table[
                    rows[source, receiver], min(abs(path + FINE_STEPS // 2) // FINE_STEPS, table.shape[1] - 1)
                ]
    return score


@compiled
def _climb(
    trials: Floats, moves: Floats, ends: Floats, rows: NDArray[np.int32], table: Traces,
    samples_per_metre: float, mean: Floats, std: Floats, squeezing: Floats, normal_of_layers: Floats, terms: Traces,
) -> Floats:  # fmt: skip
    """Try each trial's `moves` in turn, keep those that raise its score, and return the scores."""
    scores = np.full(len(trials), -np.inf)
    frame, moved, squeezed, bedding = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3)), np.empty(3, np.float32)
    local, legs = np.empty((3, len(ends)), np.float32), np.empty((len(ends), RIM), np.int32)
    # Lengths are whole numbers of fine steps: the compiler vectorises the least of integers, and not of floats.
    scale = np.float32(samples_per_metre * FINE_STEPS)
    for index in range(len(trials)):
        trial = trials[index]
        for step in range(moves.shape[1]):
            move = moves[index, step]
            _frame(trial, frame)
            for axis in range(3):
                along, across, normal = frame[0, axis], frame[1, axis], frame[2, axis]
                moved[0, axis] = trial[0, axis] + move[0] * along + move[1] * across + move[2] * normal
                moved[1, axis] = trial[1, axis] + (move[3] + move[4]) * along + move[5] * across + move[6] * normal
                moved[2, axis] = trial[2, axis] + move[5] * along + (move[3] - move[4]) * across + move[7] * normal
            a, p, q = _frame(moved, frame)
            score = -_penalty(moved, frame, a, p, q, mean, std)
            for row in range(3):
                for axis in range(3):
                    squeezed[row, axis] = _dot(squeezing[axis], moved[row])
            if terms.size:
                a, p, q = _frame(squeezed, frame)
            for axis in range(3):
                offset, bedding[axis] = _dot(frame[axis], squeezed[0]), _dot(frame[axis], normal_of_layers)
                for n in range(len(ends)):
                    local[axis, n] = (
                        frame[axis, 0] * ends[n, 0] + frame[axis, 1] * ends[n, 1] + frame[axis, 2] * ends[n, 2] - offset
                    )
            _rim_legs(local, a, p, q, scale, legs, bedding, terms)
            score += _first_arrival_score(local, a, p, q, scale, legs, rows, table, bedding, terms)
            if score > scores[index]:
                scores[index] = score
                trial[:] = moved
    return scores


def _trial_of(front: PlanarFront) -> Floats:
    return np.vstack([front.centre, (front.axes[:, :2] * front.semi_axes).T])


def _squeezed(layers: Layering | None) -> tuple[Floats, Floats, Traces]:
    """Return the squeezing (3, 3), the layers' normal and the terms of `rough_length`. Isotropic rock has no terms."""
    if layers is None:
        return np.eye(3), np.zeros(3), np.zeros(0, np.float32)
    return layers.squeezing, layers.axis, layers.rough_terms


@dataclass(frozen=True)
class _Table:
    values: Traces
    samples_per_metre: float


class FractureSearch:
    """A random search for the fracture, which climbs the evidence of the first arrivals."""

    def __init__(self, pairs: PickablePairs, prior: GaussianPrior, rng: np.random.Generator) -> None:
        self._pairs, self._rng, self._mean, self._std = pairs, rng, prior.mean, prior.std.copy()
        self._std[[DIP, AZIMUTH]] = np.maximum(self._std[[DIP, AZIMUTH]], LEAST_ANGLE_STD)
        chosen = [np.unique(each) for each in (pairs.source, pairs.receiver)]
        chosen = [each[np.unique(np.linspace(0, len(each) - 1, MOST_CHANNELS).round().astype(int))] for each in chosen]
        rows = np.full(pairs.calibration.usable.shape, -1, np.int32)
        rows[pairs.source, pairs.receiver] = np.arange(len(pairs))
        rows = rows[np.ix_(*chosen)]
        self._used, self._rows = (
            rows[rows >= 0].astype(np.int64),
            np.where(rows >= 0, np.cumsum(rows >= 0).reshape(rows.shape) - 1, -1).astype(np.int32),
        )
        self._ends = np.concatenate([pairs.sources[chosen[0]], pairs.receivers[chosen[1]]])
        self.reach = float(np.median(np.linalg.norm(self._ends - prior.mean[CENTRE], axis=1)))
        self._layers = _squeezed(pairs.medium.layering)
        self._ends = self._ends @ self._layers[0]

    def everywhere(self, peaks: Peaks, starts: list[PlanarFront], effort: float) -> list[PlanarFront]:
        """Return the best fronts found from random trials and from `starts`. `effort` is a share of the full search."""
        coarse = self._table(peaks, COARSE)
        trials = self._random_trials(round(effort * RANDOM_TRIALS))
        trials = self._best(trials, coarse, 0, 0, max(round(effort * CLIMBED), POLISHED))
        trials = np.concatenate([trials, *([_trial_of(each)] for each in starts)])
        trials = self._best(trials, coarse, COARSE_STRIDE, STEPS, POLISHED)
        return [
            PlanarFront.of_diameters(each)
            for each in self._best(trials, self._table(peaks, FINE), FINE_STRIDE, STEPS, POLISHED)
        ]

    def near(self, peaks: Peaks, front: PlanarFront, backwards: bool = False) -> PlanarFront:
        """Return the best front to which this one could have grown, or from which it could have grown
        if `backwards`.
        """
        growths = GROWTHS * self._pairs.wavelength * (-1 if backwards else 1)
        trials = np.array([_trial_of(front)] * len(growths))
        trials[:, 1:] *= np.maximum(1 + growths / front.radius, LEAST_SCALE)[:, None, None]
        table = self._table(peaks, (FINE + COARSE) / 2)
        return PlanarFront.of_diameters(
            self._best(self._best(trials, table, 0, 0, 1), table, FOLLOWING_STRIDE, STEPS // 2, 1)[0]
        )

    def _table(self, peaks: Peaks, tolerance: float) -> _Table:
        pairs = self._pairs
        latest = pairs.band.times[-1] - pairs.calibration.delay
        values, step = first_arrival_table(peaks[self._used], max(latest, pairs.period), pairs.period, tolerance)
        return _Table(values, 1 / (step * pairs.medium.vp))

    def _best(self, trials: Floats, table: _Table, stride: float, steps: int, count: int) -> Floats:
        """Return the best `count` trials, after a random climb whose steps shrink from `stride` wavelengths."""
        size = (len(trials), steps + 1, 8)
        moves = np.zeros(size)
        if steps:
            moves = self._rng.standard_normal(size) * (self._rng.random(size) < MOVED_SHARE)
            moves *= stride * self._pairs.wavelength * np.r_[0, np.geomspace(1, LAST_STRIDE, steps)][:, None]
        scores = _climb(
            trials,
            moves,
            self._ends,
            self._rows,
            table.values,
            table.samples_per_metre,
            self._mean,
            self._std,
            *self._layers,
        )
        return trials[np.argsort(-scores, kind="stable")[:count]]

    def _random_trials(self, count: int) -> Floats:
        """Return circles drawn from the prior. A radius that the array could not see is drawn again."""
        rng, mean, std = self._rng, self._mean, self._std
        smallest, largest = self._pairs.wavelength / 2, max(LARGEST_RADIUS * self.reach, self._pairs.wavelength)
        radii = np.exp(rng.normal(mean[LN_A], std[LN_A], count))
        radii = np.where((radii < smallest) | (radii > largest), rng.uniform(smallest, largest, count), radii)
        dip = np.arccos(rng.uniform(0, 1, count)) if std[DIP] > 1 else rng.normal(mean[DIP], std[DIP], count)
        azimuth = rng.normal(mean[AZIMUTH], std[AZIMUTH], count)
        level = np.column_stack([np.cos(azimuth), np.sin(azimuth), np.zeros(count)])
        up_dip = np.column_stack([-np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])
        # Half of them stay near the notch, where a fracture most often is.
        centres = mean[CENTRE] + rng.normal(0, std[CENTRE], (count, 3)) * rng.choice([0.25, 1], (count, 1))
        return np.stack([centres, radii[:, None] * level, radii[:, None] * up_dip], axis=1)

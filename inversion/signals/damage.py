"""The damage zone: cracked rock about a fracture, which delays the direct waves that pass through it.

The slowing falls off as a Gaussian with the distance from the fracture. The rays are taken to be straight.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from inversion.common.arrays import Floats, evenly_chosen
from inversion.physics.front import Front
from inversion.physics.medium import Medium
from inversion.signals.direct_changes import DirectChanges

HALF_WIDTHS = np.geomspace(0.15, 3, 21)
"""The half-widths that are tried, in wavelengths. The waves cannot tell a thinner zone from the fracture itself."""
STEPS = (np.arange(128) + 0.5) / 128
"""A path is integrated at these shares of its length."""
FEWEST_PATHS, MOST_PATHS = 30, 400
BLOCKED = 0.6
"""A pulse that keeps less than this share of its amplitude has gone round an obstacle, and is not timed."""
NOTICED, NOTICED_SHARE = 0.025, 0.04
"""A zone is looked for only if this share of the paths that miss the fracture are delayed by so many periods."""
LEAST_NOISE, STUDENT_DOF, ROUNDS = 0.01, 4.0, 6
"""The least error of a delay on a straight ray in periods (tuned), and the robust fit's distribution and rounds."""
SLOWING_STD, UNIFORM_STD, LAYER_STD = 0.05, 0.01, 0.2
"""The prior standard deviations of the zone's slowing, of a uniform one, and of the fluid's delay in periods."""
STRAIGHT_RAYS = 0.2
"""The relative error of the slowing times the half-width that straight rays and an assumed profile leave. Tuned."""
CONVINCING = math.log(100)
"""A zone is reported if its evidence is this far above that of both simpler explanations."""


def _distances(front: Front, starts: Floats, ends: Floats) -> Floats:
    """Return the distances (paths, STEPS) from the points of straight paths to the fracture within a front."""
    points = starts[:, None] + (ends - starts)[:, None] * STEPS[:, None]
    _, outside, heights = front.offsets_of(points.reshape(-1, 3))
    return np.asarray(np.hypot(np.maximum(outside, 0), heights).reshape(len(starts), -1))


@dataclass(frozen=True)
class DamageZone:
    """A zone of slowed rock about the fracture that lies within `front`."""

    front: Front
    slowing: float
    """The share by which the P waves are slowed at the fracture."""
    half_width: float
    """The standard deviation of the Gaussian, in metres."""

    def delays(self, medium: Medium, starts: Floats, ends: Floats) -> Floats:
        """Return the seconds (n,) by which the zone delays P waves on straight paths."""
        shares = np.exp(-0.5 * (_distances(self.front, starts, ends) / self.half_width) ** 2).mean(axis=1)
        return np.asarray(self.slowing * shares * medium.times(starts, ends))

    def diffraction_delays(self, medium: Medium, sources: Floats, points: Floats, receivers: Floats) -> Floats:
        """Return the seconds (n,) by which the zone delays P waves that are diffracted at these points."""
        return self.delays(medium, sources, points) + self.delays(medium, points, receivers)


@dataclass(frozen=True)
class DamageEvidence:
    """The ranking of three explanations of the delays: no change, a uniform change, and a damage zone."""

    against_none: float
    against_uniform: float
    """The natural logarithms of the zone's Bayes factors."""
    uniform_slowing: float
    """The share by which the whole rock has slowed, beside any zone."""
    best: DamageZone
    half_width_std: float
    strength_std: float
    """The standard deviations in metres of the best zone's half-width, and of its slowing times its half-width."""

    @property
    def zone(self) -> DamageZone | None:
        """The best zone if the evidence for it is convincing, and otherwise None."""
        return self.best if min(self.against_none, self.against_uniform) > CONVINCING else None


def _robust_fit(columns: Floats, delays: Floats, weight: float) -> tuple[float, Floats, Floats]:
    """Return the log evidence, the mode and the variances of a linear model whose unknowns have unit priors."""
    weights, noise = np.ones(len(delays)), max(float(np.std(delays)), LEAST_NOISE)
    for _ in range(ROUNDS):
        weighted = columns.T * (weight * weights / noise**2)
        covariance = np.linalg.inv(weighted @ columns + np.eye(columns.shape[1]))
        mode = covariance @ (weighted @ delays)
        errors = delays - columns @ mode
        noise = max(math.sqrt(np.mean(weights * errors**2)), LEAST_NOISE)
        weights = (STUDENT_DOF + 1) / (STUDENT_DOF + (errors / noise) ** 2)
    misfit = np.sum((STUDENT_DOF + 1) / 2 * np.log1p((errors / noise) ** 2 / STUDENT_DOF) + math.log(noise))
    return float(np.linalg.slogdet(covariance)[1] / 2 - weight * misfit - mode @ mode / 2), mode, np.diag(covariance)


def may_be_damaged(changes: DirectChanges, front: Front | None = None) -> bool:
    """Return whether enough direct waves are delayed to look for a zone. Those that cross `front` do not count."""
    paths, limit = changes.paths, NOTICED * changes.paths.band.period
    # Noise makes as many pulses early as late.
    votes = (changes.delays > limit).astype(int) - (changes.delays < -limit)
    if front and votes.sum() > NOTICED_SHARE * len(paths):
        votes[front.crossings(paths.starts, paths.ends)[0]] = 0
    return bool(votes.sum() > NOTICED_SHARE * len(paths) and len(paths) >= FEWEST_PATHS)


def weigh_damage(changes: DirectChanges, front: Front) -> DamageEvidence | None:
    """Return the evidence for a damage zone about a fracture, or None if too few direct waves could be timed."""
    paths, rows = changes.paths, np.flatnonzero(changes.gains > BLOCKED)
    if len(rows) < FEWEST_PATHS:
        return None
    rows = rows[evenly_chosen(len(rows), MOST_PATHS)]
    starts, ends, period = paths.starts[rows], paths.ends[rows], paths.band.period
    delays, times = (changes.delays + changes.drift)[rows] / period, paths.times[rows] / period
    distances, shots = _distances(front, starts, ends), np.unique(paths.source[rows], return_inverse=True)[1]
    # Every model lets each shot be late, and lets the fluid delay the waves that cross it.
    known = np.column_stack([np.eye(shots.max() + 1)[shots], _layer_terms(front, starts, ends)]) * LAYER_STD
    uniform = np.column_stack([known, UNIFORM_STD * times])
    # Neighbouring paths share the errors of the model, so they count as about one for each transducer.
    weight = min((shots.max() + 1 + len(np.unique(ends, axis=0))) / len(rows), 1)
    widths = HALF_WIDTHS * paths.wavelength
    exposures = (np.exp(-0.5 * (distances / width) ** 2).mean(axis=1) * times for width in widths)
    fits = [_robust_fit(np.column_stack([uniform, SLOWING_STD * each]), delays, weight) for each in exposures]
    slowings, stds = SLOWING_STD * np.array([(mode[-1], math.sqrt(variances[-1])) for _, mode, variances in fits]).T
    # Damage only ever slows the rock, so the prior is the positive half of the Gaussian.
    evidences = np.array([fit[0] for fit in fits]) + special.log_ndtr(slowings / stds) + math.log(2)
    chances, total = special.softmax(evidences), float(special.logsumexp(evidences)) - math.log(len(widths))
    half_width, strength = float(chances @ widths), float(chances @ (slowings * widths))
    scatter = math.sqrt(chances @ ((slowings * widths - strength) ** 2 + (stds * widths) ** 2))
    without = [_robust_fit(columns, delays, weight) for columns in (known, uniform)]
    is_zone = total > without[1][0]
    return DamageEvidence(
        total - without[0][0],
        total - without[1][0],
        UNIFORM_STD * float(fits[evidences.argmax()][1][-2] if is_zone else without[1][1][-1]),
        DamageZone(front, strength / half_width, half_width),
        math.hypot(math.sqrt(chances @ (widths - half_width) ** 2), STRAIGHT_RAYS * half_width),
        math.hypot(scatter, STRAIGHT_RAYS * strength),
    )


def _layer_terms(front: Front, starts: Floats, ends: Floats) -> Floats:
    """Return the patterns (paths, 3) in which a fluid layer may delay the waves that cross it."""
    crosses, apart = front.crossings(starts, ends)
    rim = front.points(np.linspace(0, math.tau, 24)) - front.centre
    normal = np.linalg.svd(rim, full_matrices=False)[2][2]
    sines = 1 - ((ends - starts) @ normal) ** 2 / np.vecdot(ends - starts, ends - starts)
    opening = np.sqrt(np.maximum(1 - np.nan_to_num(apart) ** 2 / np.vecdot(rim, rim).mean(), 0))
    return np.asarray(np.column_stack([np.ones(len(starts)), opening, opening * sines]) * crosses[:, None])

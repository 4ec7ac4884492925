"""All four models fitted to the picks of one front in one sequence.

The search climbs from the simplest model: each starts from the modes of those it contains.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inversion.arrays import Floats
from inversion.bayes import GaussianPrior, InverseProblem, Mode, Posterior, best_mode, find_mode, laplace
from inversion.diffraction.geometry import AZIMUTH, CENTRE, DIP, LN_A, LN_B, PRECESSION, twins
from inversion.diffraction.models import M1, M2, M3, M4, FrontModel
from inversion.diffraction.rays import Rays

TWIN_MARGIN = 1.0
"""A twin that the prior dislikes by less than this may still slide to a better mode."""
STEEP = math.radians(12)
"""Beyond this dip the horizontal models' modes are no guide to the tilted ones."""


@dataclass(frozen=True)
class Fit:
    model: FrontModel
    posterior: Posterior

    @property
    def shape(self) -> Floats:
        return self.model.embedding @ self.posterior.mode.parameters


@dataclass(frozen=True)
class _Search:
    rays: Rays
    times: Floats
    prior: GaussianPrior
    random_starts: int
    rng: np.random.Generator

    def fit(self, model: FrontModel, shapes: Iterable[Floats]) -> Fit:
        def forward(parameters: Floats) -> tuple[Floats, Floats]:
            times, jacobian = self.rays.arrivals(model.embedding @ parameters)
            return times, jacobian @ model.embedding

        problem = InverseProblem(self.times, forward, model.prior(self.prior))
        starts = [*shapes, *(self._random_shape() for _ in range(self.random_starts))]
        mode = best_mode(problem, map(model.parameters_of, starts))
        return Fit(model, laplace(problem, self._best_twin(model, problem, mode)))

    def _best_twin(self, model: FrontModel, problem: InverseProblem, mode: Mode) -> Mode:
        """The data cannot tell twins apart, but the prior can."""
        tried = [mode.parameters]
        limit = problem.prior.penalty(mode.parameters) + TWIN_MARGIN
        for twin in map(model.parameters_of, twins(model.embedding @ mode.parameters, self.prior.mean)):
            if problem.prior.penalty(twin) < limit and all(abs(twin - old).max() > 1e-6 for old in tried):
                tried.append(twin)
                mode = min(mode, find_mode(problem, twin), key=lambda found: found.cost)
        return mode

    def _random_shape(self) -> Floats:
        shape = self.prior.draw(self.rng)
        # The prior on size is far wider than any block.
        shape[[LN_A, LN_B]] = math.log(self._reach() * self.rng.uniform(0.1, 1)) + self.rng.normal(0, 0.2, 2)
        return shape

    def _reach(self) -> float:
        ends = np.concatenate([self.rays.sources, self.rays.receivers])
        return max(float(np.median(np.linalg.norm(ends - self.prior.mean[CENTRE], axis=1))), 1e-3)

    def circles(self) -> list[Floats]:
        """Circles at the prior's centre and attitude, from small to as large as the array."""
        radii = np.log(self._reach() * np.array([0.1, 0.4, 0.8]))
        return [_with(self.prior.mean, {LN_A: radius, LN_B: radius}) for radius in radii]


def _with(shape: Floats, changes: dict[int, float]) -> Floats:
    changed = shape.copy()
    changed[list(changes)] = list(changes.values())
    return changed


def fit_front(
    rays: Rays, times: Floats, prior: GaussianPrior, random_starts: int, rng: np.random.Generator
) -> list[Fit]:
    """M1 to M4, in that order. `times` are travel times and `prior` is on the eight numbers of a shape."""
    search = _Search(rays, times, prior, random_starts, rng)
    precession, dip, azimuth = prior.mean[[PRECESSION, DIP, AZIMUTH]]

    m4 = search.fit(M4, search.circles())
    # A circle has no precession and a level plane no azimuth, so each must be tried in several directions.
    m3 = search.fit(M3, [_with(m4.shape, {PRECESSION: precession + turn}) for turn in (-0.4, 0.4)])
    azimuths = [azimuth + turn for turn in (-0.8, 0.8)]
    tilted = [_with(m4.shape, {DIP: dip, AZIMUTH: each}) for each in azimuths]
    if abs(dip) + 2 * prior.std[DIP] > STEEP:
        tilted += [_with(circle, {AZIMUTH: each}) for circle in search.circles() for each in azimuths]
    m2 = search.fit(M2, tilted)

    ellipses = [_with(m2.shape, {PRECESSION: precession + turn}) for turn in (-0.4, 0.4)]
    ellipses += [
        _with(m3.shape, {PRECESSION: m3.shape[PRECESSION] - each, DIP: dip, AZIMUTH: each})
        for each in (azimuth, *azimuths)
    ]
    m1 = search.fit(M1, [min(twins(shape, prior.mean), key=prior.penalty) for shape in ellipses])
    return [m1, m2, m3, m4]

"""Fitting every model to the picks of one front in one sequence.

The simplest model is fitted first. Each later model starts from the modes of the models that it contains.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.bayes import best_mode, find_mode, laplace
from inversion.bayes.mode import ROUGH
from inversion.common.arrays import Floats
from inversion.methods.fronts.inference import Assumptions, Fit, full_vector, problem_of
from inversion.methods.fronts.twins import likeliest_twin, twin_parameters
from inversion.physics.front import AZIMUTH, CENTRE, DIP, LN_A, LN_B, PRECESSION, SHAPE, PlanarFront
from inversion.physics.rays import Rays

TWIN_MARGIN = 1.0
"""A twin whose prior penalty is worse by less than this may still lead to a better mode."""
STEEP = math.radians(12)
"""Beyond this dip the horizontal models' modes are no guide to the tilted ones."""
PLENTY = 100
"""With fewer picks the cost has more false minima, and each start costs less, so there are more starts."""
CIRCLE_SIZES, RANDOM_SIZES, RANDOM_ELONGATION = (0.15, 0.6), (0.1, 1), 0.2
"""The starting radii as shares of the array's reach, and the standard deviation of a random start's ln semi-axes."""
PRECESSIONS, AZIMUTHS = (-0.4, 0.4), (-0.8, 0.8)
"""The starting angles, in radians from the prior's. Each two lie about a quarter of their angle's period apart."""


@dataclass(frozen=True)
class _Search:
    rays: Rays
    times: Floats
    assumptions: Assumptions
    random_starts: int
    rng: np.random.Generator

    def fit(self, name: str, shapes: Iterable[Floats]) -> Fit:
        """Return the best fit of the named model, from these starting shapes and some random ones."""
        model = self.assumptions.model(name)
        problem = problem_of(model, self.rays, self.times, self.assumptions)
        extra = self.random_starts + (3 * PLENTY // len(self.times) if len(self.times) < PLENTY else 0)
        starts = [*shapes, *(self._random_shape() for _ in range(extra))]
        rough = best_mode(problem, (model.parameters_of(full_vector(model, each)) for each in starts), ROUGH)
        limit = problem.prior.penalty(rough.parameters) + TWIN_MARGIN
        others = twin_parameters(model, rough.parameters, problem.prior) if name != "M4" else []
        rivals = [rough.parameters, *(twin for twin in others if problem.prior.penalty(twin) < limit)]
        posterior = laplace(problem, min((find_mode(problem, each) for each in rivals), key=lambda mode: mode.cost))
        return Fit(model, problem, posterior, posterior.log_evidence)

    def _random_shape(self) -> Floats:
        shape = self.assumptions.prior.draw(self.rng)
        # The prior on size is far wider than any block.
        shape[: LN_B + 1] = math.log(self._reach * self.rng.uniform(*RANDOM_SIZES)) + self.rng.normal(
            0, RANDOM_ELONGATION, 2
        )
        return shape

    @cached_property
    def _reach(self) -> float:
        ends = np.concatenate([self.rays.sources, self.rays.receivers]) - self.assumptions.prior.mean[CENTRE]
        return max(math.sqrt(np.mean(ends * ends) * 3), 1e-3)

    def circles(self) -> list[Floats]:
        """Return circles with the prior's centre and orientation, from a small one to one as large as the array."""
        radii = (math.log(self._reach * share) for share in CIRCLE_SIZES)
        return [_with(self.assumptions.prior.mean, {LN_A: radius, LN_B: radius}) for radius in radii]


def _with(shape: Floats, changes: dict[int, float]) -> Floats:
    changed = shape.copy()
    for index, value in changes.items():
        changed[index] = value
    return changed


def fit_front(
    rays: Rays,
    times: Floats,
    assumptions: Assumptions,
    random_starts: int,
    rng: np.random.Generator,
    guess: PlanarFront | None = None,
) -> list[Fit]:
    """Return the fits of M1 to M4, and of M5 if it is asked for. `times` (n,) are travel times in seconds."""
    search, prior = _Search(rays, times, assumptions, random_starts, rng), assumptions.prior
    precession, dip, azimuth = prior.mean[PRECESSION:]

    m4 = search.fit("M4", search.circles())
    # A circle has no precession and a level plane no azimuth, so each must be tried in several directions.
    m3 = search.fit("M3", [_with(m4.shape, {PRECESSION: precession + turn}) for turn in PRECESSIONS])
    azimuths = [azimuth + turn for turn in AZIMUTHS]
    tilted = [_with(m4.shape, {DIP: dip, AZIMUTH: each}) for each in azimuths]
    guesses = [] if guess is None else [likeliest_twin(guess.parameters, prior)]
    if guesses:
        # Also in the prior's own plane, which the picks may suit as well.
        tilted = [*guesses, _with(guesses[0], {DIP: dip, AZIMUTH: azimuth})]
    elif abs(dip) + 2 * prior.std[DIP] > STEEP:
        tilted += [_with(circle, {AZIMUTH: each}) for circle in search.circles() for each in azimuths]
    m2 = search.fit("M2", tilted)

    # M3's ellipse in M2's plane; then in planes tilted other ways, or M2's circle stretched other ways.
    lying = _with(
        m3.shape, {DIP: m2.shape[DIP], AZIMUTH: m2.shape[AZIMUTH], PRECESSION: m3.shape[PRECESSION] - m2.shape[AZIMUTH]}
    )
    ellipses = [
        lying,
        *(_with(m3.shape, {PRECESSION: m3.shape[PRECESSION] - each, DIP: dip, AZIMUTH: each}) for each in azimuths),
    ]
    starts = [likeliest_twin(shape, prior) for shape in ellipses]
    m1 = search.fit("M1", [*(guesses or starts), _with(m2.shape, {PRECESSION: precession})])
    if assumptions.highest_harmonic < 2:
        return [m1, m2, m3, m4]
    return [
        m1,
        m2,
        m3,
        m4,
        search.fit("M5", [m2.shape, _as_free_form(m1.shape), *(_as_free_form(each) for each in starts)]),
    ]


def _as_free_form(ellipse: Floats) -> Floats:
    stretch, turn = (ellipse[LN_A] - ellipse[LN_B]) / 2, 2 * ellipse[PRECESSION]
    return np.append(ellipse[: len(SHAPE)], [stretch * math.cos(turn), stretch * math.sin(turn)])

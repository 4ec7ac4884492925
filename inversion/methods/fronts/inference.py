"""The picks of one front in one sequence, posed as an inverse problem for each model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from inversion.bayes import GaussianPrior, InverseProblem, Posterior
from inversion.common.arrays import Floats
from inversion.methods.fronts.models import MEDIUM, MODELS, FrontModel, harmonic_names
from inversion.physics.front import PlanarFront
from inversion.physics.rays import Rays


@dataclass(frozen=True)
class Assumptions:
    """The priors and the noise model of a fit."""

    prior: GaussianPrior
    """The prior on the eight parameters of a planar front."""
    student_dof: float = math.inf
    medium: Mapping[str, float] = field(default_factory=dict)
    """The prior standard deviation of each name from MEDIUM that is an unknown."""
    highest_harmonic: int = 0
    """The highest harmonic of M5. That model is left out if this is below 2."""
    roughness: float = 0.0
    weight: float = 1.0
    """The weight of each pick, which is below one if the picks share their errors."""

    def model(self, name: str) -> FrontModel:
        """Return the named model, with the harmonics and the unknowns of the medium added."""
        return _model(name, self.highest_harmonic if name == "M5" else 0, tuple(self.medium))

    def prior_of(self, model: FrontModel) -> GaussianPrior:
        """Return the prior on a model's own parameters."""
        # Each order's curvature has the same deviation, which is the smoothness prior.
        bumps = [self.roughness * (2 / int(name[3:])) ** 2 for name in model.harmonics]
        std = np.concatenate([self.prior.std, bumps, [self.medium.get(name, 0) for name in MEDIUM]])
        return GaussianPrior(model.parameters_of(full_vector(model, self.prior.mean)), model.parameters_of(std))


@lru_cache(maxsize=100)
def _model(name: str, highest_harmonic: int, medium: tuple[str, ...]) -> FrontModel:
    return MODELS[name].also(*harmonic_names(highest_harmonic), *medium)


def full_vector(model: FrontModel, shape: Floats) -> Floats:
    """Return a model's full vector that begins with `shape`, and is zero for the rest."""
    full = np.zeros(model.places.size)
    full[: shape.size] = shape
    return full


@dataclass(frozen=True)
class Fit:
    """One model fitted to the picks of one front in one sequence."""

    model: FrontModel
    problem: InverseProblem
    posterior: Posterior
    log_evidence: float
    log_evidence_std: float = math.nan
    """The Monte Carlo error of the log evidence, if that was sampled."""

    @cached_property
    def full(self) -> Floats:
        """The full vector at the mode: the front's parameters, and then those of the medium."""
        return self.model.embedding @ self.posterior.mode.parameters

    @property
    def shape(self) -> Floats:
        """The front's parameters at the mode."""
        return self.full[: -len(MEDIUM)]

    @cached_property
    def front(self) -> PlanarFront:
        """The most probable front of this model."""
        return PlanarFront(self.shape)

    @property
    def front_covariance(self) -> Floats:
        """The covariance of the front's parameters."""
        return self.model.shape_covariance(self.posterior.covariance)

    def in_its_medium(self, rays: Rays) -> Rays:
        """Return the rays in the layers that this fit has found, if it had ε or δ as unknowns."""
        return rays.in_medium(self.full[-len(MEDIUM) :]) if rays.layering and self.full[-2:].any() else rays


def problem_of(model: FrontModel, rays: Rays, times: Floats, assumptions: Assumptions) -> InverseProblem:
    """Return the inverse problem of fitting a model to travel times (n,) in seconds."""

    def forward(parameters: Floats) -> tuple[Floats, Floats]:
        predicted, slopes = rays.travel_times(parameters, model.places)
        return predicted, slopes.T

    def predict_many(parameters: Floats) -> Floats:
        return rays.many_travel_times(parameters, model.places)

    prior = assumptions.prior_of(model)
    return InverseProblem(times, forward, prior, assumptions.student_dof, predict_many, weight=assumptions.weight)

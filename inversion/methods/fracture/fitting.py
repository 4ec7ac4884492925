"""Fitting a fracture's history to picks, and ranking the four models of its shape by their evidence."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from inversion.bayes.chain import ChainEquations, ChainPosterior, ChainValues
from inversion.bayes.problem import log_noise_constant
from inversion.common.arrays import Floats
from inversion.common.progress import stay_alert
from inversion.methods.fracture.model import Observations, Prediction
from inversion.methods.fracture.prior import Choices, Flexibility, Knowledge, PriorBuilder, simplest
from inversion.physics.surface import Surface

STUDENT_DOF = 4.0
"""The noise has Student's distribution, so that a pick on the wrong cycle hardly moves the front."""
STUDENT_STD = 1.2
"""The standard deviation of Gaussian noise, over the scale of the Student's distribution that fits it best."""
MOST_STEPS, MOST_HALVINGS, TUNED_STEPS = 30, 6, (0, 2, 5, 10)
"""The limits of the search for the mode, and the steps before which the evidence chooses the prior again."""
SETTLED = 0.02
"""The search ends when a step moves the predicted times by less than this share of the noise."""
POOLED_PICKS = 30
"""A link's noise level leans towards that of all links, as if so many of its picks had that level."""
USED_PICKS = 3
"""About so many of a link's picks are used up by its unknowns, and say nothing of the noise."""
LEAST_NOISE = 1e-4
"""The least noise level, as a share of the travel time. It keeps the fit stable for picks that have no noise."""
MODELS = {
    "curved and lobed": (True, True),
    "flat and lobed": (False, True),
    "flat and round": (False, False),
    "curved and round": (True, False),
}
"""Whether each model is curved and lobed. Each is fitted from the mode of the one before."""


@dataclass(frozen=True)
class Problem:
    """The data and the prior knowledge of one fit."""

    observed: Observations
    base: Surface
    knowledge: Knowledge
    weight: float = 1.0
    """The weight of each pick, which is below one if the picks share their errors."""

    def misfit(self, here: Prediction, noise: Floats) -> float:
        """Return the negative log likelihood. `noise` holds each link's noise level."""
        scales = noise[self.observed.link]
        costs = (STUDENT_DOF + 1) / 2 * np.log1p((here.residuals / scales) ** 2 / STUDENT_DOF) + np.log(scales)
        return float(self.weight * np.sum(costs + log_noise_constant(STUDENT_DOF)))

    def weights(self, here: Prediction, noise: Floats) -> Floats:
        """Return each pick's inverse variance in least squares. Student's noise gives an outlier little weight."""
        scales = noise[self.observed.link]
        return np.asarray(self.weight * (STUDENT_DOF + 1) / (STUDENT_DOF * scales**2 + here.residuals**2))

    def noise_levels(self, residuals: Floats) -> Floats:
        """Return the scale of Student's distribution that fits each link's residuals."""
        link, counts = self.observed.link, np.diff(self.observed.bounds)
        spare, least = np.maximum(counts - USED_PICKS, counts / 2), LEAST_NOISE * np.abs(self.observed.times).mean()
        variances = np.full(len(counts), np.median(residuals**2) + least**2)
        for _ in range(8):
            squares = (STUDENT_DOF + 1) * residuals**2 / (STUDENT_DOF + residuals**2 / variances[link])
            sums = np.bincount(link, squares, len(counts))
            pooled = np.median((sums / np.maximum(spare, 1))[counts > 0])
            variances = (sums + POOLED_PICKS * pooled) / (spare + POOLED_PICKS) + least**2
        return np.asarray(np.sqrt(variances))


@dataclass(frozen=True)
class Fit:
    """The most probable history under one model."""

    problem: Problem
    prediction: Prediction
    flexibility: Flexibility
    noise: Floats
    log_evidence: float

    @property
    def values(self) -> ChainValues:
        """The unknowns at the mode."""
        return self.prediction.values

    @cached_property
    def jumps(self) -> list[int]:
        """The links before which the radius was allowed to jump."""
        builder = PriorBuilder(self.problem.observed.links, self.values, self.problem.knowledge)
        return np.flatnonzero(builder.jumps & self.flexibility.has_jumps).tolist()


def _tuned(
    equations: ChainEquations, builder: PriorBuilder, values: ChainValues, flexibility: Flexibility, choices: Choices
) -> tuple[Flexibility, float]:
    """Return the choices with the greatest evidence, made one after another, and the logarithm of Occam's factor.

    That factor turns the greatest evidence into the mean over all choices, so that having choices gains nothing.
    """
    occam = 0.0
    for name, options in choices.items():
        if name == "has_jumps" and not builder.jumps.any():
            flexibility = replace(flexibility, has_jumps=False)
            continue
        trials = [replace(flexibility, **{name: option}) for option in options]
        evidences = np.array([ChainPosterior(equations, builder.prior(each), values).log_evidence for each in trials])
        flexibility = trials[evidences.argmax()]
        occam += float(special.logsumexp(evidences - evidences.max())) - math.log(len(options))
    return flexibility, occam


def fit_history(problem: Problem, start: ChainValues, flexibility: Flexibility, choices: Choices) -> Fit:
    """Return the fit that Gauss-Newton steps reach from `start`."""
    here, occam, is_settled = Prediction(problem.observed, problem.base, start), 0.0, False
    for count in range(MOST_STEPS + 1):
        stay_alert()
        noise = problem.noise_levels(here.residuals)
        equations = here.equations(problem.weights(here, noise))
        if is_settled or count == MOST_STEPS:
            break
        if count in TUNED_STEPS:
            builder = PriorBuilder(problem.observed.links, here.values, problem.knowledge)
            flexibility, occam = _tuned(equations, builder, here.values, flexibility, choices)
            prior = builder.prior(flexibility)
        step, before = ChainPosterior(equations, prior, here.values).step, here
        cost = problem.misfit(here, noise) + prior.cost(here.values)
        for halvings in range(MOST_HALVINGS):
            trial = Prediction(problem.observed, problem.base, here.values.plus(step, 0.5**halvings))
            if problem.misfit(trial, noise) + prior.cost(trial.values) <= cost:
                here = trial
                break
        moved = np.sqrt(np.mean(((here.residuals - before.residuals) / noise[problem.observed.link]) ** 2))
        is_settled = moved < SETTLED and (count >= TUNED_STEPS[1] or not choices)
    evidence = ChainPosterior(equations, prior, here.values).log_evidence - problem.misfit(here, noise)
    return Fit(problem, here, flexibility, noise, evidence + occam)


def fit_models(problem: Problem, start: ChainValues, flexibility: Flexibility) -> dict[str, Fit]:
    """Return the fit of each of the four models, by name."""
    fits = {}
    for name, kind in MODELS.items():
        fits[name] = fit = fit_history(problem, start, *simplest(flexibility, *kind))
        start, flexibility = fit.values, fit.flexibility
    return fits

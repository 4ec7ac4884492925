"""The whole fit of one test: its data, its contradictions, its posterior and its Bayes factors."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from inversion.common.arrays import Floats
from inversion.methods.growth import model as m
from inversion.methods.growth.posterior import (
    Point,
    Posterior,
    Problem,
    along_the_toughness,
    best_fit,
    disagreements,
    mixture,
)
from inversion.methods.growth.priors import HARDENING_SCALE, Priors
from inversion.physics import radial_growth as rows

CONTRADICTED = 3.0
"""A stated value is set aside if the data contradict it by this many standard deviations."""
SUSPICION = {m.TOUGHNESS: 1.3, m.LEAK_OFF: 1.2, m.STRESS: 1.2, m.VALVE: 1.1, m.LN_MODULUS: 1.0, m.LN_VISCOSITY: 0.9}
"""If several stated values are contradicted about equally, these weights pick the one that labs know least well."""
DECISIVE = math.log(100)
SMALLEST_LAG = 0.002
"""If the fluid lags by less than this share of the radius, a model without a lag is the same model."""


@dataclass(frozen=True)
class Fit:
    """The result of a fit."""

    problem: Problem
    mode: Point
    factors: Floats
    """The logarithms (series, 2) of the factors on each series' noise and on the model's error."""
    posterior: Posterior
    contradicted: dict[int, float]
    """The number of standard deviations by which the data contradict each stated value that they do contradict."""
    log_bayes_factors: dict[str, float]


def fit_growth(model: m.Model, priors: Priors, seed: int) -> Fit:
    """Return the fit. The toughness is let rise with the radius only if the data decisively ask for that."""
    problem, mode, factors = best_fit(model, priors)
    contradicted: dict[int, float] = {}
    while True:
        far = {each: z for each, z in disagreements(problem, mode).items() if z > CONTRADICTED}
        if not (open_to_change := [each for each in far if each not in priors.held]):
            contradicted |= far
            break
        worst = max(open_to_change, key=lambda each: SUSPICION[each] * far[each])
        contradicted[worst], priors = far[worst], priors.freed(worst)
        problem, mode, factors = best_fit(model, priors, mode.x)
    rising = _rising_toughness(problem, mode)
    if rising > DECISIVE and m.TOUGHNESS not in priors.held:
        problem, mode, factors = best_fit(model, priors := priors.freed(m.HARDENING), mode.x)
    posterior = mixture(priors, along_the_toughness(problem, mode), seed)
    mean, std = priors.mean[m.LEAK_OFF], priors.std[m.LEAK_OFF]
    prior_at_zero = -((mean / std) ** 2) / 2 - math.log(math.sqrt(math.tau) * std) - special.log_ndtr(mean / std)
    # This is the ratio of Savage and Dickey.
    leak_off = math.nan if m.LEAK_OFF in priors.held else float(prior_at_zero - posterior.log_leak_off_at_zero)
    factors_of = {"leak_off": leak_off, "lag": _lag(problem, mode), "rising_toughness": rising}
    return Fit(problem, mode, factors, posterior, contradicted, factors_of)


def _rising_toughness(problem: Problem, mode: Point) -> float:
    """Return the log Bayes factor for a toughness that rises with the radius, against a constant one."""
    wider = replace(problem, priors=problem.priors.freed(m.HARDENING))
    best = wider.mode(mode.x, wider.priors.active, 0.3)
    index = best.moving.tolist().index(m.HARDENING)
    above = (best.x[m.HARDENING] / HARDENING_SCALE + best.step[index]) / math.sqrt(best.covariance[index, index])
    return _log_evidence(best) - _log_evidence(mode) + math.log(2) + float(special.log_ndtr(above))


def _lag(problem: Problem, mode: Point) -> float:
    """Return the log Bayes factor for the lag that the equations give, against a fluid that reaches the tip."""
    model = problem.model
    if not model.stated.has_lag:
        return math.nan
    history = model.run(mode.x).history
    seen = history[model.time >= min(series.time[0] for series in model.series)]
    if (1 - seen[:, rows.FLUID_RADIUS] / seen[:, rows.RADIUS]).max() < SMALLEST_LAG:
        return 0.0
    plain = replace(problem, model=replace(model, stated=replace(model.stated, has_lag=False)))
    return _log_evidence(mode) - _log_evidence(plain.mode(mode.x, mode.moving, 0.3))


def _log_evidence(point: Point) -> float:
    """Return Laplace's log evidence at the point itself. Both models share the bounds, so their effect cancels."""
    return float(point.log_evidence - point.gain)


def median_of(fit: Fit) -> Floats:
    """Return the unknowns of the typical fit. The draws nearest to the median toughness give the others."""
    draws = fit.posterior.draws
    order = np.argsort(draws[:, m.TOUGHNESS], kind="stable")
    return np.asarray(draws[order[2 * len(draws) // 5 : 3 * len(draws) // 5]].mean(axis=0))

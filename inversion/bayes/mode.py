"""The most probable parameters, by Levenberg-Marquardt with the noise level eliminated."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inversion.arrays import Floats
from inversion.bayes.problem import InverseProblem

TOLERANCE = 1e-7
"""Of the cost, which is a log probability and so has no unit to scale by."""
MAX_STEPS = 300
LONGEST_STEP = 2.0
"""In prior deviations."""


@dataclass(frozen=True)
class Mode:
    parameters: Floats
    sigma: float
    cost: float
    residual: Floats
    jacobian: Floats


def evaluate(problem: InverseProblem, parameters: Floats) -> Mode:
    predicted, jacobian = problem.forward(parameters)
    residual = problem.data - predicted
    sigma = problem.best_sigma(residual)
    return Mode(parameters, sigma, problem.cost(parameters, sigma), residual, jacobian)


def find_mode(problem: InverseProblem, start: Floats) -> Mode:
    """The local mode downhill of `start`."""
    prior = problem.prior
    here = evaluate(problem, start)
    damping, growth = 1.0, 2.0
    moved = True
    for _ in range(MAX_STEPS):
        if moved:
            if not np.isfinite(here.cost):
                break
            # In units of the prior deviations the damping restrains just what the data leave loose.
            scaled = here.jacobian * (prior.std / here.sigma)
            downhill = scaled.T @ here.residual / here.sigma - (here.parameters - prior.mean) / prior.std
            curvatures, axes = np.linalg.eigh(scaled.T @ scaled)
            curvatures = np.maximum(curvatures, 0) + 1
            slopes = downhill @ axes
            if slopes @ (slopes / curvatures) < 2 * TOLERANCE:
                break
        step = slopes / (curvatures + damping)
        step *= min(1.0, LONGEST_STEP / np.sqrt(step @ step))
        promised = step @ (slopes - 0.5 * curvatures * step)
        trial = evaluate(problem, here.parameters + prior.std * (axes @ step))
        moved = trial.cost < here.cost
        if moved:
            gain = min((here.cost - trial.cost) / promised, 1.0)
            here, damping, growth = trial, damping * max(1 / 3, 1 - (2 * gain - 1) ** 3), 2.0
        elif promised < TOLERANCE:
            break
        else:
            damping, growth = max(damping, 0.1) * growth, 2 * growth
    return here


def best_mode(problem: InverseProblem, starts: Iterable[Floats]) -> Mode:
    modes = (find_mode(problem, start) for start in starts)
    return min(modes, key=lambda mode: mode.cost if np.isfinite(mode.cost) else np.inf)

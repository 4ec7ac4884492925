"""The search for the mode of a posterior, which is its most probable point."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from inversion.bayes.marquardt import COST, HERE, SIGMA, advance, new_state
from inversion.bayes.problem import InverseProblem
from inversion.common.arrays import Floats

TOLERANCE, ROUGH = 1e-6, 3e-3
"""These are tolerances of the cost, which is a log probability and so has no unit."""
MAX_STEPS = 300
Watcher = Callable[[Floats, Floats], None]
"""A function that is given each improved point and its predictions."""


@dataclass(frozen=True)
class Mode:
    """The most probable parameters (h,) and noise level, with the residuals (n,) and the Jacobian (n, h) there."""

    parameters: Floats
    sigma: float
    cost: float
    """The negative log posterior, with every constant kept. It is infinite if the start predicted nothing finite."""
    residual: Floats
    jacobian: Floats


def find_mode(
    problem: InverseProblem,
    start: Floats,
    tolerance: float = TOLERANCE,
    watch: Watcher | None = None,
    steps: int = MAX_STEPS,
) -> Mode:
    """Return the local mode that lies downhill of `start` (h,)."""
    prior, forward = problem.prior, problem.forward
    # A lighter likelihood has the same mode as a narrower prior, and a cost in proportion.
    weight, std = problem.weight, prior.std * problem.weight**0.5
    fixed = problem.data, prior.mean, std, float(problem.student_dof), problem.least_sigma, tolerance / weight
    state, trial = new_state(start.size), start.astype(float)
    answer = best = forward(trial)
    for _ in range(steps):
        better, done = advance(state, trial, answer[0], answer[1].T, *fixed)
        if better:
            best = answer
            if watch:
                watch(prior.mean + std * state[HERE, : start.size], best[0])
        if done:
            break
        answer = forward(trial)
    parameters = prior.mean + std * state[HERE, : start.size]
    return Mode(
        parameters, state[-1, SIGMA], problem.constant + weight * state[-1, COST], problem.data - best[0], best[1]
    )


def best_mode(problem: InverseProblem, starts: Iterable[Floats], tolerance: float = TOLERANCE) -> Mode:
    """Return the best mode that the starts lead to. Each start is followed only far enough to rank it."""
    best = min((find_mode(problem, start, ROUGH) for start in starts), key=lambda mode: mode.cost)
    return best if tolerance >= ROUGH or np.isinf(best.cost) else find_mode(problem, best.parameters, tolerance)

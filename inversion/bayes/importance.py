"""The evidence of a model, integrated by importance sampling."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.bayes.mixture import Mixture
from inversion.bayes.problem import InverseProblem
from inversion.common.arrays import Floats

BATCH, MOST_BATCHES = 1500, 20


@dataclass(frozen=True)
class Weighted:
    """Weighted samples of a posterior, and the evidence that they give."""

    points: Floats
    """The samples (k, h + 1): the parameters, and then ln sigma."""
    weights: Floats
    """The samples' weights (k,), which sum to one."""
    log_evidence: float
    error: float
    """The Monte Carlo standard deviation of `log_evidence`."""


def sample_evidence(problem: InverseProblem, mixture: Mixture, rng: np.random.Generator, goal: float) -> Weighted:
    """Return samples that are drawn until the error of the log evidence is below `goal`, or the budget is spent."""
    points, logs = [], []
    for _ in range(MOST_BATCHES):
        points.append(mixture.draw(BATCH, rng))
        logs.append(problem.log_posterior(points[-1]) - mixture.log_density(points[-1]))
        top = max(each.max() for each in logs)
        weights = np.exp(np.concatenate(logs) - top)
        error = float(weights.std() / weights.mean() / math.sqrt(len(weights)))
        if error < goal:
            break
    return Weighted(np.concatenate(points), weights / weights.sum(), float(top + math.log(weights.mean())), error)

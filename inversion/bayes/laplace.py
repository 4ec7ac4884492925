"""The posterior as one Gaussian round its mode, and the evidence that follows."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.arrays import Floats
from inversion.bayes.mode import Mode
from inversion.bayes.problem import InverseProblem


@dataclass(frozen=True)
class Posterior:
    mode: Mode
    covariance: Floats
    """(h + 1, h + 1): the parameters, then ln sigma."""
    log_evidence: float

    @property
    def std(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Floats:
        return self.covariance / np.outer(self.std, self.std)


def laplace(problem: InverseProblem, mode: Mode) -> Posterior:
    """Uses the Gauss-Newton Hessian, in units of the prior deviations to keep it well conditioned."""
    scaled = mode.jacobian * (problem.prior.std / mode.sigma)
    count = mode.parameters.size
    hessian = np.zeros((count + 1, count + 1))
    hessian[:count, :count] = scaled.T @ scaled + np.eye(count)
    hessian[count, count] = 2 * problem.data.size
    # Lecampion and Gunning (2007) print this term with the opposite sign.
    mixed = 2 * scaled.T @ mode.residual / mode.sigma
    # With few data that fight the prior, the term can make the approximate Hessian indefinite.
    if mixed @ np.linalg.solve(hessian[:count, :count], mixed) < hessian[count, count]:
        hessian[count, :count] = hessian[:count, count] = mixed

    scale = np.append(problem.prior.std, 1.0)
    covariance = np.linalg.inv(hessian) * np.outer(scale, scale)
    log_volume = float(np.log(scale).sum() - 0.5 * np.linalg.slogdet(hessian).logabsdet)
    log_evidence = -mode.cost + (count + 1) / 2 * math.log(2 * math.pi) + log_volume
    return Posterior(mode, (covariance + covariance.T) / 2, log_evidence)

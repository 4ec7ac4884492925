"""Laplace's approximation: the posterior as one Gaussian about its mode, and the evidence that follows from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.bayes.mode import Mode
from inversion.bayes.problem import InverseProblem
from inversion.common.arrays import Floats


@dataclass(frozen=True)
class Posterior:
    """A Gaussian posterior, with the natural logarithm of the model's evidence."""

    mode: Mode
    covariance: Floats
    """The covariance (h + 1, h + 1) of the parameters and, last, ln sigma."""
    log_evidence: float

    @cached_property
    def std(self) -> Floats:
        """The standard deviations (h + 1,)."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Floats:
        """The correlation matrix (h + 1, h + 1)."""
        return self.covariance / np.outer(self.std, self.std)


def laplace(problem: InverseProblem, mode: Mode) -> Posterior:
    """Return Laplace's approximation of the posterior at a mode."""
    scale = np.append(problem.prior.std, 1.0)
    hessian = _hessian(problem, mode, expected=False)
    try:
        root = np.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:
        # With few data that fight the prior, or many outliers, the approximate Hessian can be indefinite.
        hessian = _hessian(problem, mode, expected=True)
        root = np.linalg.cholesky(hessian + 1e-14 * np.diag(np.diag(hessian)))
    inverse_root = np.linalg.inv(root) * scale
    log_volume = float(np.log(np.diag(inverse_root)).sum())
    return Posterior(
        mode, inverse_root.T @ inverse_root, -mode.cost + scale.size / 2 * math.log(2 * math.pi) + log_volume
    )


def _hessian(problem: InverseProblem, mode: Mode, expected: bool) -> Floats:
    """Return the Gauss-Newton Hessian in units of the prior standard deviations. `expected` averages over the noise."""
    scaled, errors, nu = (
        mode.jacobian * (problem.prior.std / mode.sigma),
        mode.residual / mode.sigma,
        problem.student_dof,
    )
    count = mode.parameters.size
    # The misfit's second derivative in each error, and its first over that error.
    bend: Floats | float = 1.0
    pull: Floats | float = 1.0
    if math.isfinite(nu):
        pull = (nu + 1) / (nu + errors**2)
        bend = (nu + 1) / (nu + 3) if expected else pull * (nu - errors**2) / (nu + errors**2)
    hessian = np.zeros((count + 1, count + 1))
    hessian[:count, :count] = (scaled.T * bend) @ scaled
    if expected or mode.sigma <= problem.least_sigma:
        hessian[count, count] = 2 * errors.size / (1 + 3 / nu)
    else:
        # Lecampion and Gunning (2007) print the mixed term with the opposite sign.
        hessian[count, :count] = hessian[:count, count] = scaled.T @ ((pull + bend) * errors)
        hessian[count, count] = (pull + bend) * errors @ errors
    return np.asarray(problem.weight * hessian + np.diag(np.append(np.ones(count), 0)))

"""Data, a forward model and a prior: d = g(m) + noise of an unknown level sigma."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.common.arrays import Floats

Forward = Callable[[Floats], tuple[Floats, Floats]]
"""Parameters (h,) -> predictions (n,) and their Jacobian (n, h). A transposed C array is the fastest Jacobian."""


def log_noise_constant(student_dof: float) -> float:
    """Return the negative logarithm of the peak density of Student's distribution, or of the normal one."""
    if math.isinf(student_dof):
        return math.log(2 * math.pi) / 2
    return math.log(student_dof * math.pi) / 2 + math.lgamma(student_dof / 2) - math.lgamma((student_dof + 1) / 2)


def smallest_sigma(data: Floats, noise_floor: float) -> float:
    """Return the least noise level that is allowed. It keeps the cost finite for data that a model fits exactly."""
    return max(1e-12 * float(np.abs(data).max()) + 1e-150, noise_floor)


@dataclass(frozen=True)
class GaussianPrior:
    """Independent normal distributions: `mean` and `std` are (h,)."""

    mean: Floats
    std: Floats

    def penalty(self, parameters: Floats) -> float:
        """The part of the negative log density that depends on the parameters."""
        gap = (parameters - self.mean) / self.std
        return 0.5 * float(gap @ gap)

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.mean + self.std * rng.standard_normal(self.mean.size)


@dataclass(frozen=True)
class InverseProblem:
    """The prior on ln sigma is flat, so there must be more data than parameters."""

    data: Floats
    forward: Forward
    prior: GaussianPrior
    student_dof: float = math.inf
    """Of the noise's Student distribution, whose scale is sigma. Infinity makes it Gaussian."""
    predict_many: Callable[[Floats], Floats] | None = None
    """(k, h) -> (k, n), where that is quicker than `forward` k times."""
    noise_floor: float = 0.0
    """The least that sigma can be."""
    weight: float = 1.0
    """The power to which the likelihood is raised. Under one, correlated data count as fewer independent ones."""

    def __post_init__(self) -> None:
        if self.data.size <= self.prior.mean.size:
            raise ValueError(f"{self.data.size} data cannot fix {self.prior.mean.size} parameters and the noise")

    @cached_property
    def constant(self) -> float:
        """Every term of the negative log posterior that depends on no unknown."""
        each = log_noise_constant(self.student_dof)
        return self.weight * self.data.size * each + float(np.log(math.sqrt(2 * math.pi) * self.prior.std).sum())

    @cached_property
    def least_sigma(self) -> float:
        """Keeps the cost finite for data that the model fits exactly."""
        return smallest_sigma(self.data, self.noise_floor)

    def log_posterior(self, points: Floats) -> Floats:
        """Log posterior of rows (k, h + 1) of parameters and ln sigma, with every constant kept."""
        parameters, ln_sigma = np.ascontiguousarray(points[:, :-1]), points[:, -1]
        predicted = (
            self.predict_many(parameters)
            if self.predict_many
            else np.array([self.forward(row)[0] for row in parameters])
        )
        with np.errstate(over="ignore", invalid="ignore"):
            residuals = self.data - predicted
            if math.isfinite(nu := self.student_dof):
                misfit = (nu + 1) / 2 * np.log1p(residuals**2 * (np.exp(-2 * ln_sigma) / nu)[:, None]).sum(axis=1)
            else:
                misfit = np.einsum("ij,ij->i", residuals, residuals) * np.exp(-2 * ln_sigma) / 2
            penalty = np.sum(((parameters - self.prior.mean) / self.prior.std) ** 2, axis=1) / 2
            costs = self.constant + self.weight * (self.data.size * ln_sigma + misfit) + penalty
        return np.where(np.isfinite(costs), -costs, -np.inf)

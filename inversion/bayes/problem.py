"""An inverse problem: data d = g(m) + noise, where the noise level sigma is unknown and m has a Gaussian prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.common.arrays import Floats

Forward = Callable[[Floats], tuple[Floats, Floats]]
"""A function from parameters (h,) to predictions (n,) and their Jacobian (n, h), fastest as a transposed C array."""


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
    """Independent normal distributions, whose `mean` and `std` have the shape (h,)."""

    mean: Floats
    std: Floats

    def penalty(self, parameters: Floats) -> float:
        """Return the part of the negative log density that depends on the parameters."""
        gap = (parameters - self.mean) / self.std
        return 0.5 * float(gap @ gap)

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return one random set of parameters (h,)."""
        return self.mean + self.std * rng.standard_normal(self.mean.size)


@dataclass(frozen=True)
class InverseProblem:
    """Data (n,), a forward model and a prior.

    The prior on ln sigma is flat, so n must exceed the parameters' number.
    """

    data: Floats
    forward: Forward
    prior: GaussianPrior
    student_dof: float = math.inf
    """The degrees of freedom of the noise's Student distribution, whose scale is sigma. Infinity makes it Gaussian."""
    predict_many: Callable[[Floats], Floats] | None = None
    """A function from parameters (k, h) to predictions (k, n), if that is quicker than calling `forward` k times."""
    noise_floor: float = 0.0
    """The least value that sigma may take."""
    weight: float = 1.0
    """The power to which the likelihood is raised. Below one, correlated data count as fewer independent ones."""

    def __post_init__(self) -> None:
        if self.data.size <= self.prior.mean.size:
            raise ValueError(f"{self.data.size} data cannot fix {self.prior.mean.size} parameters and the noise")

    @cached_property
    def constant(self) -> float:
        """The sum of the terms of the negative log posterior that depend on no unknown."""
        each = log_noise_constant(self.student_dof)
        return self.weight * self.data.size * each + float(np.log(math.sqrt(2 * math.pi) * self.prior.std).sum())

    @cached_property
    def least_sigma(self) -> float:
        """The least noise level that a fit may have."""
        return smallest_sigma(self.data, self.noise_floor)

    def log_posterior(self, points: Floats) -> Floats:
        """Return the log posterior (k,) of rows (k, h + 1) of parameters and ln sigma, with every constant kept."""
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

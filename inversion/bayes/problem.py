"""Data, a forward model and a prior: d = g(m) + Gaussian noise of unknown level sigma."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.arrays import Floats

Forward = Callable[[Floats], tuple[Floats, Floats]]
"""Parameters (h,) -> predictions (n,) and their Jacobian (n, h)."""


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

    def __post_init__(self) -> None:
        if self.data.size <= self.prior.mean.size:
            raise ValueError(f"{self.data.size} data cannot fix {self.prior.mean.size} parameters and the noise")

    def best_sigma(self, residual: Floats) -> float:
        """The most probable noise level for these residuals."""
        return max(math.sqrt(residual @ residual / residual.size), self._rounding_noise)

    def cost(self, parameters: Floats, sigma: float) -> float:
        """The negative log posterior, every constant kept, when `sigma` is the best for `parameters`."""
        return self._constant + self.data.size * (math.log(sigma) + 0.5) + self.prior.penalty(parameters)

    @cached_property
    def _constant(self) -> float:
        unknowns = self.data.size + self.prior.mean.size
        return unknowns / 2 * math.log(2 * math.pi) + float(np.log(self.prior.std).sum())

    @cached_property
    def _rounding_noise(self) -> float:
        # Keeps the cost finite for data that the model fits exactly.
        return 1e-12 * float(np.abs(self.data).max()) + 1e-150

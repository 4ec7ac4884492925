"""Linear Gaussian inference for unknowns that form a chain, such as the states of a system at successive times.

Each of the n *links* of the chain has p unknowns, and is coupled only to its two neighbours. Another q unknowns are
*shared* by all links. The normal equations are then banded with a dense border, so time and memory are linear in n.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dtbtrs

from inversion.common.arrays import Floats


class ChainValues(NamedTuple):
    """A value for every unknown: (n, p) for the links and (q,) for the shared ones. Further axes may follow."""

    links: Floats
    shared: Floats

    def plus(self, other: "ChainValues", factor: float = 1.0) -> "ChainValues":
        """Return these values plus `factor` times the others."""
        return ChainValues(self.links + factor * other.links, self.shared + factor * other.shared)

    def dot(self, other: "ChainValues") -> float:
        """Return the scalar product with other values."""
        return float(np.vdot(self.links, other.links) + self.shared @ other.shared)


@dataclass(frozen=True)
class ChainPrior:
    """A Gaussian prior in which each link is predicted by the link before it.

    If y is the deviation from `mean`, then the *innovations* own[j] y[j] − previous[j] y[j − 1] are independent and
    have unit variance. Both arrays are (n, p, p), and each matrix of `own` is triangular.
    """

    mean: ChainValues
    own: Floats
    previous: Floats
    shared_std: Floats

    def innovations(self, values: ChainValues) -> ChainValues:
        """Return the deviations from the prior's predictions, in standard deviations."""
        links, shared = values.plus(self.mean, -1)
        found = (self.own @ links[..., None])[..., 0]
        found[1:] -= (self.previous[1:] @ links[:-1, :, None])[..., 0]
        return ChainValues(found, shared / self.shared_std)

    def cost(self, values: ChainValues) -> float:
        """Return the negative log density, without the powers of 2π."""
        innovations, scales = self.innovations(values), np.diagonal(self.own, axis1=1, axis2=2)
        return float(innovations.dot(innovations) / 2 - np.log(scales).sum() + np.log(self.shared_std).sum())

    def gradient(self, values: ChainValues) -> ChainValues:
        """Return the gradient of `cost`."""
        links, shared = self.innovations(values)
        found = (links[:, None] @ self.own)[:, 0]
        found[:-1] -= (links[1:, None] @ self.previous[1:])[:, 0]
        return ChainValues(found, shared / self.shared_std)


@dataclass(frozen=True)
class ChainEquations:
    """The normal equations of the data: the matrix JᵀJ in blocks, and the right side Jᵀr."""

    diagonal: Floats
    below: Floats
    """Both are (n, p, p). below[j] has the rows of link j + 1 and the columns of link j."""
    border: Floats
    corner: Floats
    """These couple the shared unknowns to the links (n, p, q), and to each other (q, q)."""
    right: ChainValues

    @classmethod
    def without_data(cls, links: int, size: int, shared: int) -> Self:
        """Return the equations for so many links of this size, and so many shared unknowns."""
        blocks = (np.zeros((links, size, columns)) for columns in (size, size, shared))
        return cls(*blocks, np.zeros((shared, shared)), ChainValues(np.zeros((links, size)), np.zeros(shared)))  # type: ignore[call-arg, arg-type]

    def add(self, link: int, rows: Floats) -> None:
        """Add data whose noise has unit variance.

        Each of the `rows` holds a datum's derivatives by the link's unknowns, then optionally by the next link's, then
        by the shared unknowns, and last its residual.
        """
        size, products = self.diagonal.shape[1], rows.T @ rows
        shared = slice(-1 - len(self.corner), -1)
        self.corner[:] += products[shared, shared]
        self.right.shared[:] += products[shared, -1]
        for step in range((rows.shape[1] - 1 - len(self.corner)) // size):
            own = slice(step * size, (step + 1) * size)
            self.diagonal[link + step] += products[own, own]
            self.border[link + step] += products[own, shared]
            self.right.links[link + step] += products[own, -1]
            if step:
                self.below[link] += products[own, :size]

    def change_of_cost(self, step: ChainValues) -> float:
        """Return by how much a step changes the negative log likelihood of the data."""
        links, shared = step.links[..., None], step.shared
        pulled = self.diagonal @ links / 2 + (self.border @ shared)[..., None]
        pulled[1:] += self.below[:-1] @ links[:-1]
        return float(np.vdot(links, pulled) + shared @ self.corner @ shared / 2 - step.dot(self.right))


class ChainPosterior:
    """The Gaussian posterior of a problem that was linearised at the point `here`."""

    def __init__(self, equations: ChainEquations, prior: ChainPrior, here: ChainValues) -> None:
        self._equations, self._prior, self._here = equations, prior, here
        count, size = self._shape = here.links.shape
        columns, turned = np.zeros((count, 3 * size, size)), prior.previous[1:].mT
        columns[:, :size] = equations.diagonal + prior.own.mT @ prior.own
        columns[:-1, :size] += turned @ prior.previous[1:]
        columns[:-1, size : 2 * size] = equations.below[:-1] - prior.own[1:].mT @ prior.previous[1:]
        across = np.arange(size)[:, None]
        bands = columns[:, across + np.arange(2 * size), across].reshape(count * size, 2 * size).T
        self._chain = linalg.cholesky_banded(bands, lower=True, check_finite=False)
        self._border = self._divided(equations.border.reshape(count * size, -1))
        corner = equations.corner + np.diag(prior.shared_std**-2.0) - self._border.T @ self._border
        self._corner = linalg.cholesky(corner, lower=True, check_finite=False)

    def _divided(self, columns: Floats, transposed: bool = False) -> Floats:
        """Return the inverse of the chain's Cholesky factor, or of its transpose, times some columns."""
        return np.asarray(dtbtrs(self._chain, columns, "L", "T" if transposed else "N")[0])

    def solve(self, right: ChainValues) -> ChainValues:
        """Return the posterior's covariance times a vector."""
        forward = self._divided(right.links.reshape(-1, 1))[:, 0]
        shared = linalg.cho_solve((self._corner, True), right.shared - forward @ self._border, check_finite=False)
        links = self._divided((forward - self._border @ shared)[:, None], transposed=True)
        return ChainValues(links.reshape(self._shape), shared)

    @cached_property
    def step(self) -> ChainValues:
        """The step from `here` to the posterior's mean."""
        return self.solve(self._equations.right.plus(self._prior.gradient(self._here), -1))

    @cached_property
    def log_evidence(self) -> float:
        """The natural logarithm of the evidence, minus that of the data's likelihood at `here`."""
        volume = np.log(self._chain[0]).sum() + np.log(np.diag(self._corner)).sum()
        cost = self._equations.change_of_cost(self.step) + self._prior.cost(self._here.plus(self.step))
        return float(-cost - volume)

    def deviations(self, draws: int, rng: np.random.Generator) -> ChainValues:
        """Return deviations from the mean, along a last axis, whose outer products sum to about the covariance.

        The part that the shared unknowns cause is exact. The rest is estimated from so many random draws.
        """
        shared = linalg.solve_triangular(self._corner, np.eye(len(self._corner)), lower=True).T
        own = rng.standard_normal((self._chain.shape[1], draws)) / np.sqrt(draws)
        links = self._divided(np.hstack([-self._border @ shared, own]), transposed=True)
        return ChainValues(links.reshape(*self._shape, -1), np.pad(shared, ((0, 0), (0, draws))))

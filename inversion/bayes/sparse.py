"""Large inverse problems: several blocks of data with their own noise, and a prior given by its precision matrix.

There may be more unknowns than data. Gauss-Newton steps, each a sparse solve, lead to the mode. Between the steps each
unknown noise level is moved towards the value with the greatest evidence (MacKay 1992). A small problem with one noise
level and independent priors is solved much faster by `find_mode`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from inversion.bayes.problem import log_noise_constant, smallest_sigma
from inversion.common.arrays import Floats

Matrix = Any
"""A NumPy array or a SciPy sparse array with two dimensions."""
MOST_STEPS, MOST_HALVINGS = 200, 20
SETTLED_COST, SETTLED_SIGMA = 1e-5, 1e-4
"""The search ends when a step lowers the cost by less than the first, and no ln sigma moves more than the second."""
PROBES = 64
"""The number of random vectors with which a trace is estimated (Hutchinson 1990). A smaller block is done exactly."""


@dataclass(frozen=True)
class DataBlock:
    """Data (n,) that share one noise level."""

    data: Floats
    forward: Callable[[Floats], tuple[Floats, Matrix]]
    """Return the predictions (n,) and their Jacobian (n, unknowns), given all the problem's unknowns."""
    sigma: float | None = None
    """The noise's standard deviation, or its scale for Student's noise. It is estimated if it is None."""
    student_dof: float = math.inf
    """The degrees of freedom of Student's distribution. Infinity gives Gaussian noise."""
    noise_floor: float = 0.0
    """The least value that an estimated sigma may take."""

    def cost(self, residual: Floats, sigma: float) -> float:
        """Return the negative log likelihood of the residuals (n,), with every constant kept."""
        squares, dof = (residual / sigma) ** 2, self.student_dof
        misfit = squares.sum() / 2 if math.isinf(dof) else (dof + 1) / 2 * np.log1p(squares / dof).sum()
        return float(misfit + residual.size * (math.log(sigma) + log_noise_constant(dof)))

    def weights(self, residual: Floats, sigma: float) -> Floats:
        """Return the weight (n,) of each datum in least squares. Student's noise gives outliers little weight."""
        dof = self.student_dof
        return np.ones(residual.size) if math.isinf(dof) else (dof + 1) / (dof + (residual / sigma) ** 2)


class _Factors:
    """The sparse factors of a symmetric positive definite matrix."""

    def __init__(self, matrix: Matrix) -> None:
        # Scaled to a unit diagonal, unknowns in very different units lose no digits.
        self._scale = 1 / np.sqrt(matrix.diagonal())
        scaled = sparse.csc_array(sparse.diags_array(self._scale) @ matrix @ sparse.diags_array(self._scale))
        self._lu = splu(scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(self, columns: Floats) -> Floats:
        """Return the matrix's inverse times the columns (unknowns, k)."""
        return np.asarray(self._scale[:, None] * self._lu.solve(self._scale[:, None] * columns))

    @property
    def log_determinant(self) -> float:
        """The natural logarithm of the matrix's determinant."""
        return float(np.log(np.abs(self._lu.U.diagonal())).sum() - 2 * np.log(self._scale).sum())


@dataclass(frozen=True)
class PrecisionPrior:
    """A Gaussian prior with a `mean` (unknowns,) and a positive definite `precision`, the inverse of its covariance."""

    mean: Floats
    precision: Matrix

    def penalty(self, parameters: Floats) -> float:
        """Return the part of the negative log density that depends on the parameters."""
        return float((parameters - self.mean) @ (self.precision @ (parameters - self.mean)) / 2)

    @cached_property
    def log_determinant(self) -> float:
        """The natural logarithm of the precision's determinant."""
        return _Factors(self.precision).log_determinant


@dataclass(frozen=True)
class SparsePosterior:
    """Laplace's approximation of the posterior. The lists have one item for each block of data."""

    parameters: Floats
    sigmas: list[float]
    residuals: list[Floats]
    log_evidence: float
    """The natural logarithm of the evidence, with a flat prior on the logarithm of each estimated sigma."""
    has_converged: bool
    _hessian: _Factors

    def covariance_of(self, rows: Matrix) -> Floats:
        """Return the covariance (k, k) of the k linear functions of the unknowns that `rows` (k, unknowns) define."""
        rows = sparse.csr_array(rows)
        return np.asarray(rows @ self._hessian.solve(rows.T.toarray()))


class _Linearised:
    """The blocks' residuals and Jacobians at one point."""

    def __init__(self, blocks: Sequence[DataBlock], prior: PrecisionPrior, parameters: Floats) -> None:
        answers = [block.forward(parameters) for block in blocks]
        self.blocks, self.prior, self.parameters = blocks, prior, parameters
        self.residuals = [block.data - answer[0] for block, answer in zip(blocks, answers, strict=True)]
        self.jacobians = [sparse.csr_array(answer[1]) for answer in answers]

    def cost(self, sigmas: list[float]) -> float:
        """Return the negative log likelihood plus the prior's penalty."""
        return sum(map(DataBlock.cost, self.blocks, self.residuals, sigmas)) + self.prior.penalty(self.parameters)

    def whitened(self, sigmas: list[float]) -> list[tuple[Matrix, Floats]]:
        """Return each block's Jacobian and residuals, weighted so that their noise has unit variance."""
        found = []
        for block, residual, jacobian, sigma in zip(self.blocks, self.residuals, self.jacobians, sigmas, strict=True):
            roots = np.sqrt(block.weights(residual, sigma)) / sigma
            found.append((sparse.diags_array(roots) @ jacobian, roots * residual))
        return found

    def hessian(self, jacobians: list[Matrix]) -> _Factors:
        """Return the factors of the Gauss-Newton Hessian for these weighted Jacobians."""
        return _Factors(sum((each.T @ each for each in jacobians), sparse.csr_array(self.prior.precision)))

    def moved_downhill(self, step: Floats, sigmas: list[float]) -> "_Linearised":
        """Return the point after this step, or after the longest half, quarter and so on that lowers the cost."""
        cost = self.cost(sigmas)
        for halvings in range(MOST_HALVINGS):
            trial = _Linearised(self.blocks, self.prior, self.parameters + step / 2**halvings)
            if trial.cost(sigmas) <= cost:
                return trial
        return self


def _spare_data(jacobian: Matrix, hessian: _Factors) -> float:
    """Return how many of a block's data are left to measure its noise, after those that the unknowns use up."""
    count = jacobian.shape[0]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (count, PROBES))
    probes = jacobian.T @ (np.eye(count) if count <= PROBES else signs / math.sqrt(PROBES))
    return max(count - float(np.sum(probes * hessian.solve(probes))), 1e-6)


def fit_blocks(blocks: Sequence[DataBlock], prior: PrecisionPrior, start: Floats | None = None) -> SparsePosterior:
    """Return the posterior at the mode that a search from `start` finds.

    `start` has one value for each unknown. By default it is the prior's mean.
    """
    here = _Linearised(blocks, prior, prior.mean if start is None else start)
    floors = [smallest_sigma(block.data, block.noise_floor) for block in blocks]
    sigmas = [
        block.sigma or max(math.sqrt(np.mean(residual**2)), floor)
        for block, residual, floor in zip(blocks, here.residuals, floors, strict=True)
    ]
    spare, has_converged = dict[int, float](), False
    for _ in range(MOST_STEPS):
        whitened = here.whitened(sigmas)
        hessian = here.hessian([jacobian for jacobian, _ in whitened])
        downhill = sum(jacobian.T @ errors for jacobian, errors in whitened)
        step = hessian.solve((downhill - prior.precision @ (here.parameters - prior.mean))[:, None])[:, 0]
        before, here = here, here.moved_downhill(step, sigmas)
        gain, old_sigmas = before.cost(sigmas) - here.cost(sigmas), list(sigmas)
        for index, (block, residual) in enumerate(zip(blocks, here.residuals, strict=True)):
            if block.sigma is None:
                spare[index] = _spare_data(whitened[index][0], hessian)
                squares = block.weights(residual, sigmas[index]) @ residual**2
                sigmas[index] = max(math.sqrt(squares / spare[index]), floors[index])
        if has_converged := bool(gain < SETTLED_COST and np.allclose(sigmas, old_sigmas, SETTLED_SIGMA, 0)):
            break
    # Student's weights overstate the curvature. These are the shares of it that the noise gives on average.
    shares = [1 - 2 / (block.student_dof + 3) for block in blocks]
    hessian = here.hessian(
        [math.sqrt(share) * each for share, (each, _) in zip(shares, here.whitened(sigmas), strict=True)]
    )
    of_sigmas = sum(
        math.log(math.pi * (1 + 3 / blocks[index].student_dof) / count) / 2 for index, count in spare.items()
    )
    log_evidence = (prior.log_determinant - hessian.log_determinant) / 2 + of_sigmas - here.cost(sigmas)
    return SparsePosterior(here.parameters, sigmas, here.residuals, log_evidence, has_converged, hessian)

"""A mixture of Student distributions that covers a posterior. Both samplers draw from it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from inversion.bayes.laplace import Posterior, laplace
from inversion.bayes.mode import find_mode
from inversion.bayes.problem import GaussianPrior, InverseProblem
from inversion.common.arrays import Floats

STUDENT_DOF = 12.0
"""Tails a little heavier than the posterior's keep the importance weights bounded."""
NEGLIGIBLE = 1e-4

Component = tuple[float, Posterior]
"""The logarithm of a component's weight, and the Gaussian that gives its position and shape."""


def held_component(problem: InverseProblem, start: Floats, held: Sequence[int], widths: Floats) -> Component:
    """Return the posterior with the parameters in `held` kept within `widths` of `start`, and with its weight.

    A grid of these components follows a curved or multimodal posterior, if that is nearly Gaussian in the others.
    """
    mean, std, indices = problem.prior.mean.copy(), problem.prior.std.copy(), list(held)
    gaps = (start[indices] - mean[indices]) / std[indices]
    log_prior = float(np.sum(np.log(widths / std[indices]) - gaps**2 / 2))
    mean[indices], std[indices] = start[indices], widths
    narrowed = replace(problem, prior=GaussianPrior(mean, std))
    posterior = laplace(narrowed, find_mode(narrowed, start, 0.05))
    return posterior.log_evidence + log_prior, posterior


class Mixture:
    """A distribution over the parameters and ln sigma. Each group of components gets an equal share of the weight."""

    def __init__(self, *groups: Sequence[Component]) -> None:
        weights, posteriors = [], []
        for group in filter(None, groups):
            logs = np.array([log_weight for log_weight, _ in group])
            shares = np.exp(logs - logsumexp(logs))
            weights += list(shares[shares > NEGLIGIBLE])
            posteriors += [posterior for (_, posterior), share in zip(group, shares, strict=True) if share > NEGLIGIBLE]
        self.weights = np.array(weights) / sum(weights)
        self.means = np.array([np.append(each.mode.parameters, math.log(each.mode.sigma)) for each in posteriors])
        self.roots = np.linalg.cholesky([each.covariance for each in posteriors])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return random points (count, h + 1)."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        steps = rng.standard_normal((count, self.means.shape[1])) / np.sqrt(
            rng.chisquare(STUDENT_DOF, (count, 1)) / STUDENT_DOF
        )
        points: Floats = self.means[chosen] + np.einsum("kij,kj->ki", self.roots[chosen], steps)
        return points

    def log_density(self, points: Floats) -> Floats:
        """Return the logarithm (k,) of the density at points (k, h + 1)."""
        size = self.means.shape[1]
        whiten = np.linalg.inv(self.roots)
        centre = self.means[0]
        shifts = np.einsum("kij,kj->ki", whiten, self.means - centre)
        heights = np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        constant = (
            math.lgamma((STUDENT_DOF + size) / 2)
            - math.lgamma(STUDENT_DOF / 2)
            - size / 2 * math.log(STUDENT_DOF * math.pi)
        )
        found = []
        for batch in np.array_split(points - centre, math.ceil(len(points) / 256)):
            gaps = (batch @ whiten.reshape(-1, size).T).reshape(len(batch), -1, size) - shifts
            logs = heights - (STUDENT_DOF + size) / 2 * np.log1p(np.einsum("nki,nki->nk", gaps, gaps) / STUDENT_DOF)
            top = logs.max(axis=1)
            found.append(top + np.log(np.exp(logs - top[:, None]).sum(axis=1)))
        return np.asarray(constant + np.concatenate(found))

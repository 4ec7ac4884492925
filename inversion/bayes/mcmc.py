"""Metropolis-Hastings sampling on independent chains, and the tests of whether the chains are long enough."""

from collections.abc import Callable

import numpy as np
from scipy import special

from inversion.bayes.mixture import Mixture
from inversion.bayes.problem import InverseProblem
from inversion.common.arrays import Floats

CHAINS = 16
WARM_UP = 0.2
"""This share of the steps is run first, in addition, and is thrown away."""
ENOUGH_SAMPLES, LARGEST_R_HAT = 400, 1.01
"""These limits are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021)."""
RANDOM_WALK_SCALE, WANTED_ACCEPTANCE, ADAPTATION = 2.4, 0.25, 0.1
"""The usual optimal scale and acceptance rate of a Gaussian random walk, and how fast its step is tuned."""


def run_chains(
    problem: InverseProblem,
    mixture: Mixture,
    steps: int,
    rng: np.random.Generator,
    report: Callable[[float], None] = lambda done: None,
) -> Floats:
    """Return samples (chains, steps, h + 1) of the parameters and ln sigma.

    Each step first tries a jump drawn from the mixture, which crosses between modes. It then tries a random walk, which
    reaches places that the mixture does not.
    """
    size, warm_up = mixture.means.shape[1], round(WARM_UP * steps)
    # The chains start wider apart than the posterior, so that R-hat can detect chains that have not mixed.
    here = mixture.draw(CHAINS, rng)
    here += 2 * rng.standard_normal((CHAINS, size)) @ mixture.roots[mixture.weights.argmax()].T
    height, chains, stride = (
        problem.log_posterior(here),
        np.empty((steps, CHAINS, size)),
        RANDOM_WALK_SCALE / np.sqrt(size),
    )

    def move(proposed: Floats, correction: Floats | float) -> float:
        new = problem.log_posterior(proposed)
        with np.errstate(invalid="ignore"):
            accepted = np.log(rng.random(CHAINS)) < new - height + correction
        here[accepted], height[accepted] = proposed[accepted], new[accepted]
        return float(accepted.mean())

    for step in range(-warm_up, steps):
        jump = mixture.draw(CHAINS, rng)
        back, forth = np.split(mixture.log_density(np.concatenate([here, jump])), 2)
        move(jump, back - forth)
        roots = mixture.roots[rng.choice(len(mixture.weights), CHAINS, p=mixture.weights)]
        accepted = move(here + stride * np.einsum("kij,kj->ki", roots, rng.standard_normal((CHAINS, size))), 0.0)
        if step < 0:
            stride *= np.exp(ADAPTATION * (accepted - WANTED_ACCEPTANCE))
        else:
            chains[step] = here
        report((step + warm_up) / (steps + warm_up))
    return chains.transpose(1, 0, 2)


def _halves(draws: Floats) -> Floats:
    """Return the normal scores of the draws' ranks, with each chain cut in two."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, length : 2 * length]])
    # A refused step repeats a value, and repeats share their middle rank.
    _, which, counts = np.unique(halves, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[which]
    scores: Floats = special.ndtri((ranks - 0.375) / (halves.size + 0.25))
    return scores


def _variances(halves: Floats) -> tuple[float, float]:
    within, length = float(halves.var(axis=1, ddof=1).mean()), halves.shape[1]
    return within, (length - 1) / length * within + float(halves.mean(axis=1).var(ddof=1))


def r_hat(draws: Floats) -> float:
    """Return the rank-normalised R-hat of one unknown's draws (chains, steps), for the bulk or the tails if worse."""
    pairs = (_variances(_halves(each)) for each in (draws, np.abs(draws - np.median(draws))))
    return max(np.sqrt(total / within) if within else np.inf for within, total in pairs)


def effective_size(draws: Floats) -> float:
    """Return how many independent samples one unknown's draws (chains, steps) are worth."""
    halves = _halves(draws)
    (within, total), length = _variances(halves), halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / (length - 1)
    correlation = 1 - (within - covariance) / (total or 1)
    # Geyer's rule: sum neighbouring lags in pairs while those stay positive and falling.
    pairs = np.minimum.accumulate(correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    return float(halves.size / max(2 * pairs[pairs > 0].sum() - 1, 1))

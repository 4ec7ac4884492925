"""The core's heavy tails and samplers, on problems with no physics."""

import numpy as np
import pytest
from scipy import optimize, signal, special, stats

from inversion.bayes import GaussianPrior, InverseProblem, find_mode, laplace
from inversion.bayes.importance import sample_evidence
from inversion.bayes.mcmc import effective_size, r_hat, run_chains
from inversion.bayes.mixture import Mixture

X = np.linspace(-1, 1, 60)
NOISE = np.random.default_rng(0).normal(0, 0.2, X.size)


def test_students_mode_cost_and_covariance_match_scipy():
    design, data = np.c_[np.ones(60), X], 1 + 2 * X + NOISE + 5 * (np.arange(60) % 10 == 0)
    problem = InverseProblem(
        data, lambda m: (design @ m, design), GaussianPrior(np.zeros(2), np.full(2, 3.0)), student_dof=3
    )

    def cost(z):
        return -stats.t.logpdf(data, 3, design @ z[:2], np.exp(z[2])).sum() - stats.norm.logpdf(z[:2], 0, 3).sum()

    found, posterior = optimize.minimize(cost, [0, 0, 0]), laplace(problem, find_mode(problem, np.zeros(2)))
    assert np.r_[posterior.mode.parameters, np.log(posterior.mode.sigma)] == pytest.approx(found.x, abs=1e-3)
    assert posterior.mode.parameters == pytest.approx([1, 2], abs=0.1)
    assert posterior.mode.cost == pytest.approx(found.fun, abs=1e-5)
    assert problem.log_posterior(found.x[None]) == pytest.approx([-found.fun])
    steps = 1e-3 * np.eye(3)
    hessian = [
        [sum(i * j * cost(found.x + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-6 for a in steps]
        for b in steps
    ]
    assert posterior.covariance == pytest.approx(np.linalg.inv(hessian), rel=0.01, abs=1e-6)


@pytest.fixture(scope="module")
def mirrored():
    """The data see only m², and the prior prefers the positive root. With its exact evidence and share of that root."""
    data = 4 * X + NOISE
    problem = InverseProblem(
        data, lambda m: (m**2 * X, (2 * m * X)[:, None]), GaussianPrior(np.array([1.0]), np.array([2.0]))
    )
    m, ln_sigma = np.linspace(-2.2, 2.2, 4401), np.linspace(-2.6, -0.8, 90)
    squares = ((data - m[:, None] ** 2 * X) ** 2).sum(axis=1)
    logs = (
        -30 * np.log(2 * np.pi)
        - 60 * ln_sigma
        - squares[:, None] / 2 * np.exp(-2 * ln_sigma)
        + stats.norm.logpdf(m, 1, 2)[:, None]
    )
    exact = special.logsumexp(logs) + np.log((m[1] - m[0]) * (ln_sigma[1] - ln_sigma[0]))
    modes = [laplace(problem, find_mode(problem, np.array([start]))) for start in (2.0, -2.0)]
    # Equal weights are wrong on purpose: the samplers must correct them.
    return (
        problem,
        Mixture([(0.0, each) for each in modes]),
        exact,
        np.exp(special.logsumexp(logs[m > 0]) - special.logsumexp(logs)),
    )


def test_the_sampled_evidence_counts_both_modes_and_knows_its_error(mirrored):
    problem, mixture, exact, _ = mirrored
    found = [sample_evidence(problem, mixture, np.random.default_rng(seed), 0.05) for seed in range(40)]
    values = np.array([each.log_evidence for each in found])
    assert values.mean() == pytest.approx(exact, abs=0.01)
    assert values.std() == pytest.approx(np.mean([each.error for each in found]), rel=0.35)


def test_chains_share_their_time_between_the_modes(mirrored):
    problem, mixture, _, positive = mirrored
    draws = run_chains(problem, mixture, 400, np.random.default_rng(0))[..., 0]
    assert (draws > 0).mean() == pytest.approx(positive, abs=0.03)
    assert r_hat(draws) < 1.01 and effective_size(draws) > 1000


def test_diagnostics_of_known_chains():
    white = np.random.default_rng(0).normal(size=(8, 4000))
    assert effective_size(signal.lfilter([1], [1, -0.8], white)) == pytest.approx(white.size * 0.2 / 1.8, rel=0.15)
    assert r_hat(white) < 1.002
    assert r_hat(white + (np.arange(8) == 0)[:, None]) > 1.03
    assert r_hat(white * (1 + 2 * (np.arange(8) == 0))[:, None]) > 1.03

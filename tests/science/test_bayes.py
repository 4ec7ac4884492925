"""The core on problems with no physics, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from inversion.bayes import (
    GaussianPrior,
    InverseProblem,
    best_mode,
    find_mode,
    laplace,
    log_bayes_factors,
    model_probabilities,
)

X = np.linspace(-1, 1, 120)
DATA = 0.7 + 1.5 * X + np.random.default_rng(0).normal(0, 0.2, X.size)


def polynomial(degree, data=DATA, std=2.0, x=X):
    design = np.vander(x, degree + 1, increasing=True)
    prior = GaussianPrior(np.zeros(degree + 1), np.full(degree + 1, std))
    return InverseProblem(data, lambda m: (design @ m, design), prior), design


def solve(problem):
    return laplace(problem, find_mode(problem, problem.prior.mean))


def negative_log_posterior(problem, z):
    predicted = problem.forward(z[:-1])[0]
    likelihood = stats.norm.logpdf(problem.data, predicted, np.exp(z[-1])).sum()
    return -likelihood - stats.norm.logpdf(z[:-1], problem.prior.mean, problem.prior.std).sum()


def test_mode_and_cost_match_a_general_optimiser():
    problem, _ = polynomial(1, std=0.3)
    mode = solve(problem).mode
    found = optimize.minimize(lambda z: negative_log_posterior(problem, z), [0, 0, 0])
    assert np.r_[mode.parameters, np.log(mode.sigma)] == pytest.approx(found.x, abs=1e-4)
    assert mode.cost == pytest.approx(found.fun, abs=1e-6)


def test_covariance_inverts_the_numerical_hessian_with_its_mixed_term():
    problem, _ = polynomial(1, std=0.15)
    posterior = solve(problem)
    z, steps = np.r_[posterior.mode.parameters, np.log(posterior.mode.sigma)], 1e-4 * np.eye(3)

    def second(a, b):
        return sum(i * j * negative_log_posterior(problem, z + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-8

    expected = np.linalg.inv([[second(a, b) for a in steps] for b in steps])
    assert abs(posterior.correlation[1, 2]) > 0.1
    assert posterior.covariance == pytest.approx(expected, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_evidence_matches_the_exact_integral(degree):
    problem, design = polynomial(degree)
    ln_sigma = np.linspace(-2.5, 0.6, 120)
    marginals = [
        stats.multivariate_normal.logpdf(DATA, cov=np.exp(2 * each) * np.eye(X.size) + 4 * design @ design.T)
        for each in ln_sigma
    ]
    exact = special.logsumexp(marginals) + np.log(ln_sigma[1] - ln_sigma[0])
    assert solve(problem).log_evidence == pytest.approx(exact, abs=0.07)


def test_evidence_prefers_the_true_degree():
    evidences = np.array([solve(polynomial(degree)[0]).log_evidence for degree in range(4)])
    assert model_probabilities(evidences).argmax() == 1


def test_ranking_survives_evidences_that_would_overflow():
    evidences = np.array([5000.0, 5000 + np.log(3), -5000])
    assert model_probabilities(evidences) == pytest.approx([0.25, 0.75, 0])
    assert log_bayes_factors(evidences)[0] == pytest.approx([0, -np.log(3), 10_000])


def test_the_best_of_several_starts_escapes_a_local_mode():
    data = np.sin(9 * X) + np.random.default_rng(1).normal(0, 0.05, X.size)
    prior = GaussianPrior(np.array([5.0]), np.array([3.0]))
    problem = InverseProblem(data, lambda m: (np.sin(m * X), (X * np.cos(m * X))[:, None]), prior)
    assert find_mode(problem, np.array([1.0])).sigma > 0.5
    assert best_mode(problem, [np.array([1.0]), np.array([8.0])]).parameters == pytest.approx([9], abs=0.05)


def test_data_without_noise_give_finite_results():
    posterior = solve(polynomial(1, data=2 + 3 * X)[0])
    assert posterior.mode.parameters == pytest.approx([2, 3])
    assert np.isfinite([posterior.log_evidence, *posterior.std]).all()


def test_as_many_parameters_as_data_are_refused():
    with pytest.raises(ValueError, match="cannot fix"):
        polynomial(2, data=DATA[:3], x=X[:3])

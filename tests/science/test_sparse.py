import numpy as np
import pytest
from scipy import integrate, sparse, stats

from inversion.bayes import GaussianPrior, InverseProblem, find_mode, laplace
from inversion.bayes.sparse import DataBlock, PrecisionPrior, fit_blocks


def linear(design, data, **noise):
    return DataBlock(data, lambda parameters: (design @ parameters, design), **noise)


def smoothness(count, step_std):
    """A random walk that starts within one of zero."""
    steps = sparse.diags_array(
        [np.r_[1, np.full(count - 1, 1 / step_std)], np.full(count - 1, -1 / step_std)], offsets=[0, -1]
    )
    return PrecisionPrior(np.zeros(count), steps.T @ steps)


def sampling(places, count):
    return sparse.eye_array(count, format="csr")[places]


def test_more_unknowns_than_data_give_the_closed_form_posterior_and_evidence():
    rng, prior = np.random.default_rng(0), smoothness(50, 0.2)
    design, data, stds = rng.normal(size=(12, 50)), rng.normal(size=12), np.repeat([0.1, 2.0], 6)
    found = fit_blocks([linear(design[:6], data[:6], sigma=0.1), linear(design[6:], data[6:], sigma=2.0)], prior)
    before = np.linalg.inv(prior.precision.toarray())
    of_data = design @ before @ design.T + np.diag(stds**2)
    gain = before @ design.T @ np.linalg.inv(of_data)
    assert found.parameters == pytest.approx(gain @ data, abs=1e-8)
    assert found.covariance_of(np.eye(50)) == pytest.approx(before - gain @ design @ before, abs=1e-8)
    assert found.log_evidence == pytest.approx(stats.multivariate_normal(cov=of_data).logpdf(data))


def test_the_evidence_integrates_over_an_unknown_noise_level():
    rng, prior, design = np.random.default_rng(1), smoothness(80, 0.05), sampling(np.arange(0, 80, 2), 80)
    data = design @ np.cumsum(rng.normal(0, 0.05, 80)) + rng.normal(0, 0.3, 40)
    signal, ln_sigmas = design @ np.linalg.inv(prior.precision.toarray()) @ design.T, np.linspace(-3, 1, 200)
    densities = [stats.multivariate_normal(cov=signal + np.exp(2 * each) * np.eye(40)).pdf(data) for each in ln_sigmas]
    found = fit_blocks([linear(design, data)], prior)
    assert found.log_evidence == pytest.approx(np.log(integrate.trapezoid(densities, ln_sigmas)), abs=0.1)
    assert np.log(found.sigmas[0]) == pytest.approx(ln_sigmas[np.argmax(densities)], abs=0.02)


def test_each_block_gets_its_own_noise_and_the_band_covers_a_long_curve_through_outliers():
    rng, count = np.random.default_rng(2), 20_000
    truth = np.cumsum(rng.normal(0, 0.01, count))
    fine, coarse = (sampling(rng.choice(count, 3000), count) for _ in range(2))
    blocks = [
        linear(fine, fine @ truth + rng.normal(0, 0.05, 3000)),
        linear(coarse, coarse @ truth + 0.2 * rng.standard_t(2, 3000), student_dof=2),
    ]
    found, checked = fit_blocks(blocks, smoothness(count, 0.01)), sampling(np.arange(0, count, 50), count)
    assert found.has_converged
    assert found.sigmas == pytest.approx([0.05, 0.2], rel=0.08)
    errors = checked @ (found.parameters - truth) / np.sqrt(np.diag(found.covariance_of(checked)))
    assert np.mean(abs(errors) < 1.645) == pytest.approx(0.9, abs=0.05)


def test_a_small_nonlinear_problem_agrees_with_the_dense_solver():
    time, start = np.linspace(0, 4, 200), np.array([1.0, 0.2])
    data = 3 * np.exp(-1.2 * time) + np.random.default_rng(3).normal(0, 0.05, 200)

    def decay(parameters):
        curve = np.exp(-parameters[1] * time)
        return parameters[0] * curve, np.c_[curve, -parameters[0] * time * curve]

    problem = InverseProblem(data, decay, GaussianPrior(start, np.full(2, 5.0)))
    dense = laplace(problem, find_mode(problem, start))
    found = fit_blocks([DataBlock(data, decay)], PrecisionPrior(start, np.eye(2) / 25))
    assert found.parameters == pytest.approx(dense.mode.parameters, rel=1e-4)
    assert found.covariance_of(np.eye(2)) == pytest.approx(dense.covariance[:2, :2], rel=0.03)
    assert found.log_evidence == pytest.approx(dense.log_evidence, abs=0.05)

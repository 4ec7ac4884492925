"""The banded solver for a chain of unknowns, against the dense formulas for a linear Gaussian problem."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from inversion.bayes.chain import ChainEquations, ChainPosterior, ChainPrior, ChainValues

LINKS, SIZE, SHARED, ROWS = 6, 3, 2, 5


def flat(values):
    return np.concatenate([values.links.reshape(LINKS * SIZE, *values.shared.shape[1:]), values.shared])


@pytest.fixture
def problem():
    rng, count = np.random.default_rng(0), LINKS * SIZE
    mean, here = (ChainValues(rng.normal(size=(LINKS, SIZE)), rng.normal(size=SHARED)) for _ in range(2))
    own = np.triu(rng.uniform(0.5, 1.5, (LINKS, SIZE, SIZE)))
    prior = ChainPrior(mean, own, rng.normal(0, 0.5, own.shape), np.array([0.5, 2]))
    equations, jacobian = ChainEquations.without_data(LINKS, SIZE, SHARED), np.zeros((LINKS, ROWS, count + SHARED))
    whitening, residuals = np.diag(np.r_[np.zeros(count), 1 / prior.shared_std]), rng.normal(size=(LINKS, ROWS))
    for link in range(LINKS):
        first, width = link * SIZE, SIZE * (1 if link == LINKS - 1 else 2)
        rows = rng.normal(size=(ROWS, width + SHARED))
        jacobian[link, :, first : first + width], jacobian[link, :, count:] = rows[:, :width], rows[:, width:]
        equations.add(link, np.c_[rows, residuals[link]])
        whitening[first : first + SIZE, first : first + SIZE] = own[link]
        if link:
            whitening[first : first + SIZE, first - SIZE : first] = -prior.previous[link]
    jacobian, before = jacobian.reshape(LINKS * ROWS, -1), np.linalg.inv(whitening.T @ whitening)
    surprise = residuals.ravel() - jacobian @ (flat(mean) - flat(here))
    spread = jacobian @ before @ jacobian.T + np.eye(len(jacobian))
    gain = before @ jacobian.T @ np.linalg.inv(spread)
    return SimpleNamespace(
        posterior=ChainPosterior(equations, prior, here),
        step=flat(mean) + gain @ surprise - flat(here),
        covariance=before - gain @ jacobian @ before,
        log_evidence=stats.multivariate_normal(cov=spread).logpdf(surprise) - stats.norm.logpdf(residuals).sum(),
    )


def test_the_mean_and_the_evidence_are_kalmans(problem):
    assert flat(problem.posterior.step) == pytest.approx(problem.step)
    assert problem.posterior.log_evidence == pytest.approx(problem.log_evidence)


def test_the_deviations_have_the_posteriors_covariance(problem):
    deviations = flat(problem.posterior.deviations(40_000, np.random.default_rng(0)))
    # Each covariance is estimated to 1 / √40,000 of the variances.
    assert deviations @ deviations.T == pytest.approx(problem.covariance, abs=0.02 * problem.covariance.max())
    assert (deviations @ deviations.T)[-SHARED:] == pytest.approx(problem.covariance[-SHARED:])

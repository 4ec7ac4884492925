"""The sampled evidence beside dynesty's nested sampling, both on our compiled forward model."""

import time

import dynesty
import numpy as np
from scipy.special import ndtri

from benchmarks.common import picked_experiment, seconds
from inversion.methods.fronts.method import fit_picks, groups
from inversion.methods.fronts.sampling import sample
from inversion.methods.fronts.settings import FrontsSettings
from inversion.physics.rays import Rays

LN_SIGMA = np.log([1e-7, 1e-5])


def nested(problem):
    def from_cube(cube):
        return np.append(
            problem.prior.mean + problem.prior.std * ndtri(cube[:-1]), LN_SIGMA[0] + np.ptp(LN_SIGMA) * cube[-1]
        )

    def log_likelihood(z):
        residual = problem.data - problem.forward(z[:-1])[0]
        return -residual.size * (z[-1] + np.log(2 * np.pi) / 2) - residual @ residual * np.exp(-2 * z[-1]) / 2

    # Its default, uniform sampling, is far slower on these posteriors.
    sampler = dynesty.NestedSampler(
        log_likelihood, from_cube, problem.prior.mean.size + 1, sample="rwalk", rstate=np.random.default_rng(0)
    )
    sampler.run_nested(print_progress=False)
    # Our prior on ln sigma has a density of one, and dynesty's spreads over its range.
    return sampler.results.logz[-1] + np.log(np.ptp(LN_SIGMA)), sampler.results.logzerr[-1]


def main():
    experiment, rng = picked_experiment(60, 185), np.random.default_rng(0)
    picks = list(groups(experiment.picks))[25][2]
    for fit in fit_picks(experiment, FrontsSettings(), picks, Rays.of(picks, experiment)):
        ours, start = sample(fit, rng, 0.05), time.perf_counter()
        theirs, error = nested(fit.problem)
        slow, fast = time.perf_counter() - start, seconds(lambda fit=fit: sample(fit, rng, 0.05), 3)
        print(
            f"{fit.model.name}: Laplace {fit.log_evidence:.2f}; "
            f"ours {ours.log_evidence:.2f} ± {ours.error:.2f} in {fast:.3f} s; "
            f"dynesty {theirs:.2f} ± {error:.2f} in {slow:.1f} s; {slow / fast:.0f} times faster",
            flush=True,
        )


if __name__ == "__main__":
    main()

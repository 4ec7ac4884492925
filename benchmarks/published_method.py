"""Our fits beside the published method, on the same picks; then the whole command, and how the cost grows."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist

from benchmarks.common import picked_experiment, seconds, write_picked
from inversion import analyze
from inversion.methods.fronts.method import fit_picks, groups
from inversion.methods.fronts.settings import FrontsSettings
from inversion.physics.front import PlanarFront
from inversion.physics.rays import Rays
from tests.system.processes import hfimaging

ANGLES = np.linspace(0, 2 * np.pi, 720, endpoint=False)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
SEQUENCES, PICKS = 60, 185


def published_fit(fit, rays):
    """The fastest of 720 points on the front, and differential evolution until the population's costs agree to 0.01.

    Each transducer's distances are found once and shared by its rays.
    """
    prior, data, embedding = fit.problem.prior, fit.problem.data, fit.model.embedding
    legs = np.hstack([np.vstack([rays.sources, rays.receivers]), rays.slowness.T.reshape(-1, 1)])
    distinct, which = np.unique(legs, axis=0, return_inverse=True)
    there, back = which.reshape(2, -1)
    constant = (len(data) + len(prior.mean)) / 2 * np.log(2 * np.pi) + np.log(prior.std).sum()

    def cost(z):
        shape = embedding @ z[:-1]
        points = shape[2:5] + CIRCLE * np.exp(shape[:2]) @ PlanarFront(shape).axes[:, :2].T
        times = cdist(distinct[:, :3], points) * distinct[:, 3:]
        residual = data - (times[there] + times[back]).min(axis=1)
        return constant + len(data) * z[-1] + residual @ residual * np.exp(-2 * z[-1]) / 2 + prior.penalty(z[:-1])

    bounds = [
        (np.log(0.005), np.log(0.125)) if name.startswith("ln_") else (mean - 3 * std, mean + 3 * std)
        for name, mean, std in zip(fit.model.parameters, prior.mean, prior.std, strict=True)
    ]
    return differential_evolution(
        cost, [*bounds, (np.log(1e-7), np.log(1e-5))], tol=0, atol=0.01, maxiter=2000, polish=False, rng=0
    ).fun


def main():
    experiment, settings = picked_experiment(SEQUENCES, PICKS), FrontsSettings()
    theirs, ours, excess = [], [], []
    for _, _, picks in list(groups(experiment.picks))[9::20]:
        rays = Rays.of(picks, experiment)
        fits = fit_picks(experiment, settings, picks, rays)
        ours.append(seconds(lambda picks=picks, rays=rays: fit_picks(experiment, settings, picks, rays), 101) / 4)
        for fit in fits:
            theirs.append(
                seconds(lambda fit=fit, rays=rays: excess.append(fit.posterior.mode.cost - published_fit(fit, rays)))
            )
    slow, fast = np.mean(theirs), np.mean(ours)
    print(f"a fit: published {slow:.2f} s, ours {1e3 * fast:.3f} ms; {slow / fast:,.0f} times faster")
    print(f"our cost less theirs: {min(excess):+.4f} to {max(excess):+.4f}")

    with tempfile.TemporaryDirectory() as scratch:
        taken = []
        for count in (SEQUENCES, 10 * SEQUENCES):
            folder = write_picked(Path(scratch, str(count)), picked_experiment(count, PICKS))
            command = ("analyze", folder, "--out", Path(scratch, "out"))
            taken.append(seconds(lambda command=command: hfimaging(*command).check_returncode(), 5))
            print(f"hfimaging analyze, {count} sequences: {taken[-1]:.2f} s")
    one_more = (taken[1] - taken[0]) / (9 * SEQUENCES * 4)
    print(f"one more fit through the command: {1e3 * one_more:.2f} ms; {slow / one_more:,.0f} times faster")

    usual = seconds(lambda: analyze(experiment, "fronts"), 3)
    print(f"{SEQUENCES} sequences of {PICKS} picks, in memory: {usual:.3f} s")
    for what, sizes in (("sequences", (10 * SEQUENCES, PICKS)), ("picks", (SEQUENCES, 10 * PICKS))):
        larger = picked_experiment(*sizes)
        print(
            f"ten times the {what}: {seconds(lambda larger=larger: analyze(larger, 'fronts'), 3) / usual:.1f} "
            "times as long"
        )


if __name__ == "__main__":
    main()

"""Every model's fit to a sequence in layered rock, against the same in isotropic rock."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import compare, picked_experiment, seconds
from inversion import analyze
from inversion.physics.rays import Rays
from inversion.synthetic.demos import TRUE_SLATE, gabbro_front

SEQUENCES = 20


def in_slate(experiment):
    slate, picks = experiment.with_properties({"rock": TRUE_SLATE}), experiment.picks
    times = np.random.default_rng(0).normal(0, 0.5e-6, len(picks))
    for sequence in range(1, SEQUENCES + 1):
        rows = picks.sequence == sequence
        times[rows] += Rays.of(picks[rows], slate).arrivals(gabbro_front(0.03 + 0.97 * sequence / SEQUENCES))[0]
    return replace(slate, picks=replace(picks, time=times))


def main():
    for count in (40, 180, 700):
        plain = picked_experiment(SEQUENCES, count)
        runs = [partial(analyze, each, "fronts") for each in (in_slate(plain), plain)]
        ours, baseline = np.min([[seconds(run) for run in runs] for _ in range(12)], axis=0)
        compare(f"{count} picks in slate", ours, baseline, "in isotropic rock")


if __name__ == "__main__":
    main()

"""`ert` at the readers' limits, 400 electrodes and 50,000 readings: its time and peak memory.

python -m benchmarks.ert_limits [baseline]   With the word, the rock is not uniform and is imaged on 400,000 nodes.
That image stops after one iteration: each takes minutes, and the later ones need no more memory.
"""

import os
import sys

import numpy as np

from benchmarks.common import peak_megabytes, seconds
from inversion import analyze
from inversion.bayes import occam
from inversion.experiment import Experiment, Survey
from inversion.formats import limits
from inversion.methods.ert.space import Ellipse, four_point, uniform_poles
from inversion.synthetic import resistivity as study

ROWS, SPAN = 4, 10
"""Boreholes, and the electrodes between a dipole's two."""


def main(has_baseline):
    position, rng = study.boreholes(limits.ELECTRODES // ROWS), np.random.default_rng(0)
    firsts = [each for each in range(len(position)) if each % (len(position) // ROWS) < len(position) // ROWS - SPAN]
    pairs = np.array([(a, a + SPAN, m, m + SPAN) for a in firsts for m in firsts if m > a + 2 * SPAN])
    electrodes = pairs[rng.choice(len(pairs), limits.SURVEY_READINGS, replace=False)]
    rock = uniform_poles(position, np.inf) / study.ROCK
    if has_baseline:
        occam.MOST_ITERATIONS = 1
        lens = np.exp(-np.sum((position - (5, 5, 4)) ** 2, axis=1) / 200)
        rock = rock * (1 + 0.3 * np.outer(lens, lens))
    fracture = study.sheet_anomaly(position, Ellipse.with_axes(0, 0, 16, 10, 0.5), study.gaussian(1e-3), study.BRINE)

    def survey(poles):
        value = four_point(poles, electrodes) * rng.normal(1, 0.01, len(electrodes))
        return Survey(electrodes, value, np.zeros(len(value), bool), np.full(len(value), 0.01), position)

    properties = {"rock": {"conductivity_S_m": study.ROCK}, "fluid": {"conductivity_S_m": study.BRINE}}
    experiment = Experiment(ert=survey(rock + fracture), ert_baseline=survey(rock) if has_baseline else None)
    taken = seconds(lambda: analyze(experiment.with_properties(properties), "ert", grid_nodes=400_000))
    print(f"{taken:.0f} s; peak memory {peak_megabytes(os.getpid())[0]:.0f} MB")


if __name__ == "__main__":
    main(len(sys.argv) > 1)

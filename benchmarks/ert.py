"""A whole templated inversion at the paper's size, against one finite-volume solution of the same survey."""

import math
import os

from benchmarks.common import compare, peak_megabytes, seconds
from inversion import analyze
from inversion.experiment import Experiment
from inversion.methods.ert.grid import interpolation
from inversion.methods.ert.network import Network
from inversion.methods.ert.space import Ellipse
from inversion.synthetic import resistivity as study

ELLIPSE, APERTURE = Ellipse.with_axes(0, 0, 21.2, 12.7, math.pi / 4), study.gaussian(5e-4, 0.1, 6, 3, 3.5)


def main():
    position = study.boreholes()
    survey = study.survey_of(position, study.sheet_anomaly(position, ELLIPSE, APERTURE, study.BRINE))
    properties = {"rock": {"conductivity_S_m": study.ROCK}, "fluid": {"conductivity_S_m": study.BRINE}}
    experiment = Experiment(ert=survey).with_properties(properties)
    choices = {
        "A uniform aperture": {"gaussians": 0, "smooth": False},
        "Gaussians by evidence": {"smooth": False},
        "With the smooth inversion": {},
    }
    analyze(experiment, "ert", **choices["A uniform aperture"])
    times = {name: seconds(lambda each=each: analyze(experiment, "ert", **each), 3) for name, each in choices.items()}
    print(f"{len(position)} electrodes, {len(survey):,} readings; peak memory {peak_megabytes(os.getpid())[0]:.0f} MB")

    # The paper's 1 m cells, but only round the fracture, and with our own solver: a cheap baseline.
    grid = study.even_grid((22, 22, 6), 1.0, True)
    sources = interpolation(grid.lines, position)

    def solve():
        network = study.with_sheet(
            Network.of(grid, study.ROCK),
            2,
            0,
            lambda points: APERTURE(points) * (ELLIPSE.reach(points) < 1),
            study.BRINE,
            True,
        )
        network.mutual(sources, network.potentials(sources))

    baseline = seconds(solve)
    for name, ours in times.items():
        compare(name, ours, baseline, f"one solution on {math.prod(grid.shape):,} nodes")


if __name__ == "__main__":
    main()

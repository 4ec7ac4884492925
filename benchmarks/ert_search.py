"""How often the template is found, and how honest its deviations are, on random synthetic fractures."""

import math

import numpy as np
import pandas as pd

from inversion import analyze
from inversion.experiment import Experiment
from inversion.methods.ert.space import Ellipse
from inversion.synthetic import resistivity as study

TRIALS = 60


def trial(seed):
    rng, position = np.random.default_rng(seed), study.boreholes()
    a, aperture, fluid = rng.uniform(6, 22), 10 ** rng.uniform(-3.7, -2.5), (study.BRINE, study.OIL)[seed % 2]
    truth = {"x_m": rng.uniform(-8, 8), "y_m": rng.uniform(-6, 6), "a_m": a, "b_m": a * rng.uniform(0.4, 0.9)}
    anomaly = study.sheet_anomaly(
        position, Ellipse.with_axes(*truth.values(), rng.uniform(0, math.pi)), study.gaussian(aperture), fluid
    )
    properties = {"rock": {"conductivity_S_m": study.ROCK}, "fluid": {"conductivity_S_m": fluid}}
    experiment = Experiment(ert=study.survey_of(position, anomaly, seed=seed)).with_properties(properties)
    tables = analyze(experiment, "ert", smooth=False)
    fit = tables["ert"].iloc[0]
    errors = {
        name: (fit[name] - value) / fit[name[:-1] + "std_m"]
        for name, value in (truth | {"mean_aperture_m": aperture}).items()
    }
    outcome = {
        "called a fracture": tables["summary"]["verdict"][0] == "fracture",
        "no Gaussian": fit["gaussians"] == 0,
        "within four deviations": max(map(abs, errors.values())) < 4,
        "reached from the tiny start": tables["iterations"]["a_m"][0] < 1,
    }
    return errors | outcome


def main():
    rows = pd.DataFrame(map(trial, range(TRIALS)))
    print(f"Of {TRIALS}:\n{rows.select_dtypes(bool).sum().to_string()}")
    print(
        "Root mean square error, in "
        f"deviations:\n{((rows.select_dtypes(float) ** 2).mean() ** 0.5).round(2).to_string()}"
    )


if __name__ == "__main__":
    main()

"""35 time steps and five models, against the published search: BFGS with finite differences, from several starts."""

import numpy as np
from scipy import optimize

from benchmarks.common import compare, seconds
from inversion import analyze
from inversion.experiment import Experiment
from inversion.methods.catalogue import METHODS
from inversion.methods.tilt.fit import problem_of
from inversion.methods.tilt.layout import array_of
from inversion.methods.tilt.method import unknowns_of
from inversion.methods.tilt.models import MODELS
from inversion.synthetic import tilts

STEPS, STARTS = 35, 5
PRIOR = {"dip_std_deg": 15, "azimuth_deg": 85, "azimuth_std_deg": 15}


def least_cost(unknowns, array, data, rng):
    """With our compiled forward model, sigma eliminated and the unknowns scaled, so that only the search differs."""
    prior, constant = unknowns.prior, problem_of(unknowns, array, data).constant

    def cost(scaled):
        residual = data - array.predict(unknowns.model.code, (prior.mean + prior.std * scaled)[None])[0]
        return data.size / 2 * (np.log(residual @ residual / data.size) + 1) + scaled @ scaled / 2

    starts = [np.zeros(prior.mean.size), *rng.standard_normal((STARTS - 1, prior.mean.size))]
    return constant + min(optimize.minimize(cost, start, method="BFGS").fun for start in starts)


def main():
    stations, time = tilts.stations(), np.arange(1.0, STEPS + 1)
    experiment = Experiment(
        tiltmeters=stations, tilts=tilts.simulate_tilts(stations, time, np.geomspace(10, 75, STEPS))
    )
    settings, change = METHODS["tilt"].configure(experiment, PRIOR), experiment.tilts.tilt.reshape(STEPS, -1)
    array, rng, costs = array_of(experiment, settings), np.random.default_rng(0), []
    fits = analyze(experiment, "tilt", **PRIOR)["tilt"]
    candidates = [unknowns_of(model, settings, array, change) for model in MODELS.values()]
    ours = seconds(lambda: analyze(experiment, "tilt", **PRIOR), 5)
    theirs = seconds(lambda: costs.extend(least_cost(each, array, data, rng) for data in change for each in candidates))
    compare("The whole method", ours, theirs, f"the modes alone by BFGS from {STARTS} starts")
    print(f"That is {theirs / ours:.1f} times faster. Our cost less its cost:")
    print((fits["neg_log_posterior"] - costs).groupby(fits["model"]).agg(["min", "median", "max"]).round(3))


if __name__ == "__main__":
    main()

"""How often the default starts miss a mode that 40 more random ones find, on hard simulated fronts."""

import numpy as np

from inversion.methods.fronts.fit import fit_front
from inversion.methods.fronts.settings import FrontsSettings
from inversion.physics.front import PlanarFront
from inversion.physics.rays import Rays
from inversion.synthetic import rig
from tests.samples import BLOCK, VP, VS

FRONTS = 300


def main():
    rng, settings = np.random.default_rng(0), FrontsSettings()
    prior, positions = settings.prior(BLOCK / 2), rig.transducers(BLOCK).position
    excess = []
    for _ in range(FRONTS):
        truth, count = prior.draw(rng), rng.choice([15, 30, 60, 180])
        truth[:2] = np.log(rng.uniform(0.01, 0.1)) + rng.normal(0, rng.choice([0, 0.05, 0.2]), 2)
        slowness = 1 / np.c_[np.full(count, VP), rng.choice([VP, VS], count, p=[0.8, 0.2])]
        rays = Rays(positions[rng.integers(0, 32, count)], positions[rng.integers(32, 64, count)], slowness)
        times = rays.arrivals(PlanarFront(truth))[0] + rng.normal(0, rng.choice([0.2e-6, 0.5e-6, 2e-6]), count)
        usual, thorough = (
            fit_front(rays, times, settings.assumptions(BLOCK / 2), starts, rng)
            for starts in (settings.random_starts, 40)
        )
        excess.append([a.posterior.mode.cost - b.posterior.mode.cost for a, b in zip(usual, thorough, strict=True)])
    missed = np.array(excess) > 0.05
    print(f"{missed.sum()} of {missed.size} fits are over 0.05 above the best cost (M1 to M4: {missed.sum(axis=0)})")


if __name__ == "__main__":
    main()

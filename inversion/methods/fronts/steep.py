"""A check on a front that fits badly: it tests whether the picks suit a plane that the prior nearly rules out."""

import math
from dataclasses import replace

import numpy as np

from inversion.bayes import best_mode
from inversion.bayes.mode import ROUGH
from inversion.methods.fronts.inference import Assumptions, Fit, full_vector, problem_of
from inversion.physics.front import AZIMUTH, CENTRE, DIP, LN_B, PlanarFront
from inversion.physics.rays import Rays

POOR = 0.02
"""A fit is checked only if its noise exceeds this share of the travel time."""
PLANES = ((0.8, 0.0), (0.8, 1.6), (-0.8, 0.0), (-0.8, 1.6), (1.5, 0.0), (1.5, 0.8), (1.5, 1.6), (1.5, 2.4), (0.0, 0.0))
"""The dips and azimuths from which the search starts. No plane is more than 35° from one of them."""
BETTER, TURNED = 0.6, math.radians(10)
"""The other plane counts if it leaves less than this share of the noise, and is turned this far from the fit's."""


def better_plane(fit: Fit, rays: Rays, assumptions: Assumptions) -> PlanarFront | None:
    """Return a circle in another plane that fits far better than `fit`, or None if there is none."""
    times, prior, model = fit.problem.data, assumptions.prior, assumptions.model("M2")
    if fit.posterior.mode.sigma < POOR * np.median(times):
        return None
    std = prior.std.copy()
    std[CENTRE], std[DIP], std[AZIMUTH] = std[CENTRE].max(), 2, 4
    problem = problem_of(model, rays, times, replace(assumptions, prior=replace(prior, std=std)))
    starts = (np.r_[[fit.shape[: LN_B + 1].mean()] * 2, prior.mean[CENTRE], 0, plane] for plane in PLANES)
    mode = best_mode(problem, (model.parameters_of(full_vector(model, each)) for each in starts), ROUGH)
    other = PlanarFront((model.embedding @ mode.parameters)[: AZIMUTH + 1])
    is_turned = abs(other.normal @ fit.front.normal) < math.cos(TURNED)
    return other if is_turned and mode.sigma < BETTER * fit.posterior.mode.sigma else None

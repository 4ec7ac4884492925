"""Fitting every model to the tilts of one time step."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.bayes import InverseProblem, Mode, Posterior, best_mode, find_mode, laplace
from inversion.common.arrays import Booleans, Floats
from inversion.methods.tilt import kernel
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.kernel import POTENCY, VOLUME
from inversion.methods.tilt.models import LoadedUnknowns, Unknowns
from inversion.methods.tilt.search import Catalogue, mirror_images, sized_starts

SPARE_READINGS = 3
"""A model needs so many more readings than it has unknowns, so that its noise level means something."""
SHEAR_STARTS, SCOUTING_STEPS, SHEAR_FINALISTS = 64, 20, 4
"""The shear source has many modes, and a start's first steps say more of where it leads than its own cost does."""


@dataclass(frozen=True)
class Fit:
    """One model fitted to one time step."""

    unknowns: Unknowns
    posterior: Posterior

    @cached_property
    def source(self) -> Floats:
        """The most probable source's parameters."""
        return self.unknowns.source(self.posterior.mode.parameters)[0]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the source's parameters."""
        slopes = self.unknowns.source(self.posterior.mode.parameters)[1]
        return np.asarray(slopes @ self.posterior.covariance[:-1, :-1] @ slopes.T)


def problem_of(unknowns: Unknowns, array: Array, data: Floats, *, is_rough: bool = False) -> InverseProblem:
    """Return the inverse problem of fitting a model to tilts (readings,) in radians."""
    prior, model = unknowns.prior, unknowns.model
    scales = np.array([array.distance if name.endswith(("_x", "_y", "_z")) else 1.0 for name in model.parameters])
    # Tilts are linear in these, so a long step costs nothing and loses no digits.
    scales[[VOLUME, POTENCY] if model.code == kernel.SHEARED else VOLUME] = 1e3 * unknowns.beliefs["volume"][1]
    respond = array.forward(model.code, scales, is_rough=is_rough)
    if not isinstance(unknowns, LoadedUnknowns):
        return InverseProblem(data, respond, prior)

    def forward(parameters: Floats) -> tuple[Floats, Floats]:
        source, slopes = unknowns.source(parameters)
        predicted, jacobian = respond(source)
        return predicted, (slopes.T @ jacobian.T).T

    return InverseProblem(data, forward, prior)


def fit_step(candidates: list[Unknowns], catalogue: Catalogue, change: Floats) -> list[Fit]:
    """Return the fit of each candidate that has enough readings. The first candidate must be the point source.

    `change` holds every reading of the array, with NaN for a missing one.
    """
    read: Booleans = np.isfinite(change)
    array, data = catalogue.array.only(read), change[read]
    fits: list[Fit] = []
    if data.size < len(candidates[0].names) + SPARE_READINGS or not data.any():
        return fits
    planes = catalogue.planes(data, read)
    for unknowns in (each for each in candidates if data.size >= len(each.names) + SPARE_READINGS):
        problem = problem_of(unknowns, array, data)
        starts: Iterable[Floats]
        if unknowns.model.sizes:
            simpler = [fit.source for fit in fits]
            starts = sized_starts(unknowns.model.sizes, planes, simpler, unknowns.source(unknowns.prior.mean)[0])
        elif fits:
            point = fits[0].posterior.mode
            trials = catalogue.shears(point.parameters, point.residual, point.jacobian, read, SHEAR_STARTS)
            rough = problem_of(unknowns, array, data, is_rough=True)
            scouts = sorted(
                (find_mode(rough, each, steps=SCOUTING_STEPS) for each in trials), key=lambda each: each.cost
            )
            starts = [each.parameters for each in scouts[:SHEAR_FINALISTS]]
        else:
            starts = planes[[0, 1 + int(planes[1:, -1].argmin())], : VOLUME + 1]
        mode = _either_side(problem, best_mode(problem, map(unknowns.of, starts)))
        if math.isfinite(mode.cost):
            fits.append(Fit(unknowns, laplace(problem, mode)))
        elif not fits:
            break
    return fits


def _either_side(problem: InverseProblem, mode: Mode) -> Mode:
    """Return the mode, or the same plane with mirrored angles if the prior prefers those."""
    prior = problem.prior
    image = min(mirror_images(mode.parameters, prior.mean), key=prior.penalty)
    return find_mode(problem, image) if prior.penalty(image) < prior.penalty(mode.parameters) - 1e-6 else mode

"""The well, which is a cylinder through the notch. A wave cannot pass through it as it does through rock."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment

NEGLIGIBLE_RAYS = 0.005
"""If less than this share of the picked rays pass through the well, they cannot move a front and raise no caution."""


@dataclass(frozen=True)
class Well:
    """A well that runs through the whole specimen. Its radius is zero if the experiment states none."""

    centre: Floats
    radius: float
    axis: int
    """The index of the specimen's axis along which the well runs."""

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """Return the well that an experiment's properties describe."""
        specimen = experiment.specimen
        return cls(experiment.notch, specimen.well_radius or 0.0, "xyz".index(specimen.well_axis or "z"))

    def rims(self, bounds: Floats, pieces: int = 24) -> Floats:
        """Return points (2, n, 3) round the well's two ends, in a specimen with these two opposite corners."""
        circle = self.radius * np.exp(1j * np.linspace(0, math.tau, pieces + 1))
        rims = np.repeat(self.centre + np.insert(circle[:, None].view(float), self.axis, 0, axis=1)[None], 2, axis=0)
        rims[..., self.axis] = bounds[:, self.axis, None]
        return rims

    def blocks(self, *corners: Floats) -> Booleans:
        """Return which paths pass through the well. Each path joins its corners (..., 3) with straight lines."""
        flat = [np.delete(each - self.centre, self.axis, axis=-1) for each in np.broadcast_arrays(*corners)]
        blocked = np.zeros(flat[0].shape[:-1], bool)
        for start, end in pairwise(flat) if self.radius else ():
            path = end - start
            share = np.clip(-np.vecdot(start, path) / (np.vecdot(path, path) + 1e-30), 0, 1)
            blocked |= np.linalg.norm(start + share[..., None] * path, axis=-1) < self.radius
        return blocked

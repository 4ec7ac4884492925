"""Uniform rock and its electrodes, as a sheet in the plane feels them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from inversion.common.arrays import Floats
from inversion.methods.ert.space import Ellipse, Plane, mirrored, with_images


@dataclass(frozen=True)
class Ground:
    """Potentials are multiplied by `conductivity` throughout, so that they are those of unit rock."""

    position: Floats
    plane: Plane
    conductivity: float
    conducts: bool
    """Whether the sheet is a better conductor than the rock."""
    surface: float = math.inf

    def fields(self, points: Floats, ellipse: Ellipse, blur: float) -> Floats:
        """(points, electrodes): each unit current's potential if the sheet conducts, else its flow across the plane.

        An electrode nearer to the sheet than `blur` is lifted off it, since the quadrature could not follow its field.
        """
        total = np.zeros((len(points), len(self.position)))
        for sources in with_images(self.position, self.surface):
            local = self.plane.local(sources)
            over = (1 + np.tanh(1 + (1 - ellipse.reach(local[:, :2])) * math.sqrt(ellipse.scale) / blur)) / 2
            heights = np.copysign(np.maximum(np.abs(local[:, 2]), blur * over), local[:, 2])
            inverse = 1 / np.sqrt(cdist(points, local[:, :2], "sqeuclidean") + heights**2)
            total += inverse if self.conducts else heights * inverse * inverse * inverse
        return total / (4 * math.pi)

    def depths(self, points: Floats) -> Floats:
        return np.asarray(self.surface - self.plane.in_space(points)[:, 2])

    def reflection(self, points: Floats, blur: float) -> Floats:
        """(points, points): what a sheet feels of its own image in the surface."""
        places, normal = self.plane.in_space(points), self.plane.axes[:, 2]
        places[:, 2] = self.surface - np.maximum(self.surface - places[:, 2], blur)
        images, turned = mirrored(places, self.surface), normal * (1, 1, -1)
        inverse = 1 / cdist(places, images)
        if self.conducts:
            return np.asarray(inverse / (4 * math.pi))
        along = np.subtract.outer(places @ normal, images @ normal) * np.subtract.outer(
            places @ turned, images @ turned
        )
        square = inverse * inverse
        return np.asarray((3 * along * square - normal @ turned) * square * inverse / (4 * math.pi))

    def local_factor(self, points: Floats) -> Floats | None:
        """What multiplies the charge or the jump where the rock differs from `conductivity`. None if it never does."""
        return None

    def remainder(self, points: Floats, amounts: Floats) -> Floats | float:
        """The part of the interaction of charges or jumps (points, k) that rock further off adds."""
        return 0.0

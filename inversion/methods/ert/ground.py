"""The fields of the electrodes in uniform rock, as they act on a sheet in the plane."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from inversion.common.arrays import Floats
from inversion.methods.ert.space import Ellipse, Plane, mirrored, with_images


@dataclass(frozen=True)
class Ground:
    """Uniform rock with its electrodes. All potentials are multiplied by `conductivity`, as if that were one."""

    position: Floats
    plane: Plane
    conductivity: float
    conducts: bool
    """Whether the sheet is a better conductor than the rock."""
    surface: float = math.inf

    def fields(self, points: Floats, ellipse: Ellipse, blur: float) -> Floats:
        """Return each unit current's potential (points, electrodes), or its flow across the plane if the sheet resists.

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
        """Return the depth below the surface of points (n, 2) of the plane."""
        return np.asarray(self.surface - self.plane.in_space(points)[:, 2])

    def reflection(self, points: Floats, blur: float) -> Floats:
        """Return the interaction (points, points) of a sheet with its own image in the surface."""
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
        """Return the factor of the charge or the jump where the rock differs from `conductivity`, or None if it never
        does.
        """
        return None

    def remainder(self, points: Floats, amounts: Floats) -> Floats | float:
        """Return the part of the interaction of charges or jumps (points, k) that more distant rock adds."""
        return 0.0

"""The rock as waves see it: uniform and isotropic."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment


@dataclass(frozen=True)
class Medium:
    """A velocity that is not known is NaN. Points are (..., 3) and broadcast against each other."""

    vp: float
    vs: float = math.nan

    @classmethod
    def stated(cls, experiment: Experiment) -> Self:
        return cls(experiment.rock.vp or math.nan, experiment.rock.vs or math.nan)

    def slowness(self, shear: Booleans | bool = False) -> Floats:
        return 1 / np.where(shear, self.vs, self.vp)

    def times(self, starts: Floats, ends: Floats, shear: Booleans | bool = False) -> Floats:
        """Travel times of P waves, or of S waves where `shear`."""
        return np.asarray(np.linalg.norm(ends - starts, axis=-1) * self.slowness(shear))

    def gradients(self, starts: Floats, ends: Floats, shear: Booleans | bool = False) -> Floats:
        """Derivatives (..., 3) of the travel times by the place of their ends."""
        paths = ends - starts
        lengths = np.maximum(np.linalg.norm(paths, axis=-1), 1e-12)
        return np.asarray(paths * (self.slowness(shear) / lengths)[..., None])

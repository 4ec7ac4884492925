"""The rock as waves see it: uniform, and isotropic or layered."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment
from inversion.physics.layering import Layering
from inversion.physics.stiffness import USUAL_VS_VP


@dataclass(frozen=True)
class Medium:
    """A velocity that is not known is NaN. Points are (..., 3) and broadcast against each other."""

    vp: float
    vs: float = math.nan
    """In layered rock, both are across the layers."""
    layering: Layering | None = None

    @classmethod
    def stated(cls, experiment: Experiment) -> Self:
        rock, layers = experiment.rock, stated_layers(experiment)
        is_layered = any((layers.epsilon, layers.delta, layers.gamma))
        return cls(rock.vp or math.nan, rock.vs or math.nan, layers if is_layered else None)

    @property
    def fastest_vp(self) -> float:
        layers = self.layering
        return self.vp / math.sqrt(layers.table()[0, :, 0].min()) if layers else self.vp

    @property
    def usual_vp(self) -> float:
        """Over all directions, for wavelengths."""
        return (self.vp + 2 * self.fastest_vp) / 3 if self.layering else self.vp

    def vp_along(self, direction: Floats) -> float:
        return float(np.linalg.norm(direction) / self.times(0 * direction, direction)) if self.layering else self.vp

    def slowness(self, shear: Booleans | bool = False) -> Floats:
        return 1 / np.where(shear, self.vs, self.vp)

    def lengths(self, paths: Floats, shear: Booleans | bool = False) -> Floats:
        """Travel times over the slowness."""
        return self.layering.lengths(paths, shear) if self.layering else np.asarray(np.linalg.norm(paths, axis=-1))

    def times(self, starts: Floats, ends: Floats, shear: Booleans | bool = False) -> Floats:
        """Travel times of P waves, or of S waves where `shear`."""
        return np.asarray(self.lengths(ends - starts, shear) * self.slowness(shear))

    def gradients(self, starts: Floats, ends: Floats, shear: Booleans | bool = False) -> Floats:
        """Derivatives (..., 3) of the travel times by the place of their ends."""
        paths = ends - starts
        if self.layering:
            return np.asarray(self.layering.measure(paths, shear)[1] * self.slowness(shear)[..., None])
        lengths = np.maximum(np.linalg.norm(paths, axis=-1), 1e-12)
        return np.asarray(paths * (self.slowness(shear) / lengths)[..., None])

    def by_plane(self, starts: Floats, ends: Floats, point: Floats, normal: Floats) -> tuple[Floats, Floats]:
        """The time of the fastest P path that touches a plane, and where it does.

        The place is exact in elliptical rock. In other rock it is near enough, since the time is least there.
        """
        heights = [(each - point) @ normal for each in (starts, ends)]
        # The direction in which a wave front that is parallel to the plane carries its energy.
        ray = np.linalg.solve(self.layering.squeezing @ self.layering.squeezing, normal) if self.layering else normal
        first, second = (
            each - np.outer(height, ray / (ray @ normal)) for each, height in zip((starts, ends), heights, strict=True)
        )
        share = np.abs(heights[0]) / (np.abs(heights[0]) + np.abs(heights[1]) + 1e-12)
        met = first + share[:, None] * (second - first)
        return self.times(starts, met) + self.times(met, ends), met

    def with_layers(self, layers: Layering | None) -> Self:
        return replace(self, layering=layers if layers and (layers.epsilon or layers.delta) else None)


def stated_layers(experiment: Experiment) -> Layering:
    """For isotropic rock too, where it holds the bedding's attitude alone."""
    rock = experiment.rock
    epsilon = rock.epsilon or 0.0
    delta, gamma = (epsilon if each is None else each for each in (rock.delta, rock.gamma))
    ratio = rock.vs / rock.vp if rock.vp and rock.vs else USUAL_VS_VP
    return Layering(epsilon, delta, rock.bedding_dip or 0.0, rock.bedding_azimuth or 0.0, ratio, gamma)


LAYER_COLUMNS = ("epsilon", "delta", "bedding_dip_rad", "bedding_azimuth_rad")


def layer_columns(layers: Layering | None) -> dict[str, float]:
    """ε and δ are zero in isotropic rock, which has no bedding."""
    values = (layers.epsilon, layers.delta, layers.dip, layers.azimuth) if layers else (0.0, 0.0, math.nan, math.nan)
    return dict(zip(LAYER_COLUMNS, values, strict=True))

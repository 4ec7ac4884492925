"""The rock as a medium for waves. It is homogeneous, and either isotropic or layered."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment
from inversion.physics.layering import Layering
from inversion.physics.stiffness import USUAL_VS_VP

CONTRADICTION = 0.01
"""A stated Vp is contradicted if it is wrong by this share, and also by three standard deviations."""


@dataclass(frozen=True)
class Medium:
    """Velocities in m/s, which are NaN if unknown. Its methods take points (..., 3) in metres, which broadcast."""

    vp: float
    vs: float = math.nan
    """In layered rock, Vp and Vs are the velocities across the layers."""
    layering: Layering | None = None

    @classmethod
    def stated(cls, experiment: Experiment) -> Self:
        """Return the medium that an experiment's properties describe."""
        rock, layers = experiment.rock, stated_layers(experiment)
        is_layered = any((layers.epsilon, layers.delta, layers.gamma))
        return cls(rock.vp or math.nan, rock.vs or math.nan, layers if is_layered else None)

    @property
    def fastest_vp(self) -> float:
        """The P-wave velocity in the fastest direction."""
        layers = self.layering
        return self.vp / math.sqrt(layers.table()[0, :, 0].min()) if layers else self.vp

    @property
    def usual_vp(self) -> float:
        """The P-wave velocity averaged roughly over all directions, from which wavelengths are computed."""
        return (self.vp + 2 * self.fastest_vp) / 3 if self.layering else self.vp

    def vp_along(self, direction: Floats) -> float:
        """Return the P-wave group velocity along a direction (3,)."""
        return float(np.linalg.norm(direction) / self.times(0 * direction, direction)) if self.layering else self.vp

    def slowness(self, shear: Booleans | bool = False) -> Floats:
        """Return the slowness in s/m of P waves, or of S waves where `shear` is true."""
        return 1 / np.where(shear, self.vs, self.vp)

    def lengths(self, paths: Floats, shear: Booleans | bool = False) -> Floats:
        """Return the effective lengths (...) of `paths` (..., 3), which are their travel times divided
        by the slowness.
        """
        return self.layering.lengths(paths, shear) if self.layering else np.asarray(np.linalg.norm(paths, axis=-1))

    def times(self, starts: Floats, ends: Floats, shear: Booleans | bool = False) -> Floats:
        """Return the travel times (...) in seconds of P waves, or of S waves where `shear` is true."""
        return np.asarray(self.lengths(ends - starts, shear) * self.slowness(shear))

    def gradients(self, starts: Floats, ends: Floats, shear: Booleans | bool = False) -> Floats:
        """Return the derivatives (..., 3) of the travel times by the positions of `ends`, in s/m."""
        paths = ends - starts
        if self.layering:
            return np.asarray(self.layering.measure(paths, shear)[1] * self.slowness(shear)[..., None])
        lengths = np.maximum(np.linalg.norm(paths, axis=-1), 1e-12)
        return np.asarray(paths * (self.slowness(shear) / lengths)[..., None])

    def by_plane(self, starts: Floats, ends: Floats, point: Floats, normal: Floats) -> tuple[Floats, Floats]:
        """Return the time (n,) of the fastest P path that touches a plane, and the point (n, 3) where it touches.

        The point is exact for elliptical anisotropy. In other rock it is near enough, since the time is least there.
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
        """Return the medium with other layers. Layers whose ε and δ are zero make it isotropic."""
        return replace(self, layering=layers if layers and (layers.epsilon or layers.delta) else None)


def stated_layers(experiment: Experiment) -> Layering:
    """Return the layers that an experiment states. For isotropic rock they hold only the bedding's orientation."""
    rock = experiment.rock
    epsilon = rock.epsilon or 0.0
    delta, gamma = (epsilon if each is None else each for each in (rock.delta, rock.gamma))
    ratio = rock.vs / rock.vp if rock.vp and rock.vs else USUAL_VS_VP
    return Layering(epsilon, delta, rock.bedding_dip or 0.0, rock.bedding_azimuth or 0.0, ratio, gamma)


LAYER_COLUMNS = ("epsilon", "delta", "bedding_dip_rad", "bedding_azimuth_rad")


def layer_columns(layers: Layering | None) -> dict[str, float]:
    """Return the layers as columns of a table. In isotropic rock ε and δ are zero, and the angles are NaN."""
    values = (layers.epsilon, layers.delta, layers.dip, layers.azimuth) if layers else (0.0, 0.0, math.nan, math.nan)
    return dict(zip(LAYER_COLUMNS, values, strict=True))


def layers_in(row: Any, experiment: Experiment) -> Layering | None:
    """Return the layers in a table's row, or None. A row from an earlier release has the stated layers."""
    if LAYER_COLUMNS[0] not in row:
        return Medium.stated(experiment).layering
    epsilon, delta, dip, azimuth = (float(row[name]) for name in LAYER_COLUMNS)
    layers = replace(stated_layers(experiment), epsilon=epsilon, delta=delta, dip=dip, azimuth=azimuth)
    return layers if math.isfinite(dip) else None


def contradicts(measured: float, std: float, stated: float | None) -> bool:
    """Return whether a measured velocity differs significantly from the stated one."""
    return stated is not None and abs(measured - stated) > max(CONTRADICTION * measured, 3 * std)

"""The time scales and limiting solutions of a radial fracture in impermeable rock (Savitski and Detournay 2002)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from inversion.experiment import Experiment

VISCOUS_BELOW, TOUGH_ABOVE = 1.0, 3.5
"""These values of the dimensionless toughness bound the viscosity-dominated and toughness-dominated regimes."""
TOUGH_RADIUS, VISCOUS_RADIUS = 0.8546, 0.6976


@dataclass(frozen=True)
class Material:
    """The constants E′, K′ and μ′, and the least stress, in SI. A constant that the experiment lacks is NaN."""

    modulus: float
    toughness: float
    viscosity: float
    stress: float

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """Return the constants that follow from an experiment's properties."""
        rock = experiment.rock
        poisson = math.nan if rock.poisson_ratio is None else rock.poisson_ratio
        return cls(
            (rock.youngs_modulus or math.nan) / max(1 - poisson**2, 1e-9),
            math.sqrt(32 / math.pi) * (rock.toughness or math.nan),
            12 * (experiment.fluid.viscosity or math.nan),
            math.nan if experiment.least_stress is None else experiment.least_stress,
        )

    @property
    def t_om(self) -> float:
        """The time scale, in seconds, over which the fluid lags behind the tip."""
        return self.modulus**2 * self.viscosity / self.stress**3 if self.stress else math.inf

    def t_mk(self, rate: float) -> float:
        """Return the time scale, in seconds, at which toughness takes over from viscosity. `rate` is in m³/s."""
        return math.sqrt(self.modulus**13 * rate**3 * self.viscosity**5) / self.toughness**9 if rate > 0 else math.nan

    def l_mk(self, rate: float) -> float:
        """Return the length scale in metres, which is about the radius at the time `t_mk`."""
        return self.modulus**3 * rate * self.viscosity / self.toughness**4 if rate > 0 else math.nan

    def tough_radius(self, volume: Any) -> Any:
        """Return the radius in metres of a toughness-dominated fracture with this volume in m³."""
        return TOUGH_RADIUS * (self.modulus * np.maximum(volume, 0) / self.toughness) ** 0.4

    def viscous_radius(self, volume: Any, elapsed: Any) -> Any:
        """Return the radius in metres of a viscosity-dominated fracture with this volume in m³ and age in seconds."""
        return VISCOUS_RADIUS * (
            self.modulus * np.maximum(volume, 0) ** 3 * np.maximum(elapsed, 0) / self.viscosity
        ) ** (1 / 9)

    def tough_width(self, radius: Any, distance: Any) -> Any:
        """Return the width of a toughness-dominated fracture at a distance from its centre. All are in metres."""
        central = self.toughness / self.modulus * np.sqrt(radius / 2)
        return central * np.sqrt(np.maximum(1 - (distance / radius) ** 2, 0))


def regime(duration: float, t_om: float, t_mk: float) -> tuple[float, str]:
    """Return the dimensionless toughness after `duration` seconds of growth, and the name of the regime."""
    if not (duration > 0 and t_mk > 0):
        return math.nan, "unknown"
    toughness = (duration / t_mk) ** (1 / 9)
    if toughness >= TOUGH_ABOVE:
        return toughness, "toughness-dominated"
    if toughness <= VISCOUS_BELOW:
        return toughness, "lag-viscosity-dominated" if duration < t_om else "viscosity-dominated"
    return toughness, "transitional"


def radius_to_the_wall(experiment: Experiment) -> float:
    """Return the radius in metres at which a round fracture from the notch must touch a face, whatever its plane.

    It is infinite if the specimen has no size.
    """
    if experiment.specimen.size is None:
        return math.inf
    # A plane can avoid the nearest pair of faces by lying parallel to them, but it cannot avoid two pairs.
    return float(np.sort(np.abs(experiment.bounds - experiment.notch).min(axis=0))[1])

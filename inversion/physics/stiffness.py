"""Transversely isotropic rock, described by five stiffnesses or by two velocities and Thomsen's (1986) parameters."""

import math
from typing import NamedTuple, Self

USUAL_VS_VP = 0.6
"""The ratio Vs/Vp for rock whose Vs is unknown. An error of 0.1 in it changes P-wave times by less than 0.5 %."""


class Thomsen(NamedTuple):
    """The velocities along the axis of symmetry in m/s, and Thomsen's three parameters."""

    vp: float
    vs: float
    epsilon: float
    delta: float
    gamma: float


class Stiffness(NamedTuple):
    """The stiffnesses in pascals, in Voigt's notation, with the axis of symmetry as the third direction."""

    c11: float
    c13: float
    c33: float
    c44: float
    c66: float

    @classmethod
    def of(cls, rock: Thomsen, density: float) -> Self:
        """Return the stiffnesses of a rock with this density in kg/m³."""
        c33, c44 = density * rock.vp**2, density * rock.vs**2
        coupling = (c33 - c44) * (c33 - c44 + 2 * rock.delta * c33)
        c13 = math.sqrt(coupling) - c44 if coupling >= 0 else math.nan
        return cls(c33 * (1 + 2 * rock.epsilon), c13, c33, c44, c44 * (1 + 2 * rock.gamma))

    def thomsen(self, density: float) -> Thomsen:
        """Return the velocities and Thomsen's parameters, for a density in kg/m³."""
        c11, c13, c33, c44, c66 = self
        delta = ((c13 + c44) ** 2 - (c33 - c44) ** 2) / (2 * c33 * (c33 - c44))
        speeds = math.sqrt(c33 / density), math.sqrt(c44 / density)
        return Thomsen(*speeds, (c11 - c33) / (2 * c33), delta, (c66 - c44) / (2 * c44))

    @property
    def is_stable(self) -> bool:
        """Whether a real solid can have these stiffnesses."""
        return self.c13**2 < self.c33 * (self.c11 - self.c66) and self.c44 < min(self.c11, self.c33)

    def moduli(self) -> dict[str, float]:
        """Return Young's moduli in pascals and Poisson's ratios, for loads along the layers and across them."""
        c11, c13, c33, _, c66 = self
        volume, plane = c33 * (c11 - c66) - c13**2, c11 * c33 - c13**2
        return {
            "youngs_along": 4 * c66 * volume / plane,
            "youngs_across": volume / (c11 - c66),
            "poisson_along": 1 - 2 * c33 * c66 / plane,
            "poisson_across": c13 / (2 * (c11 - c66)),
        }


def delta_range(epsilon: float, vs_vp: float) -> tuple[float, float]:
    """Return the least and greatest possible δ. Beyond them no stiffnesses exist, or a wave has no real velocity."""
    gap = 1 - vs_vp**2
    return -gap / 2, ((math.sqrt(max(1 + 2 * epsilon, 0)) + vs_vp**2) ** 2 - gap**2) / (2 * gap)

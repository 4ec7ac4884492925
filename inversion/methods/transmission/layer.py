"""A thin layer of fluid between two half-spaces of rock (Groenenboom and Fokkema 1998)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inversion.common.arrays import Floats
from inversion.experiment import Experiment

Spectra = NDArray[np.complex128]
# Negative widths are tried too: their scatter in intact rock is the error bar.
_COARSE = 1e-6 * np.r_[np.arange(-40, 100, 2.0), np.geomspace(100, 600, 40)]


@dataclass(frozen=True)
class Layer:
    """A fluid layer, given by its sound speed in m/s and by its impedance relative to the rock's."""

    fluid_speed: float
    impedance_ratio: float
    p_share: float = 1.0
    """The share of a P wave that crosses the thinnest layer as a P wave. At an angle, the fluid turns some into S."""

    @classmethod
    def of(cls, experiment: Experiment, vp: float) -> Self | None:
        """Return the layer, or None if a property is missing. `vp` is the rock's velocity across the fracture."""
        rock, fluid = experiment.rock, experiment.fluid
        if not (vp > 0 and rock.density and fluid.vp and fluid.density):
            return None
        return cls(fluid.vp, fluid.density * fluid.vp / (rock.density * vp))

    def at_incidence(self, angle: float, vp: float, vs: float) -> Self:
        """Return the layer as a P wave meets it at an angle to its normal, in radians (Brekhovskikh 1980)."""
        in_fluid, as_shear = (math.asin(min(math.sin(angle) * each / vp, 0.99)) for each in (self.fluid_speed, vs))
        of_p = math.cos(2 * as_shear) ** 2 / math.cos(angle)
        total = of_p + vs / vp * math.sin(2 * as_shear) ** 2 / math.cos(as_shear)
        slant = math.cos(in_fluid)
        return type(self)(self.fluid_speed / slant, self.impedance_ratio / slant / total, of_p / total)

    def transmission(self, frequencies: Any, widths: Any) -> Spectra:
        """Return the transmission coefficient for frequencies in Hz and widths in metres, in NumPy's sign convention.

        It is the complex conjugate of the coefficient in the paper.
        """
        reflection = ((self.impedance_ratio - 1) / (self.impedance_ratio + 1)) ** 2
        crossing = np.exp(-2j * np.pi * frequencies * widths / self.fluid_speed)
        coefficient: Spectra = self.p_share * (1 - reflection) * crossing / (1 - reflection * crossing**2)
        return coefficient

    def width_per_radian(self, frequency: float) -> float:
        """Return the width in metres of a thin layer that delays the wave's phase by one radian."""
        return self.fluid_speed * self.impedance_ratio / (np.pi * frequency)

    def fit_widths(self, frequencies: Floats, reference: Spectra, spectra: Spectra) -> tuple[Floats, Floats]:
        """Return the width in metres for each row of `spectra`, and the share of the row that it leaves unexplained."""
        rows, grid = np.arange(len(spectra)), _COARSE
        for _ in range(5):
            predicted = self.transmission(frequencies, grid[..., None]) * reference
            misfit = np.abs(spectra[:, None] - predicted).sum(axis=2)
            best, grid = misfit.argmin(axis=1), np.broadcast_to(grid, misfit.shape)
            widths, least = grid[rows, best], misfit[rows, best]
            around = (grid[rows, np.clip(best + side, 0, grid.shape[1] - 1)] for side in (-1, 1))
            grid = np.linspace(*around, 11, axis=1)  # type: ignore[call-overload]
        return widths, least / np.maximum(np.abs(spectra).sum(axis=1), 1e-300)


def vp_across(experiment: Experiment, rows: pd.DataFrame) -> float:
    """Return the Vp with which a `transmission` table was made.

    For a table from an earlier release it is the stated one.
    """
    return float(rows["vp_m_s"].iloc[0]) if "vp_m_s" in rows else experiment.rock.vp or math.nan

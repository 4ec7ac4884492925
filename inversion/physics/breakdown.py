"""Two criteria for the pressure at which a well breaks, fitted to several tests of one rock.

Both take a fracture along the well. With the stresses S ≤ S' across the well and the pore pressure p, the stress that
holds the wall shut is H = 3S − S' − 2p. In a confined core that is twice the effective confining pressure.
Hubbert and Willis (1957) keep the fluid out of the wall, so that Pb − p = H + T. Haimson and Fairhurst (1967) let it
in, so that Pb − p = (H + T) / (2 − 2η). The poroelastic coefficient η lies between 0 and 1/2, where the two agree.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from inversion.common.arrays import Floats

HUBBERT_WILLIS, HAIMSON_FAIRHURST = CRITERIA = ("hubbert-willis", "haimson-fairhurst")
SLOPES = np.linspace(0.5, 1.0, 2001)
"""The values that 1 / (2 − 2η) can have."""
ONE_STD = 0.8413
"""A Gaussian lies below one standard deviation above its mean with this probability."""


@dataclass(frozen=True)
class Criterion:
    """A fitted line, Pb − p = slope (H + T). Each quantity comes with its standard deviation, in SI."""

    name: str
    strength: tuple[float, float] = (math.nan, math.nan)
    slope: tuple[float, float] = (math.nan, math.nan)
    scatter: float = math.nan
    """The standard deviation of the tests about the line."""

    @property
    def poroelastic(self) -> tuple[float, float]:
        """The coefficient η and its standard deviation."""
        return 1 - 1 / (2 * self.slope[0]), self.slope[1] / (2 * self.slope[0] ** 2)


def _widening(freedom: int) -> float:
    """Return by how much an error must grow because the scatter is itself estimated from a few tests."""
    return float(special.stdtrit(freedom, ONE_STD))


def fit_hubbert_willis(hoop: Floats, breakdown: Floats, errors: Floats) -> Criterion:
    """Fit the tensile strength. `hoop` is H, `breakdown` is Pb − p, and `errors` are the errors of the picks.

    One test gives a strength with no error, since the scatter between specimens is then unknown.
    """
    strengths, count = breakdown - hoop, len(hoop)
    if count < 2:
        return Criterion(HUBBERT_WILLIS, (float(strengths[0]), math.nan), (1.0, 0.0))
    scatter = max(float(strengths.std(ddof=1)), math.sqrt(np.mean(errors**2)))
    std = _widening(count - 1) * scatter / math.sqrt(count)
    return Criterion(HUBBERT_WILLIS, (float(strengths.mean()), std), (1.0, 0.0), scatter)


def free_slope(hoop: Floats, breakdown: Floats, errors: Floats) -> tuple[float, float, float]:
    """Return the least-squares slope, its standard deviation and the scatter. They are NaN if the tests are too few."""
    if len(hoop) < 3 or np.ptp(hoop) < 0.01 * np.abs(breakdown).max():
        return math.nan, math.nan, math.nan
    residuals = breakdown - np.polyval(line := np.polyfit(hoop, breakdown, 1), hoop)
    scatter = max(math.sqrt(residuals @ residuals / (len(hoop) - 2)), math.sqrt(np.mean(errors**2)), 1.0)
    return float(line[0]), _widening(len(hoop) - 2) * scatter / hoop.std() / math.sqrt(len(hoop)), scatter


def fit_haimson_fairhurst(hoop: Floats, breakdown: Floats, errors: Floats) -> Criterion:
    """Fit the tensile strength and η, with every possible slope equally likely beforehand.

    It needs three tests at two stresses or more.
    """
    best, std, scatter = free_slope(hoop, breakdown, errors)
    if math.isnan(best):
        return Criterion(HAIMSON_FAIRHURST)
    weights = special.softmax(-0.5 * ((SLOPES - best) / max(std, SLOPES[1] - SLOPES[0])) ** 2)
    strengths, slope = breakdown.mean() / SLOPES - hoop.mean(), float(weights @ SLOPES)
    strength = float(weights @ strengths)
    scatter = max(scatter, float(np.std(breakdown - slope * hoop, ddof=1)))
    level = _widening(len(hoop) - 2) * scatter / slope / math.sqrt(len(hoop))
    spreads = math.sqrt(weights @ (strengths - strength) ** 2 + level**2), math.sqrt(weights @ (SLOPES - slope) ** 2)
    return Criterion(HAIMSON_FAIRHURST, (strength, spreads[0]), (slope, spreads[1]), scatter)

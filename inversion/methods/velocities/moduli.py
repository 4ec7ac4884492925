"""The stiffnesses and dynamic moduli that follow from the velocities."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from inversion.physics.stiffness import Stiffness, Thomsen

Estimate = tuple[float, float]
"""A value and its standard deviation."""
ISOTROPIC = ("youngs_modulus", "shear_modulus", "bulk_modulus", "poisson_ratio")


def _isotropic(p: float, s: float, density: float) -> dict[str, float]:
    shear, poisson = density * s**2, (p**2 - 2 * s**2) / (2 * (p**2 - s**2)) if p > s else math.nan
    return dict(
        zip(ISOTROPIC, (2 * shear * (1 + poisson), shear, density * p**2 - 4 / 3 * shear, poisson), strict=True)
    )


def _propagated(function: Callable[..., dict[str, float]], inputs: Sequence[Estimate]) -> dict[str, Estimate]:
    """Return a function's values with their standard deviations, for inputs whose errors are independent."""
    values, stds = np.array(inputs).T
    middle, moved = function(*values), [function(*(values + step)) for step in np.diag(np.nan_to_num(stds))]
    return {name: (value, math.hypot(*(each[name] - value for each in moved))) for name, value in middle.items()}


def moduli_columns(rock: Sequence[Estimate], density: float, is_layered: bool) -> dict[str, float]:
    """Return the stiffnesses and moduli in pascals as columns. `rock` holds an estimate for each field of `Thomsen`.

    Layered rock has no single Young's modulus, so the isotropic columns are NaN for it.
    """

    def every(*values: float) -> dict[str, float]:
        stiffness = Stiffness.of(Thomsen(*values), density)
        plain = dict.fromkeys(ISOTROPIC, math.nan) if is_layered else _isotropic(values[0], values[1], density)
        return plain | stiffness._asdict() | stiffness.moduli()

    columns: dict[str, float] = {}
    for name, (value, std) in _propagated(every, rock).items():
        unit = "" if name.startswith("poisson") else "_Pa"
        columns |= {f"{name}{unit}": value, f"{name}_std{unit}": std}
    return columns

"""The model of thin vertical cracks with random horizontal normals, crossed by horizontal rays.

Waves are in the order Vp, Vsv, Vsh. A wave's softening, 1 - (V/V0)², is proportional to the crack density, and is
linear in the saturation.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from inversion.common.arrays import Floats

DRY, WET = np.array([71 / 21, 8 / 7, 15 / 7]), np.array([8 / 21, 8 / 7, 8 / 7])
SHAPE_FACTOR = 3 / (4 * math.pi)
LINEAR_UP_TO = 0.1
"""Up to this crack density, the cracks are too far apart to interact."""


def crack_density(porosity: Any, aspect_ratio: Any) -> Any:
    """Return the crack density for a crack porosity and an aspect ratio. All three have no unit."""
    return SHAPE_FACTOR * porosity / aspect_ratio


def softening(density: Any, saturation: Any) -> Floats:
    """Return the softening (..., 3) of each wave, for a crack density and a saturation from 0 to 1."""
    return np.asarray(np.asarray(density)[..., None] * (DRY - np.asarray(saturation)[..., None] * (DRY - WET)))


def misfit(measured: Floats, std: Floats, density: Any, saturation: Any) -> Floats:
    """Return the χ² of softenings (..., 3), summed over the waves that were measured."""
    return np.asarray(np.nansum(((measured - softening(density, saturation)) / std) ** 2, axis=-1))


@dataclass(frozen=True)
class Cracks:
    """The inverted cracks, as arrays (n,). A value that the waves do not determine is NaN."""

    density: Floats
    density_std: Floats
    saturation: Floats
    saturation_std: Floats
    unbounded: Floats
    """The saturation that would be found without the limits of 0 and 1, and without knowing when the rock is dry."""
    misfit: Floats


def invert(measured: Floats, std: Floats, dry: Any) -> Cracks:
    """Return the cracks with the least misfit to softenings (n, 3). `dry` marks the readings that have no water.

    The model is linear in the density of all cracks and in that of wet cracks. The solution and its standard deviations
    therefore have closed forms, and equal the limit of a grid search on an infinitely fine grid.
    """
    weights = np.where(np.isfinite(measured), np.nan_to_num(std, nan=1.0) ** -2.0, 0)
    data, waves = np.nan_to_num(measured), np.isfinite(measured).sum(axis=1)
    drop = DRY - WET
    dd, dw, ww = weights @ DRY**2, weights @ (DRY * drop), weights @ drop**2
    on_dry, on_drop = (weights * data) @ DRY, (weights * data) @ drop
    determinant = np.where(waves > 1, dd * ww - dw**2, np.nan)
    free, wet = (ww * on_dry - dw * on_drop) / determinant, (dw * on_dry - dd * on_drop) / determinant
    unbounded = wet / np.where(free > 0, free, np.nan)
    # Outside its range the best saturation is at one end. Vsv alone needs none, since water does not change it.
    ends = [misfit(measured, std, _density(weights, data, np.full(len(data), end))[0], end) for end in (0.0, 1.0)]
    saturation = np.where((unbounded >= 0) & (unbounded <= 1), unbounded, 1.0 * (ends[1] < ends[0]))
    saturation = np.where(dry, 0.0, np.where(waves > 1, saturation, np.nan))
    blind = (waves == 1) & (ww == 0)
    assumed = np.where(blind, 0.0, saturation)
    density, density_std = _density(weights, data, assumed)
    spread = np.sqrt(np.maximum(dd - 2 * assumed * dw + assumed**2 * ww, 0) / determinant)
    saturation_std = spread / np.where(density > 0, density, np.nan)
    return Cracks(
        density,
        np.where(dry | blind, density_std, np.sqrt(ww / determinant)),
        saturation,
        saturation_std,
        unbounded,
        np.where(np.isfinite(density), misfit(measured, std, density, assumed), np.nan),
    )


def _density(weights: Floats, data: Floats, saturation: Floats) -> tuple[Floats, Floats]:
    """Return the crack density and its standard deviation, for a known saturation."""
    slopes = softening(1.0, saturation)
    norm = (weights * slopes**2).sum(axis=1)
    norm = np.where(norm > 0, norm, np.nan)
    return (weights * slopes * data).sum(axis=1) / norm, norm**-0.5

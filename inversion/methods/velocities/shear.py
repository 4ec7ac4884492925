"""Vs and γ of layered rock, from S paths whose polarisation is unknown, so that each may be SH or qSV."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from inversion.common.arrays import Booleans, Floats
from inversion.physics.layering import Layering

RATIOS, GAMMAS = np.arange(0.3, 0.8, 0.002), np.arange(-0.3, 1.5, 0.005)
"""The values of Vs over Vp, and of γ, that are tried."""
PICKING, STRAY = 0.01, 0.01
"""The relative standard deviation of an S arrival, and the likelihood of a wrong pick relative to a right one."""
GAMMA_STD = 0.25
"""The prior standard deviation of γ about ε, which γ follows loosely in shales (Wang 2002)."""
MEASURED = 0.08
"""The result gives γ only if its standard deviation is less than this."""


@dataclass(frozen=True)
class Shear:
    """What the S paths show: the error of Vs in m/s, γ with its error, and which paths are SH."""

    vs_std: float
    gamma: float
    gamma_std: float
    lengths: Floats
    """Each path's time multiplied by Vs, for the wave that it is most likely to be."""
    is_sh: Booleans


def measure_shear(paths: Floats, times: Floats, layers: Layering, vp: float) -> Shear:
    """Evaluate the posterior on a grid, and return the values and standard deviations at its highest peak."""
    sh = layers.sh_lengths(paths, GAMMAS[:, None])
    sv = np.array([replace(layers, vs_vp=ratio).lengths(paths, True) for ratio in RATIOS.tolist()])

    def likelihood(lengths: Floats, ratio: Floats | float) -> Floats:
        return np.exp(-0.5 * ((lengths / (ratio * vp * times) - 1) / PICKING) ** 2)

    logs = np.array(
        [
            np.log(likelihood(sh, ratio) + likelihood(row, ratio) + STRAY).sum(axis=1)
            for ratio, row in zip(RATIOS, sv, strict=True)
        ]
    )
    posterior = special.softmax(logs - 0.5 * ((GAMMAS - layers.epsilon) / GAMMA_STD) ** 2)
    ratio, gamma = np.unravel_index(posterior.argmax(), posterior.shape)
    gamma_std = math.sqrt(posterior.sum(axis=0) @ (GAMMAS - GAMMAS[gamma]) ** 2)
    is_sh = likelihood(sh[gamma], RATIOS[ratio]) > likelihood(sv[ratio], RATIOS[ratio])
    return Shear(
        vp * math.sqrt(posterior.sum(axis=1) @ (RATIOS - RATIOS[ratio]) ** 2),
        *((float(GAMMAS[gamma]), max(gamma_std, PICKING)) if gamma_std < MEASURED else (math.nan, math.nan)),
        np.where(is_sh, sh[gamma], sv[ratio]),
        is_sh,
    )

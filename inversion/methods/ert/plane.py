"""The smoothness-constrained inversion of the plane: a sheet with no outline, and an aperture in every cell."""

import math
from collections.abc import Callable

import numpy as np

from inversion.bayes.occam import Slopes, Smooth, smooth_inversion
from inversion.common.arrays import Floats
from inversion.methods.ert.disc import disc_of
from inversion.methods.ert.grid import interpolation
from inversion.methods.ert.sheet import Sheet, fitting_degree
from inversion.methods.ert.space import Ellipse, four_point, paired
from inversion.methods.ert.template import Setting

CELLS, LEAST_DEGREE = 41, 20
FAINT = 0.01
"""The starting strength, over the array's size: too weak to be seen."""
SEEN_BEYOND = 1.35
"""How far the array sees, in its own radii."""


def window_round(electrodes: Floats) -> Ellipse:
    """The circle that the array can see, from the electrodes' places in the plane's frame."""
    centre = (electrodes[:, :2].min(axis=0) + electrodes[:, :2].max(axis=0)) / 2
    reach = max(SEEN_BEYOND * np.linalg.norm(electrodes[:, :2] - centre, axis=1).max(), np.abs(electrodes[:, 2]).mean())
    return Ellipse.of(centre[0], centre[1], math.log(reach))


def window_lines(window: Ellipse, count: int = CELLS) -> list[Floats]:
    return [middle + math.sqrt(window.scale) * np.linspace(-1, 1, count) for middle in window.centre]


def invert_plane(
    setting: Setting,
    window: Ellipse,
    gain: float,
    resistance: Floats,
    error: Floats,
    watch: Callable[[int, float], None],
) -> Smooth:
    """Its model is the ln aperture on `window_lines`."""
    ground, contrast, scale = setting.ground, setting.contrast(gain), math.exp(-gain)
    degree = fitting_degree(ground, window, LEAST_DEGREE)
    spread = interpolation(window_lines(window), window.points(disc_of(degree, ground.conducts).nodes))

    def forward(ln_aperture: Floats) -> tuple[Floats, Slopes]:
        sheet = Sheet(ground, degree, window, contrast * np.exp(spread @ ln_aperture.ravel()))

        def slopes() -> Floats:
            factor, fields = sheet.sensitive_fields
            pieces = np.array_split(setting.electrodes, len(resistance) // 2000 + 1)
            return np.vstack([scale * factor * (spread.T @ paired(fields, each)).T for each in pieces])

        return scale * (setting.intact + four_point(sheet.anomaly, setting.electrodes)), slopes

    return smooth_inversion(
        forward, np.full((CELLS, CELLS), math.log(FAINT * setting.size / contrast)), resistance, error, watch
    )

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
from inversion.methods.ert.template import Background

CELLS, LEAST_DEGREE = 41, 20
FAINT = 0.01
"""The starting strength as a share of the array's size. A sheet this weak cannot be seen."""
SEEN_BEYOND = 1.35
"""The array is sensitive out to this many times its own radius."""


def window_round(electrodes: Floats) -> Ellipse:
    """Return the circle within which the array is sensitive, from the electrodes' positions in the plane's frame."""
    centre = (electrodes[:, :2].min(axis=0) + electrodes[:, :2].max(axis=0)) / 2
    reach = max(SEEN_BEYOND * np.linalg.norm(electrodes[:, :2] - centre, axis=1).max(), np.abs(electrodes[:, 2]).mean())
    return Ellipse.of(centre[0], centre[1], math.log(reach))


def window_lines(window: Ellipse, count: int = CELLS) -> list[Floats]:
    """Return the x and y coordinates of the cells in the square around the window."""
    return [middle + math.sqrt(window.scale) * np.linspace(-1, 1, count) for middle in window.centre]


def invert_plane(
    background: Background,
    window: Ellipse,
    gain: float,
    resistance: Floats,
    error: Floats,
    watch: Callable[[int, float], None],
) -> Smooth:
    """Return the smooth inversion, whose model is the ln aperture on `window_lines`."""
    ground, contrast, scale = background.ground, background.contrast(gain), math.exp(-gain)
    degree = fitting_degree(ground, window, LEAST_DEGREE)
    spread = interpolation(window_lines(window), window.points(disc_of(degree, ground.conducts).nodes))

    def forward(ln_aperture: Floats) -> tuple[Floats, Slopes]:
        sheet = Sheet(ground, degree, window, contrast * np.exp(spread @ ln_aperture.ravel()))

        def slopes() -> Floats:
            factor, fields = sheet.sensitive_fields
            pieces = np.array_split(background.electrodes, len(resistance) // 2000 + 1)
            return np.vstack([scale * factor * (spread.T @ paired(fields, each)).T for each in pieces])

        return scale * (background.intact + four_point(sheet.anomaly, background.electrodes)), slopes

    return smooth_inversion(
        forward, np.full((CELLS, CELLS), math.log(FAINT * background.size / contrast)), resistance, error, watch
    )

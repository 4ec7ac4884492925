"""A front against the bedding: the angle between their planes, and how far it has run along the layers and across."""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.methods.fronts.geometry import CENTRE, LN_A, LN_B, outline, rotation
from inversion.methods.fronts.inference import Fit
from inversion.methods.table_rows import TableRows

IN_THE_BEDDING = math.radians(15)
"""A fracture that is nearer the bedding crosses no layers to speak of."""
ROUND = 1.02
"""A front with a smaller aspect ratio has no long axis."""
_ANGLES = np.linspace(0, math.tau, 120, endpoint=False)
_STEP = 1e-4


def _half_extents(shape: Floats, bedding: Floats) -> Floats:
    """Along the layers' trace in the front's plane, and across it."""
    normal = rotation(shape)[:, 2]
    trace = np.cross(normal, bedding)
    trace /= np.linalg.norm(trace)
    return np.asarray(
        np.ptp((outline(shape, _ANGLES) - shape[CENTRE]) @ np.array([trace, np.cross(normal, trace)]).T, axis=0) / 2
    )


def bedding_columns(fit: Fit, bedding: Floats) -> TableRows:
    """`bedding` is its normal."""
    shape, axes = fit.shape, rotation(fit.shape)
    between = math.acos(min(abs(float(axes[:, 2] @ bedding)), 1))
    long_axis = axes[:, int(shape[LN_B] > shape[LN_A])]
    is_long = abs(shape[LN_A] - shape[LN_B]) > math.log(ROUND)
    along = across = std = math.nan
    if between > IN_THE_BEDDING:
        along, across = _half_extents(shape, bedding)
        moved = np.array([np.divide(*_half_extents(shape + step, bedding)) for step in _STEP * np.eye(shape.size)])
        slopes = (moved - along / across) / _STEP
        std = math.sqrt(max(slopes @ fit.model.shape_covariance(fit.posterior.covariance) @ slopes, 0))
    return {
        "bedding_angle_rad": between,
        "long_axis_to_bedding_rad": math.asin(min(abs(float(long_axis @ bedding)), 1)) if is_long else math.nan,
        "along_bedding_m": along,
        "across_bedding_m": across,
        "bedding_elongation": along / across,
        "bedding_elongation_std": std,
    }

"""Credible intervals for a front's semi-axes and angles, which do not depend on which twin the fit found.

A tilt is a vector in a plane, and so is a stretch. The picks measure that vector with a Gaussian error, and the prior
is about flat in its length and its direction, which gives each of those a posterior that is not Gaussian near zero.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from inversion.bayes.table_rows import TableRows
from inversion.common.arrays import Floats
from inversion.methods.fronts.inference import Fit
from inversion.physics.front import AZIMUTH, DIP, LN_A, LN_B, PRECESSION
from inversion.physics.orientation import plane_axes

CREDIBLE = 0.9
_NORMAL = float(special.ndtri((1 + CREDIBLE) / 2))
_LENGTHS = np.linspace(0, 12, 49)
"""Lengths of the measured vector, in standard deviations. Beyond the last, the posteriors are Gaussian."""
WIDE_PRIOR = 0.5
"""A prior on a direction that is wider than this many radians is flat, once its mirror images are added."""


@cache
def _quantiles() -> tuple[Floats, Floats, Floats]:
    """Return, for each of `_LENGTHS`, the true length's interval minus the measured one, and the direction's
    half-width.
    """
    lengths, turns, rows = np.linspace(0, 18, 1801), np.linspace(0, math.pi, 1801), []
    for measured in _LENGTHS:
        along = np.cumsum(np.exp(-0.5 * (lengths - measured) ** 2) * special.i0e(lengths * measured))
        around = np.cumsum(np.exp(-0.5 * (measured * np.sin(turns)) ** 2) * special.ndtr(measured * np.cos(turns)))
        ends = np.interp([(1 - CREDIBLE) / 2, (1 + CREDIBLE) / 2], along / along[-1], lengths) - measured
        rows.append([*ends, np.interp(CREDIBLE, around / around[-1], turns)])
    low, high, half_widths = np.transpose(rows)
    return low, high, half_widths


def _length_interval(length: float, std: float) -> tuple[float, float]:
    low, high = (length + std * np.interp(length / (std + 1e-30), _LENGTHS, each) for each in _quantiles()[:2])
    return low, high


def _half_width(std: float, prior_std: float) -> float:
    """Return the half-width in radians of the 90 % interval of an angle, given its standard deviation.

    If the angle's prior is wide, its posterior is not Gaussian, and is treated as the direction of a noisy vector.
    """
    if prior_std < WIDE_PRIOR:
        return _NORMAL * std
    length = math.sqrt(max(std**-2 - prior_std**-2, 0))
    return float(np.interp(length, _LENGTHS, _quantiles()[2])) if length < _LENGTHS[-1] else _NORMAL / length


def _with_ends(name: str, unit: str, low: float, high: float) -> TableRows:
    return {f"{name}_low_{unit}": low, f"{name}_high_{unit}": high}


def interval_columns(fit: Fit) -> TableRows:
    """Return a fit's columns with the 90 % intervals of its semi-axes, dip, dip direction and long axis."""
    shape, covariance = fit.shape, fit.front_covariance
    prior_std, stds = fit.model.embedding @ fit.problem.prior.std, np.sqrt(np.diag(covariance))
    long, short = (LN_A, LN_B) if shape[LN_A] >= shape[LN_B] else (LN_B, LN_A)
    is_ellipse, stretch = "precession" in fit.model.parameters, (shape[long] - shape[short]) / 2
    stretch_std = math.sqrt(max(stds[LN_A] ** 2 + stds[LN_B] ** 2 - 2 * covariance[LN_A, LN_B], 0)) / 2
    # Near a circle, noise lengthens the long axis and shortens the short one.
    bias = sum(_length_interval(stretch, stretch_std)) / 2 - stretch if is_ellipse else 0
    columns: TableRows = {}
    for name, axis, sign in (("major", long, 1), ("minor", short, -1)):
        ends = np.exp(shape[axis] + sign * bias + _NORMAL * stds[axis] * np.array([-1, 1]))
        columns |= {f"{name}_m": math.exp(shape[axis]), **_with_ends(name, "m", *ends)}

    dip, direction = fit.front.attitude
    low, high = _length_interval(dip, stds[DIP])
    columns |= _with_ends("true_dip", "rad", low, min(high, math.pi / 2))
    half = _half_width(stds[AZIMUTH], prior_std[AZIMUTH]) if fit.model.is_tilted else math.nan
    columns |= _with_ends("dip_direction", "rad", direction - half, direction + half)

    # From where east would lie if the plane were tilted back to level, which is defined however small the dip.
    azimuth = math.pi - direction if dip else 0.0
    along, across, _ = fit.front.axes[:, long] @ plane_axes(dip, azimuth)
    angle, half = math.nan, math.nan
    if is_ellipse:
        spin = np.array([1, math.cos(shape[DIP])])
        std = math.sqrt(spin @ covariance[np.ix_([PRECESSION, AZIMUTH], [PRECESSION, AZIMUTH])] @ spin)
        swing = (1 - abs(spin[1])) * stds[AZIMUTH]
        angle = (math.atan2(across, along) + azimuth) % math.pi
        half = math.hypot(_half_width(2 * std, 2 * prior_std[PRECESSION]) / 2, _NORMAL * swing)
    return columns | {"major_angle_rad": angle, **_with_ends("major_angle", "rad", angle - half, angle + half)}

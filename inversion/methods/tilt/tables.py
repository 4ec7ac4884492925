"""The fits of one time step, as rows of the result tables."""

import math

import numpy as np

from inversion.bayes import DECISIVE, model_probabilities
from inversion.bayes.table_rows import TableRows
from inversion.common.arrays import Floats, Strings
from inversion.methods.tilt import kernel
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.fit import Fit
from inversion.methods.tilt.kernel import AZIMUTH, DIP, LN_A, POTENCY, VOLUME
from inversion.methods.tilt.models import SHEAR
from inversion.physics.orientation import attitude_of, plane_axes

NEAR, FAR, QUIET, UNREAD = "near", "far", "no signal", "too few readings"
SHEAR_UNITS = ("m3", "rad", "rad", "rad", "m", "m", "m")
SIGNAL = 4.0
"""A volume must be this many standard deviations to count. The best of all planes reaches three in noise alone."""


def fit_blocks(fits: list[Fit], array: Array, centre: Floats) -> list[TableRows]:
    """Return a row of the `tilt` table for each fit."""
    probabilities = model_probabilities(np.array([fit.posterior.log_evidence for fit in fits]))
    return [
        _fit_block(fit, array, centre) | {"probability": share} for fit, share in zip(fits, probabilities, strict=True)
    ]


def _fit_block(fit: Fit, array: Array, centre: Floats) -> TableRows:
    model, source, std, mode = fit.unknowns.model, fit.source, np.sqrt(np.diag(fit.covariance)), fit.posterior.mode
    normal = plane_axes(source[DIP], source[AZIMUTH])[:, 2]
    sizes, spreads = np.full((2, 2), np.nan)
    if model.sizes:
        sizes[:] = np.exp(source[LN_A:])
        spreads[:] = sizes * std[LN_A:]
    shear = np.full((2, len(SHEAR)), np.nan)
    if model.code == kernel.SHEARED:
        shear[:] = source[POTENCY:] + np.r_[0, 0, 0, 0, centre], std[POTENCY:]
    block = {"model": model.name, "n_readings": mode.residual.size}
    estimates = [
        ("volume", "m3", source[VOLUME], std[VOLUME]),
        *zip("ab", "mm", sizes, spreads, strict=True),
        ("dip", "rad", source[DIP], std[DIP]),
        ("azimuth", "rad", source[AZIMUTH], std[AZIMUTH]),
        ("sigma", "rad", mode.sigma, mode.sigma * fit.posterior.std[-1]),
        *zip(SHEAR, SHEAR_UNITS, *shear, strict=True),
    ]
    for name, unit, value, deviation in estimates:
        block |= {f"{name}_{unit}": value, f"{name}_std_{unit}": deviation}
    true_dip, dip_direction = attitude_of(normal)
    return block | {
        "true_dip_rad": true_dip,
        "dip_direction_rad": dip_direction,
        "resolution_index": array.resolution_index(normal, 2 * sizes.max()) if model.sizes else math.nan,
        "neg_log_posterior": mode.cost,
        "log_evidence": fit.posterior.log_evidence,
    }


def summary_block(fits: list[TableRows], readings: int) -> TableRows:
    """Return a step's row of `summary`.

    Its field is near if a finite source is resolved and clearly beats the point.
    """
    block = {"n_readings": readings, "field": UNREAD, "model": "", "resolution_index": math.nan}
    if not fits:
        return block
    point, best = fits[0], max(fits, key=lambda fit: fit["log_evidence"])
    finite = max((fit for fit in fits if math.isfinite(fit["a_m"])), key=lambda fit: fit["log_evidence"], default=point)
    clear = [fit["log_evidence"] > point["log_evidence"] + math.log(DECISIVE) for fit in (best, finite)]
    field = NEAR if clear[1] and finite["resolution_index"] >= 1 else FAR
    favoured = best if clear[0] else point
    if abs(favoured["volume_m3"]) < SIGNAL * favoured["volume_std_m3"] and not clear[0]:
        field = QUIET
    return block | {"field": field, "model": favoured["model"], "resolution_index": finite["resolution_index"]}


def residual_block(fit: Fit, array: Array, stations: Strings, change: Floats) -> TableRows:
    """Return the rows of the `residuals` table for one fit, with one row for each station."""
    predicted = array.predict(fit.unknowns.model.code, fit.source[None]).reshape(-1, 2)
    return {
        "model": fit.unknowns.model.name,
        "station": stations,
        **{f"tilt_{axis}_rad": change[:, index] for index, axis in enumerate("xy")},
        **{f"predicted_{axis}_rad": predicted[:, index] for index, axis in enumerate("xy")},
    }

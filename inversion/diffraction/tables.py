"""The fits of one front in one sequence, as rows of the result tables."""

import math
from collections.abc import Mapping
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inversion.arrays import Floats
from inversion.bayes import log_bayes_factors, model_probabilities
from inversion.diffraction.fit import Fit
from inversion.diffraction.geometry import LN_A, LN_B, SHAPE, attitude
from inversion.diffraction.rays import Rays
from inversion.experiment import Picks

Block = dict[str, Any]
"""Some rows of a table: each column is an array, or one value for all the rows."""

UNITS = ("m", "m", "m", "m", "m", "rad", "rad", "rad")
NAMES = tuple(name.removeprefix("ln_") for name in SHAPE)
SHAPE_COLUMNS = [f"{name}_{unit}" for name, unit in zip(NAMES, UNITS, strict=True)]
STD_COLUMNS = [f"{name}_std_{unit}" for name, unit in zip(NAMES, UNITS, strict=True)]


def shape_of(row: Mapping[Any, Any]) -> Floats:
    """The shape in a row of the `fronts` table."""
    shape = np.array([row[column] for column in SHAPE_COLUMNS], float)
    shape[[LN_A, LN_B]] = np.log(shape[[LN_A, LN_B]])
    return shape


def fronts_blocks(fits: list[Fit]) -> list[Block]:
    probabilities = model_probabilities(np.array([fit.posterior.log_evidence for fit in fits]))
    return [
        {
            "model": fit.model.name,
            "n_picks": fit.posterior.mode.residual.size,
            **_shape_columns(fit),
            "sigma_s": fit.posterior.mode.sigma,
            "sigma_std_s": fit.posterior.mode.sigma * fit.posterior.std[-1],
            "neg_log_posterior": fit.posterior.mode.cost,
            "log_evidence": fit.posterior.log_evidence,
            "probability": probability,
        }
        for fit, probability in zip(fits, probabilities, strict=True)
    ]


def _shape_columns(fit: Fit) -> Block:
    covariance = fit.model.shape_covariance(fit.posterior.covariance)
    values, stds = fit.shape, np.sqrt(np.diag(covariance))
    a, b = values[[LN_A, LN_B]] = np.exp(values[[LN_A, LN_B]])
    stds[[LN_A, LN_B]] *= (a, b)
    both, between = covariance[LN_A, LN_A] + covariance[LN_B, LN_B], 2 * covariance[LN_A, LN_B]
    radius, aspect = math.sqrt(a * b), max(a / b, b / a)
    dip, dip_direction = attitude(fit.shape)
    return {
        **dict(zip(SHAPE_COLUMNS, values, strict=True)),
        **dict(zip(STD_COLUMNS, stds, strict=True)),
        "radius_m": radius,
        "radius_std_m": radius * math.sqrt(max(both + between, 0)) / 2,
        "aspect_ratio": aspect,
        "aspect_ratio_std": aspect * math.sqrt(max(both - between, 0)),
        "true_dip_rad": dip,
        "dip_direction_rad": dip_direction,
    }


def bayes_factor_blocks(fits: list[Fit]) -> list[Block]:
    factors = log_bayes_factors(np.array([fit.posterior.log_evidence for fit in fits]))
    return [
        {"model": fits[i].model.name, "against": fits[j].model.name, "log_bayes_factor": factors[i, j]}
        for i, j in permutations(range(len(fits)), 2)
    ]


def covariance_block(fit: Fit) -> Block:
    names = np.array([*fit.model.parameters, "ln_sigma"])
    return {
        "model": fit.model.name,
        "parameter": np.repeat(names, names.size),
        "other": np.tile(names, names.size),
        "covariance": fit.posterior.covariance.ravel(),
        "correlation": fit.posterior.correlation.ravel(),
    }


def residual_block(fit: Fit, picks: Picks, rays: Rays) -> Block:
    diffractors = rays.diffractors(fit.shape)
    return {
        "model": fit.model.name,
        "source": picks.source,
        "receiver": picks.receiver,
        "phase": picks.phase,
        "measured_s": picks.time,
        "predicted_s": picks.time - fit.posterior.mode.residual,
        "residual_s": fit.posterior.mode.residual,
        **{f"diffractor_{axis}_m": diffractors[:, index] for index, axis in enumerate("xyz")},
    }


def stacked(blocks: list[Block]) -> pd.DataFrame:
    lengths = [max(getattr(value, "size", 1) for value in block.values()) for block in blocks]

    def column(name: str) -> NDArray[Any]:
        values = [block[name] for block in blocks]
        return np.concatenate(values) if np.ndim(values[0]) else np.repeat(values, lengths)

    return pd.DataFrame({name: column(name) for name in blocks[0]})

"""The fits of one front in one sequence, as rows of the result tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from inversion.bayes import model_probabilities
from inversion.bayes.table_rows import TableRows
from inversion.common.arrays import Floats
from inversion.common.statistics import robust_std
from inversion.experiment import Experiment, Picks
from inversion.methods.fronts.bedding import bedding_columns
from inversion.methods.fronts.errors import FrontError, usual
from inversion.methods.fronts.inference import Fit
from inversion.methods.fronts.intervals import interval_columns
from inversion.methods.fronts.models import harmonic_names
from inversion.physics.front import LN_A, LN_B, SHAPE, Front, PlanarFront
from inversion.physics.medium import stated_layers
from inversion.physics.rays import Rays, medium_of
from inversion.physics.surface import CurvedFront, Surface

UNITS = ("m", "m", "m", "m", "m", "rad", "rad", "rad")
NAMES = tuple(name.removeprefix("ln_") for name in SHAPE)
FITTED, TOO_FEW_PICKS = "fitted", "too few picks"
SHAPE_COLUMNS = [f"{name}_{unit}" for name, unit in zip(NAMES, UNITS, strict=True)]
STD_COLUMNS = [f"{name}_std_{unit}" for name, unit in zip(NAMES, UNITS, strict=True)]
CURVE_PARTS = ("origin", "axes", "reach", "height", "radius")
MAD_EFFICIENCY, SUSPECT_CHANCE = 0.37, 1 / 2000
"""The statistical efficiency of the median absolute error, and the share of Gaussian picks that become suspects."""


def front_of(row: Mapping[Any, Any]) -> PlanarFront:
    """Return the flat front in a row of the `fronts` table. For a curved front, that is the nearest ellipse."""
    harmonics = [value for name in harmonic_names(8) if math.isfinite(value := row.get(name, math.nan))]
    shape = np.array([*(row[column] for column in SHAPE_COLUMNS), *harmonics], float)
    shape[: LN_B + 1] = np.log(shape[: LN_B + 1])
    return PlanarFront(shape)


def curved_columns(front: CurvedFront) -> dict[str, float]:
    """Return the columns in which a row of the `fronts` table holds a curved front."""
    surface = front.surface
    parts = (surface.origin, surface.axes.ravel(), np.array([surface.reach]), surface.amplitudes, front.series)
    return {
        f"curve_{name}{index}": value
        for name, values in zip(CURVE_PARTS, parts, strict=True)
        for index, value in enumerate(values)
    }


def outline_of(row: Mapping[Any, Any]) -> Front:
    """Return the front in a row of the `fronts` table. It is curved if the row comes from the method `fracture`."""
    if "curve_reach0" not in row:
        return front_of(row)
    origin, axes, reach, amplitudes, series = (
        np.array([value for column, value in row.items() if column.startswith(f"curve_{name}")]) for name in CURVE_PARTS
    )
    return CurvedFront(Surface(origin, axes.reshape(3, 3), reach[0], amplitudes), series)


def probabilities_of(fits: list[Fit]) -> Floats:
    """Return the posterior probability of each fit's model."""
    return model_probabilities(np.array([fit.log_evidence for fit in fits]))


def fronts_blocks(
    fits: list[Fit], experiment: Experiment, picks: Picks, rays: Rays, error: FrontError
) -> list[TableRows]:
    """Return a row of the `fronts` table for each fit."""
    layers = rays.layering or (stated_layers(experiment) if experiment.rock.bedding_dip is not None else None)
    bedding, errors = layers.axis if layers else None, [error.of(fit.front) for fit in fits]
    return [
        {
            "model": fit.model.name,
            "n_picks": fit.posterior.mode.residual.size,
            **_shape_columns(fit),
            "sigma_s": fit.posterior.mode.sigma,
            "sigma_std_s": fit.posterior.mode.sigma * fit.posterior.std[-1],
            "neg_log_posterior": fit.posterior.mode.cost,
            "log_evidence": fit.log_evidence,
            "log_evidence_std": fit.log_evidence_std,
            "laplace_log_evidence": fit.posterior.log_evidence,
            "probability": probability,
            "front_error_m": its_error,
            "vp_misfit": error.vp_misfit,
            "delay_misfit_s": error.delay_misfit,
            "anisotropy_misfit": error.anisotropy_misfit,
            **interval_columns(fit),
            **_optional_columns(fit, fits[-1].model.harmonics, experiment, picks, rays),
            **(bedding_columns(fit, bedding) if bedding is not None else {}),
            **dict(zip(("x_error_m", "y_error_m", "z_error_m"), error.of_centre(fit.front, its_error), strict=True)),
        }
        for fit, probability, its_error in zip(fits, probabilities_of(fits), errors, strict=True)
    ]


def _shape_columns(fit: Fit) -> TableRows:
    covariance = fit.front_covariance
    values, stds = fit.shape[: len(SHAPE)].tolist(), np.sqrt(np.diag(covariance))[: len(SHAPE)].tolist()
    for axis in (LN_A, LN_B):
        values[axis] = math.exp(values[axis])
        stds[axis] *= values[axis]
    a, b = values[: LN_B + 1]
    both, between = covariance[LN_A, LN_A] + covariance[LN_B, LN_B], 2 * covariance[LN_A, LN_B]
    radius, aspect = math.sqrt(a * b), math.nan if fit.model.harmonics else max(a / b, b / a)
    dip, dip_direction = fit.front.attitude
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


def _optional_columns(
    fit: Fit, harmonics: tuple[str, ...], experiment: Experiment, picks: Picks, rays: Rays
) -> TableRows:
    found = dict(
        zip(fit.model.parameters, zip(fit.posterior.mode.parameters, fit.posterior.std, strict=False), strict=True)
    )
    columns = {name: found.get(name, (math.nan,))[0] for name in harmonics}
    for name, stated in (("vp", usual(picks.vp, medium_of(picks, experiment).vp)), ("vs", experiment.rock.vs)):
        if f"ln_{name}" in found:
            speed = (stated or math.nan) * math.exp(found[f"ln_{name}"][0])
            columns |= {f"{name}_m_s": speed, f"{name}_std_m_s": speed * found[f"ln_{name}"][1]}
    for name in ("epsilon", "delta"):
        if name in found:
            columns |= {name: getattr(rays.layering, name) + found[name][0], f"{name}_std": found[name][1]}
    if "delay" in found:
        delay = usual(picks.delay, experiment.acoustics.delay or 0) + found["delay"][0]
        columns |= {"delay_s": delay, "delay_std_s": found["delay"][1]}
    return columns


def suspect_block(fit: Fit, picks: Picks) -> TableRows:
    """Return the rows of the `suspects` table: picks so far out that Gaussian noise puts only one in 2,000 there."""
    errors = fit.posterior.mode.residual - np.median(fit.posterior.mode.residual)
    spare = errors.size - len(fit.model.parameters)
    scatter = max(robust_std(errors) * math.sqrt(errors.size / spare), fit.problem.least_sigma)
    far = np.abs(errors) > -special.stdtrit(max(MAD_EFFICIENCY * spare, 1), SUSPECT_CHANCE / 2) * scatter
    columns = {name: getattr(picks, name) for name in ("source", "receiver", "phase")}
    columns |= {"measured_s": picks.time, "residual_s": fit.posterior.mode.residual, "deviations": errors / scatter}
    return {name: column[far] for name, column in columns.items()}


def residual_block(fit: Fit, picks: Picks, rays: Rays) -> TableRows:
    """Return the rows of the `residuals` table for one fit, with each pick's diffraction point."""
    diffractors = fit.in_its_medium(rays).diffractors(fit.front)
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

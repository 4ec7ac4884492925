"""The result tables of the fitted templates and the host."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from inversion.bayes.occam import Smooth
from inversion.bayes.table_rows import TableRows, covariance_block
from inversion.common.arrays import Floats
from inversion.common.statistics import robust_std
from inversion.methods.ert.host import Host
from inversion.methods.ert.plane import CELLS, window_lines
from inversion.methods.ert.search import Fit, mean_aperture
from inversion.methods.ert.space import Ellipse, grid_points
from inversion.methods.ert.template import (
    GAIN,
    LN_BASE,
    LN_RADIUS,
    LOBES,
    SKEW,
    STRETCH,
    Background,
    X,
    Y,
    aperture_at,
    area_and_aperture,
    ellipse_of,
    gaussians_in,
    lobes_in,
    points_of,
    reach_of,
)

OUTLINE_COLUMNS = ("x_m", "y_m", "a_m", "b_m", "angle_rad")
MAP_CELLS = 61
SOFT_RIM = 0.08
"""The share by which a lobed template misses the area and aperture of fractures simulated by finite volumes."""


def _outline(parameters: Floats) -> Floats:
    """Return the ellipse's centre, semi-axes and angle, with a as the longer semi-axis."""
    stretch = math.hypot(parameters[STRETCH], parameters[SKEW])
    a, b = np.exp(parameters[LN_RADIUS] + np.array([stretch, -stretch]))
    return np.array([parameters[X], parameters[Y], a, b, math.atan2(parameters[SKEW], parameters[STRETCH]) / 2])


def _with_spread(quantity: Callable[[Floats], Floats], fit: Fit) -> tuple[Floats, Floats]:
    """Return a function of the parameters at the fit, and its standard deviation to first order."""
    root, here = np.linalg.cholesky(fit.posterior.covariance)[:-1, :-1], quantity(fit.parameters)
    changes = [quantity(fit.parameters + 1e-4 * column) - here for column in root.T]
    return here, 1e4 * np.linalg.norm(changes, axis=0)


def _estimates(names: tuple[str, ...], values: Floats, spreads: Floats) -> TableRows:
    block: TableRows = {}
    for name, value, spread in zip(names, values, spreads, strict=True):
        stem, unit = name.split("__") if "__" in name else name.rsplit("_", 1)
        block |= {f"{stem}_{unit}": value, f"{stem}_std_{unit}": spread}
    return block


def template_block(fit: Fit, background: Background) -> TableRows:
    """Return a template's row of the `ert` table."""

    def quantities(parameters: Floats) -> Floats:
        area, mean = area_and_aperture(parameters)
        host = background.ground.conductivity * math.exp(parameters[GAIN])
        return np.append(_outline(parameters), [mean, math.exp(parameters[LN_BASE]), area, area * mean, host])

    names = (*OUTLINE_COLUMNS, "mean_aperture_m", "base_aperture_m", "area_m2", "volume_m3", "host_conductivity__S_m")
    block, mode = _estimates(names, *_with_spread(quantities, fit)), fit.posterior.mode
    # A circle has no angle.
    block["angle_std_rad"] = min(block["angle_std_rad"], math.pi / 2)
    if is_lobed := bool(lobes_in(fit.parameters).size):
        for value, std in (("mean_aperture_m", "mean_aperture_std_m"), ("area_m2", "area_std_m2")):
            block[std] = math.hypot(block[std], SOFT_RIM * block[value])
    return {"gaussians": fit.gaussians} | block | {
        "lobed": is_lobed,
        "chi_squared": float(np.mean(mode.residual**2)),
        "noise_ratio": robust_std(mode.residual),
        "degree": fit.degree,
        "neg_log_posterior": mode.cost,
        "log_evidence": fit.posterior.log_evidence,
    }  # fmt: skip


def gaussian_blocks(fit: Fit) -> list[TableRows]:
    """Return a row of the `gaussians` table for each Gaussian of a template."""

    def quantities(parameters: Floats) -> Floats:
        x, y, ln_width, ln_peak = gaussians_in(parameters).T
        return np.column_stack([x, y, *np.exp([ln_width, ln_peak, ln_width + ln_peak + math.log(math.tau) / 2])])

    names = "x_m", "y_m", "width_m", "peak_m", "amplitude_m2"
    return [
        {"gaussians": fit.gaussians} | _estimates(names, *each)
        for each in zip(*_with_spread(quantities, fit), strict=True)
    ]


def _rim(fit: Fit) -> Floats:
    return points_of(fit.parameters, Ellipse.of(0, 0, 0).rim())


def outline_block(fit: Fit) -> TableRows:
    """Return a template's rows of `outline`: points of its edge, with their outward standard deviation."""
    rim = _rim(fit)
    spread = _with_spread(lambda parameters: reach_of(parameters, rim), fit)[1]
    spread *= np.linalg.norm(rim - ellipse_of(fit.parameters).centre, axis=1)
    return {"gaussians": fit.gaussians, "x_m": rim[:, 0], "y_m": rim[:, 1], "std_m": spread}


def aperture_block(fit: Fit) -> TableRows:
    """Return a template's rows of `aperture`, which map the aperture and its error within the outline."""
    lines = [np.linspace(each.min(), each.max(), MAP_CELLS) for each in _rim(fit).T]
    points = grid_points(lines)
    points = points[reach_of(fit.parameters, points) <= 1.02]
    value, spread = _with_spread(lambda parameters: aperture_at(parameters, points), fit)
    return {
        "gaussians": fit.gaussians,
        "x_m": points[:, 0],
        "y_m": points[:, 1],
        "aperture_m": value,
        "aperture_std_m": spread,
    }


def smooth_table(smooth: Smooth, window: Ellipse) -> pd.DataFrame:
    """Return the `smooth` table, with the aperture of each cell within the window."""
    points = grid_points(window_lines(window))
    rows = pd.DataFrame({"x_m": points[:, 0], "y_m": points[:, 1], "aperture_m": np.exp(smooth.model).ravel()})
    return rows[window.reach(points) <= 1 + 1 / CELLS].reset_index(drop=True)


def path_blocks(fit: Fit) -> list[TableRows]:
    """Return a template's rows of the `iterations` table."""
    return [
        {"inversion": "template", "gaussians": fit.gaussians, "iteration": iteration, "chi_squared": chi_squared}
        | dict(zip(OUTLINE_COLUMNS, _outline(parameters), strict=True))
        | {"mean_aperture_m": mean_aperture(parameters)}
        for iteration, (parameters, chi_squared) in enumerate(fit.path)
    ]


def history_blocks(name: str, smooth: Smooth) -> list[TableRows]:
    """Return a smooth inversion's rows of the `iterations` table."""
    blank = dict.fromkeys([*OUTLINE_COLUMNS, "mean_aperture_m"], math.nan)
    return [
        {"inversion": name, "gaussians": -1, "iteration": iteration, "chi_squared": chi_squared} | blank
        for iteration, chi_squared in enumerate(smooth.history)
    ]


def template_covariance(fit: Fit) -> TableRows:
    """Return a template's rows of the `covariance` table."""
    bumps = [f"{name}{index + 1}" for index in range(fit.gaussians) for name in ("x", "y", "ln_width", "ln_peak")]
    bumps += [f"{wave}{count}" for wave in ("cos", "sin") for count in LOBES if lobes_in(fit.parameters).size]
    block = covariance_block(
        "", ["ln_gain", "x", "y", "ln_radius", "stretch", "skew", "ln_base", *bumps], fit.posterior
    )
    del block["model"]
    return {"gaussians": fit.gaussians} | block


def host_table(host: Host) -> pd.DataFrame:
    """Return the `host` table, with the centre and the conductivity of each block."""
    middles = grid_points([(line[1:] + line[:-1]) / 2 for line in host.lines])
    return pd.DataFrame(
        {f"{axis}_m": middles[:, index] for index, axis in enumerate("xyz")}
        | {"conductivity_S_m": host.conductivity.ravel()}
    )

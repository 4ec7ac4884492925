"""The `ert` method."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.bayes import Posterior, model_probabilities
from inversion.bayes.table_rows import TableRows, stacked
from inversion.common.progress import report_progress
from inversion.common.statistics import robust_std
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Tables
from inversion.methods.dependencies import GROWTH_PROPERTIES, Dependencies
from inversion.methods.ert import tables
from inversion.methods.ert.cautions import ert_cautions
from inversion.methods.ert.heterogeneous import heterogeneous_ground
from inversion.methods.ert.plane import invert_plane, window_round
from inversion.methods.ert.readings import Readings
from inversion.methods.ert.rock import explain_baseline, uniform_background
from inversion.methods.ert.search import Fit, Search, ranked_templates
from inversion.methods.ert.settings import MOST_GAUSSIANS, ErtSettings
from inversion.methods.ert.sheet import MOST_DEGREE, wanted_degree
from inversion.methods.ert.template import GAIN, Background, ellipse_of
from inversion.methods.ert.verdict import clipped, pattern_in, verdict


class _Progress:
    """Reports progress. A stage's number of iterations is unknown, so each covers a share of what is left."""

    def __init__(self) -> None:
        self.done = 0.0

    def note(self, end: float, activity: str, iteration: int, chi_squared: float, pace: float) -> None:
        self.done += pace * max(end - self.done, 0)
        report_progress(self.done, f"{activity}: iteration {iteration}, χ² {chi_squared:,.2f}")

    def of(self, end: float, activity: str) -> Callable[[int, float], None]:
        return lambda iteration, chi_squared: self.note(end, activity, iteration, chi_squared, 0.25)

    def of_templates(self, gaussians: int, iteration: int, chi_squared: float) -> None:
        activity = f"Template with {counted(gaussians, 'Gaussian')}"
        self.note(0.6 + 0.3 * gaussians / MOST_GAUSSIANS, activity, iteration, chi_squared, 0.03)


def split(experiment: Experiment, settings: ErtSettings) -> list[Part]:
    """Check the inputs and return a single part, since each stage needs the one before."""
    uniform_background(experiment, settings)
    return [None]


def compute(experiment: Experiment, settings: ErtSettings, part: Part) -> Tables:
    """Fit the host, the templates and the smooth image, and return the tables."""
    (background, readings), progress = uniform_background(experiment, settings), _Progress()
    ground = background.ground
    error = np.hypot(
        readings.total_error, settings.model_error * readings.usual_size(readings.resistance - background.intact)
    )
    window = window_round(ground.plane.local(ground.position))
    baseline = explain_baseline(ground, readings, settings, progress.of(0.45, "The rock in 3D"))
    if baseline.host:
        report_progress(progress.done, "Solving the rock round the plane")
        background = replace(
            background, ground=heterogeneous_ground(ground, baseline.host, window, settings.grid_nodes)
        )
    search = Search(background, readings.resistance, error, settings, progress.of_templates)
    intact, fits = search.intact(), search.templates()
    ranked = ranked_templates(fits)
    best, history = ranked[0], [block for fit in fits for block in tables.path_blocks(fit)]

    found = _template_tables(ranked, background, intact)
    columns = {name: readings.electrodes[:, index] + 1 for index, name in enumerate("abmn")} | {
        "measured_ohm": readings.resistance,
        "error_ohm": error,
        "intact_ohm": background.intact / math.exp(best.parameters[GAIN]),
        "predicted_ohm": readings.resistance - error * best.posterior.mode.residual,
    }
    summary = _judged(best, intact, search, readings) | {
        "host": "heterogeneous" if baseline.host else "uniform",
        "baseline_chi_squared": baseline.chi_squared,
        "baseline_misfit": baseline.typical_misfit,
        "smooth_chi_squared": math.nan,
    }
    if settings.smooth:
        watch = progress.of(1, "Smooth inversion of the plane")
        smooth = invert_plane(background, window, best.parameters[GAIN], readings.resistance, error, watch)
        found["smooth"], columns["smooth_ohm"] = tables.smooth_table(smooth, window), smooth.predicted
        summary["smooth_chi_squared"] = smooth.history[-1]
        history += tables.history_blocks("smooth", smooth)
    if baseline.host and baseline.inversion:
        found["host"] = tables.host_table(baseline.host)
        history += tables.history_blocks("host", baseline.inversion)
    iterations = stacked(history)
    iterations["gaussians"] = iterations["gaussians"].where(iterations["inversion"] == "template")
    return {
        "ert": found["ert"],
        "summary": stacked([summary]),
        **found,
        "iterations": iterations,
        "readings": pd.DataFrame(columns),
    }


def _template_tables(ranked: list[Fit], background: Background, intact: Posterior) -> Tables:
    templates = stacked([tables.template_block(fit, background) for fit in ranked])
    templates["log_bayes_factor"] = templates["log_evidence"] - intact.log_evidence
    templates["probability"] = model_probabilities(np.array([fit.score for fit in ranked]))
    blocks = {
        "gaussians": [block for fit in ranked for block in tables.gaussian_blocks(fit)],
        "outline": [tables.outline_block(fit) for fit in ranked],
        "aperture": [tables.aperture_block(fit) for fit in ranked],
        "covariance": [tables.template_covariance(fit) for fit in ranked],
    }
    return {"ert": templates} | {name: stacked(rows) for name, rows in blocks.items() if rows}


def _judged(best: Fit, intact: Posterior, search: Search, readings: Readings) -> TableRows:
    ground, residual = search.background.ground, best.posterior.mode.residual
    before, after = clipped(intact.mode.residual), clipped(residual)
    left = pattern_in(after, search.error, ground.position, readings.electrodes, ground.surface, search.options.seed)
    share_left = left / (left + max(float(before @ before - after @ after), 1e-300))
    noise, ellipse = robust_std(residual), ellipse_of(best.parameters)
    return {
        "verdict": verdict(best.posterior.log_evidence - intact.log_evidence, share_left, noise),
        "share_unexplained": share_left,
        "fluid": "conductive" if ground.conducts else "resistive",
        "n_readings": residual.size,
        "errors_from": readings.errors_from,
        "intact_chi_squared": float(np.mean(intact.mode.residual**2)),
        "resolved": wanted_degree(ground, ellipse) <= 2 * MOST_DEGREE,
        "reaches_surface": bool((ground.depths(ellipse.rim()) < 0).any()),
    }


ERT_METHOD = Method(
    name="ert",
    title="Fracture from resistivity",
    summary="Fits an ellipse and its aperture in a known plane, beside a smooth image of that plane.",
    settings=ErtSettings,
    depends_on=Dependencies(
        records=("ert", "ert_baseline"),
        needs=lambda experiment: ["ert", "fluid.conductivity"],
        ignores=("acoustics", "injection", *GROWTH_PROPERTIES),
    ),
    split=split,
    compute=compute,
    is_long=lambda settings: True,
    cautions=ert_cautions,
)

"""An `ert` result in sentences."""

import math
from collections.abc import Iterator

import numpy as np

from hfimaging.figures.ert.view import View, label
from hfimaging.figures.labels import significant, with_error
from hfimaging.figures.page import Result
from inversion.methods.ert.plane import window_round
from inversion.methods.ert.verdict import FRACTURE, INSIGNIFICANT, MOST_LEFT

TOO_SIMPLE = 2
"""The χ² above which a template's own error outweighs the readings'."""


def conclusion(result: Result) -> str:
    view = View(result, {})
    fit, summary, (unit, size), (thin, thickness) = view.fit, view.summary, view.unit, view.aperture_unit
    rock = ""
    if summary["host"] == "heterogeneous":
        rock = (
            f" The rock’s 3D image fits the baseline to {significant(100 * summary['baseline_misfit'])} % in "
            "the median, "
            f"with χ² {summary['baseline_chi_squared']:.2f}."
        )
    if summary["verdict"] == INSIGNIFICANT:
        return f"No fracture is seen in this plane: the template is not significantly better than intact rock.{rock}"
    if summary["verdict"] != FRACTURE:
        fault = f"misses the readings by {fit['noise_ratio']:.1f} times their errors"
        if summary["share_unexplained"] > MOST_LEFT:
            fault = f"leaves {100 * summary['share_unexplained']:.0f} % of the pattern in the readings unexplained"
        return (
            f"A fracture in this plane is a poor fit: the best template {fault}, so its numbers describe nothing "
            f"real.{rock}"
        )
    a, b = (with_error(fit[f"{name}_m"] / size, fit[f"{name}_std_m"] / size) for name in "ab")
    aperture = with_error(fit["mean_aperture_m"] / thickness, fit["mean_aperture_std_m"] / thickness)
    shape = (
        f"a mean aperture of {aperture} {thin} ({label(view.gaussians)})"
        if view.gaussians
        else f"a uniform aperture of {aperture} {thin}"
    )
    return (
        f"A {summary['fluid']} fracture with semi-axes of {a} and {b} {unit} and {shape} "
        f"brings χ² from {significant(summary['intact_chi_squared'], 3)} to {fit['chi_squared']:.2f}.{rock}"
    )


def cautions(result: Result) -> Iterator[str]:
    view, settings, experiment = View(result, {}), result.settings, result.experiment
    fit, summary, heights = view.fit, view.summary, view.position[:, 2]
    if summary["verdict"] != FRACTURE:
        other = (
            ""
            if experiment.ert_baseline
            else " If the rock is not uniform, add a survey from before fracturing as ert_baseline.dat."
        )
        yield (
            "Check the plane, the fluid’s conductivity and the space. The change may also be no fracture, but a "
            f"plume or warming.{other}"
        )
    if settings.space == "full" and heights.max() <= 0 and -heights.max() < 0.1 * np.ptp(view.position, axis=0).max():
        yield "The electrodes end at about z = 0. If that is the ground’s surface, choose a half-space."
    if summary["errors_from"] == "setting":
        yield f"The survey has no errors and too few reciprocals, so each reading is given {100 * settings.error:g} %."
    if experiment.ert and (lost := 1 - summary["n_readings"] / len(experiment.ert)) > 0.55 and experiment.ert_baseline:
        yield f"{100 * lost:.0f} % of the survey’s readings are repeats, or are not in the baseline."
    if summary["baseline_chi_squared"] > 4:
        yield (
            f"The rock fits the baseline only to χ² {summary['baseline_chi_squared']:.1f}. Raise the grid’s nodes, "
            "or check the errors and the electrodes."
        )
    if summary["verdict"] != FRACTURE:
        return
    if summary["smooth_chi_squared"] > 3 * max(fit["chi_squared"], 1):
        yield "The smooth inversion stopped short of fitting the readings, so its image is only a rough guide."
    if fit.get("lobed"):
        yield "The outline has lobes. The semi-axes are those of the ellipse under them."
    if fit["chi_squared"] > TOO_SIMPLE:
        yield (
            f"The template leaves a χ² of {fit['chi_squared']:.1f}. One that is too simple takes the aperture between "
            "the electrodes for the whole, and may overstate the mean by half or more, far beyond its error."
        )
    stated = experiment.rock.conductivity
    if stated and abs(math.log(fit["host_conductivity_S_m"] / stated)) > 3 * settings.host_std:
        yield f"The readings give the rock {fit['host_conductivity_S_m']:.3g} S/m, against the stated {stated:.3g} S/m."
    if result.tables["ert"]["probability"].idxmax():
        yield (
            "A further Gaussian has more evidence, but this template is already well within the errors. If those "
            "are overstated, lower them."
        )
    if fit["mean_aperture_std_m"] > 0.5 * fit["mean_aperture_m"]:
        yield (
            "The aperture is hardly fixed: the sheet acts as a perfect conductor or insulator, or is too small to "
            "tell size from aperture."
        )
    if window_round(view.plane.local(view.position)).reach(view.rim).max() > 1.1:
        yield "The outline reaches far beyond the electrodes, where only its being an ellipse holds it."
    if not summary["resolved"]:
        yield (
            "An electrode lies in the fracture or very near it, closer than the model resolves. Its readings are "
            "predicted only roughly."
        )
    if summary["reaches_surface"]:
        yield (
            "The ellipse reaches above the ground. Only the part below is modelled, and only roughly near the surface."
        )

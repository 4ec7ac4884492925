"""The cautions of an `ert` result."""

import math
from collections.abc import Iterator

import numpy as np

from inversion.common.cautions import Caution
from inversion.methods.base import Result
from inversion.methods.ert.plane import window_round
from inversion.methods.ert.rock import plane_of, survey_of
from inversion.methods.ert.verdict import FRACTURE

TOO_SIMPLE = 2
"""The χ² above which a template's own error outweighs the readings'."""


def ert_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the verdict, the readings' errors, the host rock and the template."""
    settings, experiment, position = result.settings, result.experiment, survey_of(result.experiment).position
    fit, summary, heights = result.tables["ert"].iloc[0], result.tables["summary"].iloc[0], position[:, 2]
    if summary["verdict"] != FRACTURE:
        other = (
            ""
            if experiment.ert_baseline
            else " If the rock is not uniform, add a survey from before fracturing as ert_baseline.dat."
        )
        yield Caution(
            "no_fracture",
            "Check the plane, the fluid’s conductivity and the space. The change may also be no fracture, but a "
            f"plume or warming.{other}",
            "resistivity",
        )
    if settings.space == "full" and heights.max() <= 0 and -heights.max() < 0.1 * np.ptp(position, axis=0).max():
        yield Caution(
            "surface_electrodes",
            "The electrodes end at about z = 0. If that is the ground’s surface, choose a half-space.",
            "resistivity",
        )
    if summary["errors_from"] == "setting":
        yield Caution(
            "assumed_errors",
            f"The survey has no errors and too few reciprocals, so each reading is given {100 * settings.error:g} %.",
            "resistivity",
        )
    if experiment.ert and (lost := 1 - summary["n_readings"] / len(experiment.ert)) > 0.55 and experiment.ert_baseline:
        yield Caution(
            "lost_readings",
            f"{100 * lost:.0f} % of the survey’s readings are repeats, or are not in the baseline.",
            "resistivity",
        )
    if summary["baseline_chi_squared"] > 4:
        yield Caution(
            "poor_baseline",
            f"The rock fits the baseline only to χ² {summary['baseline_chi_squared']:.1f}. Raise the grid’s nodes, "
            "or check the errors and the electrodes.",
            "resistivity",
        )
    if summary["verdict"] != FRACTURE:
        return
    if summary["smooth_chi_squared"] > 3 * max(fit["chi_squared"], 1):
        yield Caution(
            "rough_image",
            "The smooth inversion stopped short of fitting the readings, so its image is only a rough guide.",
        )
    if fit.get("lobed"):
        yield Caution(
            "lobed_outline", "The outline has lobes. The semi-axes are those of the ellipse under them.", "resistivity"
        )
    if fit["chi_squared"] > TOO_SIMPLE:
        yield Caution(
            "simple_template",
            f"The template leaves a χ² of {fit['chi_squared']:.1f}. One that is too simple takes the aperture between "
            "the electrodes for the whole, and may overstate the mean by half or more, far beyond its error.",
            "resistivity",
        )
    stated = experiment.rock.conductivity
    if stated and abs(math.log(fit["host_conductivity_S_m"] / stated)) > 3 * settings.host_std:
        yield Caution(
            "other_conductivity",
            f"The readings give the rock {fit['host_conductivity_S_m']:.3g} S/m, against the stated {stated:.3g} S/m.",
            "resistivity",
        )
    if result.tables["ert"]["probability"].idxmax():
        yield Caution(
            "further_gaussian",
            "A further Gaussian has more evidence, but this template is already well within the errors. If those "
            "are overstated, lower them.",
        )
    if fit["mean_aperture_std_m"] > 0.5 * fit["mean_aperture_m"]:
        yield Caution(
            "vague_aperture",
            "The aperture is poorly constrained: the sheet acts as a perfect conductor or insulator, or is too small "
            "to tell size from aperture.",
            "resistivity",
        )
    outlines = result.tables["outline"]
    rim = outlines.loc[outlines["gaussians"] == fit["gaussians"], ["x_m", "y_m"]].to_numpy()
    if window_round(plane_of(experiment, settings).local(position)).reach(rim).max() > 1.1:
        yield Caution(
            "beyond_electrodes",
            "The outline reaches far beyond the electrodes, where no data constrain it.",
            "resistivity",
        )
    if not summary["resolved"]:
        yield Caution(
            "electrode_in_fracture",
            "An electrode lies in the fracture or very near it, closer than the model resolves. Its readings are "
            "predicted only roughly.",
            "resistivity",
        )
    if summary["reaches_surface"]:
        yield Caution(
            "above_ground",
            "The ellipse reaches above the ground. Only the part below is modelled, and only roughly near the surface.",
            "resistivity",
        )

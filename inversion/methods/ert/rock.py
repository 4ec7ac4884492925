"""The rock around the fracture, from the properties, the survey and any baseline."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inversion.bayes.occam import Smooth
from inversion.common.problems import InputError, Problem
from inversion.common.statistics import robust_std
from inversion.experiment import Experiment, Survey
from inversion.methods.ert.ground import Ground
from inversion.methods.ert.host import Host, HostModel, invert_host
from inversion.methods.ert.readings import Readings, joined, uniform_conductivity
from inversion.methods.ert.settings import ErtSettings
from inversion.methods.ert.space import Plane, four_point, uniform_poles
from inversion.methods.ert.template import Background
from inversion.physics.orientation import plane_axes

LEAST_CONTRAST, UNKNOWN_HOST = 3.0, 1.0
UNIFORM_UP_TO = 1.3
"""The host is taken as uniform if the baseline's typical misfit to uniform rock is below this many errors."""


def survey_of(experiment: Experiment) -> Survey:
    """Return the survey of an experiment that is known to have one."""
    assert experiment.ert is not None
    return experiment.ert


def plane_of(experiment: Experiment, settings: ErtSettings) -> Plane:
    """Return the plane in which the fracture is sought."""
    origin = settings.plane_point or experiment.specimen.notch or survey_of(experiment).position.mean(axis=0)
    return Plane(np.array(origin), plane_axes(settings.plane_dip, settings.plane_azimuth))


def surface_of(experiment: Experiment, settings: ErtSettings) -> float:
    """Return the z of the ground's surface, or infinity for a full space. Raise InputError if it cannot be right."""
    if settings.space == "full":
        return math.inf
    highest = float(survey_of(experiment).position[:, 2].max())
    surface = max(highest, 0.0) if settings.surface is None else settings.surface
    if highest > surface + 1e-9:
        raise InputError(
            Problem(f"An electrode at z = {highest:g} m is above the surface. Check surface_m, with z upward.")
        )
    if plane_of(experiment, settings).origin[2] >= surface and abs(math.sin(settings.plane_dip)) < 1e-6:
        raise InputError(Problem("The fracture’s plane is not below the surface. Set plane_point_m, with z upward."))
    return surface


def uniform_background(experiment: Experiment, settings: ErtSettings) -> tuple[Background, Readings]:
    """Return the background of uniform rock, and the readings.

    Raise InputError if the fluid has too little contrast.
    """
    survey, surface, fluid = survey_of(experiment), surface_of(experiment, settings), experiment.fluid.conductivity
    readings = joined(survey, experiment.ert_baseline, settings, surface)
    unit, stated = (
        four_point(uniform_poles(survey.position, surface), readings.electrodes),
        experiment.rock.conductivity,
    )
    measured = uniform_conductivity(unit, readings.resistance if readings.baseline is None else readings.baseline)
    conductivity = stated if stated and readings.baseline is None else measured
    if not fluid or 1 / LEAST_CONTRAST < fluid / conductivity < LEAST_CONTRAST:
        raise InputError(
            Problem(
                f"The fluid’s conductivity is {fluid:g} S/m and the rock’s {conductivity:.3g} S/m. "
                f"Give one above zero that differs from the rock’s by a factor of {LEAST_CONTRAST:g} or more."
            )
        )
    ground = Ground(survey.position, plane_of(experiment, settings), conductivity, fluid > conductivity, surface)
    intact = unit / conductivity if readings.baseline is None else readings.baseline
    known = stated or readings.baseline is not None
    return Background(
        ground, readings.electrodes, intact, fluid, settings.host_std if known else UNKNOWN_HOST
    ), readings


@dataclass(frozen=True)
class Baseline:
    """How well the rock explains the baseline."""

    chi_squared: float
    typical_misfit: float
    """The median misfit, as a share of each reading."""
    host: Host | None = None
    inversion: Smooth | None = None


def explain_baseline(
    ground: Ground, readings: Readings, settings: ErtSettings, watch: Callable[[int, float], None]
) -> Baseline:
    """Return the fit of the baseline. The host is imaged in 3D if uniform rock does not fit."""
    data, error = readings.baseline, readings.baseline_error
    if data is None or error is None:
        return Baseline(math.nan, math.nan)
    predicted = four_point(uniform_poles(ground.position, ground.surface), readings.electrodes) / ground.conductivity
    host = inversion = None
    if settings.host == "baseline" and robust_std((data - predicted) / error) > UNIFORM_UP_TO:
        model = HostModel(ground.position, readings.electrodes, ground.surface, settings.grid_nodes)
        host, inversion = invert_host(model, ground.conductivity, data, error, watch)
        predicted = inversion.predicted
    share = np.abs(predicted - data) / np.maximum(np.abs(data), error)
    return Baseline(float(np.mean(((data - predicted) / error) ** 2)), float(np.median(share)), host, inversion)

"""The positions of an experiment's tiltmeters relative to the injection point."""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import Experiment, Tiltmeters
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.settings import TiltSettings

USUAL_POISSON = 0.25


def stations_of(experiment: Experiment) -> Tiltmeters:
    """Return the tiltmeters of an experiment that is known to have them."""
    assert experiment.tiltmeters is not None
    return experiment.tiltmeters


def centre_of(experiment: Experiment, settings: TiltSettings) -> Floats:
    """Return the injection point (3,): the setting, or else the notch, or else the origin."""
    return np.array(settings.centre or experiment.specimen.notch or (0.0, 0.0, 0.0))


def array_of(experiment: Experiment, settings: TiltSettings) -> Array:
    """Return the array for the forward model.

    Raise InputError if a station or the surface is in an impossible place.
    """
    stations, centre = stations_of(experiment), centre_of(experiment, settings)
    places, depth = stations.position - centre, math.inf
    distances = np.linalg.norm(places, axis=1)
    if distances.min() <= 1e-6 * distances.max():
        name = quoted(stations.station[distances.argmin()])
        raise InputError(Problem(f"Station {name} is at the injection point. Check centre_m and its coordinates."))
    if settings.space == "half":
        depth = places[:, 2].max() if settings.surface is None else settings.surface - centre[2]
        if depth <= 0:
            raise InputError(Problem("The injection point is not below the surface. Set centre_m, with z upward."))
        if places[:, 2].max() > 1.05 * depth:
            name = quoted(stations.station[places[:, 2].argmax()])
            raise InputError(Problem(f"Station {name} is above the surface. Check surface_m, or leave it blank."))
    poisson = USUAL_POISSON if experiment.rock.poisson_ratio is None else experiment.rock.poisson_ratio
    return Array.of(places, stations.heading, depth, poisson)

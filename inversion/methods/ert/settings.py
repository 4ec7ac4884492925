"""Settings of `ert`."""

from typing import Literal

from inversion.common.quantities import Vector, entry
from inversion.common.units import DEG, MM, OHM, PERCENT, M
from inversion.methods.base import Settings

PLANE, ROCK, ERRORS, TEMPLATE = "The fracture’s plane", "The rock", "Errors", "The template"
PLACES = (-1e8, 1e8)
MOST_GAUSSIANS = 4


class ErtSettings(Settings):
    plane_point: Vector | None = entry(
        None,
        "Point on the plane",
        M,
        PLACES,
        help="Such as the injection point. Blank for the notch, or else the electrodes’ middle.",
        group=PLANE,
    )
    plane_dip: float = entry(0, "Dip", DEG, (-180, 180), help="About the level line.", group=PLANE)
    plane_azimuth: float = entry(
        0, "Azimuth", DEG, (-360, 360), help="Of the level line, anticlockwise from east.", group=PLANE
    )

    space: Literal["full", "half"] = entry("full", "Space", help="Half where the ground’s surface is near.", group=ROCK)
    surface: float | None = entry(
        None,
        "Surface level",
        M,
        PLACES,
        help="Blank for z = 0, or the highest electrode if that is above it.",
        group=ROCK,
    )
    host: Literal["baseline", "uniform"] = entry(
        "baseline",
        "Host",
        help="Imaged in 3D from the baseline survey, if there is one and uniform rock does not fit it.",
        group=ROCK,
    )
    host_std: float = entry(
        5,
        "Conductivity deviation",
        PERCENT,
        (0.001, 300),
        help="Of the rock’s stated conductivity, or of its change since the baseline.",
        group=ROCK,
    )
    grid_nodes: int = entry(
        100_000, "Grid nodes", limits=(15_000, 400_000), help="For a heterogeneous host.", group=ROCK
    )

    errors: Literal["best", "file", "reciprocals", "setting"] = entry(
        "best", "Errors from", help="Best takes the first of the other three that there is.", group=ERRORS
    )
    error: float = entry(
        2, "Error", PERCENT, (0.001, 100), help="Of each reading, where the errors come from here.", group=ERRORS
    )
    error_floor: float | None = entry(
        None,
        "Least error",
        OHM,
        (0, 1e9),
        help="Added to every error. Blank for 0.1 % of the median reading.",
        group=ERRORS,
    )
    model_error: float = entry(
        2,
        "Model error",
        PERCENT,
        (0, 100),
        help="Of the usual change from intact rock. No fracture is quite an ellipse.",
        group=ERRORS,
    )
    noise: Literal["student", "gaussian"] = entry(
        "student", "Noise", help="Student’s heavy tails keep a bad electrode from moving the fracture.", group=ERRORS
    )

    gaussians: int | None = entry(
        None,
        "Gaussians",
        limits=(0, MOST_GAUSSIANS),
        help="In the aperture, over a constant. Blank adds them while the evidence grows.",
        group=TEMPLATE,
    )
    outline: Literal["best", "ellipse", "lobed"] = entry(
        "best", "Outline", help="Best tries lobes where an ellipse fits poorly or needs two Gaussians.", group=TEMPLATE
    )
    start_radius: float | None = entry(
        None, "Starting radius", M, (1e-4, 1e5), help="Blank for a fifteenth of the array’s size.", group=TEMPLATE
    )
    start_aperture: float = entry(0.01, "Starting aperture", MM, (1e-6, 1000), group=TEMPLATE)
    smooth: bool = entry(True, "Smooth inversion", help="Of the plane, to compare with.", group=TEMPLATE)

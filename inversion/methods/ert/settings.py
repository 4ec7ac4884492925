"""The settings of `ert`."""

from typing import Literal

from inversion.common.quantities import Vector, entry
from inversion.common.units import DEG, MM, OHM, PERCENT, M
from inversion.methods.base import Settings

PLANE, ROCK, ERRORS, TEMPLATE = "The fracture’s plane", "The rock", "Errors", "The template"
PLACES = (-1e8, 1e8)
MOST_GAUSSIANS = 4


class ErtSettings(Settings):
    """The fracture's plane, the host rock, the readings' errors and the template."""

    plane_point: Vector | None = entry(
        None,
        "Point on the plane",
        M,
        PLACES,
        help="For example the injection point. Blank means the notch, or else the electrodes’ middle.",
        group=PLANE,
    )
    plane_dip: float = entry(0, "Dip", DEG, (-180, 180), help="The angle of the plane to the horizontal.", group=PLANE)
    plane_azimuth: float = entry(
        0,
        "Azimuth",
        DEG,
        (-360, 360),
        help="The direction of the plane’s level line, anticlockwise from east.",
        group=PLANE,
    )

    space: Literal["full", "half"] = entry(
        "full", "Space", help="Choose half if the ground’s surface is near.", group=ROCK
    )
    surface: float | None = entry(
        None,
        "Surface level",
        M,
        PLACES,
        help="Blank means z = 0, or the highest electrode if that is above it.",
        group=ROCK,
    )
    host: Literal["baseline", "uniform"] = entry(
        "baseline",
        "Host",
        help="Baseline images the host in 3D from the baseline survey, if uniform rock does not fit that.",
        group=ROCK,
    )
    host_std: float = entry(
        5,
        "Standard deviation of the conductivity",
        PERCENT,
        (0.001, 300),
        help="It applies to the rock’s stated conductivity, or to its change since the baseline.",
        group=ROCK,
    )
    grid_nodes: int = entry(
        100_000,
        "Grid nodes",
        limits=(15_000, 400_000),
        help="The grid is used only for a heterogeneous host.",
        group=ROCK,
    )

    errors: Literal["best", "file", "reciprocals", "setting"] = entry(
        "best", "Errors from", help="Best takes the first of the other three that is available.", group=ERRORS
    )
    error: float = entry(
        2,
        "Error",
        PERCENT,
        (0.001, 100),
        help="Each reading has this error if the errors come from the setting.",
        group=ERRORS,
    )
    error_floor: float | None = entry(
        None,
        "Least error",
        OHM,
        (0, 1e9),
        help="It is added to every error. Blank means 0.1 % of the median reading.",
        group=ERRORS,
    )
    model_error: float = entry(
        2,
        "Model error",
        PERCENT,
        (0, 100),
        help="A share of the usual change from intact rock, because no fracture is exactly an ellipse.",
        group=ERRORS,
    )
    noise: Literal["student", "gaussian"] = entry(
        "student", "Noise", help="Student’s heavy tails keep a bad electrode from moving the fracture.", group=ERRORS
    )

    gaussians: int | None = entry(
        None,
        "Gaussians",
        limits=(0, MOST_GAUSSIANS),
        help="The aperture is a constant plus so many Gaussians. Blank adds them while the evidence grows.",
        group=TEMPLATE,
    )
    outline: Literal["best", "ellipse", "lobed"] = entry(
        "best", "Outline", help="Best tries lobes where an ellipse fits poorly or needs two Gaussians.", group=TEMPLATE
    )
    start_radius: float | None = entry(
        None, "Starting radius", M, (1e-4, 1e5), help="Blank means a fifteenth of the array’s size.", group=TEMPLATE
    )
    start_aperture: float = entry(0.01, "Starting aperture", MM, (1e-6, 1000), group=TEMPLATE)
    smooth: bool = entry(
        True, "Smooth inversion", help="Also makes a smooth image of the plane, for comparison.", group=TEMPLATE
    )

"""The settings of `tilt`."""

from typing import Literal

from inversion.common.quantities import Vector, entry
from inversion.common.units import DEG, M3, M, S
from inversion.methods.base import Settings

RECORD, GROUND, PLANE, SIZE = "The record", "The ground", "Prior on orientation", "Prior on volume and size"
TIMES, PLACES = (-1e9, 1e9), (-1e8, 1e8)
ModelName = Literal["point", "penny", "square", "rectangle", "point+shear"]


class TiltSettings(Settings):
    """The treatment of the record, the ground, and the priors."""

    reference_time: float | None = entry(
        None,
        "Reference time",
        S,
        TIMES,
        help="The start of injection, from which tilts are counted. Leave it blank if they already start at zero.",
        group=RECORD,
    )
    drift: Literal["none", "linear"] = entry(
        "none",
        "Drift",
        help="Linear fits a line to each axis before the reference time, and subtracts it.",
        group=RECORD,
    )
    drift_start: float | None = entry(
        None, "Fit the drift from", S, TIMES, help="Blank means the first reading.", group=RECORD
    )
    end: float | None = entry(None, "Last time", S, TIMES, help="Blank means the last reading.", group=RECORD)
    interval: float | None = entry(
        None,
        "Time step",
        S,
        (1e-6, 1e8),
        help="Blank means every reading, or about 60 steps of a long record.",
        group=RECORD,
    )

    centre: Vector | None = entry(
        None,
        "Injection point",
        M,
        PLACES,
        help="The fracture’s centre. Blank means the notch, or else the origin.",
        group=GROUND,
    )
    space: Literal["full", "half"] = entry(
        "full",
        "Space",
        help="Choose full for an array deep underground, and half for one at the surface.",
        group=GROUND,
    )
    surface: float | None = entry(
        None,
        "Surface level",
        M,
        PLACES,
        help="The z of a half-space’s top. Blank means the highest station.",
        group=GROUND,
    )

    dip: float = entry(0, "Dip", DEG, (-90, 90), help="The angle of the plane to the horizontal.", group=PLANE)
    dip_std: float = entry(60, "Standard deviation of the dip", DEG, (1e-3, 360), group=PLANE)
    azimuth: float = entry(
        0,
        "Azimuth",
        DEG,
        (-360, 360),
        help="The direction of the plane’s level line, anticlockwise from east.",
        group=PLANE,
    )
    azimuth_std: float = entry(90, "Standard deviation of the azimuth", DEG, (1e-3, 360), group=PLANE)

    priors: Literal["scaled", "paper"] = entry(
        "scaled",
        "Priors",
        help="The paper’s priors suit stations about 100 m away, and replace the next four settings.",
        group=SIZE,
    )
    volume: float = entry(0, "Volume", M3, (0, 1e9), group=SIZE)
    volume_std: float | None = entry(
        None,
        "Standard deviation of the volume",
        M3,
        (1e-15, 1e10),
        help="Blank means far more than the largest tilts need.",
        group=SIZE,
    )
    size: float | None = entry(
        None,
        "Size",
        M,
        (1e-4, 1e6),
        help="The radius or half-length. Blank means half the stations’ distance.",
        group=SIZE,
    )
    size_ln_std: float = entry(1, "Standard deviation of ln size", limits=(1e-3, 5), group=SIZE)

    models: tuple[ModelName, ...] = entry(
        ("point", "penny", "square", "rectangle", "point+shear"),
        "Models",
        help="The point is always fitted.",
        group="Search",
    )

"""Settings of `tilt`."""

from typing import Literal

from inversion.common.quantities import Vector, entry
from inversion.common.units import DEG, M3, M, S
from inversion.methods.base import Settings

RECORD, GROUND, PLANE, SIZE = "The record", "The ground", "Prior on orientation", "Prior on volume and size"
TIMES, PLACES = (-1e9, 1e9), (-1e8, 1e8)
ModelName = Literal["point", "penny", "square", "rectangle", "point+shear"]


class TiltSettings(Settings):
    reference_time: float | None = entry(
        None,
        "Reference time",
        S,
        TIMES,
        help="When injection begins; tilts count from then. Blank if they already do.",
        group=RECORD,
    )
    drift: Literal["none", "linear"] = entry(
        "none", "Drift", help="A line for each axis, fitted before the reference time and taken out.", group=RECORD
    )
    drift_start: float | None = entry(
        None, "Fit the drift from", S, TIMES, help="Blank for the first reading.", group=RECORD
    )
    end: float | None = entry(None, "Last time", S, TIMES, help="Blank for the last reading.", group=RECORD)
    interval: float | None = entry(
        None,
        "Time step",
        S,
        (1e-6, 1e8),
        help="Blank for every reading, or about 60 steps of a long record.",
        group=RECORD,
    )

    centre: Vector | None = entry(
        None,
        "Injection point",
        M,
        PLACES,
        help="The fracture’s centre. Blank for the notch, or else the origin.",
        group=GROUND,
    )
    space: Literal["full", "half"] = entry(
        "full", "Space", help="Full for an array deep underground, half for one at the surface.", group=GROUND
    )
    surface: float | None = entry(
        None,
        "Surface level",
        M,
        PLACES,
        help="The z of a half-space’s top. Blank for the highest station.",
        group=GROUND,
    )

    dip: float = entry(0, "Dip", DEG, (-90, 90), help="About the level line.", group=PLANE)
    dip_std: float = entry(60, "Dip deviation", DEG, (1e-3, 360), group=PLANE)
    azimuth: float = entry(
        0, "Azimuth", DEG, (-360, 360), help="Of the level line, anticlockwise from east.", group=PLANE
    )
    azimuth_std: float = entry(90, "Azimuth deviation", DEG, (1e-3, 360), group=PLANE)

    priors: Literal["scaled", "paper"] = entry(
        "scaled",
        "Priors",
        help="The paper’s are fixed, suit stations about 100 m away, and replace these four.",
        group=SIZE,
    )
    volume: float = entry(0, "Volume", M3, (0, 1e9), group=SIZE)
    volume_std: float | None = entry(
        None, "Volume deviation", M3, (1e-15, 1e10), help="Blank for far more than the largest tilts need.", group=SIZE
    )
    size: float | None = entry(
        None, "Size", M, (1e-4, 1e6), help="Radius or half-length. Blank for half the stations’ distance.", group=SIZE
    )
    size_ln_std: float = entry(1, "Size deviation", limits=(1e-3, 5), help="Of its logarithm.", group=SIZE)

    models: tuple[ModelName, ...] = entry(
        ("point", "penny", "square", "rectangle", "point+shear"),
        "Models",
        help="The point is always fitted.",
        group="Search",
    )

"""The settings of `design`."""

from inversion.common.quantities import entry
from inversion.common.units import DEG, MM, PERCENT, US
from inversion.methods.base import Settings

FRACTURE, ERRORS = "The expected fracture", "The expected errors"


class DesignSettings(Settings):
    """The fracture that is expected, and the errors of the measurements."""

    radius: float | None = entry(
        None, "Radius", MM, (0.01, 1e7), help="Blank means half of the way to the wall.", group=FRACTURE
    )
    dip: float | None = entry(
        None, "Dip", DEG, (0, 90), help="Blank means across the least stress, or else level.", group=FRACTURE
    )
    azimuth: float | None = entry(
        None,
        "Azimuth",
        DEG,
        (-360, 360),
        help="The direction of its level line, anticlockwise from east.",
        group=FRACTURE,
    )
    picking_error: float | None = entry(
        None,
        "Picking error",
        US,
        (1e-4, 1e4),
        help="Blank means the stated one, or else a tenth of the period, "
        "or else 0.5 % of the time to cross the specimen.",
        group=ERRORS,
    )
    vp_std: float = entry(1.0, "Standard deviation of Vp", PERCENT, (0.001, 50), group=ERRORS)
    position_std: float = entry(0.5, "Error of a sensor’s position", MM, (0, 1e5), group=ERRORS)

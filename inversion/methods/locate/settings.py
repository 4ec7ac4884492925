"""The settings of `locate`."""

from typing import Literal

from pydantic import field_validator

from inversion.common.quantities import entry
from inversion.common.ranges import check_channels
from inversion.common.units import KHZ, MM, PERCENT, US
from inversion.methods.base import Settings

PICKING, ROCK, PRIOR = "Detecting and picking", "The rock", "Prior on the events’ positions"
PLACE, SPREAD = (-1e7, 1e7), (1e-3, 1e7)
FROM_DATA = "Blank means that it is chosen from the records."


class LocateSettings(Settings):
    """The settings of the picker and the calibration, and the prior on the events' positions."""

    band_low: float | None = entry(None, "Band from", KHZ, (0.01, 50_000), help=FROM_DATA, group=PICKING)
    band_high: float | None = entry(None, "Band to", KHZ, (0.01, 50_000), help=FROM_DATA, group=PICKING)
    threshold: float = entry(
        5.0, "Threshold", limits=(3, 100), help="A pick must be this many times the noise.", group=PICKING
    )
    min_sensors: int = entry(
        5, "Fewest sensors", limits=(4, 100), help="So many sensors must agree on an event’s position.", group=PICKING
    )
    sensors_off: str | None = entry(None, "Sensors left out", help="For example 3, 7-9.", group=PICKING)
    picking_error: float | None = entry(
        None,
        "Picking error",
        US,
        (1e-4, 1e4),
        help="The error of picks made elsewhere. Blank means that it is taken from their fit.",
        group=PICKING,
    )

    calibration: Literal["joint", "none"] = entry(
        "joint",
        "Calibration",
        help="Joint fits the rock and the sensors’ delays to the known breaks and the events.",
        group=ROCK,
    )
    vp_std: float = entry(1.5, "Standard deviation of a stated Vp", PERCENT, (0.01, 50), group=ROCK)

    x: float | None = entry(None, "x", MM, PLACE, help="Blank means anywhere in the specimen.", group=PRIOR)
    x_std: float | None = entry(None, "Standard deviation in x", MM, SPREAD, group=PRIOR)
    y: float | None = entry(None, "y", MM, PLACE, group=PRIOR)
    y_std: float | None = entry(None, "Standard deviation in y", MM, SPREAD, group=PRIOR)
    z: float | None = entry(None, "z", MM, PLACE, group=PRIOR)
    z_std: float | None = entry(None, "Standard deviation in z", MM, SPREAD, group=PRIOR)

    _readable = field_validator("sensors_off")(check_channels)

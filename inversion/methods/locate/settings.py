"""Settings of `locate`."""

from typing import Literal

from pydantic import field_validator

from inversion.common.quantities import entry
from inversion.common.ranges import check_channels
from inversion.common.units import KHZ, MM, PERCENT, US
from inversion.methods.base import Settings

PICKING, ROCK, PRIOR = "Detecting and picking", "The rock", "Prior on the events’ places"
PLACE, SPREAD = (-1e7, 1e7), (1e-3, 1e7)
FROM_DATA = "Blank to choose it from the records."


class LocateSettings(Settings):
    band_low: float | None = entry(None, "Band from", KHZ, (0.01, 50_000), help=FROM_DATA, group=PICKING)
    band_high: float | None = entry(None, "Band to", KHZ, (0.01, 50_000), help=FROM_DATA, group=PICKING)
    threshold: float = entry(5.0, "Threshold", limits=(3, 100), help="Times the noise, for a pick.", group=PICKING)
    min_sensors: int = entry(
        5, "Fewest sensors", limits=(4, 100), help="That must agree on an event’s place.", group=PICKING
    )
    sensors_off: str | None = entry(None, "Sensors left out", help="Such as 3, 7-9.", group=PICKING)
    picking_error: float | None = entry(
        None,
        "Picking error",
        US,
        (1e-4, 1e4),
        help="Of picks made elsewhere. Blank to take it from their fit.",
        group=PICKING,
    )

    calibration: Literal["joint", "none"] = entry(
        "joint",
        "Calibration",
        help="Joint fits the rock and the sensors’ delays to the known breaks and the events.",
        group=ROCK,
    )
    vp_std: float = entry(1.5, "Vp deviation", PERCENT, (0.01, 50), help="Of a stated Vp.", group=ROCK)

    x: float | None = entry(None, "x", MM, PLACE, help="Blank for anywhere in the specimen.", group=PRIOR)
    x_std: float | None = entry(None, "Deviation in x", MM, SPREAD, group=PRIOR)
    y: float | None = entry(None, "y", MM, PLACE, group=PRIOR)
    y_std: float | None = entry(None, "Deviation in y", MM, SPREAD, group=PRIOR)
    z: float | None = entry(None, "z", MM, PLACE, group=PRIOR)
    z_std: float | None = entry(None, "Deviation in z", MM, SPREAD, group=PRIOR)

    _readable = field_validator("sensors_off")(check_channels)

"""The settings of `cracks`."""

from typing import Literal

from pydantic import ValidationInfo, field_validator

from inversion.common.quantities import entry
from inversion.common.units import MPA, PERCENT, S
from inversion.methods.base import Settings

STRAIN, WAVES = "Strain", "Velocities"


class CracksSettings(Settings):
    """The range of the elastic line, and the source and the errors of the velocities."""

    failure_stress: float | None = entry(
        None,
        "Failure stress",
        MPA,
        (1e-3, 20_000),
        help="The rock’s strength. Blank means the highest recorded stress.",
        group=STRAIN,
    )
    elastic_from: float = entry(
        1 / 9,
        "Elastic line from",
        limits=(0, 1),
        help="This and the next are shares of the failure stress.",
        group=STRAIN,
        digits=3,
    )
    elastic_to: float = entry(1 / 3, "Elastic line to", limits=(0, 1), group=STRAIN, digits=3)

    water_arrival: float | None = entry(
        None,
        "Water arrives",
        S,
        (-1e9, 1e9),
        help="The saturation is zero before this time. Blank means that it is estimated throughout.",
        group=WAVES,
    )
    velocities_from: Literal["either", "table", "waveforms"] = entry(
        "either", "Velocities from", help="Either takes the table if there is one.", group=WAVES
    )
    intact: Literal["properties", "readings"] = entry(
        "properties",
        "Uncracked velocities",
        help="Properties takes the rock’s stated Vp and Vs. Readings takes each path’s own before it cracks.",
        group=WAVES,
    )
    velocity_error: float | None = entry(
        None, "Velocity error", PERCENT, (1e-4, 20), help="Blank means the scatter of each series.", group=WAVES
    )

    @field_validator("elastic_to")
    @classmethod
    def _rises(cls, share: float, info: ValidationInfo) -> float:
        if share <= info.data.get("elastic_from", 0):
            raise ValueError("The elastic line must end at a higher share than it starts.")
        return share

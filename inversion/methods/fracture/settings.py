"""The settings of `fracture`."""

from copy import copy
from dataclasses import replace
from typing import Any, Literal

from pydantic import field_validator

from inversion.common.quantities import Vector, entry
from inversion.common.ranges import check_ranges
from inversion.common.units import MM
from inversion.experiment import Phase
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.base import Settings

SEARCH = "The first search, which is for a flat front"
Shape = Literal["flat and round", "flat and lobed", "curved and round", "curved and lobed"]


def _as_in_autopick(name: str, group: str = "") -> Any:
    """Return the declaration of one of the settings of `autopick`, optionally in another group."""
    field = copy(AutopickSettings.model_fields[name])
    if group:
        field.metadata = [replace(each, group=group) for each in field.metadata]
    return field


class FractureSettings(Settings):
    """The choice of picks and of the model, and the prior of the search for the first flat front."""

    sequences: str | None = _as_in_autopick("sequences")
    phases: tuple[Phase, ...] = _as_in_autopick("phases")
    min_picks: int = _as_in_autopick("min_picks")
    inadequate_ratio: float = _as_in_autopick("inadequate_ratio")

    shape: Shape | None = entry(None, "Shape", help="Blank means the shape with the greatest evidence.", group="Model")
    notch_std: float = entry(
        3,
        "Standard deviation at the notch",
        MM,
        (1e-3, 1e7),
        help="How far the surface may pass from the notch’s centre, if that is stated.",
        group="Model",
    )

    use_waveforms: bool = entry(
        True,
        "Use the waveforms",
        help="Without them, the experiment’s picks are fitted as they are, and no damage or shadow is measured.",
        group="Picking",
    )
    reference_sequence: int = _as_in_autopick("reference_sequence")
    threshold: float = _as_in_autopick("threshold")
    significance: float = _as_in_autopick("significance")

    size: float = _as_in_autopick("size", SEARCH)
    size_ln_std: float = _as_in_autopick("size_ln_std", SEARCH)
    centre: Vector | None = _as_in_autopick("centre", SEARCH)
    xy_std: float = _as_in_autopick("xy_std", SEARCH)
    z_std: float = _as_in_autopick("z_std", SEARCH)
    events_plane: bool = _as_in_autopick("events_plane", SEARCH)
    dip: float | None = _as_in_autopick("dip", SEARCH)
    dip_std: float | None = _as_in_autopick("dip_std", SEARCH)
    azimuth: float = _as_in_autopick("azimuth", SEARCH)
    azimuth_std: float = _as_in_autopick("azimuth_std", SEARCH)
    seed: int = _as_in_autopick("seed", SEARCH)

    _readable = field_validator("sequences")(check_ranges)

    def for_flat_search(self) -> AutopickSettings:
        """Return the settings of `autopick` that these settings share with it."""
        return AutopickSettings(**{name: value for name, value in self if name in AutopickSettings.model_fields})

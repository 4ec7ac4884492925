"""The settings of `autopick`."""

import math
from dataclasses import replace

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats
from inversion.common.quantities import entry
from inversion.common.units import DEG
from inversion.methods.fronts.models import FrontModel
from inversion.methods.fronts.settings import ANGLES, NOISE_HELP, SHARED_HELP, SPREAD, FrontsSettings, Noise
from inversion.physics.front import AZIMUTH, CENTRE, DIP

PICKING = "Picking"
_STATED = FrontsSettings()
ANY_DIP, ANY_AZIMUTH = math.radians(60), math.radians(180)
"""These prior standard deviations favour no plane much over another."""
RULED_OUT = 5
"""A horizontal plane is ruled out if the stated dip is more than this many prior standard deviations."""


class AutopickSettings(FrontsSettings):
    """The settings of `fronts`, with other defaults and with the settings of the picker."""

    noise: Noise = entry("student", "Noise", help=NOISE_HELP, group="Picks")
    shared_errors: bool = entry(True, "Picks share errors", help=SHARED_HELP, group="Picks")
    dip: float | None = entry(  # type: ignore[assignment]
        None, "Dip", DEG, (-90, 90), help="Leave this and the next blank to search all planes.", group=ANGLES
    )
    dip_std: float | None = entry(
        None, "Standard deviation of the dip", DEG, SPREAD, help="If a dip is given, blank means 3°.", group=ANGLES
    )  # type: ignore[assignment]
    reference_sequence: int = entry(
        1,
        "Reference sequence",
        limits=(1, 100_000),
        help="A sequence of intact rock. The rig is calibrated on it, and picking starts after it.",
        group=PICKING,
    )
    threshold: float = entry(
        2.0,
        "Threshold",
        limits=(2, 100),
        help="A peak must be this many times the noise to become a pick.",
        group=PICKING,
    )
    significance: float = entry(
        10.0,
        "Significance",
        limits=(6, 1000),
        help="The peaks must line up on a front by this many standard deviations more than they would by chance.",
        group=PICKING,
    )

    def admits(self, model: FrontModel) -> bool:
        """Return whether a model is ranked. The horizontal models are left out if a steep dip was stated."""
        return model.is_tilted or abs(self.dip or 0) <= RULED_OUT * (self.dip_std or _STATED.dip_std)

    def prior(self, notch: Floats) -> GaussianPrior:
        """Return the prior on a front's eight parameters. It allows every orientation if no dip is given."""
        stated = {"dip": self.dip or _STATED.dip, "dip_std": self.dip_std or _STATED.dip_std}
        prior = FrontsSettings.prior(self.model_copy(update=stated), notch)
        if self.dip is not None or self.dip_std is not None:
            return prior
        # With the plane unknown, so is the direction in which its centre is known best.
        std = prior.std.copy()
        std[CENTRE], std[DIP] = std[CENTRE].max(), ANY_DIP
        std[AZIMUTH] = ANY_AZIMUTH if self.azimuth_std == _STATED.azimuth_std else self.azimuth_std
        return replace(prior, std=std)

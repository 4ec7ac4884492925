"""The table of events that follows from the picks and the calibration. An event that is not located says why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment
from inversion.methods.locate.locating import AGREEING, Solutions, Timing, locate
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import Onsets

LOCATED, KNOWN = "located", "known break"
NO_SIGNAL, SPIKE, TOO_FEW, DISAGREE, VAGUE, SHOT = NOT_LOCATED = (
    "no signal", "electrical spike", "too few picks", "picks disagree", "poorly fixed", "active shot",
)  # fmt: skip
UNPLACED = (TOO_FEW, DISAGREE, VAGUE)
"""Events with these statuses seem to be emissions, but only their time is known."""
AGREEING_SHARE = 0.4
"""This share of an event's picks must agree with its position. A late pick may be of a later wave."""
LARGEST_ERROR = 0.25
"""An event whose error exceeds this share of the array's size is not located."""
AT_SOURCE = 0.04
"""An event within this share of the array's size from an active source is taken for a shot of that source."""


@dataclass(frozen=True)
class Catalogue:
    """The events' solutions, their covariances (events, 4, 4) and their statuses."""

    found: Solutions
    covariances: Floats
    status: np.ndarray

    @property
    def is_placed(self) -> Booleans:
        """Which events have a position."""
        return np.isin(self.status, (LOCATED, KNOWN))

    def table(self, onsets: Onsets) -> pd.DataFrame:
        """Return the `events` table, without the columns about the sources."""
        points = np.where(self.is_placed[:, None], self.found.points, np.nan)
        covariances = np.where(self.is_placed[:, None, None], self.covariances, np.nan)
        stds, agreeing = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2)), self.found.agreeing
        first = np.nan_to_num(np.fmin.reduce(onsets.time, axis=1))
        columns = {
            "event": onsets.event,
            "time_s": onsets.record_start + np.where(self.is_placed, points[:, 3], first),
            **{f"{axis}_m": points[:, index] for index, axis in enumerate("xyz")},
            **{f"{axis}_std_m": stds[:, index] for index, axis in enumerate("xyz")},
            **{
                f"{name}_covariance_m2": covariances[:, "xyz".index(name[0]), "xyz".index(name[1])]
                for name in ("xy", "xz", "yz")
            },
            "time_std_s": stds[:, 3],
            "error_m": np.linalg.norm(stds[:, :3], axis=1),
            "status": self.status,
            "n_picks": np.isfinite(onsets.time).sum(axis=1),
            "n_agreeing": agreeing.sum(axis=1),
            "rms_s": np.sqrt(
                np.where(agreeing, self.found.residuals**2, 0).sum(axis=1)
                / np.where(self.is_placed, agreeing.sum(axis=1), np.nan)
            ),
            "record_start_s": onsets.record_start,
            "spiked": onsets.spiked,
        }
        return pd.DataFrame(columns)


def make_catalogue(
    experiment: Experiment, onsets: Onsets, network: Network, timing: Timing, fewest: int, is_shot: Booleans
) -> Catalogue:
    """Locate every event and give it a status. At least `fewest` sensors must agree on a position.

    `is_shot` marks the records that are already known to be shots.
    """
    found = locate(onsets, network, timing, experiment.breaks)
    found = locate(onsets, network, timing, experiment.breaks, found)
    covariances, size = found.covariances(), network.size
    fewest -= int((~network.are_free(network.std)).sum())  # A coordinate that is given stands for a sensor.
    picks, agreeing = np.isfinite(onsets.time).sum(axis=1), found.agreeing.sum(axis=1)
    error = np.sqrt(np.trace(covariances[:, :3, :3], axis1=1, axis2=2))
    is_known = np.isin(onsets.event, experiment.breaks.event if experiment.breaks else []) & (picks >= 3)
    at_source = np.zeros(len(onsets), bool)
    if (rig := experiment.transducers) is not None:
        for source in rig.position[rig.role == "source"]:
            at_source |= np.linalg.norm(found.points[:, :3] - source, axis=1) < np.minimum(
                AT_SOURCE * size + error, 2 * AT_SOURCE * size
            )
    early = (found.errors < -AGREEING).sum(axis=1)
    is_poor = (agreeing < fewest) | (agreeing < AGREEING_SHARE * picks) | (agreeing < early + fewest // 2)
    reasons = {
        KNOWN: is_known,
        SHOT: is_shot | (at_source & (picks >= fewest) & ~(onsets.spiked & is_poor)),
        SPIKE: onsets.spiked & is_poor,
        NO_SIGNAL: picks < 2,
        TOO_FEW: picks < fewest,
        DISAGREE: is_poor,
        VAGUE: ~(error < LARGEST_ERROR * size),
    }
    return Catalogue(found, covariances, np.select(list(reasons.values()), list(reasons), LOCATED))

"""Channels that have gone silent, or come back, since the rig was calibrated."""

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.common.statistics import known_medians
from inversion.experiment import Experiment
from inversion.experiment.waveforms import RecordedSequence
from inversion.signals import survey
from inversion.signals.calibration import Calibration
from inversion.signals.tables import channels_table
from inversion.signals.wiring import DEAD, OK

LOST, BACK = "lost", "back"
CHANGE = 4.0
"""A channel's median trace must change by this factor. A fracture weakens only some of a channel's traces."""
NOTES = {
    LOST: "It has fallen silent since the reference sequence. Check its cable and coupling.",
    BACK: "It works again, but is still left out. While the rock is intact, set a later reference_sequence.",
}


class ChannelMonitor:
    """Compares the level of each channel with its level in the reference sequence."""

    def __init__(self, experiment: Experiment, calibration: Calibration, reference: RecordedSequence) -> None:
        layout, halfway = reference.layout, np.nanmedian(survey.earliest_direct_waves(experiment)) / 2
        # The samples before this one hold the cross-talk of the trigger.
        self._first = int(np.clip((halfway - layout.start[0]) / layout.step[0], 0, layout.samples // 2))
        self._channels, self._reference = channels_table(experiment, calibration), self._levels(reference)

    def check(self, sequence: RecordedSequence) -> pd.DataFrame:
        """Return the table of channels with their levels and statuses in this sequence."""
        return channel_health(self._channels, self._reference, self._levels(sequence))

    def _levels(self, sequence: RecordedSequence) -> Floats:
        """Return the peak-to-peak range (sources, receivers) of each trace."""
        heard = sequence.samples[..., self._first :]
        return np.asarray(np.fmax.reduce(heard, axis=2).astype(float) - np.fmin.reduce(heard, axis=2))


def channel_health(channels: pd.DataFrame, reference: Floats, now: Floats) -> pd.DataFrame:
    """Return the table of channels with a `level`, which compares levels (sources, receivers) with the reference's."""
    floor = 1e-6 * np.nanmax(reference, initial=1e-30)
    ratios = np.where(np.isnan(reference), np.nan, (np.nan_to_num(now) + floor) / (reference + floor))
    levels = {"source": known_medians(ratios, 1), "receiver": known_medians(ratios, 0)}
    level = np.array(
        [levels[role][channel - 1] for role, channel in zip(channels["role"], channels["channel"], strict=True)]
    )
    status = channels["status"].to_numpy()
    changes = [(status == OK) & (level < 1 / CHANGE), (status == DEAD) & (level > CHANGE)]
    return channels.assign(
        level=level,
        status=np.select(changes, list(NOTES), status.astype(str)),
        note=np.select(changes, list(NOTES.values()), channels["note"].to_numpy(str)),
    )

"""Channels that have gone silent, or come back, since the rig was calibrated."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inversion.common.arrays import Floats
from inversion.common.statistics import known_medians
from inversion.experiment import Experiment
from inversion.signals import survey
from inversion.signals.wiring import DEAD, OK

LOST, BACK = "lost", "back"
CHANGE = 4.0
"""The factor by which a channel's median path must change. A fracture dims only some of its paths."""
NOTES = {
    LOST: "It has fallen silent since the reference sequence. Check its cable and coupling.",
    BACK: "It works again, but is still left out. While the rock is intact, set a later reference_sequence.",
}


def pair_levels(experiment: Experiment, samples: NDArray[Any]) -> Floats:
    """(sources, receivers): each trace's range from its direct wave on, which leaves out the cross-talk."""
    layout, earliest = survey.recording_of(experiment).layout, survey.earliest_direct_waves(experiment)
    first = int(np.clip((np.nanmedian(earliest) / 2 - layout.start[0]) / layout.step[0], 0, layout.samples // 2))
    heard = samples[..., first:]
    return np.asarray(np.fmax.reduce(heard, axis=2).astype(float) - np.fmin.reduce(heard, axis=2))


def channel_health(channels: pd.DataFrame, reference: Floats, now: Floats) -> pd.DataFrame:
    """The calibration's table, with each channel's `level` against its own in the reference sequence."""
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

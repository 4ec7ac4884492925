"""The sensors of a passive array, the picks that were made elsewhere, and people's corrections of picks."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.words import counted
from inversion.experiment.columns import Columns


@dataclass(frozen=True, eq=False)
class Sensors(Columns):
    """The sensors that listen for acoustic emissions, in the order of their channels."""

    TITLE = "Sensors"

    channel: Integers
    position: Floats
    normal: Floats
    """The outward unit normals (n, 3). NaN stands for the normal of the nearest face."""
    polarity: Floats
    """This is 1 if positive volts mean outward motion, and -1 if they mean inward motion."""

    def summary(self) -> str:
        return counted(len(self), "sensor")


@dataclass(frozen=True, eq=False)
class Arrivals(Columns):
    """The P arrivals of emissions that were picked by another program, with a row for each event and channel."""

    TITLE = "Emission picks"

    event: Integers
    channel: Integers
    time: Floats
    """The P wave's arrival in seconds, on any clock that all channels of the event share."""
    amplitude: Floats
    """The hit's peak in volts, or NaN."""

    def summary(self) -> str:
        return f"{counted(len(self), 'pick')} of {counted(len(np.unique(self.event)), 'event')}"


@dataclass(frozen=True, eq=False)
class Breaks(Columns):
    """Events whose position is known, such as pencil lead breaks."""

    TITLE = "Known breaks"

    event: Integers
    position: Floats

    def summary(self) -> str:
        return counted(len(self), "event")


@dataclass(frozen=True, eq=False)
class Corrections(Columns):
    """Picks of emissions that people have moved or rejected."""

    TITLE = "Corrected emission picks"

    event: Integers
    channel: Integers
    time: Floats
    """The seconds after `record_start`, or NaN for a rejected pick."""
    record_start: Floats
    """The start of the event's record. It identifies an event in a stream, whose numbers change with the settings."""

    def summary(self) -> str:
        rejected = int(np.isnan(self.time).sum())
        return f"{len(self) - rejected:,} moved and {rejected:,} rejected"

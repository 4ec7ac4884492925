"""What a passive array gives, beside its records: its sensors, picks made elsewhere, and people's corrections."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.words import counted
from inversion.experiment.columns import Columns


@dataclass(frozen=True, eq=False)
class Sensors(Columns):
    """In order of their channels."""

    TITLE = "Sensors"

    channel: Integers
    position: Floats
    normal: Floats
    """(n, 3), outward; NaN for that of the nearest face."""
    polarity: Floats
    """1 where positive volts are outward motion, and -1 where they are inward."""

    def summary(self) -> str:
        return counted(len(self), "sensor")


@dataclass(frozen=True, eq=False)
class Arrivals(Columns):
    TITLE = "Emission picks"

    event: Integers
    channel: Integers
    time: Floats
    """Of the P wave, on any clock that is common to the event."""
    amplitude: Floats
    """The hit's peak in volts, or NaN."""

    def summary(self) -> str:
        return f"{counted(len(self), 'pick')} of {counted(len(np.unique(self.event)), 'event')}"


@dataclass(frozen=True, eq=False)
class Breaks(Columns):
    """Events whose place is known, such as pencil breaks."""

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
    """After `record_start`; NaN for a rejection."""
    record_start: Floats
    """It finds the event in a stream, where numbers change with the settings."""

    def summary(self) -> str:
        rejected = int(np.isnan(self.time).sum())
        return f"{len(self) - rejected:,} moved and {rejected:,} rejected"

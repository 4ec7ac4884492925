"""The acoustic survey: where the transducers are, when they fired, and what was picked."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers, Strings
from inversion.common.words import counted
from inversion.experiment.columns import Columns

Phase = Literal["PdP", "PdS", "SdP", "SdS"]
PHASES: tuple[Phase, ...] = get_args(Phase)
FRONTS = ("fracture", "fluid")
ROLES = ("source", "receiver")
LAYERS = ("epsilon", "delta", "bedding_dip", "bedding_azimuth", "directional_std")
CALIBRATION = ("correction", "delay", "delay_std", "vp", *LAYERS)
"""The columns that stand beside a pick's time. Picks stored in format 1 have none of them."""
_UNKNOWN: Any = None
PickKey = tuple[int, int, int, str, str]
"""What identifies a pick: its sequence, source, receiver, front and phase."""


@dataclass(frozen=True, eq=False)
class Transducers(Columns):
    """The sources and receivers of the active survey, with one row for each."""

    TITLE = "Transducers"

    role: Strings
    channel: Integers
    position: Floats
    """The positions (n, 3), in metres."""
    mode: Strings
    """The wave that each transducer sends or receives, P or S."""
    polarisation: Floats
    """A shear transducer's angle on its platen in radians, or NaN if none is known."""

    def summary(self) -> str:
        return ", ".join(counted(len(self.channels(role)), role) for role in ROLES)

    def channels(self, role: str) -> Integers:
        """Return the channel numbers of the sources or of the receivers."""
        channels: Integers = self.channel[self.role == role]
        return channels

    def locate(self, role: str, channels: Integers) -> Floats:
        """Return the positions (len(channels), 3) of these sources or receivers, in metres."""
        rows = np.flatnonzero(self.role == role)
        row_of = np.full(self.channel.max() + 1, len(self))
        row_of[self.channel[rows]] = rows
        positions: Floats = self.position[row_of[channels]]
        return positions


@dataclass(frozen=True, eq=False)
class Sequences(Columns):
    """The time of each sequence. In one sequence, every source fires once."""

    TITLE = "Sequence times"

    sequence: Integers
    time: Floats
    """The seconds since the experiment's time zero."""

    def summary(self) -> str:
        return f"{counted(len(self), 'sequence')} over {np.ptp(self.time):,.0f} s"

    def times_of(self, sequences: Integers) -> Floats:
        """Return the times of these sequences in seconds, with NaN for a sequence that is not listed."""
        known = dict(zip(self.sequence.tolist(), self.time.tolist(), strict=True))
        return np.array([known.get(sequence, np.nan) for sequence in sequences.tolist()])


@dataclass(frozen=True, eq=False)
class Picks(Columns):
    """The arrival times of diffracted waves, with one row for each pick."""

    TITLE = "Picks"

    sequence: Integers
    source: Integers
    receiver: Integers
    front: Strings
    phase: Strings
    time: Floats
    """The seconds on the trace's clock, as measured. No delay is subtracted."""
    automatic: Booleans
    """This is False for a pick that a person made, moved or uploaded."""
    quality: Floats
    """The quality of an automatic pick, from 0 to 1. It is NaN for the others."""

    correction: Floats = _UNKNOWN
    """How much later than the rig's delay this trace runs, through its channels' delays, jitter, drift and damage."""
    delay: Floats = _UNKNOWN
    delay_std: Floats = _UNKNOWN
    vp: Floats = _UNKNOWN
    """The rig's delay and the rock's Vp from the direct waves. They and `correction` are NaN for an uncalibrated pick.
    """
    epsilon: Floats = _UNKNOWN
    delta: Floats = _UNKNOWN
    bedding_dip: Floats = _UNKNOWN
    bedding_azimuth: Floats = _UNKNOWN
    directional_std: Floats = _UNKNOWN
    """The layers from the direct waves, and the relative error that they leave in a time. They are NaN without layers.
    """

    def __post_init__(self) -> None:
        for name in CALIBRATION:
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(len(self.time), np.nan))

    @classmethod
    def by_people(cls, **columns: Any) -> Self:
        """Return picks that people made, from their columns."""
        count = len(columns["time"])
        return cls(**columns, automatic=np.zeros(count, bool), quality=np.full(count, np.nan))

    def uncalibrated(self) -> Self:
        """Return the picks without their calibration."""
        return replace(self, **dict.fromkeys(CALIBRATION, _UNKNOWN))

    def travel_times(self, stated_delay: float | None) -> Floats:
        """Return the times in seconds without their delays.

        The stated delay is used for a pick that has no calibration.
        """
        return (
            self.time - np.nan_to_num(self.correction) - np.where(np.isnan(self.delay), stated_delay or 0, self.delay)
        )

    @classmethod
    def none(cls) -> Self:
        """Return an empty set of picks."""
        numbers, words = np.zeros(0, np.int64), np.zeros(0, np.str_)
        return cls.by_people(
            sequence=numbers, source=numbers, receiver=numbers, front=words, phase=words, time=np.zeros(0)
        )

    def summary(self) -> str:
        words = [f"{counted(len(self), 'pick')} in {counted(len(np.unique(self.sequence)), 'sequence')}"]
        words.append(" and ".join(front for front in FRONTS if front in self.front))
        words.append(f"{self.automatic.sum():,} automatic" if self.automatic.any() else "")
        return ", ".join(filter(None, words))

    def order(self) -> Integers:
        """Return the indices that sort the picks into their standard order, so that equal picks give equal results."""
        return np.lexsort([self.phase, self.receiver, self.source, self.front == "fluid", self.sequence])

    def keys(self) -> list[PickKey]:
        """Return the key of each pick."""
        columns = (self.sequence, self.source, self.receiver, self.front, self.phase)
        return list(zip(*(column.tolist() for column in columns), strict=True))


@dataclass(frozen=True, eq=False)
class Emissions(Columns):
    """A catalogue of located events, in order of time."""

    TITLE = "Acoustic emissions"

    time: Floats
    position: Floats
    """The positions (n, 3) in metres, which are NaN for an event that was counted but not located."""

    def summary(self) -> str:
        return f"{counted(len(self), 'event')} over {np.ptp(self.time):,.0f} s"

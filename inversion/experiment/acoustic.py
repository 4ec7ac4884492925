"""The acoustic survey: where the transducers are, when they fired, and what was picked."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from inversion.arrays import Floats, Integers, Strings
from inversion.experiment.columns import Columns

Phase = Literal["PdP", "PdS", "SdP", "SdS"]
PHASES: tuple[Phase, ...] = get_args(Phase)
FRONTS = ("fracture", "fluid")
ROLES = ("source", "receiver")


@dataclass(frozen=True, eq=False)
class Transducers(Columns):
    role: Strings
    channel: Integers
    position: Floats
    """(n, 3), in metres."""
    mode: Strings
    """P or S."""
    polarisation: Floats
    """A shear transducer's angle on its platen, in radians; NaN where none is known."""

    def channels(self, role: str) -> Integers:
        channels: Integers = self.channel[self.role == role]
        return channels

    def locate(self, role: str, channels: Integers) -> Floats:
        """Positions, (len(channels), 3), of sources or receivers."""
        row_of = {int(self.channel[row]): row for row in np.flatnonzero(self.role == role)}
        return self.position[[row_of[channel] for channel in channels.tolist()]]


@dataclass(frozen=True, eq=False)
class Sequences(Columns):
    sequence: Integers
    time: Floats
    """Seconds since the experiment's time zero."""

    def times_of(self, sequences: Integers) -> Floats:
        """NaN for a sequence that is not listed."""
        known = dict(zip(self.sequence.tolist(), self.time.tolist(), strict=True))
        return np.array([known.get(sequence, np.nan) for sequence in sequences.tolist()])


@dataclass(frozen=True, eq=False)
class Picks(Columns):
    sequence: Integers
    source: Integers
    receiver: Integers
    front: Strings
    phase: Strings
    time: Floats
    """Seconds on the trace's clock, before any delay is subtracted."""

"""A resistivity survey."""

from dataclasses import dataclass

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.words import counted
from inversion.experiment.columns import Record

REMOTE = -1
"""This index stands for an electrode that is too far away to matter."""


@dataclass(frozen=True, eq=False)
class Survey(Record):
    """The four-electrode readings of a resistivity survey, and the positions of its electrodes."""

    TITLE = "Resistivity survey"

    electrodes: Integers
    """The rows of `position` (n, 4) for A, B, M and N.

    Current enters at A and leaves at B. The voltage is M's minus N's.
    """
    value: Floats
    """The transfer resistance in ohms. Where `apparent` is set, it is an apparent resistivity with no geometric factor.
    """
    apparent: Booleans
    error: Floats
    """The relative error, or NaN if the file gives none."""
    position: Floats
    """The electrodes' positions (electrodes, 3), in metres."""

    def summary(self) -> str:
        return f"{counted(len(self), 'reading')} on {counted(len(self.position), 'electrode')}"


class Baseline(Survey):
    """A survey that was made before the fracture existed."""

    TITLE = "Baseline survey"

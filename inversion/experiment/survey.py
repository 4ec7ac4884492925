"""A resistivity survey."""

from dataclasses import dataclass

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.words import counted
from inversion.experiment.columns import Record

REMOTE = -1
"""In place of an electrode that is too far away to matter."""


@dataclass(frozen=True, eq=False)
class Survey(Record):
    TITLE = "Resistivity survey"

    electrodes: Integers
    """(n, 4): rows of `position`. Current enters at A and leaves at B, and the voltage is M's less N's."""
    value: Floats
    """The transfer resistance, or where `apparent`, an apparent resistivity that came without its geometric factor."""
    apparent: Booleans
    error: Floats
    """Relative; NaN where the file gives none."""
    position: Floats
    """(electrodes, 3), in metres."""

    def summary(self) -> str:
        return f"{counted(len(self), 'reading')} on {counted(len(self.position), 'electrode')}"


class Baseline(Survey):
    TITLE = "Baseline survey"

"""The fracture as it was found when the specimen was opened after the test."""

from dataclasses import dataclass

from inversion.common.arrays import Floats
from inversion.common.words import counted
from inversion.experiment.columns import Columns


@dataclass(frozen=True, eq=False)
class Postmortem(Columns):
    """Points on the fracture's outline or on its surface."""

    TITLE = "Post-mortem scan"

    position: Floats
    """The positions (n, 3) in metres, in the specimen's frame."""

    def summary(self) -> str:
        return counted(len(self), "point")

"""A loaded cylinder: its stress and strains, and the wave velocities across it."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats, Strings
from inversion.common.words import counted
from inversion.experiment.columns import Columns, Record

DIRECTIONS = ("axial", "circumferential")
WAVES = ("vp", "vsv", "vsh")


@dataclass(frozen=True, eq=False)
class Strain(Record):
    """With the file's own signs."""

    TITLE = "Stress and strain"

    time: Floats
    stress: Floats
    """The differential stress."""
    readings: Floats
    """(n, gauges); NaN where a gauge gave none."""
    gauge: Strings
    direction: Strings
    """Both (gauges,): each gauge's name, and one of DIRECTIONS."""

    def summary(self) -> str:
        return f"{counted(len(self.gauge), 'gauge')}, {counted(len(self), 'reading')} over {np.ptp(self.time):,.0f} s"


@dataclass(frozen=True, eq=False)
class Velocities(Columns):
    """Along paths at right angles to the load, in order of time."""

    TITLE = "Velocities"

    time: Floats
    path: Strings
    speeds: Floats
    """(n, 3), in the order of WAVES; NaN where a transducer failed."""

    def summary(self) -> str:
        return f"{counted(len(self), 'reading')} on {counted(len(np.unique(self.path)), 'path')}"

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
    """The stress and the strains of a loaded cylinder through time, with the signs that the file gave them."""

    TITLE = "Stress and strain"

    time: Floats
    stress: Floats
    """The differential stress."""
    readings: Floats
    """The strains (n, gauges), which are NaN where a gauge gave no reading."""
    gauge: Strings
    direction: Strings
    """Each gauge has a name in `gauge`, and one of DIRECTIONS here."""

    def summary(self) -> str:
        return f"{counted(len(self.gauge), 'gauge')}, {counted(len(self), 'reading')} over {np.ptp(self.time):,.0f} s"


@dataclass(frozen=True, eq=False)
class Velocities(Columns):
    """The wave velocities along paths at right angles to the load, in order of time."""

    TITLE = "Velocities"

    time: Floats
    path: Strings
    speeds: Floats
    """The velocities (n, 3) in m/s, in the order of WAVES. They are NaN where a transducer failed."""

    def summary(self) -> str:
        return f"{counted(len(self), 'reading')} on {counted(len(np.unique(self.path)), 'path')}"

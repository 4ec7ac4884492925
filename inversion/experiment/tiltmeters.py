"""A tiltmeter array and its readings."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats, Strings
from inversion.common.words import counted
from inversion.experiment.columns import Columns


@dataclass(frozen=True, eq=False)
class Tiltmeters(Columns):
    """The stations of a tiltmeter array."""

    TITLE = "Tiltmeters"

    station: Strings
    position: Floats
    """The positions (n, 3), in metres."""
    heading: Floats
    """The bearing of the instrument's y axis, clockwise from north. Its x axis is a right angle further."""

    def summary(self) -> str:
        return counted(len(self), "station")


@dataclass(frozen=True, eq=False)
class Tilts(Columns):
    """The readings of all stations, in order of time."""

    TITLE = "Tilts"

    time: Floats
    station: Strings
    tilt: Floats
    """The tilts (n, 2) in radians along the instrument's own axes. A missing reading is NaN."""

    def summary(self) -> str:
        stations = counted(len(np.unique(self.station)), "station")
        return f"{counted(len(self), 'reading')} of {stations} over {np.ptp(self.time):,.0f} s"

"""A loaded cylinder: its stress and strains, and the wave velocities across it."""

from dataclasses import dataclass, field, replace

import numpy as np

from inversion.common.arrays import Booleans, Floats, Strings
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
    """The stress along the axis in pascals. It is the differential stress, unless `is_total` is set."""
    readings: Floats
    """The strains (n, gauges), which are NaN where a gauge gave no reading."""
    gauge: Strings
    direction: Strings
    """Each gauge has a name in `gauge`, and one of DIRECTIONS here."""
    is_total: Booleans = field(default_factory=lambda: np.zeros(1, bool))
    """One flag, which says whether the stress is the total axial stress and so includes the confining pressure."""

    def less_confining(self, confining: float | None) -> "Strain":
        """Return the record with the differential stress, if the confining pressure in pascals is known."""
        if not self.is_total[0] or confining is None:
            return self
        sign = -1 if np.nanmax(self.stress) < -np.nanmin(self.stress) else 1
        return replace(self, stress=self.stress - sign * confining, is_total=np.zeros(1, bool))

    @property
    def stress_title(self) -> str:
        """The name of the stress, as figures show it."""
        return "Axial stress" if self.is_total[0] else "Differential stress"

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

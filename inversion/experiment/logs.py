"""Slow records: pressures, rates, loads and whatever else a logger wrote."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from inversion.common.arrays import Floats, Integers, Strings
from inversion.common.words import counted
from inversion.experiment.columns import Columns


@dataclass(frozen=True, eq=False)
class Channel:
    """One column of a log, kept whether or not a method uses it."""

    log: str
    name: str
    unit: str
    """The unit of `values`. It is SI if the file's unit is understood, and otherwise as written or empty."""
    stated_unit: str
    time: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Pressure(Columns):
    """The pressures in pascals and the pump rate of the injection line. A missing reading or gauge is NaN."""

    TITLE = "Injection line"

    time: Floats
    upstream: Floats
    """The pressure before the valve, or that of the only gauge."""
    downstream: Floats
    rate: Floats
    """The pump's rate in m³/s."""

    def summary(self) -> str:
        count = sum(bool(np.isfinite(each).any()) for each in (self.upstream, self.downstream))
        gauges = counted(count, "gauge") if count else "Only the pump rate"
        return f"{gauges}, {counted(len(self), 'reading')} over {np.ptp(self.time):,.0f} s"


PRESSURE_PICKS = ("initiation", "breakdown", "reopening", "isip", "closure_compliance", "closure_tangent")
"""The points that are picked on a pump cycle. `isip` is the instantaneous shut-in pressure."""


@dataclass(frozen=True, eq=False)
class PressurePicks(Columns):
    """The points on the pressure curve that people have moved or removed. They replace the automatic picks."""

    TITLE = "Pressure picks"

    cycle: Integers
    pick: Strings
    """The name of each point, which is one of PRESSURE_PICKS."""
    time: Floats
    """The time in seconds, or NaN if a person found that the log does not show this point."""

    def summary(self) -> str:
        removed = int(np.isnan(self.time).sum())
        return f"{len(self) - removed:,} moved and {removed:,} removed"

    def without(self, cycle: int, pick: str) -> "PressurePicks":
        """Return the picks without this one."""
        return self[(self.cycle != cycle) | (self.pick != pick)]


@dataclass(frozen=True, eq=False)
class Radii(Columns):
    """The fracture's radius through time, measured by other means than the portal's, such as a camera."""

    TITLE = "Radii"

    time: Floats
    radius: Floats
    error: Floats
    fluid_radius: Floats
    """The radius, its standard deviation and the radius of the fluid are in metres. The last two may be NaN."""

    def summary(self) -> str:
        return f"{counted(len(self), 'reading')} over {np.ptp(self.time):,.0f} s"


def with_logs(earlier: Iterable[Channel], new: Collection[Channel]) -> tuple[Channel, ...]:
    """Return the channels of both. A new log replaces an earlier one of the same file name, whatever its folder."""
    names = {PurePosixPath(channel.log).name for channel in new}
    return *(channel for channel in earlier if PurePosixPath(channel.log).name not in names), *new

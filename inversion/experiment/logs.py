"""Slow records: pressures, rates, loads and whatever else a logger wrote."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from inversion.common.arrays import Floats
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
        gauges = counted(1 + bool(np.isfinite(self.downstream).any()), "gauge")
        return f"{gauges}, {counted(len(self), 'reading')} over {np.ptp(self.time):,.0f} s"


def with_logs(earlier: Iterable[Channel], new: Collection[Channel]) -> tuple[Channel, ...]:
    """Return the channels of both. A new log replaces an earlier one of the same file name, whatever its folder."""
    names = {PurePosixPath(channel.log).name for channel in new}
    return *(channel for channel in earlier if PurePosixPath(channel.log).name not in names), *new

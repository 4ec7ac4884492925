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
    """Of `values`: SI where the file's unit is understood, else as written, or empty."""
    stated_unit: str
    time: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Pressure(Columns):
    """The injection line. A reading that is missing, or a gauge that is, is NaN."""

    TITLE = "Injection line"

    time: Floats
    upstream: Floats
    """Before the valve, or the only gauge."""
    downstream: Floats
    rate: Floats
    """Of the pump."""

    def summary(self) -> str:
        gauges = counted(1 + bool(np.isfinite(self.downstream).any()), "gauge")
        return f"{gauges}, {counted(len(self), 'reading')} over {np.ptp(self.time):,.0f} s"


def with_logs(earlier: Iterable[Channel], new: Collection[Channel]) -> tuple[Channel, ...]:
    """Return the channels of both. A new log replaces an earlier one of the same file name, whatever its folder."""
    names = {PurePosixPath(channel.log).name for channel in new}
    return *(channel for channel in earlier if PurePosixPath(channel.log).name not in names), *new

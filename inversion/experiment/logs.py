"""Slow records: pressures, rates, loads and whatever else a logger wrote."""

from dataclasses import dataclass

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

"""What every instrument's reader gives."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Trace:
    start: float
    step: float
    volts: NDArray[Any]
    segment: int = 0
    """Which of the file's triggers it follows, from 0."""
    source: int = 1
    receiver: int = 1
    """Both within the file."""
    fired: datetime | None = None


def in_volts(counts: NDArray[Any], gain: float, offset: float = 0.0) -> NDArray[np.float64]:
    """A damaged gain or sample gives a gap."""
    with np.errstate(all="ignore"):
        volts = counts.astype(np.float64) * gain + offset
        return np.where(np.abs(volts) < 1e30, volts, np.nan)

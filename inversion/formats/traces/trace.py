"""The trace that every instrument's reader returns."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Trace:
    """One trace, with the time of its first sample and its sampling interval in seconds."""

    start: float
    step: float
    volts: NDArray[Any]
    segment: int = 0
    """The index, from 0, of the file's trigger that the trace follows."""
    source: int = 1
    receiver: int = 1
    """The source and the receiver are numbered within the file."""
    fired: datetime | None = None
    """The moment of the trigger. It has a zone only if the instrument writes UTC rather than the lab's time."""


def in_volts(counts: NDArray[Any], gain: float, offset: float = 0.0) -> NDArray[np.float64]:
    """Return counts as volts. A damaged gain or sample gives NaN."""
    with np.errstate(all="ignore"):
        volts = counts.astype(np.float64) * gain + offset
        return np.where(np.abs(volts) < 1e30, volts, np.nan)

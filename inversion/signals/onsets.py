"""The first arrival on one trace."""

from dataclasses import dataclass

import numpy as np

from inversion.experiment.waveforms import Traces
from inversion.signals.filters import quiet_level, vertex
from inversion.signals.survey import SIGNAL

FIRST_LOBE = 0.15
"""An arrival begins with its first swing of at least this share of the swings that follow."""


@dataclass(frozen=True)
class Onset:
    """A first arrival. Its times are in samples."""

    start: float
    crest: float
    """The time of the crest of the first swing."""
    clarity: float
    """The height of the first swing divided by the noise."""


def find_onset(trace: Traces, earliest: int, period: float, floor: float = 0.01) -> Onset | None:
    """Return the first arrival after the sample `earliest`, or None.

    Anything under `floor` of the largest swing is quiet.
    """
    size, reach = np.abs(trace), max(round(period), 2)
    noise = float(quiet_level(trace, 3 * reach))
    threshold = max(SIGNAL * noise, floor * float(size[earliest:].max()))
    # Cross-talk may still ring at `earliest`; an arrival has quiet before it.
    loud, quiet = np.flatnonzero(size > threshold), max(reach // 2, 1)
    rising = np.r_[loud[:1], loud[1:][loud[1:] - loud[:-1] > quiet]] - (quiet - 1) // 2
    if not (rising := rising[rising > earliest]).size:
        return None
    trigger = int(rising[0]) + reach // 4
    first = max(trigger - reach, earliest)
    near = size[first : trigger + 3 * reach // 2]
    strong = max(FIRST_LOBE * float(near.max()), 4 * noise)
    crests = np.flatnonzero((near[1:-1] >= strong) & (near[1:-1] >= near[:-2]) & (near[1:-1] > near[2:]))
    if not crests.size:
        return None
    crest = first + int(crests[0]) + 1
    swing = trace[max(crest - 2 * reach, 0) : crest + 1] / trace[crest]
    # The line through a quarter and three quarters of the swing, continued to zero, does not depend on loudness.
    low, high = (_last_crossing(swing, level) + crest + 1 - len(swing) for level in (0.25, 0.75))
    return Onset(low - (high - low) / 2, vertex(trace, crest), float(size[crest]) / noise)


def _last_crossing(swing: Traces, level: float) -> float:
    below = np.flatnonzero(swing < level)
    if not below.size:
        return 0.0
    last = int(below[-1])
    return last + float((level - swing[last]) / (swing[last + 1] - swing[last]))

"""The peaks of a sequence's difference traces, however weak. Only the time of a peak can become a pick."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.compiled import compiled
from inversion.experiment.waveforms import Traces
from inversion.methods.autopick.differences import DifferenceTraces
from inversion.methods.autopick.pairs import PickablePairs

MOST = 48
"""The greatest number of peaks that is kept for one trace."""
RESOLVED = 0.4
"""Within this many periods, only the higher of two peaks counts. It is the width of the shaped pulse's envelope."""
CODA_WINDOW = (3.5, 1.2)
"""The waves from which a peak must stand out are measured between these numbers of periods before it."""
HIDDEN = 1.2
"""A delayed direct wave hides the arrivals that follow it by less than this many periods."""
FOOT = 0.1
"""The share of a peak's power at which it is taken to start."""
CLEAR_FOOT, MOST_OVERLAP = 9 / FOOT, 0.6
"""At this contrast a peak's start is three times the noise. An overlap changes a rise by at most this share."""
CODA_SHARE = 0.5
"""The share of those waves' power that is taken to last until the peak."""


@compiled
def _find(power: Traces, variance: Traces, period: float) -> Floats:
    """Return an array (4, pairs, MOST) of each peak's sample number and its other fields of `Peaks`, in samples."""
    found = np.zeros((4, power.shape[0], MOST))
    found[0] = np.inf
    reach, far, near = max(round(RESOLVED * period), 1), round(CODA_WINDOW[0] * period), round(CODA_WINDOW[1] * period)
    for row in range(power.shape[0]):
        trace, count = power[row], 0
        for n in range(reach, trace.size - reach):
            height = trace[n]
            if height <= trace[n - 1] or height < trace[n + 1] or not height > variance[row, n] or count == MOST:
                continue
            highest = height
            for k in range(2, reach + 1):
                highest = max(highest, trace[n - k], trace[n + k])
            if highest > height:
                continue
            # A pulse's top is nearer a Gaussian than a parabola.
            before, after = math.log(trace[n - 1] / height + 1e-9), math.log(trace[n + 1] / height + 1e-9)
            coda = 0.0
            for k in range(max(n - far, 0), n - near):
                coda += (trace[k] - variance[row, k]) / (far - near) if math.isfinite(variance[row, k]) else 0
            found[0, row, count] = n + 0.5 * (before - after) / (before + after - 1e-12)
            found[1, row, count] = height / variance[row, n]
            found[2, row, count] = height / (variance[row, n] + CODA_SHARE * max(coda, 0))
            foot = n
            while foot > max(n - far, 1) and trace[foot - 1] > FOOT * height:
                foot -= 1
            drop = math.log(trace[foot] / (trace[foot - 1] + 1e-9 * height))
            found[3, row, count] = (
                found[0, row, count] - foot + min(math.log(trace[foot] / (FOOT * height)) / max(drop, 1e-9), 1)
            )
            count += 1
    return found


@dataclass(frozen=True)
class Peaks:
    """The envelopes' peaks, as arrays (pairs, peaks) in order of time. An unused entry has an infinite time."""

    times: Floats
    """The travel times in seconds, which do not include the pair's delay."""
    snr: Floats
    """The peak's power divided by the noise's. For noise alone it is exponentially distributed with a mean of one."""
    contrast: Floats
    """The same ratio, where the waves just before the peak count as noise too."""
    rise: Floats
    """The seconds since the power was FOOT times the peak's."""
    held_up: Floats
    """The seconds (pairs,) by which a damage zone delays each pair's diffraction. `times` do not include them."""
    hidden_until: Floats
    """The travel time (pairs,) up to which a delayed direct wave hides any arrival. It is zero in sound rock."""

    @classmethod
    def of(cls, difference: DifferenceTraces, pairs: PickablePairs) -> Self:
        """Return the peaks of a sequence's difference traces."""
        band = pairs.band
        places, snr, contrast, rise = _find(difference.power, difference.variance, pairs.period / band.step)
        used = max(int(np.isfinite(places).any(axis=0).sum()), 1)
        times = band.times[0] + band.step * places[:, :used] - pairs.delay[:, None]
        return cls(
            times,
            np.ascontiguousarray(snr[:, :used]),
            np.ascontiguousarray(contrast[:, :used]),
            band.step * rise[:, :used],
            np.zeros(len(times)),
            difference.is_delayed * (pairs.direct + HIDDEN * pairs.period),
        )

    def __getitem__(self, rows: Integers) -> Self:
        return type(self)(*(each[rows] for each in vars(self).values()))

    def held_up_by(self, delays: Floats) -> Self:
        """Return the peaks with these delays (pairs,) of a damage zone removed, in place of any earlier ones."""
        return replace(self, times=self.times + (self.held_up - delays)[:, None], held_up=delays)

    def timed_by_rise(self, usual_rise: float) -> Self:
        """Return the peaks at the times that their rise implies for a pulse that rises in `usual_rise` seconds.

        A second wave close behind an arrival pulls the peak late, but hardly moves its start. A faint peak's start is
        lost in the noise, so it keeps its time.
        """
        excess = np.clip(self.rise - usual_rise, -MOST_OVERLAP * usual_rise, MOST_OVERLAP * usual_rise)
        excess *= self.contrast / (self.contrast + CLEAR_FOOT)
        return replace(self, times=self.times - excess, rise=self.rise - excess)

    def nearest(
        self, predicted: Floats, usable: Booleans, window: float, least_snr: float
    ) -> tuple[Integers, Integers]:
        """Return the rows and columns of each usable pair's nearest peak, if that is within the window and strong
        enough.
        """
        gaps = np.where(self.snr >= least_snr, np.abs(self.times - predicted[:, None]), np.inf)
        rows = np.flatnonzero(usable & (gaps.min(axis=1) < window))
        return rows, gaps[rows].argmin(axis=1)

    def without(self, explained: list[Floats], window: float) -> Self:
        """Return the peaks without those that lie within `window` seconds of any of the `explained` times (pairs,)."""
        near = np.any([np.abs(self.times - times[:, None]) < window for times in explained], axis=0)
        return replace(self, times=np.where(near, np.inf, self.times), snr=np.where(near, 0, self.snr))

"""The direct pulse on each trace of an intact shot, found with no knowledge of the velocity."""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled
from inversion.experiment.waveforms import Traces
from inversion.signals.band import Band
from inversion.signals.survey import SIGNAL

FAINTEST = 0.1
"""A first arrival is at least this share of its trace's largest wave. At a slant, S is several times P."""
QUIET, LONGEST_RISE = 0.25, 5
"""A pulse rises from under this share of its height within so many periods. Ringing cross-talk does not."""
RAYLEIGH_DECILE = math.sqrt(-2 * math.log(0.9))
"""A tenth of the envelope of Gaussian noise lies below this many standard deviations."""


def noise_levels(envelopes: Traces) -> Floats:
    """Return the standard deviation of each trace's noise, from the quietest tenth of its envelope."""
    return np.asarray(np.quantile(envelopes, 0.1, axis=-1) / RAYLEIGH_DECILE, float)


@compiled
def _first_peaks(envelopes: Traces, gates: Floats, noise: Floats, period: float) -> Floats:
    places = np.full(len(envelopes), np.nan)
    reach, rise = round(0.7 * period), round(LONGEST_RISE * period)
    for row in range(len(envelopes)):
        trace, first = envelopes[row], max(int(gates[row]), reach)
        if first >= trace.size - reach:
            continue
        threshold = max(SIGNAL * noise[row], FAINTEST * trace[first:].max())
        for n in range(first, trace.size - reach):
            height = trace[n]
            if height <= threshold or height < trace[n - reach : n + reach + 1].max():
                continue
            if trace[max(n - rise, 0) : n].min() < QUIET * height:
                bend = trace[n - 1] - 2 * height + trace[n + 1]
                places[row] = n + 0.5 * (trace[n - 1] - trace[n + 1]) / min(bend, -1e-30)
                break
    return places


def first_breaks(envelopes: Traces, band: Band, earliest: Floats) -> Floats:
    """Return the time in seconds of each envelope's first clear peak after `earliest`, or NaN if it has none."""
    rows = np.ascontiguousarray(envelopes.reshape(-1, envelopes.shape[-1]))
    gates = (earliest.ravel() - band.times[0]) / band.step
    places = _first_peaks(rows, gates, noise_levels(rows), band.period / band.step)
    return np.asarray(band.times[0] + band.step * places.reshape(earliest.shape))

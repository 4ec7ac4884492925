"""The evidence that each pair's peaks give for an arrival at a certain time, as a log likelihood ratio.

The ratios of different pairs add, so a front can stand out where no single trace does.
"""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled, inlined
from inversion.experiment.waveforms import Traces
from inversion.methods.autopick.peaks import RESOLVED, Peaks

TYPICAL_SNR = 4.0
"""The signal-to-noise ratio of a barely visible arrival. Its power is taken to be exponentially distributed."""
SUREST, SUREST_FIRST = 100.0, 1000.0
"""The largest odds that a peak is a wave and not noise. Without a limit, the loudest echo would outvote the front."""
SHOWN = 0.5
"""The prior probability that a pair shows a given arrival."""
CODA = 0.1
"""The prior probability that a peak after the first arrival is a wave too."""
SPACING = 2.0
"""The usual distance between peaks of noise, in periods."""
NEIGHBOURHOOD = 3.0
"""A peak could have fallen by chance anywhere within this many periods on either side."""
FINE, COARSE = 0.08, 0.45
"""The standard deviation of a peak about its prediction, in periods: after the fit, and during the search."""
STRAY = 0.03
"""The probability that a pair has a clear change before the first true arrival."""
NEGLIGIBLE = STRAY * CODA / 3
"""Once the probability of no arrival so far is below this, no later peak can raise the table much."""
STEPS_PER_DEVIATION = 2
KERNEL_REACH = 3.5
"""Beyond this many standard deviations, a peak's Gaussian is negligible."""


@inlined
def _odds(snr: float, surest: float) -> float:
    return min(math.exp(min(snr, 20.0) * TYPICAL_SNR / (1 + TYPICAL_SNR)) / (1 + TYPICAL_SNR), surest)


@inlined
def _deviation(snr: float, tolerance: float) -> float:
    """Return a peak's timing error in periods, from its width and its signal-to-noise ratio."""
    return math.sqrt(tolerance**2 + RESOLVED**2 / max(snr, 1.0))


@compiled
def _against_chance(times: Floats, contrast: Floats, predicted: Floats, tolerance: float) -> Floats:
    ratios = np.zeros(len(times))
    for row in range(len(times)):
        here = around = 1 / SPACING
        for k in range(times.shape[1]):
            gap = abs(times[row, k] - predicted[row])
            if gap < 2 * NEIGHBOURHOOD:
                odds, deviation = _odds(contrast[row, k], SUREST), _deviation(contrast[row, k], tolerance)
                here += odds * math.exp(-0.5 * (gap / deviation) ** 2) / (math.sqrt(math.tau) * deviation)
                around += odds * (1 + math.cos(math.pi * gap / (2 * NEIGHBOURHOOD))) / (4 * NEIGHBOURHOOD)
        ratios[row] = math.log(1 - SHOWN + SHOWN * here / around)
    return ratios


def against_chance(peaks: Peaks, predicted: Floats, period: float, tolerance: float = FINE) -> Floats:
    """Return each pair's evidence (pairs,) for an arrival at the predicted time, against peaks that lie at random.

    If the peaks are unrelated to the prediction, the sum over pairs exceeds x with a probability below about exp(−x).
    """
    return _against_chance(peaks.times / period, peaks.contrast, predicted / period, tolerance)


@compiled
def _first_arrivals(times: Floats, snr: Floats, count: int, step: float, tolerance: float) -> Traces:
    table, hits = np.empty((len(times), count), np.float32), np.empty(count)
    quiet = np.empty(count)
    for row in range(len(times)):
        hits[:], quiet[:], unseen, done = 0.0, 0.0, 1.0, 0
        for k in range(times.shape[1]):
            if not math.isfinite(times[row, k]) or unseen < NEGLIGIBLE:
                continue
            # A listed peak already exceeds the noise's mean power, which is no evidence.
            odds, deviation = _odds(snr[row, k] - 1, SUREST_FIRST), _deviation(snr[row, k], tolerance)
            place, reach = times[row, k] / step, KERNEL_REACH * deviation / step
            until = max(min(round(place), count), done)
            quiet[done:until], done = unseen, until
            # Before the first arrival every peak is noise, while after it some are the coda.
            unseen /= 1 - CODA + CODA * odds
            height = unseen * odds * SPACING / (math.sqrt(math.tau) * deviation)
            for n in range(max(math.ceil(place - reach), 0), min(math.ceil(place + reach), count)):
                hits[n] += height * math.exp(-0.5 * ((n - place) * step / deviation) ** 2)
        quiet[done:] = unseen
        ratio = logarithm = 0.0
        for n in range(count):
            # Most of a row is level, and logarithms are slow.
            if ratio != STRAY + (1 - SHOWN) * quiet[n] + SHOWN * hits[n]:
                ratio = STRAY + (1 - SHOWN) * quiet[n] + SHOWN * hits[n]
                logarithm = math.log(ratio)
            table[row, n] = logarithm
    return table


def first_arrival_table(peaks: Peaks, latest: float, period: float, tolerance: float) -> tuple[Traces, float]:
    """Return the evidence (pairs, times) that the first change of a trace arrives at each time, and the time step.

    The table begins at a travel time of zero. A time after a clear peak scores badly, so the table slopes towards the
    fracture even from far away.
    """
    step = max(tolerance, FINE * 2) / STEPS_PER_DEVIATION
    table = _first_arrivals(peaks.times / period, peaks.contrast, math.ceil(latest / period / step), step, tolerance)
    # Where the first arrival may be hidden, the first peak says nothing of it.
    table[peaks.hidden_until > 0] = 0
    return table, step * period

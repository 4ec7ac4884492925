"""The compiled picker.

It removes spikes, applies a causal band-pass, and finds each trace's P onset and first swing.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.compiled import compiled, inlined
from inversion.experiment.waveforms import Traces

TIME, STD, AMPLITUDE, SNR = range(4)
"""These are the values found for a trace. Times are in samples, and the amplitude is NaN for a clipped swing."""
JUMP, TOGETHER, QUIET_SAMPLES, LONGEST_SPIKE = 8.0, 0.7, 48, 30
"""A spike jumps by this many times the usual step, on this share of the channels in one sample, and soon ends."""
SETTLING, NOISE_PERIODS = 1.0, 6.0
"""The filter settles within the first number of periods, and the noise is first measured over the second."""
BEFORE, AFTER = 3.0, 0.5
"""Akaike's criterion looks for the change within so many periods before and after the first loud sample."""
FAINTEST = 0.004
"""A wave below this share of a trace's peak is cross-talk, or the recorder's own filter ringing ahead."""
PRECURSOR = 0.06
"""A swing below this share of the pulse is ignored. Only loud traces show it, and their picks would be too early."""
SWING, RETRY_RISE = 2.5, 2.0
"""As multiples of the noise, these are the least first swing, and the least RMS after an onset that is retried."""
SURE, NOISY = 0.02, 0.6
"""In periods, a pick's standard deviation without noise, and what noise adds at a signal-to-noise ratio of one."""
CLIPPED, CLIPPED_SNR, CLIPPED_STD = 3, 15.0, 0.08
"""So many equal samples mark a clipped swing, above a signal-to-noise ratio at which rounding cannot cause them.

Clipping flattens the swing's tangent, which adds CLIPPED_STD periods to the pick's standard deviation.
"""


@compiled
def _remove_spikes(samples: Traces) -> bool:
    """Remove spikes from (samples, sensors) in place. A spike reaches all sensors at once, and a wave does not."""
    length, sensors = samples.shape
    usual, counts, quiet = np.zeros(sensors, np.float32), np.zeros(length, np.int32), min(QUIET_SAMPLES, length - 1)
    for n in range(quiet):
        for s in range(sensors):
            usual[s] += abs(samples[n + 1, s] - samples[n, s]) * np.float32(JUMP / quiet)
    for n in range(1, length):
        count = 0
        for s in range(sensors):
            count += abs(samples[n, s] - samples[n - 1, s]) > usual[s]
        counts[n] = count
    most, few, found, n = max(TOGETHER * np.count_nonzero(usual), 3), sensors / 4, False, 3
    while n < length - 2:
        if counts[n] >= most and counts[n - 2] <= few and counts[n - 3] <= few:
            end, found = n, True
            while end < min(n + LONGEST_SPIKE, length - 3) and max(counts[end + 1], counts[end + 2]) > few:
                end += 1
            if end < n + LONGEST_SPIKE:
                for k in range(n - 1, end + 2):
                    samples[k] = samples[n - 2]
            n = end + 3
        n += 1
    return found


@compiled
def band_pass(records: NDArray[Any], sections: Traces) -> tuple[Traces, Integers, Booleans]:
    """Return the filtered records (events, sensors, samples), each trace's first sample, and which
    records had a spike.
    """
    events, sensors, length = records.shape
    out, begins, spiked = (
        np.empty(records.shape, np.float32),
        np.zeros((events, sensors), np.int64),
        np.zeros(events, np.bool_),
    )
    samples, one, two = (
        np.empty((length, sensors), np.float32),
        np.empty(sensors, np.float32),
        np.empty(sensors, np.float32),
    )
    for event in range(events):
        for s in range(sensors):
            trace, begin, last = records[event, s], 0, np.float32(0)
            while begin < length - 1 and math.isnan(trace[begin]):
                begin += 1
            begins[event, s], zero = begin, np.float32(trace[begin])
            for n in range(length):
                value = np.float32(trace[n]) - zero
                last = samples[n, s] = last if math.isnan(value) else value
        spiked[event] = _remove_spikes(samples)
        # Across the sensors, which the processor takes several at once.
        for b0, b1, b2, a1, a2 in sections:
            one[:], two[:] = 0, 0
            for n in range(length):
                for s in range(sensors):
                    # The tiny term keeps a silent channel from the slow arithmetic of denormal numbers.
                    x = samples[n, s] + np.float32(1e-20)
                    y = b0 * x + one[s]
                    one[s], two[s], samples[n, s] = b1 * x - a1 * y + two[s], b2 * x - a2 * y, y
        for s in range(sensors):
            for n in range(length):
                out[event, s, n] = samples[n, s]
    return out, begins, spiked


@inlined
def _rms(trace: Traces, first: int, last: int) -> float:
    total = 0.0
    for n in range(first, last):
        total += trace[n] * trace[n]
    return math.sqrt(total / max(last - first, 1))


@inlined
def _change(trace: Traces, first: int, last: int, floor: float) -> int:
    """Return the sample at which Akaike's criterion (Maeda 1985) is least. Every second sample is tried."""
    total, before, best, least = _rms(trace, first, last) ** 2 * (last - first), 0.0, first, np.inf
    for n in range(first, last - 3, 2):
        before += trace[n] * trace[n] + trace[n + 1] * trace[n + 1]
        early, late = n + 2 - first, last - n - 2
        if early > (last - first) // 8:
            value = early * math.log(before / early + floor) + late * math.log(max(total - before, 0) / late + floor)
            if value < least:
                best, least = n + 2, value
    return best


@compiled
def _onset(trace: Traces, raw: NDArray[Any], change: int, period: float, noise: float, found: Floats) -> None:
    """Fill `found` with the pick. It is where the first swing's steepest tangent meets zero, whatever its amplitude."""
    crest, end = change, min(change + round(2 * period), len(trace) - 1)
    least = SWING * noise
    for n in range(change, min(change + round(period), len(trace))):
        least = max(least, PRECURSOR * abs(trace[n]))
    while crest < end and not (abs(trace[crest]) > least and abs(trace[crest + 1]) < abs(trace[crest])):
        crest += 1
    if crest >= end:
        return
    sign, steepest, n = math.copysign(1, trace[crest]), crest, crest
    while n > max(crest - period, 1) and sign * trace[n] > 0:
        steepest = n if sign * (trace[n] - trace[n - 1]) > sign * (trace[steepest] - trace[steepest - 1]) else steepest
        n -= 1
    slope, height = sign * (trace[steepest] - trace[steepest - 1]), sign * (trace[steepest] + trace[steepest - 1]) / 2
    found[TIME] = max(steepest - 0.5 - height / max(slope, 1e-30), crest - period)
    found[SNR] = abs(trace[crest]) / noise
    found[STD] = math.hypot(period * math.hypot(SURE, NOISY / found[SNR]), 0.3)
    run = longest = 1
    for k in range(max(n - round(period / 2), 1), crest + 1):
        run = run + 1 if raw[k] == raw[k - 1] and abs(raw[k] - raw[change - 1]) > abs(trace[crest]) / 2 else 1
        longest = max(longest, run)
    found[AMPLITUDE] = trace[crest]
    if longest >= CLIPPED and found[SNR] > CLIPPED_SNR:
        found[AMPLITUDE], found[STD] = np.nan, math.hypot(found[STD], CLIPPED_STD * period)


@compiled
def pick(filtered: Traces, records: NDArray[Any], begins: Integers, period: float, threshold: float) -> Floats:
    """Return TIME, STD, AMPLITUDE and SNR (events, sensors, 4) for each trace, with NaN for a trace
    that has no pick.
    """
    events, sensors, length = filtered.shape
    found = np.full((events, sensors, 4), np.nan)
    for event in range(events):
        for s in range(sensors):
            trace, begin = filtered[event, s], begins[event, s]
            first = begin + min(round(SETTLING * period), (length - begin) // 30)
            bits, top = trace.view(np.int32), np.int32(0)
            for n in range(length):  # As integers, whose greatest the compiler vectorises.
                top = max(top, np.int32(bits[n] & np.int32(0x7FFFFFFF)))
            peak = float(np.int32(top).view(np.float32))
            # Against all the noise up to half a period before, so that a slow rise cannot lift its own threshold.
            lag = max(round(period / 2), 2)
            count = max(min(round(NOISE_PERIODS * period), (length - begin) // 16), 2)
            loud, total, faintest = first + count + lag, _rms(trace, first, first + count) ** 2 * count, FAINTEST * peak
            while loud < length and not (
                abs(trace[loud]) > faintest and trace[loud] ** 2 * count > threshold**2 * total
            ):
                total, count, loud = total + trace[loud - lag] ** 2, count + 1, loud + 1
            noise = max(math.sqrt(total / count), faintest / threshold)
            if loud < length - 2 and peak > 1e-15:
                window = max(loud - round(BEFORE * period), first), min(loud + round(AFTER * period) + 3, length)
                change = _change(trace, window[0], window[1], noise * noise / 4)
                _onset(trace, records[event, s], change, period, noise, found[event, s])
    return found


@compiled
def pick_near(filtered: Traces, records: NDArray[Any], predicted: Floats, reach: float, period: float) -> Floats:
    """Return picks like those of `pick`, within `reach` of each predicted sample (events, sensors) that is not NaN."""
    events, sensors, length = filtered.shape
    found = np.full((events, sensors, 4), np.nan)
    for event in range(events):
        for s in range(sensors):
            if not 2 * period < predicted[event, s] - reach < predicted[event, s] < length - period:
                continue
            trace, first = filtered[event, s], round(predicted[event, s] - reach)
            last = min(round(predicted[event, s] + reach + AFTER * period), length)
            noise = _rms(trace, max(first - round(NOISE_PERIODS * period), 0), first) + 1e-15
            change = _change(trace, first - round(period), last, noise * noise / 4)
            if _rms(trace, change, min(change + round(period), length)) > RETRY_RISE * noise:
                _onset(trace, records[event, s], max(change, first), period, noise, found[event, s])
    return found

"""Recognising the shots among triggered records. In many cells each sensor sends a pulse in turn while all listen.

A record is a candidate if its onsets are those of a wave that starts at one of the sensors. Candidates count as shots
only if several sensors fire one after another, so an emission next to a sensor is not mistaken for a shot.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Floats, Integers
from inversion.experiment import Sensors, Waveforms

BATCH_SAMPLES = 2_000_000
QUIET_SHARE = 0.06
"""The noise of a trace is measured on this share of its samples, at its start."""
OVER_NOISE, OF_PEAK = 7.0, 0.06
"""An onset is the first sample above this many times the noise, and also above this share of the trace's peak."""
FASTEST, SLOWEST = 9000.0, 1000.0
"""The velocity of a shot's wave lies between these, in m/s. Anything earlier is electrical cross-talk."""
LOUDER = 1.5
"""The sender's own channel is this many times louder than the median channel, unless the recorder mutes it."""
STRAIGHT = 0.12
"""The onsets of a shot scatter about a line against distance by less than this share of the median travel time."""
FROM_THE_SENDER = 0.25
"""That line passes through the sender's own onset, to within this share of the median travel time."""
FEWEST_LISTENERS, FEWEST_SHOTS = 3, 4
JITTER, STEADY_SHARE = 0.2, 0.7
"""In a survey, the second share of the intervals between shots agree to within the first share."""
LONGEST_PAUSE = 8.0
"""A pause of so many usual intervals between shots ends a survey."""


@dataclass(frozen=True)
class Shots:
    """The shots among the records, in order of time."""

    record: Integers
    """The index of each shot's record, from 0."""
    sender: Integers
    """The channel of the sensor that fired."""
    survey: Integers
    """The index of each shot's survey, from 0. In one survey each sensor fires at most once."""
    fired: Floats
    """The sample at which the sender fired."""
    is_recorded: NDArray[np.bool_]
    """Whether the sender's own channel shows the moment of firing. Otherwise `fired` comes from the other channels."""

    def __len__(self) -> int:
        return len(self.record)


def find_shots(hits: Waveforms, sensors: Sensors) -> Shots:
    """Return the records that are shots of these sensors."""
    layout = hits.layout
    sensors = sensors[sensors.channel <= layout.receivers]
    steps = np.linalg.norm(sensors.position[:, None] - sensors.position, axis=2) / layout.step[0]
    size, found = max(BATCH_SAMPLES // (layout.receivers * layout.samples), 1), [np.zeros((0, 4))]
    for first in range(0, layout.sequences if len(sensors) > FEWEST_LISTENERS else 0, size):
        block = hits.block(range(first, min(first + size, layout.sequences)), range(1), range(layout.receivers))
        found.append(_candidates(block[:, 0, sensors.channel - 1], steps) + np.array([first, 0, 0, 0]))
    rows = np.concatenate(found)
    rows = rows[np.argsort(layout.start[rows[:, 0].astype(int)], kind="stable")]
    record, sender = rows[:, 0].astype(np.int64), sensors.channel[rows[:, 1].astype(int)]
    survey = _surveys(layout.start[record], sender)
    kept = survey >= 0
    return Shots(record[kept], sender[kept], survey[kept], rows[kept, 2], rows[kept, 3] > 0)


def _candidates(records: NDArray[np.generic], steps: Floats) -> Floats:
    """Return a row for each likely shot: its index, its sender's index, the sample of firing, and whether that shows.

    `records` is (events, sensors, samples). `steps` (sensors, sensors) are the distances over the sampling interval.
    """
    sizes = np.nan_to_num(records.astype(np.float32))
    quiet = sizes[..., : max(round(QUIET_SHARE * sizes.shape[2]), 8)]
    noise = quiet.std(axis=2)
    sizes = np.abs(np.subtract(sizes, quiet.mean(axis=2, keepdims=True), out=sizes), out=sizes)
    peaks = sizes.max(axis=2)
    is_heard = peaks > OVER_NOISE * noise
    loudest, rows = peaks.argmax(axis=1), []
    onsets = (sizes > np.maximum(OVER_NOISE * noise, OF_PEAK * peaks)[..., None]).argmax(axis=2)
    is_first = onsets[np.arange(len(sizes)), loudest] <= np.where(is_heard, onsets, np.inf).min(axis=1) + 2
    may_be_loud = is_first & (peaks.max(axis=1) > LOUDER * np.median(peaks, axis=1))
    for event in np.flatnonzero(is_heard.sum(axis=1) >= FEWEST_LISTENERS).tolist():
        shot = _loud_shot(sizes[event], noise[event], steps, int(loudest[event])) if may_be_loud[event] else None
        shot = shot or _muted_shot(np.where(is_heard[event], onsets[event], np.nan), steps)
        if shot:
            rows.append((event, *shot))
    return np.array(rows, float).reshape(-1, 4)


def _loud_shot(sizes: Floats, noise: Floats, steps: Floats, sender: int) -> tuple[int, float, bool] | None:
    """Return the shot if the other channels' onsets follow the loudest channel's as a wave from that sensor would."""
    own = sizes[sender]
    crossing = max(int((own > own.max() / 2).argmax()), 1)
    fired = crossing - (own[crossing] - own.max() / 2) / max(own[crossing] - own[crossing - 1], 1e-30)
    late = np.where(np.arange(sizes.shape[1]) > fired + steps[sender, :, None] / FASTEST, sizes, 0)
    is_loud = late > np.maximum(OVER_NOISE * noise, OF_PEAK * late.max(axis=1))[:, None]
    onsets = np.where(is_loud.any(axis=1) & (steps[sender] > 0), is_loud.argmax(axis=1), np.nan)
    line = _line_from(onsets, steps[sender])
    is_shot = line is not None and abs(line[0] - fired) < FROM_THE_SENDER * line[1]
    return (sender, float(fired), True) if is_shot else None


def _muted_shot(onsets: Floats, steps: Floats) -> tuple[int, float, bool] | None:
    """Return the shot if the onsets are those of a wave from one of the few channels that are silent."""
    silent = np.flatnonzero(np.isnan(onsets))
    lines = {int(each): _line_from(onsets, steps[each]) for each in silent} if 4 * len(silent) <= len(onsets) else {}
    fitting = [(line[2], sender, line[0]) for sender, line in lines.items() if line and line[0] >= 0]
    return (*min(fitting)[1:], False) if fitting else None


def _line_from(onsets: Floats, steps: Floats) -> tuple[float, float, float] | None:
    """Fit the onsets against the distances from a sensor, robustly. Return None unless a wave from there fits them.

    The result is the sample at zero distance, the median travel time in samples, and the scatter as a share of that.
    """
    times, steps = onsets[np.isfinite(onsets)], steps[np.isfinite(onsets)]
    apart = steps[:, None] - steps
    if len(times) < FEWEST_LISTENERS or not (is_apart := apart > 0.1 * steps.mean()).any():
        return None
    slowness = float(np.median((times[:, None] - times)[is_apart] / apart[is_apart]))
    if not 1.1 / FASTEST < slowness < 1 / SLOWEST:
        return None
    misses, travel = times - slowness * steps, slowness * float(np.median(steps))
    scatter = float(np.quantile(np.abs(misses - np.median(misses)), 0.7)) / travel
    return (float(np.median(misses)), travel, scatter) if scatter < STRAIGHT else None


def _surveys(times: Floats, senders: Integers) -> Integers:
    """Return each candidate's survey from 0, or -1 if it is not one of several shots that follow each other."""
    survey = np.full(len(times), -1)
    if len(times) < FEWEST_SHOTS:
        return survey
    pause, groups = LONGEST_PAUSE * np.median(np.diff(times)), [[0]]
    for index in range(1, len(times)):
        if times[index] - times[index - 1] > pause or senders[index] in senders[groups[-1]]:
            groups.append([])
        groups[-1].append(index)
    # Emissions can pass for shots one by one, but they do not visit half of the senders in turn at a steady pace.
    fewest = max(FEWEST_SHOTS, len(np.unique(senders)) / 2)
    for number, group in enumerate(each for each in groups if len(each) >= fewest and _is_steady(times[each])):
        survey[group] = number
    # Among very many such emissions, a few would keep step by chance.
    return survey if 2 * np.sum(survey >= 0) > len(survey) else np.full(len(times), -1)


def _is_steady(times: Floats) -> bool:
    intervals = np.diff(times)
    return bool(np.mean(np.abs(intervals - np.median(intervals)) <= JITTER * np.median(intervals)) >= STEADY_SHARE)

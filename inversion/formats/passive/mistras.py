"""The reader of Mistras's .DTA files, which are a series of messages with a length and a kind.

The set-up comes first.
"""

import mmap
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from inversion.common.words import counted
from inversion.experiment import Arrivals, Waveforms
from inversion.formats import limits
from inversion.formats.passive.hits import Hit, as_arrivals, as_records
from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts

HITS, CONTINUED, SETUP, DIGITAL = (1, 10), 8, 42, 173
"""These are the kinds of message. Later versions of the software give a hit the second of its two kinds."""
FEATURES, GAIN = 5, 23
"""These are the kinds of message within the set-up."""
AMPLITUDE, SIZES = 6, {1: 2, 2: 2, 3: 2, 4: 2, 5: 4}
"""The code of the amplitude in dB over 1 µV, and the sizes in bytes of the features that can precede it."""
TICK, VOLTS_PER_COUNT = 0.25e-6, 10 / 32768


@dataclass
class _Setup:
    amplitude_at: int | None = None
    gains: dict[int, int] = field(default_factory=dict)
    """The gain of each channel, in dB."""
    clocks: dict[int, tuple[float, int]] = field(default_factory=dict)
    """Each channel's sampling rate, and the number of its first sample after the trigger."""

    def read(self, raw: Any, begin: int, end: int) -> None:
        for kind, place, _ in _messages(raw, begin + 3, end):
            if kind == FEATURES and AMPLITUDE in (listed := list(raw[place + 1 : place + 1 + raw[place]])):
                before = listed[: listed.index(AMPLITUDE)]
                self.amplitude_at = sum(map(SIZES.__getitem__, before)) if set(before) <= set(SIZES) else None
            elif kind == GAIN:
                self.gains[raw[place]] = raw[place + 1]
            elif kind == DIGITAL and raw[place] == SETUP:
                channel, kilohertz, first = struct.unpack_from("<B4xH4xh", raw, place + 8)
                self.clocks[channel] = 1e3 * kilohertz, first


def _messages(raw: Any, place: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Yield each complete message's kind, and where its body begins and ends."""
    while place + 3 <= end and (after := place + 2 + struct.unpack_from("<H", raw, place)[0]) <= end:
        yield raw[place + 2], place + 3, after
        # A continued file holds its set-up within this message, after a time.
        place = place + 11 if raw[place + 2] == CONTINUED else after


def _hit_at(raw: Any, place: int) -> tuple[float, int]:
    return TICK * int.from_bytes(raw[place : place + 6], "little"), raw[place + 6]


def read_dta(source: Source) -> Waveforms | Arrivals:
    """Return the file's records, or else the times of its hits."""
    source.check_size(limits.TOTAL_BYTES)
    hits, recorded, setup, end = [], [], _Setup(), 0
    with (
        source.damaged("It is damaged, or not AEwin’s. Copy it again."),
        source.file.location.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw,
    ):
        for kind, begin, end in _messages(raw, 0, len(raw)):
            if kind == SETUP:
                setup.read(raw, begin, end)
            elif kind in HITS and setup.gains:
                decibels = np.nan if setup.amplitude_at is None else raw[begin + 7 + setup.amplitude_at]
                hits.append(Hit(*_hit_at(raw, begin), 1e-6 * 10 ** (decibels / 20)))
            elif kind == DIGITAL and setup.clocks:
                time, channel = _hit_at(raw, begin + 1)
                clock = setup.clocks.get(channel) or setup.clocks[0]
                recorded.append(
                    Hit(time, channel, trace=partial(_trace, raw, begin + 9, end, clock, setup.gains[channel]))
                )
        if end < len(raw):
            source.warn("It is cut off in the middle of a message, as after a crash. The whole ones are kept.")
        if recorded and len(hits) > len(recorded):
            source.warn(f"No waveform was kept of {counted(len(hits) - len(recorded), 'hit')}, and they are left out.")
        return as_records(source, recorded) if recorded else as_arrivals(source, hits)


def _trace(raw: Any, begin: int, end: int, clock: tuple[float, int], decibels: int, most: int) -> Trace:
    counts = np.frombuffer(raw[begin : min(end, begin + 2 * most)], "<i2")
    return Trace(clock[1] / clock[0], 1 / clock[0], in_volts(counts, VOLTS_PER_COUNT / 10 ** (decibels / 20)))

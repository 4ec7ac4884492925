"""The reader of Mistras's .DTA files, which are a series of messages with a length and a kind.

The set-up comes first.
"""

import mmap
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from inversion.common.words import counted, listed
from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.passive.hits import Hit, Recorded, as_arrivals, as_records
from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts

HITS, CONTINUED, SETUP, DIGITAL = (1, 10), 8, 42, 173
"""These are the kinds of message. Later versions of the software give a hit the second of its two kinds."""
FEATURES, GAIN = 5, 23
"""These are the kinds of message within the set-up."""
AMPLITUDE, SIZES = 6, {1: 2, 2: 2, 3: 2, 4: 2, 5: 4}
"""The code of the amplitude in dB over 1 µV, and the sizes in bytes of the features that can precede it."""
_BROKEN = "It is damaged, or not AEwin’s. Copy it again."
TICK, VOLTS_PER_COUNT = 0.25e-6, 10 / 32768


@dataclass
class _Setup:
    amplitude_at: int | None = None
    is_read: bool = False
    gains: dict[int, float] = field(default_factory=dict)
    """The gain of each channel, in dB."""
    clocks: dict[int, tuple[float, int]] = field(default_factory=dict)
    """Each channel's sampling rate, and the number of its first sample after the trigger."""

    def read(self, raw: Any, begin: int, end: int) -> None:
        self.is_read = True
        for kind, place, _ in _messages(raw, begin + 3, end):
            if kind == FEATURES and AMPLITUDE in (codes := list(raw[place + 1 : place + 1 + raw[place]])):
                before = codes[: codes.index(AMPLITUDE)]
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


def part_of(file: File) -> tuple[str, int]:
    """Return the test's path without an ending, and the number of this part. AEwin continues a.DTA in a__1.DTA."""
    found = re.fullmatch(r"(.*?)(?:__(\d{1,6}))?\.\w+", file.path.lower(), re.DOTALL)
    return (found[1], int(found[2] or 0)) if found else (file.path, 0)


def parts_with(source: Source) -> list[File]:
    """Return all the files of the test that this file belongs to, in order."""
    same = (file for file in source.reading.kinds if file.suffix == source.file.suffix)
    return sorted((file for file in same if part_of(file)[0] == part_of(source.file)[0]), key=part_of)


def read_dta(source: Source) -> Recorded:
    """Return the records in all the parts of a test, or else the times of their hits."""
    parts, setup = [replace(source, file=file) for file in parts_with(source)], _Setup()
    numbers = [part_of(part.file)[1] for part in parts]
    if numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers):
        source.warn(
            "A part of this test is missing, and its events with it. Add every file whose name ends in a number."
        )
    with ExitStack() as opened:
        found = [_read_part(part, setup, opened) for part in parts]
        hits, recorded = ([hit for each in found for hit in each[which]] for which in (0, 1))
        for part, (own_hits, own_records) in zip(parts, found, strict=True):
            part.count("hit", max(len(own_hits), len(own_records)))
            if recorded and (lost := len(own_hits) - len(own_records)) > 0:
                part.leave_out(lost, "no waveform was kept")
                part.warn(f"No waveform was kept of {counted(lost, 'hit')}, and they are left out.")
        if unknown := sorted({each.channel for each in recorded} - set(setup.gains)):
            _assume_gain(source, setup, unknown)
        with source.damaged(_BROKEN):
            if not recorded:
                return Recorded(arrivals=as_arrivals(source, hits))
            return Recorded(hits=as_records(source, recorded, sum(part.file.size for part in parts)))


def _assume_gain(source: Source, setup: _Setup, channels: list[int]) -> None:
    if source.hint("gain_dB") is None:
        source.warn(
            f"It states no gain for the amplifier of channel {listed(map(str, channels))}, so those volts are the "
            "amplified ones. Positions do not depend on that, but magnitudes do. Add gain_dB under [hits]."
        )
        setup.gains |= dict.fromkeys(channels, 0.0)
    else:
        setup.gains |= dict.fromkeys(channels, source.ask_number("gain_dB", "What is the amplifier’s gain?", -40, 120))


def _read_part(source: Source, setup: _Setup, opened: ExitStack) -> tuple[list[Hit], list[Hit]]:
    """Return a file's hits and its records. The records can be read until `opened` closes."""
    source.check_size(limits.TOTAL_BYTES)
    hits, recorded, end = [], [], 0
    with source.damaged(_BROKEN), source.file.location.open("rb") as file:
        raw = opened.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        for kind, begin, end in _messages(raw, 0, len(raw)):
            if kind == SETUP:
                setup.read(raw, begin, end)
            elif kind in HITS and setup.is_read:
                decibels = np.nan if setup.amplitude_at is None else raw[begin + 7 + setup.amplitude_at]
                hits.append(Hit(*_hit_at(raw, begin), 1e-6 * 10 ** (decibels / 20)))
            elif kind == DIGITAL and setup.clocks:
                time, channel = _hit_at(raw, begin + 1)
                clock = setup.clocks.get(channel) or setup.clocks[0]
                # A later set-up may change the gain. An unknown gain is filled in after all the parts are read.
                gains = {channel: setup.gains[channel]} if channel in setup.gains else setup.gains
                recorded.append(Hit(time, channel, trace=partial(_trace, raw, begin + 9, end, clock, gains, channel)))
        if end < len(raw):
            source.warn("It is cut off in the middle of a message, as after a crash. The whole ones are kept.")
    return hits, recorded


def _trace(
    raw: Any, begin: int, end: int, clock: tuple[float, int], gains: dict[int, float], channel: int, most: int
) -> Trace:
    counts = np.frombuffer(raw[begin : min(end, begin + 2 * most)], "<i2")
    return Trace(clock[1] / clock[0], 1 / clock[0], in_volts(counts, VOLTS_PER_COUNT / 10 ** (gains[channel] / 20)))

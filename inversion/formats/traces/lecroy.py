"""The reader of LeCroy's .trc: a WAVEDESC block, perhaps the segments' trigger times, and the samples."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts

MARK = b"WAVEDESC"
WITHIN = 64
"""The mark lies within so many bytes of the start. The length of the transmitted block may precede it."""


def read_trc(source: Source, raw: bytes) -> Iterator[Trace]:
    """Yield a trace for each segment."""
    base = raw.index(MARK)
    order = "<" if raw[base + 34] else ">"

    def field(layout: str, place: int) -> Any:
        return struct.unpack_from(order + layout, raw, base + place)

    if raw[base + 16 : base + 26] == b"LECROY_1_0" or raw[base + 244 : base + 246].upper() not in (b"S\0", b"\0\0"):
        source.fail("It is not a signal against time, or is in LeCroy’s oldest layout. Save the channel as text.")
    descriptor, text, spare, triggers, interleaved, more_spare, data = field("7i", 36)
    (segments,), (gain, offset), (step, start) = field("i", 144), field("2f", 156), field("fd", 176)
    dtype, table = np.dtype(order + ("i2" if field("h", 32)[0] else "i1")), base + descriptor + text + spare
    counts = np.frombuffer(raw, dtype, data // dtype.itemsize, table + triggers + interleaved + more_spare)
    # Each segment's trigger after the first, and its first sample after its trigger.
    times = np.frombuffer(raw, order + "f8", triggers // 8, table).reshape(-1, 2).tolist() or [[0.0, start]]
    for segment, (samples, (after, first)) in enumerate(zip(counts.reshape(max(segments, 1), -1), times, strict=True)):
        fired = None
        with suppress(ValueError, OverflowError):
            seconds, minute, hour, day, month, year = field("d4Bh", 296)
            fired = datetime(year, month, day, hour, minute) + timedelta(seconds=seconds + after)
        # The step is held in single precision: 1 ns is 9.9999997e-10.
        yield Trace(first, float(f"{step:.7g}"), in_volts(samples, gain, -offset), segment, fired=fired)

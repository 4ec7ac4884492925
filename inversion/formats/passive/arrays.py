"""The readers of triggered records [event, sensor, sample] and of a stream [sensor, sample] in files of arrays."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.experiment import Layout, Waveforms
from inversion.formats import limits
from inversion.formats.files import Scratch
from inversion.formats.reading import Source, Unreadable
from inversion.formats.traces.trace import Trace, in_volts
from inversion.formats.waveforms.arrays import OURS, contents_of
from inversion.formats.waveforms.held import Contents, HeldArray, as_waveforms, our_shape
from inversion.formats.waveforms.raw import as_kept, check_values
from inversion.formats.waveforms.scalars import describe

PIECE = 1 << 16
"""So many samples of a stream are stored together."""
SHORTEST_RECORD = 64
EPOCH_FROM = 1e9
"""Start times above this count from 1970, and would leave no digits for nanoseconds."""
UNTIMED = "The records have no times, so the events are put a second apart."
Window = Callable[[range, range], NDArray[Any]]
"""A function that returns the samples [sensor, sample] at these indices."""


def _largest(source: Source, contents: Contents, axes: int, names: str) -> HeldArray:
    fitting = [each for each in contents.arrays if each.is_real and len(each.shape) == axes and min(each.shape) > 0]
    if not fitting:
        source.fail(f"It has no array of {axes} axes. Save the records as {OURS} {names}.")
    array = max(fitting, key=lambda each: (each.name.lower() == OURS, each.size))
    check_values(source, array.shape, array.dtype)
    source.header = [source.file.suffix, *sorted({**contents.numbers, **array.attributes})]
    return array


def read_hits(source: Source) -> Waveforms:
    """Return the triggered records, with one sequence for each event."""
    contents = contents_of(source)
    array = _largest(source, contents, 3, "[event, sensor, sample]")
    axes = ("sequence", "receiver", "sample")
    starts = _starts(source, contents, array.shape[0])
    if array.shape[2] < max(array.shape[1], SHORTEST_RECORD):
        source.fail(f"The records are {array.size_in_words}. Save them as [event, sensor, sample].")
    if (layout := describe(array, contents, our_shape(array, axes))) is None:
        raise Unreadable
    if starts is None and layout.sequences > 1:
        source.warn(f"{UNTIMED} Save start_time_s for each record.")
        starts = np.arange(layout.sequences, dtype=float)
    return as_waveforms(
        replace(array, in_place=None), axes, layout if starts is None else replace(layout, start=starts)
    )


def read_one_event(source: Source) -> Iterator[Trace]:
    """Yield the traces of a file that holds one event's record, as [sensor, sample] or as [sample, sensor]."""
    contents = contents_of(source)
    array = _largest(source, contents, 2, "[sensor, sample]")
    if (layout := describe(array, contents, (1, 1, *sorted(array.shape)))) is None:
        raise Unreadable
    source.check_size(limits.CAPTURE_BYTES)
    counts = array.corner(array.shape)
    for receiver, row in enumerate(counts if counts.shape[0] < counts.shape[1] else counts.T, 1):
        yield Trace(layout.start[0], layout.step[0], in_volts(row, layout.volts_per_count), receiver=receiver)


def _starts(source: Source, contents: Contents, count: int) -> Floats | None:
    for each in contents.arrays:
        written = u.unit_after("start_time", each.name.rsplit("/", 1)[-1])
        if written and each.is_real and (size := u.size_of(written, u.S)):
            if each.size != count:
                source.fail(
                    f"It has {each.size:,} start times and {count:,} records. Save them as [event, sensor, sample]."
                )
            starts: Floats = size * each.corner(each.shape).ravel()
            if starts.min() > EPOCH_FROM:
                source.warn(
                    "Its start times count from 1970 or before. They are counted from the first record instead."
                )
                return starts - float(starts.min())
            return starts
    return None


class StreamWaveforms(Waveforms):
    """A stream cut into pieces of equal length. The last piece is filled up with the last sample."""

    def __init__(self, layout: Layout, window: Window, length: int, scratch: Scratch) -> None:
        super().__init__(layout)
        self._window, self._length, self._scratch = window, length, scratch

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        size = self.layout.samples
        wanted = range(sequences.start * size, sequences.stop * size)
        samples = as_kept(self._window(receivers, range(wanted.start, min(wanted.stop, self._length))), self.layout)
        if samples.shape[1] < len(wanted):
            samples = np.pad(samples, [(0, 0), (0, len(wanted) - samples.shape[1])], mode="edge")
        return samples.reshape(len(receivers), 1, len(sequences), size).transpose(2, 1, 0, 3)


def read_stream(source: Source) -> Waveforms:
    """Return a continuous record, with one sequence for each piece."""
    contents = contents_of(source)
    array = _largest(source, contents, 2, "[sensor, sample]")
    sensors, length = sorted(array.shape)
    size = min(PIECE, length)
    if (layout := describe(array, contents, (math.ceil(length / size), 1, sensors, size))) is None:
        raise Unreadable
    is_by_sensor = (array.shape[0] == sensors) != array.is_fortran
    return stream_in(*_flat(array), array.dtype, layout, length, source.reading.scratch, is_by_sensor=is_by_sensor)


def stream_in(
    location: Path,
    offset: int,
    dtype: np.dtype[Any],
    layout: Layout,
    length: int,
    scratch: Scratch,
    *,
    is_by_sensor: bool,
) -> Waveforms:
    """Return the stream in a file of plain values. Every piece of `layout` has the start of the first."""
    window = partial(_window, location, offset, dtype, (layout.receivers, length), is_by_sensor)
    starts = layout.start + layout.step * layout.samples * np.arange(layout.sequences)
    return StreamWaveforms(replace(layout, start=starts), window, length, scratch)


def _flat(array: HeldArray) -> tuple[Path, int]:
    """Return a file with the array's plain values, and their offset. Even one sensor's values may not fit in memory."""
    if array.offset is not None:
        return array.source.file.location, array.offset
    with array.source.damaged(array.fault), (location := array.source.reading.scratch.new_path()).open("wb") as spool:
        for piece in array.pieces():
            spool.write(piece.data)
    return location, 0


def _window(
    location: Path,
    offset: int,
    dtype: np.dtype[Any],
    shape: tuple[int, int],
    by_sensor: bool,
    sensors: range,
    samples: range,
) -> NDArray[Any]:
    with location.open("rb", buffering=0) as file:
        if not by_sensor:
            file.seek(offset + samples.start * shape[0] * dtype.itemsize)
            return (
                np.fromfile(file, dtype, len(samples) * shape[0]).reshape(-1, shape[0]).T[sensors.start : sensors.stop]
            )
        found = np.empty((len(sensors), len(samples)), dtype)
        for row, sensor in zip(found, sensors, strict=True):
            file.seek(offset + (sensor * shape[1] + samples.start) * dtype.itemsize)
            if file.readinto(row.view(np.uint8).data) != row.nbytes:
                raise OSError(f"{location} became shorter while it was read")
        return found

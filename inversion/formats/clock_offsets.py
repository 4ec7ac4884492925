"""Putting all instruments on one clock. An instrument's `time_offset_s` is added to the times that it wrote."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.experiment import Channel, Experiment, Waveforms
from inversion.formats.hints import OFFSET
from inversion.formats.reading import Reading

Options = Mapping[str, Mapping[str, Any]]
CLOCKS = {
    "sequences": ("sequences", "waveforms", "traces"),
    "pressure": ("pressure", "logs"),
    "strain": ("strain", "logs"),
    "logs": ("logs",),
    "hits": ("hits",),
    "stream": ("stream", "hits"),
    "arrivals": ("arrivals", "hits"),
    **{kind: (kind,) for kind in ("emissions", "tilts", "velocities", "radii")},
}
"""For each kind of record, the tables of experiment.toml that may give its offset. The first that has one counts."""
LARGEST_OFFSET = 1e10
_FILE_KINDS = {"pressure": "pressure", "rig log": "pressure"}


def is_offset(value: Any) -> bool:
    """Return whether a value of experiment.toml is a possible offset in seconds."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < LARGEST_OFFSET


def offset_of(kind: str, options: Options) -> float:
    """Return the seconds that are added to the clock of one kind of record."""
    stated = (options.get(table, {}).get(OFFSET) for table in CLOCKS[kind])
    return float(next((value for value in stated if value is not None and is_offset(value)), 0))


def kinds_with_other_offset(before: Options, after: Options) -> list[str]:
    """Return the kinds of record that must be read again when the options change in this way."""
    kinds = [kind for kind in CLOCKS if offset_of(kind, before) != offset_of(kind, after)]
    # The pressure is one of the channels of its log, so that log moves with it.
    return [*kinds, *["logs"] * ("pressure" in kinds and "logs" not in kinds)]


class _Delayed(Waveforms):
    """A recording whose records start later by a constant."""

    def __init__(self, recording: Waveforms, offset: float) -> None:
        super().__init__(replace(recording.layout, start=recording.layout.start + offset))
        self._recording = recording

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        return self._recording.block(sequences, sources, receivers)


def apply_offsets(reading: Reading, before: Experiment) -> None:
    """Add its instrument's offset to each record that the files gave. `before` is the experiment without the files."""
    options = reading.experiment.options if reading.clock_options is None else reading.clock_options
    strain, log = reading.experiment.strain, reading.experiment.pressure
    if strain and log and np.array_equal(strain.time, log.time):
        # One logger wrote both, so they share its clock.
        options = {**options, "strain": {OFFSET: offset_of("pressure", options), **options.get("strain", {})}}
    for kind in (kind for kind in CLOCKS if kind in reading.changed):
        record, offset = getattr(reading.experiment, kind), offset_of(kind, options)
        if kind == "logs":
            reading.update(logs=_delayed_logs(reading, before.logs or (), options))
        elif offset and isinstance(record, Waveforms):
            reading.update(**{kind: _Delayed(record, offset)})
        elif offset and record is not None:
            reading.update(**{kind: replace(record, time=record.time + offset)})


def _delayed_logs(reading: Reading, earlier: Collection[Channel], options: Options) -> tuple[Channel, ...]:
    kinds = {file.path: _FILE_KINDS.get(kind, "logs") for file, kind in reading.kinds.items()}

    def delayed(channel: Channel) -> Channel:
        offset = 0 if channel in earlier else offset_of(kinds.get(channel.log, "logs"), options)
        return replace(channel, time=channel.time + offset) if offset else channel

    return tuple(map(delayed, reading.experiment.logs or ()))

"""The reader of a folder that holds one file for each event, with all of that event's channels."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.words import counted
from inversion.experiment import Waveforms
from inversion.formats.files import File, natural_order
from inversion.formats.passive.arrays import UNTIMED, read_one_event
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.formats.tables import read_table
from inversion.formats.tables.clock import seconds_of
from inversion.formats.tables.table import ELAPSED
from inversion.formats.traces.assembly import Assembly
from inversion.formats.traces.instruments import traces_in
from inversion.formats.traces.naming import Place
from inversion.formats.traces.trace import Trace

HINTS = "hits"
ARRAY_FILES = (".npy", ".npz", ".mat", ".h5", ".hdf5")


def read_event_files(files: Sequence[File], reading: Reading) -> Waveforms:
    """Return the triggered records, in the order of the files' names. One unreadable file stops the reading."""
    tables = [file for file in files if file.stem == "times"]
    files = sorted((file for file in files if file not in tables), key=lambda file: natural_order(file.path))
    if not files:
        Source(tables[0], reading, HINTS).fail("No file of an event lies beside it. Add them, or leave it out.")
    first, starts, is_whole = Source(files[0], reading, HINTS), list[float](), True
    assembly = Assembly(first)
    for number, file in enumerate(files):
        source, before = Source(file, reading, HINTS), len(assembly)
        with suppress(Unreadable):
            traces = read_one_event(source) if file.suffix in ARRAY_FILES else traces_in(source, all_channels=True)
            assembly.add(source, Place((number,), None, None), _from_their_start(traces, starts))
        is_whole &= len(assembly) > before
        if any(question.table == HINTS for question in reading.open_questions):
            raise Unreadable
    if not is_whole:
        raise Unreadable
    records, fired = assembly.recording()
    if tables:
        times = _listed_times(Source(tables[0], reading, HINTS), len(starts))
    else:
        times = _own_times(first, np.array(starts), fired, records.layout.samples * records.layout.step[0])
    records.layout = replace(records.layout, start=records.layout.start + times)
    return records


def _from_their_start(traces: Iterator[Trace], starts: list[float]) -> Iterator[Trace]:
    """Yield the traces on a clock that starts with each event's first trace, and append that start to `starts`."""
    own: dict[int, float] = {}
    for trace in traces:
        yield replace(trace, start=trace.start - own.setdefault(trace.segment, trace.start))
    starts += (own[segment] for segment in sorted(own))


def _listed_times(source: Source, count: int) -> Floats:
    table = read_table(source, [ELAPSED])
    if len(table) != count:
        listed = f"It has {counted(len(table), 'time')}, and the folder holds {counted(count, 'event')}."
        source.fail(f"{listed} Give one row for each event, in the order of the files’ names.")
    return np.nan_to_num(table.times(ELAPSED))


def _own_times(source: Source, starts: Floats, fired: Sequence[datetime | None], duration: float) -> Floats:
    """Return the events' times from the files' time columns, or else from the instrument's clock."""
    if len(starts) == 1 or np.ptp(starts) > duration:
        return starts
    if len(moments := [each for each in fired if each]) == len(fired) and len(set(moments)) > 1:
        return seconds_of(source, moments) + starts
    source.warn(f"{UNTIMED} Add times.csv to the folder, with a column time_s and a row for each file.")
    return np.arange(len(starts), dtype=float)

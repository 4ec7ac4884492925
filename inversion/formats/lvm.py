"""The reader of LabVIEW's measurement files (.lvm), whose segments may each have a header of their own."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import islice

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.experiment import Channel
from inversion.formats import limits
from inversion.formats.labels import split_label
from inversion.formats.logs import Log, in_time_order, make_channel
from inversion.formats.reading import Source
from inversion.formats.tables import Table
from inversion.formats.tables.clock import parse_day, parse_stamp
from inversion.formats.tables.grid import Row, Split, separated, to_array
from inversion.formats.tables.numbers import is_number, parse_numbers
from inversion.formats.text import read_text

OPENING = "LabVIEW Measurement"
CLOCK = "X_Value"
ABSOLUTE_FROM = 1e9
"""Times above this are LabVIEW's seconds since 1904, and not seconds of a test."""


@dataclass
class Segment:
    """One segment's header, column labels and rows."""

    fields: dict[str, list[str]]
    """Each line of the header, by its first word. A channel's entry is in the channel's own column."""
    labels: list[str]
    rows: list[Row] = field(default_factory=list)

    def entry(self, key: str, column: int) -> str:
        """Return a column's entry in a line of the header, or an empty text."""
        cells = self.fields.get(key, [])
        return cells[column] if column < len(cells) else ""

    @property
    def begun(self) -> datetime | None:
        """The date and time at which the segment began, if it says."""
        day, stamp = parse_day(self.entry("Date", 1), "ymd"), parse_stamp(self.entry("Time", 1))
        return datetime(day.year, day.month, day.day) + timedelta(seconds=stamp.seconds) if day and stamp else None


def read_lvm(source: Source) -> Log:
    """Return the log in an .lvm file, with its segments joined."""
    text = read_text(source, limits.TABLE_BYTES)
    split = separated(text, "," if "Separator,Comma" in text[:1000] else "\t")
    decimal = next((cells[-1] for _, cells in islice(split.rows(), 20) if cells[0] == "Decimal_Separator"), ".")
    parts: dict[tuple[str, str], list[tuple[Integers, Floats, Floats]]] = defaultdict(list)
    first: Segment | None = None
    for segment in _segments(split):
        first = first or segment
        source.header = segment.labels
        for key, lines, time, values in _columns(source, segment, "," if decimal == "," else "."):
            earlier = parts[key]
            if earlier and time[0] <= earlier[-1][1][-1]:
                time = time + _restart(segment, first, earlier[-1][1]) - time[0] + earlier[0][1][0]
            earlier.append((lines, time, values))
    if first is None or not parts:
        source.fail(f"It has no numbers below a line that begins with {CLOCK}. Save it again from LabVIEW.")
    channels: list[Channel] = []
    for (name, unit), pieces in parts.items():
        lines, time, values = map(np.concatenate, zip(*pieces, strict=True))
        channels += in_time_order(source, lines, [make_channel(source, name, unit, time, values)])
    started, earliest = source.reading.experiment.started, min(channel.time[0] for channel in channels)
    shift = (first.begun - started).total_seconds() if started and first.begun else 0.0
    shift -= earliest if earliest > ABSOLUTE_FROM else 0
    return Log(source, [replace(channel, time=channel.time + shift) for channel in channels])


def _restart(segment: Segment, first: Segment, before: Floats) -> float:
    """Return the seconds after the first segment at which one that counts from zero again began."""
    if segment.begun and first.begun and segment.begun > first.begun:
        return (segment.begun - first.begun).total_seconds()
    return float(before[-1] + (before[-1] - before[0]) / max(len(before) - 1, 1))


def _segments(split: Split) -> Iterator[Segment]:
    fields: dict[str, list[str]] = {}
    segment = None
    for line, cells in split.rows():
        if cells[0] == CLOCK:
            if segment and segment.rows:
                yield segment
            segment = Segment(dict(fields), cells)
        elif cells[0][:1].isalpha() or cells[0].startswith("*"):
            fields[cells[0]] = cells
        elif segment:
            segment.rows.append((line, cells))
    if segment and segment.rows:
        yield segment


def _columns(
    source: Source, segment: Segment, decimal: str
) -> Iterator[tuple[tuple[str, str], Integers, Floats, Floats]]:
    """Yield each channel's name and unit, and its lines, times and values."""
    table = Table(source, segment.labels, *to_array(source, iter(segment.rows), len(segment.labels)))
    names, clock = set[str](), 0
    for column, label in enumerate(segment.labels):
        if label == CLOCK:
            clock = column
            continue
        values, unread = parse_numbers(table.cells[:, column], decimal)
        if label == "Comment" or not np.isfinite(values).any():
            continue
        for row in np.flatnonzero(unread)[:1]:
            source.warn(f"{label} holds something that is not a number. It is read as a gap.", table.lines[row])
        time = parse_numbers(table.cells[:, clock], decimal)[0]
        if np.isnan(time).all():
            start, step = (segment.entry(key, column) for key in ("X0", "Delta_X"))
            if not (is_number(start) and is_number(step)):
                source.fail(f"{label} has neither times nor X0 and Delta_X. Save it again with an X column.")
            start_s, step_s = parse_numbers(np.array([start, step], table.cells.dtype), decimal)[0]
            time = start_s + step_s * np.arange(len(time))
        if segment.entry("X_Dimension", column) not in ("", "Time"):
            source.fail(f"{label} is not given against time. Leave the file out, or save the signal itself.")
        name, unit = split_label(label)
        name = name if name and name not in names else f"{name} column {column + 1}".strip()
        names.add(name)
        if (timed := np.isfinite(time)).any():
            yield (name, segment.entry("Y_Unit_Label", column) or unit), table.lines[timed], time[timed], values[timed]

"""The reader of logs, which have a time column and any number of channels."""

import re
from dataclasses import dataclass, replace

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats, Integers
from inversion.common.problems import quoted
from inversion.experiment import Channel
from inversion.formats.labels import split_label, unit_kind
from inversion.formats.log_times import COUNTER, DATE, find_log_table, seconds_in, time_index
from inversion.formats.reading import Source
from inversion.formats.tables import Table
from inversion.formats.tables.clock import is_clock
from inversion.formats.tables.numbers import is_blank, parse_numbers

OVER_RANGE = (999_999_999, 9.9e37)
"""Recorders write the first of these, or at least the second, in place of a reading that is out of range."""


@dataclass(frozen=True)
class Log:
    """The channels of one file."""

    source: Source
    channels: list[Channel]


def read_log(source: Source, table: Table | None = None) -> Log:
    """Return the log in a file, or in its table if that has been found already."""
    table = table or find_log_table(source)
    if table is None or (index := time_index(table)) is None:
        source.fail(
            "No header with a time column was found. Put a line like time_s,upstream_MPa,downstream_MPa "
            f'above the data, or name the column with time = "…" under [{source.hints}] in experiment.toml.'
        )
    drop_untimed(table, index)
    return channels_of(table, index, seconds_in(table, index))


def drop_untimed(table: Table, index: int) -> None:
    """Drop the rows without a time, and the closing words or totals that loggers and people put below the data."""
    cells = table.cells[:, index]
    keep = ~is_blank(cells)
    for row in range(len(table) - 1, max(len(table) - 20, 0), -1):
        if re.match(r"[-+.]?\d", str(cells[row])) or is_clock(str(cells[row])):
            break
        keep[row] = False
    for line in table.lines[~keep][:1000]:
        table.source.warn("This row has no time and is left out.", line)
    table.keep(keep, "no time is given")
    if not len(table):
        table.source.fail("No row has a time. Fill in the time column.")


def channels_of(table: Table, time_column: int, time: Floats) -> Log:
    """Return a log with a channel for each column of numbers, at these times in seconds."""
    source, channels = table.source, []
    names: set[str] = set()
    for index, label in enumerate(table.labels):
        if index == time_column or DATE.unit_in(label) is not None:
            continue
        values, unread = parse_numbers(table.cells[:, index], table.decimal)
        if np.isfinite(values).sum() <= unread.sum():
            if np.isfinite(values).any():
                source.warn(f"{quoted(label)} holds more text than numbers and is left out.", table.header_line)
            continue
        for row in np.flatnonzero(unread)[:100]:
            cell = quoted(table.cells[row, index])
            source.warn(f"{label or 'A cell'} is {cell}, which is not a number. It is read as a gap.", table.lines[row])
        if (is_over := (np.abs(values) == OVER_RANGE[0]) | (np.abs(values) >= OVER_RANGE[1])).any():
            values[is_over] = np.nan
            message = (
                f"{quoted(label)} is over range, first here and {is_over.sum():,} times in all. That is read as a gap."
            )
            source.warn(message, table.lines[is_over.argmax()])
        name, unit = split_label(label)
        if name and COUNTER.fullmatch(u.plain(name)) and len(values) > 2 and (np.diff(values) == 1).all():
            continue
        name = name if name and name not in names else f"{name} column {index + 1}".strip()
        names.add(name)
        channels.append(make_channel(source, name, unit, time, values))
    if not channels:
        source.fail("It has a time column but no column of numbers. Add the readings, or leave the file out.")
    if np.isnan(time).any():
        # The time's unit is an open question, or a cell of it is wrong: the other questions can still be asked.
        return Log(source, channels)
    return Log(source, in_time_order(source, table.lines, channels))


def make_channel(source: Source, name: str, unit: str, time: Floats, values: Floats) -> Channel:
    """Return a channel, converted to SI if its unit is understood."""
    name, unit = (re.sub(r"[\x00-\x1f]+", " ", text)[:200] for text in (name, unit))
    if found := unit_kind(unit):
        return Channel(source.file.path, name, found[0].si, unit, time, values * found[1])
    return Channel(source.file.path, name, unit, unit, time, values)


def in_time_order(source: Source, lines: Integers, channels: list[Channel]) -> list[Channel]:
    """Return the channels sorted by time. Rows that share a time are averaged."""
    steps = np.diff(channels[0].time)
    if (steps > 0).all():
        return channels
    if (steps < 0).any() and (steps > 0).any():
        line = lines[np.argmax(steps < 0) + 1]
        source.warn("Time steps back here. The rows are sorted by time; check that the clock was not reset.", line)
    time, place, counts = np.unique(channels[0].time, return_inverse=True, return_counts=True)
    if len(time) < len(place):
        line = lines[np.argmax(counts[place] > 1)]
        source.leave_out(len(place) - len(time), "the time repeats, so the values are averaged")
        source.warn(
            f"Times repeat, first here. Rows that share a time are averaged ({(counts > 1).sum():,} times).", line
        )
    merged = []
    for channel in channels:
        known = np.isfinite(channel.values)
        total, count = (np.bincount(place[known], weights, len(time)) for weights in (channel.values[known], None))
        merged.append(replace(channel, time=time, values=total / np.where(count, count, np.nan)))
    return merged

"""Logs: a time column and any number of channels, of which some may be the injection line's."""

import re
from dataclasses import dataclass, replace

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.experiment import Channel
from inversion.formats.reading import Source, Unreadable, settled
from inversion.formats.tables import Column, Table
from inversion.formats.tables.clock import is_clock
from inversion.formats.tables.numbers import is_blank, parse_numbers
from inversion.formats.tables.table import ELAPSED, find_table

CONVERTED = (u.MPA, u.ML_MIN, u.ML, u.MM, u.KN, u.V, u.S)
"""Channels of these dimensions are turned to SI; the others keep the unit that they state."""
TIME = replace(ELAPSED, aliases=(*ELAPSED.aliases, "zeit", "temps", "job_time", "relative_time"))
DATE = Column("date")


@dataclass(frozen=True)
class Log:
    source: Source
    channels: list[Channel]


def time_columns(labels: list[str]) -> list[int]:
    return TIME.index_in(labels) or DATE.index_in(labels)


def find_log_table(source: Source, *, time_first: bool = False) -> Table | None:
    """`time_first` is for a file whose name does not say that it is a log."""
    wanted = source.hint("time")

    def score(labels: list[str]) -> int:
        times = [
            index
            for index, label in enumerate(labels)
            if (wanted and split_label(label)[0] == wanted) or label == wanted
        ]
        times = times or time_columns(labels)
        leading = time_first and times and min(times) > 0 and not DATE.index_in(labels[:1]) and labels[0]
        return sum(map(bool, labels)) if times and not leading else 0

    return find_table(source, score)


def time_index(table: Table) -> int:
    wanted = table.source.hint("time")
    for index, label in enumerate(table.labels):
        if wanted and wanted in (label, split_label(label)[0]):
            return index
    found = time_columns(table.labels)
    if len(found) > 1 and not all(is_clock(str(table.cells[0, index])) for index in found):
        labels = [table.labels[index] for index in found]
        return table.labels.index(settled(table.source.ask("time", "Which column is the time?", labels)))
    return found[0]


def read_log(source: Source, table: Table | None = None) -> Log:
    table = table or find_log_table(source)
    if table is None:
        source.fail(
            "No header with a time column was found. Put a line like time_s,upstream_MPa,downstream_MPa "
            f'above the data, or name the column with time = "…" under [{source.hints}] in experiment.toml.'
        )
    index = time_index(table)
    drop_untimed(table, index)
    stated = Column(u.plain(split_label(table.labels[index])[0]), u.S, unit_hint="time_unit")
    return channels_of(
        table, index, table.times(TIME if TIME.unit_in(table.labels[index]) is not None else stated, index)
    )


def drop_untimed(table: Table, index: int) -> None:
    """Rows without a time, and the closing words or totals that loggers and people put below the data."""
    cells = table.cells[:, index]
    keep = ~is_blank(cells)
    for row in range(len(table) - 1, max(len(table) - 20, 0), -1):
        if re.match(r"[-+.]?\d", str(cells[row])) or is_clock(str(cells[row])):
            break
        keep[row] = False
    for line in table.lines[~keep][:1000]:
        table.source.warn("This row has no time and is left out.", line)
    table.keep(keep)
    if not len(table):
        table.source.fail("No row has a time. Fill in the time column.")


def channels_of(table: Table, time_column: int, time: Floats) -> Log:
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
        name, unit = split_label(label)
        name = name if name and name not in names else f"{name} column {index + 1}".strip()
        names.add(name)
        channels.append(make_channel(source, name, unit, time, values))
    if not channels:
        source.fail("It has a time column but no column of numbers. Add the readings, or leave the file out.")
    if np.isnan(time).any():
        # The time's unit is an open question, or a cell of it is wrong: the other questions can still be asked.
        return Log(source, channels)
    return Log(source, _in_time_order(table, channels))


def split_label(label: str) -> tuple[str, str]:
    """A channel's name, and its unit as written."""
    if found := re.fullmatch(r"(.*?)\s*[(\[]([^(\[]*)[)\]]", label, re.DOTALL):
        name, unit = found.groups()
        return (split_label(name)[0] if split_label(name)[1].lower() == unit.lower() else name), unit.strip()
    for gap in list(re.finditer(r"[_ ,/]+(?:in )?", label))[-3:]:
        name, unit = label[: gap.start()], label[gap.end() :]
        # A lone letter after a name is more often a label, as in gauge_A, than a unit.
        if name and (len(unit) > 1 or unit in ("s", "m", "V", "N", "L")) and _kind_of(unit):
            return name, unit
    return label, ""


def _kind_of(unit: str) -> tuple[u.Unit, float] | None:
    if len(unit) == 1 and unit not in "sSmVvNLlh":
        return None
    return next(((kind, size) for kind in CONVERTED if (size := u.size_of(unit, kind))), None)


def make_channel(source: Source, name: str, unit: str, time: Floats, values: Floats) -> Channel:
    name, unit = (re.sub(r"[\x00-\x1f]+", " ", text)[:200] for text in (name, unit))
    if found := _kind_of(unit):
        return Channel(source.file.path, name, found[0].si, unit, time, values * found[1])
    return Channel(source.file.path, name, unit, unit, time, values)


def _in_time_order(table: Table, channels: list[Channel]) -> list[Channel]:
    """Sorted by time, with the mean of the rows that share one."""
    steps = np.diff(channels[0].time)
    if (steps > 0).all():
        return channels
    if (steps < 0).any() and (steps > 0).any():
        line = table.lines[np.argmax(steps < 0) + 1]
        table.source.warn(
            "Time steps back here. The rows are sorted by time; check that the clock was not reset.", line
        )
    time, place, counts = np.unique(channels[0].time, return_inverse=True, return_counts=True)
    if len(time) < len(place):
        line = table.lines[np.argmax(counts[place] > 1)]
        table.source.warn(
            f"Times repeat, first here. Rows that share a time are averaged ({(counts > 1).sum():,} times).", line
        )
    merged = []
    for channel in channels:
        known = np.isfinite(channel.values)
        total, count = (np.bincount(place[known], weights, len(time)) for weights in (channel.values[known], None))
        merged.append(replace(channel, time=time, values=total / np.where(count, count, np.nan)))
    return merged


def is_log(source: Source) -> Table | None:
    """For a file of unknown name: its table, if it begins with a time column."""
    try:
        return find_log_table(source, time_first=True)
    except Unreadable:
        return None

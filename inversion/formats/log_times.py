"""Finding a log's table, and the column that holds its time."""

import re
from dataclasses import replace

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.formats.labels import split_label, unit_kind
from inversion.formats.reading import Source, settled
from inversion.formats.tables import Column, Table
from inversion.formats.tables.clock import FORMAT, is_clock
from inversion.formats.tables.numbers import parse_numbers
from inversion.formats.tables.table import ELAPSED, find_table

TIME = replace(ELAPSED, aliases=(*ELAPSED.aliases, "zeit", "temps", "job_time", "relative_time"))
DATE = Column("date")
COUNTER = re.compile(r"|((row|scan|record|sample|point|line|data_?point)_?)?(no|nr|number|index|id|n|rn)?", re.I)
"""The names of a column that only counts the rows."""
_TIME_WORD = re.compile(r"time|zeit|temps|tiempo|tempo\b|elapsed|时间|時間|^(sec(ond)?|min(ute)?|hour)s?$", re.I)
MOST_STEPS_BACK = 0.05
"""The share of a clock's steps that may go backwards, as where files were joined."""
SAMPLED_ROWS, FINER = 2000, 1.5
"""So many rows are compared. A column with this many times more distinct values is the better clock."""


def named_times(labels: list[str]) -> list[int]:
    """Return the columns that have a usual name for time. “T” is often a temperature, so it needs a
    unit or no rival.
    """
    units = [u.unit_after("t", FORMAT.sub("", label)) for label in labels]
    sure = ["" if unit is not None and not (unit and u.size_of(unit, u.S)) else label
            for label, unit in zip(labels, units, strict=True)]  # fmt: skip
    bare = [] if any(map(_TIME_WORD.search, labels)) else [index for index, unit in enumerate(units) if unit == ""]
    return TIME.index_in(sure) or DATE.index_in(labels) or bare


def _hinted(source: Source, labels: list[str]) -> list[int]:
    wanted = source.hint("time")
    return [index for index, label in enumerate(labels) if wanted and wanted in (label, split_label(label)[0])]


def find_log_table(source: Source, under_any_names: bool = True) -> Table | None:
    """Return the table that has a time column or, if `under_any_names`, any table with a header; or None."""

    def with_time(labels: list[str]) -> int:
        has_time = _hinted(source, labels) or named_times(labels) or any(map(_TIME_WORD.search, labels))
        return sum(map(bool, labels)) if has_time else 0

    def with_names(labels: list[str]) -> int:
        return sum(bool(label) and not unit_kind(label) and not FORMAT.fullmatch(label) for label in labels)

    return find_table(source, with_time) or (find_table(source, with_names) if under_any_names else None)


def leads_with_time(table: Table) -> bool:
    """Return whether the table begins with its time. Such a file is a log, whatever its name."""
    found = _hinted(table.source, table.labels) or named_times(table.labels)
    return bool(found) and (min(found) == 0 or not table.labels[0] or bool(DATE.index_in(table.labels[:1])))


def time_index(table: Table) -> int | None:
    """Return the index of the time column, or None. Ask if several columns could be the time."""
    if hinted := _hinted(table.source, table.labels):
        return hinted[0]
    found = named_times(table.labels)
    if (better := _better_than(table, found)) is not None:
        return better
    if len(found) > 1 and not all(is_clock(str(table.cells[0, index])) for index in found):
        labels = [table.labels[index] for index in found]
        return table.labels.index(settled(table.source.ask("time", "Which column is the time?", labels)))
    clocks = (index for index, cell in enumerate(table.cells[0].tolist()) if is_clock(cell))
    if found and DATE.unit_in(table.labels[found[0]]) is not None and not is_clock(str(table.cells[0, found[0]])):
        return next(clocks, found[0])
    elapsed = (index for index, label in enumerate(table.labels) if _may_be_time(label) and _advances(table, index))
    return found[0] if found else next(clocks, next(elapsed, None))


def _better_than(table: Table, found: list[int]) -> int | None:
    """Return a column with a unit of time, if those with a usual name have no such unit or repeat themselves."""
    if not found or any(
        is_clock(str(table.cells[0, index])) or DATE.unit_in(table.labels[index]) == "" for index in found
    ):
        return None
    timed = [index for index, label in enumerate(table.labels) if _has_unit_of_time(label) and _TIME_WORD.search(label)]
    distinct = {index: len(np.unique(table.cells[:SAMPLED_ROWS, index])) for index in (*timed, *found)}
    best = max((index for index in timed if _advances(table, index)), key=distinct.__getitem__, default=None)
    if best is None or best in found:
        return None
    is_unitless = not any(u.size_of(TIME.unit_in(table.labels[index]) or "?", u.S) for index in found)
    needed = max(map(distinct.__getitem__, found)) * (1 if is_unitless else FINER)
    return best if distinct[best] >= needed else None


def _has_unit_of_time(label: str) -> bool:
    return (kind := unit_kind(split_label(label)[1])) is not None and kind[0] is u.S


def _may_be_time(label: str) -> bool:
    return bool(_TIME_WORD.search(label) or _has_unit_of_time(label))


def _advances(table: Table, index: int) -> bool:
    cells = table.cells[:: max(len(table) // SAMPLED_ROWS, 1), index]
    return advances(parse_numbers(cells, ".")[0])


def advances(values: Floats) -> bool:
    """Return whether the values rise, and seldom fall."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).any() and np.mean(steps < 0) <= MOST_STEPS_BACK)


def seconds_in(table: Table, index: int) -> Floats:
    """Return a column's times in seconds since time zero."""
    label = table.labels[index]
    if TIME.unit_in(label) is not None:
        return table.times(TIME, index)
    name, unit = split_label(FORMAT.sub("", label))
    if not unit and u.size_of(name, u.S):  # A column headed Seconds.
        table.labels[index] = f"{name} ({name})"
    return table.times(Column(u.plain(name), u.S, unit_hint="time_unit"), index)

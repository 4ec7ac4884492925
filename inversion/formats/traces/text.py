"""The reader of an oscilloscope's text file, which has time and volts below or beside its settings."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, dropwhile, islice

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.formats import limits
from inversion.formats.labels import split_label
from inversion.formats.reading import Source, Unreadable, settled
from inversion.formats.tables import Table
from inversion.formats.tables.grid import TEXT, Row, Split, splits, to_array
from inversion.formats.tables.header import stated_units
from inversion.formats.tables.numbers import is_number, parse_numbers
from inversion.formats.tables.table import unit_size
from inversion.formats.traces.trace import Trace

OPENING_ROWS = 400
EVERY = "all"
_OVER_RANGE = re.compile(r"([-+]?)(∞|inf(inity)?|9\.9+\d*e\+?0?37|1\.#inf0*)", re.IGNORECASE)
_NAMES_ROW = re.compile(r"(trace|channel|signal|waveform)\W?(name|label)s?|source|channels?|labels?", re.IGNORECASE)
"""The first cell of a row of settings that names the signals."""
OFF_PLACE = 0.45
"""Printed times are rounded, so each may be off by this share of a step."""


@dataclass(frozen=True)
class Sheet:
    """The columns of samples in a text file, and the settings around them."""

    table: Table
    settings: list[list[str]]
    """The opening rows, without the cells that hold samples."""
    numbers: list[str]
    """Another name for each column: the channel's number above it, or else its position."""

    def stated_unit(self, *names: str) -> str:
        """Return the unit that the settings give under the first of these names, or an empty text."""
        units = stated_units(self.settings)
        return next((units[name] for name in names if name in units), "")


def read_text_traces(source: Source, *, all_channels: bool = False) -> Iterator[Trace]:
    """Yield a trace for each segment and each chosen column."""
    sheet = _sheet(source)
    table = sheet.table
    columns = list(range(1, len(table.labels))) if all_channels else _signals(source, sheet)
    table.require(0)
    time = _seconds(source, sheet)
    if np.isnan(time).any():
        raise Unreadable
    signals = [_volts(source, sheet, column) for column in columns]
    lines = table.lines
    if len(time) >= 4 and np.array_equal(time[::2], time[1::2]):
        source.warn(
            "It was saved in peak-detect mode, with a minimum and a maximum at each time. Their mean is read. "
            "To keep the true shape of a fast pulse, record it in sample mode."
        )
        time, lines, signals = time[::2], lines[::2], [(volts[::2] + volts[1::2]) / 2 for volts in signals]
    for segment, rows in enumerate(_segments(time)):
        start, step = _clock(source, time[rows], lines[rows])
        for receiver, volts in enumerate(signals, 1):
            yield Trace(start, step, volts[rows], segment, receiver=receiver)


def _signals(source: Source, sheet: Sheet) -> list[int]:
    labels = sheet.table.labels
    if len(labels) == 2:
        return [1]
    names = [label if labels.count(label) == 1 else sheet.numbers[index] for index, label in enumerate(labels)]
    hint = (source.hint("channel") or "").casefold()
    for others in (names, sheet.numbers, [split_label(each)[0] for each in labels], _places(len(labels))):
        if (folded := [each.casefold() for each in others[1:]]).count(hint) == 1 and hint:
            return [folded.index(hint) + 1]
    shown = [*names[1:], "All of them, as receivers 1, 2 and so on"]
    answer = settled(source.ask("channel", "Which column is the signal?", [*names[1:], EVERY], labels=shown))
    return list(range(1, len(labels))) if answer == EVERY else [names.index(answer, 1)]


def _places(count: int) -> list[str]:
    return [f"column {index + 1}" for index in range(count)]


def _seconds(source: Source, sheet: Sheet) -> Floats:
    label, time = sheet.table.labels[0], sheet.table.numbers(0)
    for names, values in zip(sheet.settings, sheet.settings[1:], strict=False):
        # Rigol counts the samples, and gives their clock in the header.
        clock = [cell for name, cell in zip(names, values, strict=False) if name.lower() in ("start", "increment")]
        if len(clock) == 2 and all(map(is_number, clock)) and (time == np.round(time)).all():
            start, step = parse_numbers(np.array(clock, TEXT), ".")[0]
            if np.isnan(start + step):
                source.fail("Start and Increment are not both numbers. Save it again.")
            return np.asarray(start + step * time)
    written = _unit(label, u.S) or sheet.stated_unit("horizontal", "horiz", "h", "x", "time")
    if not written and sheet.settings and sheet.settings[0][0].upper().startswith("LECROY"):
        written = "s"
    return time * unit_size(source, label, written, u.S, "time_unit")[0]


def _volts(source: Source, sheet: Sheet, column: int) -> Floats:
    table = sheet.table
    cells, label = table.cells[:, column], table.labels[column]
    odd = np.flatnonzero(~(np.abs(parse_numbers(cells, ".")[0]) < 1e37))
    over = {row: found[1] == "-" for row in odd.tolist() if (found := _OVER_RANGE.fullmatch(cells[row]))}
    cells[list(over)] = ""
    volts = table.numbers(column)
    if over and np.isfinite(volts).any():
        volts[list(over)] = np.where(list(over.values()), np.nanmin(volts), np.nanmax(volts))
        message = f"Samples are over range, first here, and {len(over):,} in all. They are clipped, and so too low."
        source.warn(message, table.lines[min(over)])
    written = _unit(label, u.V) or sheet.stated_unit("vertical", "v", "y")
    if written and not u.size_of(written, u.V):
        source.warn(f"{quoted(written)} is not a voltage. Its numbers are shown as volts, as they stand.")
    return volts * (u.size_of(written, u.V) or 1.0)


def _unit(label: str, like: u.Unit) -> str:
    """Return a label's unit. Oscilloscopes may head a column with nothing but its unit, such as “second” or “Volt”."""
    return split_label(label)[1] or (label if u.size_of(label, like) else "")


def _segments(time: Floats) -> list[slice]:
    """Return the rows of each segment. In a segmented capture, the time restarts after equal numbers of rows."""
    restarts = np.flatnonzero(np.diff(time) < 0) + 1
    length = int(restarts[0]) if restarts.size else len(time)
    is_segmented = length > 2 and restarts.tolist() == list(range(length, len(time), length)) and not len(time) % length
    return [slice(row, row + length) for row in range(0, len(time), length)] if is_segmented else [slice(None)]


def _clock(source: Source, time: Floats, lines: np.ndarray) -> tuple[float, float]:
    if len(time) > limits.TRACE_SAMPLES:
        source.fail(f"It has over {limits.TRACE_SAMPLES:,} samples. Save a shorter window.")
    step = (time[-1] - time[0]) / max(len(time) - 1, 1)
    if step <= 0 or np.abs(time - time[0] - step * np.arange(len(time))).max() > OFF_PLACE * step:
        worst = np.argmax(np.abs(np.diff(time, prepend=time[0] - step) - step))
        source.fail("Time does not advance in equal steps here. Look for a missing or repeated row.", lines[worst])
    return float(time[0]), float(step)


def _sheet(source: Source) -> Sheet:
    """Return the columns that hold numbers on most lines. Some oscilloscopes list their settings beside them."""
    for split in splits(source):
        # A segmented capture first lists its triggers, of which there may be thousands.
        opening = list(islice((row for row in split.rows() if not re.match(r"#\d", row[1][0])), OPENING_ROWS))
        patterns = Counter(_numeric(cells) for _, cells in opening)
        if not patterns:
            break
        columns, rows = patterns.most_common(1)[0]
        if columns and 2 * rows > len(opening) and (timed := _with_stated_clock(split, opening, columns)):
            return _columns(source, timed, list(islice(timed.rows(), OPENING_ROWS)), (0, *columns))
        if len(columns) >= 2 and 2 * rows > len(opening):
            return _columns(source, split, opening, columns)
    source.fail("No two columns of numbers were found. Save the trace as text, with time and volts on each line.")


def _with_stated_clock(split: Split, opening: list[Row], columns: tuple[int, ...]) -> Split | None:
    """Return the rows with their times filled in, if a Yokogawa has left that column empty and stated its clock."""
    stated = {cells[0].lower(): cells[1] for _, cells in opening if len(cells) > 1}
    clock = [stated.get(key, "") for key in ("hoffset", "hresolution")]
    if columns[0] != 1 or not all(map(is_number, clock)):
        return None
    start, step = parse_numbers(np.array(clock, TEXT), ".")[0].tolist()

    def rows() -> Iterator[Row]:
        samples = count()
        for line, cells in split.rows():
            yield line, [cells[0] or repr(start + step * next(samples)), *cells[1:]]

    return replace(split, rows=rows)


def _is_sample(cell: str) -> bool:
    return is_number(cell) or bool(_OVER_RANGE.fullmatch(cell))


def _numeric(cells: list[str]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if _is_sample(cell))


def _columns(source: Source, split: Split, opening: list[Row], columns: tuple[int, ...]) -> Sheet:
    def picked(cells: list[str]) -> list[str]:
        return [cells[index] if index < len(cells) else "" for index in columns]

    def is_preamble(row: Row) -> bool:
        return not all(map(_is_sample, picked(row[1])))

    preamble = [cells for _, cells in opening[: len(opening) - len(list(dropwhile(is_preamble, opening)))]]
    beside = [cells[: columns[0]] for _, cells in opening[len(preamble) :] if any(cells[: columns[0]])]
    has_clock = any("increment" in map(str.lower, cells) for cells in preamble[-2:])
    above = [picked(cells) for cells in preamble[-2:] if len(cells) == columns[-1] + 1 or has_clock]
    names = [row for row in above if not any(map(re.compile(r"\W*\d").match, row))]
    labels = ["time", *(f"column {index + 1}" for index in columns[1:])]
    if len(names) == 2:
        labels = [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*names, strict=True)]
    elif names:
        labels = names[0]
    elif stated := next(
        (cells[1:] for cells in preamble if _NAMES_ROW.fullmatch(cells[0]) and len(cells) == len(columns)), None
    ):
        labels = ["time", *stated]
    numbered = next((row for row in above if all(map(str.isdecimal, row[1:])) and len(set(row)) == len(row)), None)
    source.header = [*labels, *re.findall(r"[^\W\d]+", " ".join(preamble[0]) if preamble else "")[:2]]
    rows = (
        (line, picked(cells))
        for line, cells in dropwhile(is_preamble, split.rows())
        if not cells[0].startswith(("#", "```"))
    )
    lines, cells = to_array(source, rows, len(columns))
    source.preview = tuple(map(tuple, [labels, *cells[:: max(len(cells) // 5, 1)].tolist()]))
    table = Table(source, labels, lines, cells, separator=split.separator)
    return Sheet(table, preamble + beside, numbered or _places(len(columns)))

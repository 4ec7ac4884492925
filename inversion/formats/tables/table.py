"""A table's columns, found by name and read as numbers, words or times."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers, Strings
from inversion.common.problems import quoted
from inversion.common.units import S, Unit, size_of, unit_after
from inversion.formats.reading import Source, Unreadable, settled
from inversion.formats.tables.clock import FORMAT, is_clock, read_clock, stated_format
from inversion.formats.tables.grid import Cells, Row, splits, to_array
from inversion.formats.tables.header import Header, Score, find_header, with_unit
from inversion.formats.tables.numbers import decimal_mark, is_blank, parse_numbers, unit_in_cell
from inversion.formats.tables.padding import lined_up

USUAL_UNITS = {
    "s": ("s", "ms", "us", "ns", "min", "h"),
    "m": ("mm", "cm", "m", "in", "ft"),
    "Pa": ("MPa", "kPa", "Pa", "bar", "psi"),
    "m**3/s": ("mL/min", "L/min", "mL/s", "m3/s", "bpm"),
    "rad": ("deg", "rad", "mrad", "urad", "nrad"),
    "m/s": ("m/s", "km/s", "ft/s"),
    "V": ("V", "mV"),
}
NAME_LENGTH = 60
_COUNTING_WORDS = {"no", "nr", "number", "id", "type", "channel", "name"}


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for, with its usual unit and its other names."""

    name: str
    unit: Unit | None = None
    aliases: tuple[str, ...] = ()
    required: bool = True
    unit_hint: str = ""
    """The key of the hint that gives a missing unit, if that is not `<name>_unit`."""

    def unit_in(self, label: str) -> str | None:
        """Return the unit that a label gives, which may be empty. Return None if the label is not this column's."""
        label = FORMAT.sub("", label)
        for name in sorted((self.name, *self.aliases), key=len, reverse=True):
            rest = unit_after(name, label)
            if rest is None:
                continue
            bracketed = label.rstrip().endswith((")", "]"))
            if self.unit is None and (not rest or bracketed or rest.lower() in _COUNTING_WORDS):
                return ""
            if self.unit and (not rest or "_" not in rest or size_of(rest, self.unit)):
                return rest
        return None

    def index_in(self, labels: Sequence[str]) -> list[int]:
        """Return the indices of the labels that name this column. Those with a fitting unit are preferred."""
        named = {index: unit for index, label in enumerate(labels) if (unit := self.unit_in(label)) is not None}
        fitting = [index for index, unit in named.items() if unit and self.unit and size_of(unit, self.unit)]
        return fitting or [index for index, unit in named.items() if not unit] or list(named)


@dataclass
class Table:
    """A table's labels and its cells (rows, columns) as text, with each row's line number."""

    source: Source
    labels: list[str]
    lines: Integers
    cells: Cells
    header_line: int | None = None
    separator: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, column: Column) -> int | None:
        """Return a column's index, or None if it is absent. Fail if two columns match."""
        found = column.index_in(self.labels)
        if len(found) > 1:
            first, second = (quoted(self.labels[index]) for index in found[:2])
            self.source.fail(f"{first} and {second} both give {column.name}. Rename one.", self.header_line)
        return found[0] if found else None

    def index(self, column: Column) -> int:
        """Return the index of a column that is known to be there."""
        found = self.find(column)
        assert found is not None, "read_table has checked the required columns"
        return found

    def keep(self, rows: Booleans, why: str) -> None:
        """Keep only these rows. `why` says what is wrong with the others."""
        self.source.leave_out(int((~rows).sum()), why)
        self.lines, self.cells = self.lines[rows], self.cells[rows]

    def complain(self, rows: Booleans, index: int, fault: str) -> None:
        """Record an error for each of these rows, which quotes its cell in the column `index`."""
        label = self.labels[index] or f"column {index + 1}"
        for row in np.flatnonzero(rows)[:1000]:
            cell = str(self.cells[row, index])
            self.source.error(f"{label} is {quoted(cell) if cell else 'empty'}. {fault}", self.lines[row])

    @cached_property
    def decimal(self) -> str:
        """The table's decimal mark. It is asked for if the numbers do not show it."""
        if self.source.hint("decimal") is None and (mark := decimal_mark(self.cells, self.separator)):
            return mark
        prompt = "Which is the decimal mark, in a number like 1,234 or 1.234?"
        return settled(self.source.ask("decimal", prompt, (",", ".")))

    def numbers(self, index: int) -> Floats:
        """Return a column's numbers as written, with NaN for a blank."""
        values, unread = parse_numbers(self.cells[:, index], self.decimal)
        self.complain(unread, index, "That is not a number. Correct it.")
        return values

    def quantity(self, column: Column, index: int | None = None) -> Floats:
        """Return a column's values in SI."""
        assert column.unit
        index = self.index(column) if index is None else index
        label, hint = self.labels[index], column.unit_hint or f"{column.name}_unit"
        return self.numbers(index) * unit_size(self.source, label, column.unit_in(label) or "", column.unit, hint)[0]

    def require(self, index: int) -> None:
        """Record an error for each blank cell of a column."""
        self.complain(is_blank(self.cells[:, index]), index, "Fill it in, or remove the row.")

    def counts(self, column: Column, limit: int) -> Integers:
        """Return a column of whole numbers from 1. Any other cell is reported, and reads as 0."""
        index = self.index(column)
        values, _ = parse_numbers(self.cells[:, index], self.decimal)
        good = (values >= 1) & (values <= limit) & (values == np.round(values))
        self.complain(~good, index, f"Give a whole number from 1 to {limit:,}; counting starts at 1.")
        return np.where(good, values, 0).astype(np.int64)

    def words(self, column: Column, meanings: Mapping[str, str], default: str = "") -> Strings:
        """Return a column of known words. `meanings` maps each spelling, in lower case, to its word."""
        index = self.find(column)
        if index is None:
            return np.full(len(self), default)
        known = {"": default, **meanings}
        words = np.array([known.get(cell.lower(), "") for cell in self.cells[:, index].tolist()], str)
        self.complain(words == "", index, f"Use {' or '.join(dict.fromkeys(meanings.values()))}.")
        return words

    def names(self, column: Column) -> Strings:
        """Return a column of labels that the user chose. A spreadsheet's 2.0 becomes 2."""
        index = self.index(column)
        self.complain(self.cells[:, index] == "", index, "Fill it in, or remove the row.")
        self.complain(np.strings.str_len(self.cells[:, index]) > NAME_LENGTH, index, "Use a shorter name.")
        written, places = np.unique(self.cells[:, index], return_inverse=True)
        tidy = [re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(name.split()))[:NAME_LENGTH] for name in written.tolist()]
        return np.array(tidy, str)[places]

    def optional(self, column: Column) -> Floats:
        """Return a column's values in SI, or NaN throughout if the column is absent."""
        return np.full(len(self), np.nan) if self.find(column) is None else self.quantity(column)

    def times(self, column: Column, index: int | None = None) -> Floats:
        """Return the seconds since time zero, from elapsed times or from clock times.

        The date may have its own column.
        """
        index = self.index(column) if index is None else index
        cells, written = self.cells[:, index].tolist(), stated_format(self.labels[index])
        if written == "hhmmss":
            cells = [re.sub(r"^(\d*)(\d\d)(\d\d)\b", r"\1:\2:\3", cell.zfill(6)) for cell in cells]
        if 2 * sum(map(is_clock, cells[:9])) <= len(cells[:9]):
            self.require(index)
            return self.quantity(column, index)
        dates = self.find(Column("date"))
        if dates not in (None, index) and not is_clock(str(self.cells[0, dates])):
            cells = [f"{day} {time}" for day, time in zip(self.cells[:, dates].tolist(), cells, strict=True)]
            written = f"{stated_format(self.labels[dates or 0])} {written}"
        # A spreadsheet gives the stroke of midnight as a bare date.
        cells = [f"{cell} 0:00:00" if re.fullmatch(r"\d{4}-\d\d-\d\d", cell) else cell for cell in cells]
        return read_clock(self.source, cells, self.lines, written=written)


def unit_size(source: Source, label: str, written: str, like: Unit, hint: str) -> tuple[float, str]:
    """Return the SI size and the name of a column's unit.

    The size is NaN while it is asked for, so reading can go on.
    """
    if written and (size := size_of(written, like)):
        return size, written
    doubt = f" {quoted(written)} is not one that fits." if written else ""
    usual = sorted(USUAL_UNITS[like.si], key=lambda name: name.replace("/", "_") != like.suffix)
    answer = source.ask(hint, f"In which unit is {quoted(label)}?{doubt}", usual, closed=False)
    if answer is None:
        return np.nan, ""
    if size := size_of(answer, like):
        return size, answer
    source.fail(f"{hint} = {quoted(answer)} under [{source.hints}] does not fit. Use one like {', '.join(usual)}.")


ELAPSED = Column(
    "time",
    S,
    ("t", "elapsed", "elapsed_time", "time_elapsed", "test_time", "timestamp", "time_stamp", "date_time", "clock"),
)


def read_table(source: Source, columns: Sequence[Column]) -> Table:
    """Return the table that has these columns. It may have others too."""
    example = ",".join(
        f"{each.name}_{each.unit.suffix}" if each.unit else each.name for each in columns if each.required
    )
    has_units = any(each.unit for each in columns)
    table = find_table(source, lambda labels: sum(bool(each.index_in(labels)) for each in columns), has_units)
    if table is None:
        source.fail(f"No header was found. Put a line like {example} above the data.")
    missing = [each.name for each in columns if each.required and table.find(each) is None]
    if missing:
        source.fail(f"The header has no {' or '.join(missing)}. It should be like {example}.", table.header_line)
    if len(table) > 1 and re.fullmatch(r"(totals?|sum|mean|average):?", str(table.cells[-1, 0]), re.IGNORECASE):
        source.warn("This row of totals is left out.", table.lines[-1])
        table.keep(np.arange(len(table)) < len(table) - 1, "it holds totals")
    return table


def find_table(source: Source, score: Score, has_units: bool = True) -> Table | None:
    """Return the table whose header has the best score, or None if there is no header."""
    header = find_header(source, splits(source), score, has_units)
    if header is None:
        return None
    body = header.body()
    first = list(islice(body, 20))
    if not first:
        source.fail("There are no rows below the header. Add the data, or leave the file out.", header.line)
    # Loggers leave columns unnamed, the last ones too.
    width = max(len(header.labels), _written_width(header, first))
    labels = header.labels + [""] * (width - len(header.labels))
    source.header = labels
    lines, cells = to_array(source, _aligned(source, header, chain(first, body), width), width)
    if not len(lines):
        raise Unreadable
    source.count("row", len(lines))
    labels, cells = lined_up(source, header, labels, cells, int(lines[0]))
    # Rows from all through the file: in a log's first seconds every gauge reads the same.
    shown = np.unique(np.r_[0 : min(3, len(lines)), np.linspace(0, len(lines) - 1, 5).astype(int)])
    source.preview = tuple(tuple(cell[:30] for cell in row[:16]) for row in [labels, *cells[shown].tolist()])
    return Table(source, _lift_units(labels, cells), lines, cells, header.line, header.split.separator)


def _lift_units(labels: list[str], cells: Cells) -> list[str]:
    """Move a unit that ends every cell of a column out of the cells, and return the labels with it added."""
    lifted = list(labels)
    for index, column in enumerate(cells.T):
        unit = unit_in_cell(str(column[0]))
        if unit and (np.strings.endswith(column, unit) | is_blank(column)).all():
            column[:] = [cell.removesuffix(unit) for cell in column.tolist()]
            lifted[index] = with_unit(labels[index], unit.strip())
    return lifted


def _written_width(header: Header, first: list[Row]) -> int:
    """Return the table's width. With commas as separators, a row wider than its header probably has decimal commas."""
    widest = max(len(cells) for _, cells in first)
    return min(widest, header.split.width_of(header.line)) if header.split.separator else widest


def _aligned(source: Source, header: Header, rows: Iterator[Row], width: int) -> Iterator[Row]:
    reported = 0
    for line, cells in rows:
        if len(cells) == width or (len(cells) < width and not header.split.is_spaced):
            yield line, cells
        elif (reported := reported + 1) <= 1000:
            cure = "Write NaN for a missing value." if len(cells) < width else "Look for a stray separator."
            if header.split.separator == "," and len(cells) > width:
                cure = "With decimal commas, separate the columns by semicolons."
            source.error(f"This row has {len(cells)} cells and the header has {width}. {cure}", line)

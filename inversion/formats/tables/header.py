"""Finding a table's header below any preamble, and the units that go with it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from inversion.common.units import plain
from inversion.formats import limits
from inversion.formats.reading import Source, settled
from inversion.formats.tables.clock import is_clock
from inversion.formats.tables.grid import Row, Split
from inversion.formats.tables.keyed import keyed_header
from inversion.formats.tables.numbers import is_number, unit_in_cell

Score = Callable[[list[str]], int]
"""A function that says how well a row of labels suits the table that is sought. Zero means not at all."""
MOST_ROWS = 4
"""A header has at most so many rows. Campbell's loggers write three: names, units and kinds of value."""
_STATED_UNIT = re.compile(r"[#%\s]*(\w[\w ]{0,40}?)[ _]?units?\s*[:=\t]\s*([^\s\d,;][^\t,;]{0,20})", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A table's header, with the split that shows it and its line number."""

    split: Split
    line: int
    labels: list[str]
    """The columns' names, each with any unit from a row of its own added in brackets."""
    written: list[Row]
    """The row of names, the row of units if there is one, and any more rows of words."""
    score: int

    def body(self) -> Iterator[Row]:
        """Yield the rows below the header, without comments and without repeats of the header."""
        repeats = [cells for _, cells in self.written]
        leads_with_value: bool | None = None
        interlude: list[Row] = []
        for row in self.split.rows():
            number, cells = row
            if number <= self.line or _is_comment(cells):
                continue
            if cells in repeats:
                interlude = []  # A load frame heads each block of data with a title of its own.
                continue
            if leads_with_value is None:
                leads_with_value = is_value(cells[0])
            if leads_with_value and cells[0][:1].isalpha() and not is_value(cells[0]) and not _is_data(cells[1:]):
                interlude.append(row)
                continue
            yield from interlude
            interlude = []
            yield row
        yield from interlude


def _is_data(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_value, cells))


def stated_units(preamble: Iterable[list[str]]) -> dict[str, str]:
    """Return the units by lower-case name, from lines like `Horizontal Units,s` or `# Pressure unit: bar`."""
    found = (_STATED_UNIT.match("\t".join(cells[:3])) for cells in preamble)
    return {plain(each[1]).lower(): each[2].strip("()[]") for each in found if each}


def is_value(cell: str) -> bool:
    """Return whether a cell holds a number, a clock time, or a number with its unit."""
    return is_number(cell) or is_clock(cell) or bool(unit_in_cell(cell))


def find_header(source: Source, splits: list[Split], score: Score, has_units: bool = True) -> Header | None:
    """Return the header with the best score, or None. Without `has_units`, a row of words below the names is data."""
    found = [header for split in splits if (header := _best_in(split, score, has_units))]
    # Spaces also cut names apart, so they count only when no true separator works.
    found = [header for header in found if not header.split.is_spaced] or found
    best = [header for header in found if header.score == max(each.score for each in found)]
    sheets = {header.split.sheet: header for header in found if header.split.sheet}
    if len(sheets) > 1 and (source.hint("sheet") or len(best) > 1):
        source.header = list(sheets)
        return sheets[settled(source.ask("sheet", "Which sheet holds the data?", list(sheets)))]
    return best[0] if best else None


def _best_in(split: Split, score: Score, has_units: bool) -> Header | None:
    rows = list(islice(split.rows(), limits.PREAMBLE_LINES))
    if has_units and not split.is_spaced and (keyed := keyed_header(rows)):
        labels = with_units(*keyed[:2], split)
        if points := score(labels):
            return Header(split, keyed[2][0], labels, [keyed[2]], points)
    best = None
    for index, (line, cells) in enumerate(rows):
        if best and index > 20 and line > best.line + 50:
            break
        labels = _uncommented(cells)
        if len(labels) < 2 or any(map(is_value, labels)) or not (points := score(labels)):
            continue
        below = [row for row in rows[index + 1 : index + 30] if not _is_comment(row[1])]
        written = [(line, cells)]
        if has_units and below and _is_words(below[0]) and score(below[0][1]) < points:
            written.append(below.pop(0))
            labels = with_units(labels, written[1][1], split)
            while len(written) < MOST_ROWS and below and _is_words(below[0]) and _annotates(below[0][1], cells):
                written.append(below.pop(0))
        if has_units and below and _is_words(below[0]):
            continue
        if split.is_spaced and below and all(len(row) != len(labels) for _, row in below[:3]):
            continue
        if best is None or points > best.score:
            stated = stated_units(cells for _, cells in rows[:index])
            labels = [with_unit(label, stated.get(plain(label).lower(), "")) for label in labels]
            best = Header(split, line, labels, written, points)
    return best


def _is_words(row: Row) -> bool:
    return not any(map(is_value, row[1]))


def _annotates(row: list[str], names: list[str]) -> bool:
    """Return whether a row says something about the channels, and nothing about the time column before them."""
    return not row[0] and len(row) <= len(names)


def _is_comment(cells: list[str]) -> bool:
    if cells[0][:1].isalnum():
        return False
    marked = cells[0].startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]+[!?]?$", cells[0])
    return marked or all(re.fullmatch(r"[-=_+|: ]{3,}|", cell) for cell in cells)


def _uncommented(cells: list[str]) -> list[str]:
    first = cells[0].lstrip("#% ")
    return [first, *cells[1:]] if first or not cells[0] else cells[1:]


def with_units(labels: list[str], units: list[str], split: Split) -> list[str]:
    """Return the labels, each with its unit from a row of units."""
    if split.is_spaced and len(units) != len(labels):
        return labels
    return [
        with_unit(label, unit.strip("()[] ")) for label, unit in zip(labels, units + [""] * len(labels), strict=False)
    ]


def with_unit(label: str, unit: str) -> str:
    """Return a label with its unit in brackets, unless it already ends in that unit."""
    has_it = f"_{plain(label)}".lower().endswith(f"_{plain(unit)}".lower())
    return label if has_it or unit in ("", "-", "1") else f"{label} ({unit})"

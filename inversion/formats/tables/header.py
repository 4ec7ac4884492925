"""Finding a table's header below any preamble, and the units that go with it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from inversion.common.units import plain
from inversion.formats import limits
from inversion.formats.reading import Source, settled
from inversion.formats.tables.clock import is_clock
from inversion.formats.tables.grid import Row, Split
from inversion.formats.tables.numbers import is_number, unit_in_cell

Score = Callable[[list[str]], int]
"""How well a row of labels suits the table that is sought: 0 for not at all."""


@dataclass(frozen=True)
class Header:
    split: Split
    line: int
    labels: list[str]
    """With any unit from a row of its own put in brackets."""
    written: list[list[str]]
    """The row of names, and that of units if there is one."""
    score: int

    def body(self) -> Iterator[Row]:
        """The rows below it, without comments and without the header where joined files repeat it."""
        for number, cells in self.split.rows():
            if number > self.line and not _is_comment(cells) and cells not in self.written:
                yield number, cells


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell) or bool(unit_in_cell(cell))


def find_header(source: Source, splits: list[Split], score: Score, has_units: bool = True) -> Header | None:
    """Without `has_units`, a row of words below the names is data."""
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
    best = None
    for index, (line, cells) in enumerate(rows):
        if best and index > 20 and line > best.line + 50:
            break
        labels = _uncommented(cells)
        if len(labels) < 2 or any(map(is_value, labels)) or not (points := score(labels)):
            continue
        below = [row for _, row in rows[index + 1 : index + 30] if not _is_comment(row)]
        written = [cells]
        if has_units and below and not any(map(is_value, below[0])) and score(below[0]) < points:
            written.append(below.pop(0))
            labels = _with_units(labels, written[1], split)
        if has_units and below and not any(map(is_value, below[0])):
            continue
        if split.is_spaced and below and all(len(row) != len(labels) for row in below[:3]):
            continue
        if best is None or points > best.score:
            best = Header(split, line, labels, written, points)
    return best


def _is_comment(cells: list[str]) -> bool:
    if cells[0][:1].isalnum():
        return False
    marked = cells[0].startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]+[!?]?$", cells[0])
    return marked or all(re.fullmatch(r"[-=_+|: ]{3,}|", cell) for cell in cells)


def _uncommented(cells: list[str]) -> list[str]:
    first = cells[0].lstrip("#% ")
    return [first, *cells[1:]] if first or not cells[0] else cells[1:]


def _with_units(labels: list[str], units: list[str], split: Split) -> list[str]:
    if split.is_spaced and len(units) != len(labels):
        return labels
    return [
        with_unit(label, unit.strip("()[] ")) for label, unit in zip(labels, units + [""] * len(labels), strict=False)
    ]


def with_unit(label: str, unit: str) -> str:
    has_it = f"_{plain(label)}".lower().endswith(f"_{plain(unit)}".lower())
    return label if has_it or unit in ("", "-", "1") else f"{label} ({unit})"

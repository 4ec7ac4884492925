"""A file as rows of cells, in each of the ways in which it might be split."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Integers
from inversion.formats import limits
from inversion.formats.reading import Source
from inversion.formats.tables.spreadsheet import is_spreadsheet, read_sheets
from inversion.formats.text import read_text

Row = tuple[int, list[str]]
"""A line number and the line's cells, without the empty ones at its end."""
Cells = NDArray[Any]
TEXT = np.dtypes.StringDType()

SPACES, WIDE_SPACES = " ", "  "
# A date keeps its time, and a name keeps its bracketed unit.
_DATED = r"\d[\d/.-]{5,9} \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?"
_WORD = r'"[^"]*"|[^\s(\[]\S*(?: *[(\[][^)\]]{0,30}[)\]])?|\S+'


@dataclass(frozen=True)
class Split:
    """One way to cut the file into cells."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""
    text: str = ""

    def width_of(self, line: int) -> int:
        """Return how many cells a line of text has, including the empty ones at its end."""
        return self.line(line).count(self.separator) + 1

    def line(self, number: int) -> str:
        """Return the text of the line with this number."""
        return next(islice(_lines(self.text), number - 1, None), "")

    @property
    def is_spaced(self) -> bool:
        """Whether spaces separate the cells. An empty cell is then invisible, so a short row cannot be lined up."""
        return self.separator.startswith(" ")


def splits(source: Source) -> list[Split]:
    """Return the ways to split a file, with the likelier first."""
    if is_spreadsheet(source):
        return [Split(partial(_tidy, rows), sheet=name) for name, rows in read_sheets(source).items()]
    text = read_text(source, limits.TABLE_BYTES)
    if text.count("\n") > limits.TABLE_ROWS:
        source.fail(f"It has over {limits.TABLE_ROWS:,} lines. Split it or thin it out.")
    found = [separated(text, mark) for mark in "\t;|," if mark in text]
    return [
        *found,
        Split(partial(_spaced, text, _WORD), SPACES),
        Split(partial(_spaced, text, f"{_DATED}|{_WORD}"), SPACES),
        Split(partial(_spaced, text, rf"{_DATED}|\S+(?: \S+)*"), WIDE_SPACES),
    ]


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def separated(text: str, mark: str) -> Split:
    """Return the split of a text at this separator."""
    return Split(lambda: _tidy(_quoted_rows(text, mark)), mark, text=text)


def _quoted_rows(text: str, mark: str) -> Iterator[Row]:
    numbered = enumerate(_lines(text), 1)
    position = 0
    for number, line in numbered:
        position += len(line)
        if '"' not in line:
            yield number, line.split(mark, limits.TABLE_COLUMNS)
            continue
        # A quoted cell may run over a few lines; a stray quote must not swallow the rows below it.
        cells = _csv_row(line, mark)
        if cells is None and (
            more := re.match(rf'[^"]*"(?={re.escape(mark)}|\n|$).*\n?', text[position : position + 2000])
        ):
            cells = _csv_row(line + more[0], mark) if more[0].count("\n") <= 4 else None
            if cells is not None:
                position += len(more[0])
                for _ in _lines(more[0]):
                    next(numbered)
        yield number, cells if cells is not None else line.split(mark, limits.TABLE_COLUMNS)


def _csv_row(line: str, mark: str) -> list[str] | None:
    """Return a line's cells, or None if a quote is left open."""
    try:
        rows = list(csv.reader([line.rstrip("\n") + "\n", "\n"], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        return None
    return rows[0] if len(rows) == 2 else None


def _spaced(text: str, cell: str) -> Iterator[Row]:
    words = re.compile(cell)
    return _tidy(
        (number, [word.strip('"') for word in words.findall(line[:50_000])])
        for number, line in enumerate(_lines(text), 1)
    )


def _tidy(rows: Iterable[Row]) -> Iterator[Row]:
    for number, row in rows:
        cells = list(map(str.strip, row))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def to_array(source: Source, rows: Iterator[Row], width: int) -> tuple[Integers, Cells]:
    """Return the line numbers (n,) and the cells (n, width). They are built in batches, to save memory."""
    if width > limits.TABLE_COLUMNS:
        source.fail(f"It has over {limits.TABLE_COLUMNS} columns. Keep those that matter.")
    lines: list[int] = []
    batches: list[Cells] = [np.empty((0, width), TEXT)]
    while batch := list(islice(rows, 10_000)):
        lines += [number for number, _ in batch]
        if len(lines) * width > limits.TABLE_CELLS:
            source.fail(f"It has over {limits.TABLE_CELLS:,} cells. Split it or thin it out.")
        batches.append(np.array([cells[:width] + [""] * (width - len(cells)) for _, cells in batch], TEXT))
    return np.array(lines, np.int64), np.concatenate(batches)

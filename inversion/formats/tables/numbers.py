"""Cells to numbers, with a decimal point or a decimal comma."""

import re

import numpy as np

from inversion.arrays import Booleans, Floats
from inversion.formats.tables.grid import TEXT, Cells

BLANKS = ("", "nan", "na", "n/a", "#n/a", "n.a.", "null", "none", "-", "--", "–", "—")
_BLANK_SPELLINGS = {spelling for blank in BLANKS for spelling in (blank, blank.upper(), blank.title())} | {"NaN"}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+−–]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)|[-+−–]?\d*[{decimal}]?\d+[eEdD][-+−]?\d+", re.ASCII
    )


_READS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans(
        {mark: ".", group: None, " ": None, "'": None, "’": None, "−": "-", "–": "-", "d": "e", "D": "e"}
    )
    for mark, group in (".,", ",.")
}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _READS.values())


def is_blank(cells: Cells) -> Booleans:
    return np.fromiter((cell in _BLANK_SPELLINGS for cell in cells.tolist()), bool, len(cells))


def decimal_marks(cells: Cells) -> set[str]:
    """The marks that some number here proves to be decimal. Empty if every one, like 1,234, reads both ways."""
    flat = cells.ravel()
    with_comma = flat[np.strings.find(flat, ",") >= 0]
    if not any(is_number(cell) for cell in with_comma):
        return {"."}
    marks = set()
    for mark, other in (".,", ",."):
        marked = flat[np.strings.find(flat, mark) >= 0]
        if any(_READS[mark].fullmatch(cell) and not _READS[other].fullmatch(cell) for cell in marked):
            marks.add(mark)
    return marks


def parse_numbers(cells: Cells, decimal: str) -> tuple[Floats, Booleans]:
    """The values, NaN where there is none, and which cells hold something that is not a number."""
    values = _quickly(cells, decimal)
    if values is None:
        values = np.array([_parse(cell, decimal) for cell in cells.tolist()], float)
    unread = ~np.isfinite(values) | (np.abs(values) > 1e100)
    values[unread] = np.nan
    unread[unread] = ~is_blank(cells[unread])
    return values, unread


def _quickly(cells: Cells, decimal: str) -> Floats | None:
    if decimal == ",":
        if (np.strings.find(cells, ".") >= 0).any():
            return None
        cells = np.strings.replace(cells, ",", ".")
    if (np.strings.find(cells, "_") >= 0).any():
        return None
    try:
        with np.errstate(over="ignore"):
            return np.where(cells == "", np.array("nan", TEXT), cells).astype(float)
    except ValueError:
        return None


def _parse(cell: str, decimal: str) -> float:
    """A number that can only be read with the other mark is still certain."""
    cell = cell.removeprefix("'")
    for mark in (decimal, "." if decimal == "," else ","):
        if _READS[mark].fullmatch(cell):
            return float(cell.translate(_TO_PYTHON[mark]))
    return np.nan

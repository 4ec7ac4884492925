"""Converting cells to numbers, with a decimal point or a decimal comma."""

import re

import numpy as np

from inversion.common.arrays import Booleans, Floats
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
    """Return whether a cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _READS.values())


def unit_in_cell(cell: str) -> str:
    """Return the ` mm` of `125 mm`, or an empty text for any other kind of cell."""
    found = re.fullmatch(r"([-+−\d.,]+)( ?[^\W\d_][\w/^]{0,9})", cell)
    return found[2] if found and is_number(found[1]) and not is_number(cell) else ""


def is_blank(cells: Cells) -> Booleans:
    """Return which cells are empty or hold a word for a missing value."""
    return np.fromiter((cell in _BLANK_SPELLINGS for cell in cells.tolist()), bool, len(cells))


def decimal_mark(cells: Cells, separator: str) -> str | None:
    """Return the decimal mark, or None if the numbers disagree or leave it open, as 1,234 does."""
    marked = {mark: any(map(is_number, _holding(cells, mark))) for mark in ".,"}
    proven = [
        mark
        for mark, other in (".,", ",.")
        if marked[mark]
        and any(_READS[mark].fullmatch(cell) and not _READS[other].fullmatch(cell) for cell in _holding(cells, mark))
    ]
    if proven:
        return proven[0] if len(proven) == 1 else None
    if marked[","]:
        # Semicolons separate where the comma is the decimal mark.
        return "," if separator == ";" and not marked["."] else None
    # 1.040 below 980 in one column is likely a thousand and forty; a writer of decimals would give 980.000.
    mixed = any(len(_holding(column, ".")) and np.strings.isdigit(column).any() for column in cells.T)
    return None if marked["."] and mixed and separator != "," else "."


def _holding(cells: Cells, mark: str) -> Cells:
    found: Cells = cells[np.strings.find(cells, mark) >= 0]
    return found


def parse_numbers(cells: Cells, decimal: str) -> tuple[Floats, Booleans]:
    """Return the values, with NaN where there is none, and which cells hold something that is not a number."""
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
    """Return a cell's number. One that can only be read with the other decimal mark is still unambiguous."""
    cell = cell.removeprefix("'")
    for mark in (decimal, "." if decimal == "," else ","):
        if _READS[mark].fullmatch(cell):
            return float(cell.translate(_TO_PYTHON[mark]))
    return np.nan

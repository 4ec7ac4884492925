"""Headers and rows that were padded with extra separators, to look straight in an editor."""

import re

import numpy as np

from inversion.formats.reading import Source
from inversion.formats.tables.grid import Cells
from inversion.formats.tables.header import Header, with_units

TAB_STOPS = (8, 4)
_CURE = "Leave one separator between neighbours, in the header as in the rows."


def lined_up(source: Source, header: Header, labels: list[str], cells: Cells, first: int) -> tuple[list[str], Cells]:
    """Return the labels and the cells with each name over its own column. `first` is the line of the first row."""
    names = header.written[0][1]
    if not header.split.separator or all(names[1:]) or len(names) > len(labels):
        return labels, cells
    named, filled = np.flatnonzero([bool(name) for name in names]), np.flatnonzero((cells != "").any(axis=0))
    nameless, empty = np.setdiff1d(filled, named), np.setdiff1d(named, filled)
    is_short = header.split.width_of(first) < len(names)
    if not (nameless.size and empty.size) or not (is_short or header.split.separator == "\t"):
        return labels, cells
    if len(named) != len(filled):
        if is_short:
            counts = f"{len(named)} names do not line up with the {len(filled)} columns"
            source.fail(f"The header’s {counts} below them. {_CURE}", header.line)
        return labels, cells
    source.warn("The header has gaps that the rows lack. Its names are given to the columns in order.", header.line)
    return with_units([names[index] for index in named], _units(source, header), header.split), cells[:, filled]


def _units(source: Source, header: Header) -> list[str]:
    """Return a unit for each name. If some names have none, a unit belongs to the name above it on screen."""
    if len(header.written) < 2:
        return []
    (names_line, names), (units_line, units) = header.written[:2]
    names, units = list(filter(None, names)), list(filter(None, units))
    if len(units) == len(names):
        return units
    for stop in TAB_STOPS if header.split.separator == "\t" else ():
        above, below = (_places(header.split.line(line), stop) for line in (names_line, units_line))
        if len(below) == len(units) and set(below) <= set(above):
            return [units[below.index(place)] if place in below else "" for place in above]
    source.fail(f"The units do not line up with the names above them. {_CURE}", units_line)


def _places(line: str, stop: int) -> list[int]:
    """Return the screen column of each cell that is not empty."""
    return [len(line[: cell.start()].expandtabs(stop)) for cell in re.finditer(r"[^\t\n]+", line) if cell[0].strip()]

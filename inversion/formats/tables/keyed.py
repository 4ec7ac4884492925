"""The header of a paperless recorder, in which the first cell of each row says what that row holds."""

import re
from collections import Counter
from itertools import takewhile

from inversion.formats.tables.clock import is_clock
from inversion.formats.tables.grid import Row
from inversion.formats.tables.numbers import is_number

NAMES = ("tag", "tagname", "name", "channelname", "signalname", "label", "title", "comment", "ch", "channel", "chno")
"""The keys of the rows that may name the channels, with the best first."""
UNITS, KINDS = ("unit", "units"), ("kind", "type", "process")
REACH = 8
"""The rows of such a header lie within so many rows of the row of units."""


def keyed_header(rows: list[Row]) -> tuple[list[str], list[str], Row] | None:
    """Return the columns' names, their units and the last row above the data, or None for any other header."""
    keys = [re.sub(r"[\W_]", "", cells[0]).lower() for _, cells in rows]
    for index in (index for index, key in enumerate(keys) if key in UNITS and len(rows[index][1]) > 1):
        end = index + len(list(takewhile(lambda row: not _is_data(row[1]), rows[index : index + REACH + 1])))
        if end == len(rows) or not _is_data(rows[end][1]):
            continue
        width = len(rows[end][1])
        block = {
            keys[each]: [*rows[each][1][1:], *[""] * width][: width - 1] for each in range(max(index - REACH, 0), end)
        }
        if named := [block[key] for key in NAMES if key in block and any(block[key])]:
            names = [next(filter(None, cells), "") for cells in zip(*named, strict=True)]
            kinds, counts = next((block[key] for key in KINDS if key in block), [""] * len(names)), Counter(names)
            # A recorder may keep the least and the greatest value of each channel in two columns.
            names = [
                f"{name} {kind}".strip() if counts[name] > 1 else name for name, kind in zip(names, kinds, strict=True)
            ]
            return ["time", *names], ["", *block[keys[index]]], rows[end - 1]
    return None


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and (is_clock(cells[0]) or is_number(cells[0]))

"""The reader of the rig's picks. A pair's file, like S12R7PP.txt, has date, time, sequence, µs, source and receiver."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inversion.experiment import Picks
from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.located import Located
from inversion.formats.picks import RECEIVER, SOURCE, drop_unpicked
from inversion.formats.reading import Source
from inversion.formats.sequences import SEQUENCE
from inversion.formats.tables import Table
from inversion.formats.tables.grid import Row, to_array
from inversion.formats.tables.numbers import BLANKS, is_number
from inversion.formats.text import read_text

NAME = re.compile(r"S(\d{1,4})R(\d{1,4})_?([PS])d?([PS])\.txt", re.IGNORECASE)
_LABELS = ["stamp", "sequence", "arrival", "source", "receiver"]
_EXAMPLE = "28-Nov-2019 23:56:50 23 40.4967 12 7"


@dataclass(frozen=True)
class RigPicks:
    """The picks of one of the rig's files."""

    picks: Located[Picks]
    stamps: list[str]
    """The date and time of each pick's sequence, as written."""


def is_transmitted(file: File) -> bool:
    """Return whether a file holds picks of direct waves, which the rig keeps in folders like SideTransmission."""
    return any(re.search("transmi(ssion|tted)", folder, re.IGNORECASE) for folder in file.folders)


def read_rig_picks(source: Source) -> RigPicks:
    """Return the picks of one pair. They are of the fluid front if the file is in a folder named fluid."""
    named = NAME.fullmatch(source.file.name)
    assert named
    text = read_text(source, limits.DESCRIPTION_BYTES) if source.file.size else ""
    table = Table(source, _LABELS, *to_array(source, _rows(source, text), len(_LABELS)), separator=";")
    drop_unpicked(table, 2)
    count = len(table)
    picks = Picks.by_people(
        sequence=table.counts(SEQUENCE, limits.SEQUENCES),
        source=table.counts(SOURCE, limits.CHANNELS),
        receiver=table.counts(RECEIVER, limits.CHANNELS),
        front=np.full(count, "fluid" if "fluid" in map(str.lower, source.file.folders) else "fracture"),
        phase=np.full(count, f"{named[3].upper()}d{named[4].upper()}"),
        time=table.numbers(2) * 1e-6,
    )
    other = np.flatnonzero((picks.source != int(named[1])) | (picks.receiver != int(named[2])))
    if other.size:
        pair = f"S{picks.source[other[0]]}–R{picks.receiver[other[0]]}"
        source.warn(f"This line is for {pair}, unlike the file’s name. The line is followed.", table.lines[other[0]])
    return RigPicks(Located.in_file(picks, source, table.lines), table.cells[:, 0].tolist())


def _rows(source: Source, text: str) -> Iterator[Row]:
    begun = False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.replace('"', "").strip(" \t;,")
        if not line or line.startswith(("#", "%")):
            continue
        cells = next((found for marks in (r"[\s;|]+", r"[\s,]+") if _fits(found := re.split(marks, line))), None)
        if cells:
            begun = True
            yield number, [" ".join(cells[:-4]), *cells[-4:]]
        elif begun or re.match(r"\d", line):
            source.error(f"This line is not a pick. It should be like {_EXAMPLE}.", number)
    if not begun:
        source.warn("It holds no picks.")


def _fits(cells: list[str]) -> bool:
    stamped = len(cells) > 4 and (":" in cells[-5] or cells[-5].upper() in ("AM", "PM") or "-" in cells[-5])
    return stamped and all(is_number(cell) or cell.lower() in BLANKS for cell in cells[-4:])

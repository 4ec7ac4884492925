"""The reader of the rig's .txt timing file, which has one line like 19-03-14,10:31:02 for each sequence."""

import re

import numpy as np

from inversion.experiment import Sequences
from inversion.formats import limits
from inversion.formats.located import Located
from inversion.formats.reading import Source
from inversion.formats.tables.clock import read_clock
from inversion.formats.text import read_text


def read_timing(source: Source) -> Located[Sequences]:
    """Return the sequences' times in seconds since time zero."""
    stamped: dict[int, str] = {}
    for number, line in enumerate(read_text(source, limits.DESCRIPTION_BYTES).split("\n"), 1):
        line = line.replace('"', " ").strip(" \t,;")
        # A line's place is its sequence, so only a title may be passed over: a damaged stamp must be reported.
        if line and not line.startswith("#") and (stamped or re.match(r"\d", line)):
            stamped[number] = line
    if not stamped:
        source.fail("It holds no times. Each line should be like 19-03-14,10:31:02.")
    lines = np.array(list(stamped))
    # A spreadsheet rewrites the dates in its own order, and then the header's date has to decide.
    as_the_rig_writes = all(re.match(r"\d\d-\d\d-\d\d\b", line) for line in stamped.values())
    time = read_clock(source, list(stamped.values()), lines, "ymd" if as_the_rig_writes else "")
    return Located.in_file(Sequences(np.arange(1, len(lines) + 1), time), source, lines)

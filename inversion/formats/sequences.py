"""The reader of sequences.csv, which has the columns sequence and time."""

import numpy as np

from inversion.experiment import Sequences
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.reading import Source
from inversion.formats.tables import Column, read_table
from inversion.formats.tables.table import ELAPSED

SEQUENCE = Column("sequence", aliases=("seq",))


def read_sequences(source: Source) -> Located[Sequences]:
    """Return the sequences' times, in the order of their numbers."""
    table = read_table(source, [SEQUENCE, ELAPSED])
    sequences = Sequences(table.counts(SEQUENCE, limits.SEQUENCES), table.times(ELAPSED))
    found = Located.in_file(sequences, source, table.lines)[sequences.sequence > 0]
    found = found[np.argsort(found.rows.sequence, kind="stable")]
    rows = found.rows
    return repeats(found, source.reading, [rows.sequence], rows.time, lambda row: f"sequence {rows.sequence[row]}")

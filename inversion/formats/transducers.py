"""The reader of transducers.csv: role, channel, x, y and z, and optionally mode and polarisation."""

import numpy as np

from inversion.common.units import DEG, MM
from inversion.experiment import Transducers
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.reading import Source
from inversion.formats.tables import Column, read_table

ROLE, CHANNEL = Column("role"), Column("channel")
AXES = [Column(axis, MM, unit_hint="unit") for axis in "xyz"]
MODE = Column("mode", required=False)
POLARISATION = Column("polarisation", DEG, ("polarization",), required=False)


def read_transducers(source: Source) -> Located[Transducers]:
    """Return the transducers in their standard order."""
    table = read_table(source, [ROLE, CHANNEL, *AXES, MODE, POLARISATION])
    for axis in AXES:
        table.require(table.index(axis))
    transducers = Transducers(
        role=table.words(ROLE, {"source": "source", "s": "source", "receiver": "receiver", "r": "receiver"}),
        channel=table.counts(CHANNEL, limits.CHANNELS),
        position=np.column_stack([table.quantity(axis) for axis in AXES]),
        mode=table.words(MODE, {"p": "P", "s": "S"}, default="P"),
        polarisation=table.optional(POLARISATION),
    )
    return in_order(Located.in_file(transducers, source, table.lines), source)


def in_order(found: Located[Transducers], source: Source) -> Located[Transducers]:
    """Return the sources and then the receivers, in the order of their channels and each only once."""
    found = found[(found.rows.channel > 0) & (found.rows.role != "")]
    found = found[np.lexsort([found.rows.channel, found.rows.role == "receiver"])]
    rows = found.rows
    names = np.strings.add(np.strings.add(rows.role, " "), rows.channel.astype(str))
    return repeats(found, source.reading, [rows.role, rows.channel], rows.position, lambda row: str(names[row]))

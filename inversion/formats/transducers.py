"""The reader of transducers.csv: channel and position, and optionally role, mode and polarisation."""

from dataclasses import replace

import numpy as np

from inversion.common.units import DEG
from inversion.experiment import ROLES, Sensors, Transducers
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.positions import read_placed_table
from inversion.formats.reading import Source
from inversion.formats.tables import Column

ROLE, CHANNEL = Column("role", required=False), Column("channel")
MODE = Column("mode", required=False)
POLARISATION = Column("polarisation", DEG, ("polarization",), required=False)
BOTH = "both"
ROLE_WORDS = {"source": "source", "s": "source", "receiver": "receiver", "r": "receiver", BOTH: BOTH}


def read_transducers(source: Source) -> Located[Transducers]:
    """Return the transducers in their standard order. One that sends and receives gets a row for each role."""
    table, position = read_placed_table(source, [CHANNEL, ROLE, MODE, POLARISATION])
    transducers = Transducers(
        role=table.words(ROLE, ROLE_WORDS, default=BOTH * (table.find(ROLE) is None)),
        channel=table.counts(CHANNEL, limits.CHANNELS),
        position=position,
        mode=table.words(MODE, {"p": "P", "s": "S"}, default="P"),
        polarisation=table.optional(POLARISATION),
    )
    found = Located.in_file(transducers, source, table.lines)
    parts = [found[np.isin(transducers.role, (role, BOTH))] for role in ROLES]
    named = [replace(part, rows=_in_role(part.rows, role)) for part, role in zip(parts, ROLES, strict=True)]
    return in_order(Located.joined(named), source)


def _in_role(rows: Transducers, role: str) -> Transducers:
    return replace(rows, role=np.full(len(rows), role))


def as_transducers(sensors: Sensors) -> Transducers:
    """Return sensors that both send and receive as P sources and P receivers."""
    count = len(sensors)
    rows = Transducers(
        np.full(count, BOTH), sensors.channel, sensors.position, np.full(count, "P"), np.full(count, np.nan)
    )
    return Transducers.joined([_in_role(rows, role) for role in ROLES])


def as_sensors(transducers: Transducers) -> Sensors:
    """Return the receivers as the sensors of a passive array."""
    rows = transducers[transducers.role == "receiver"]
    return Sensors(rows.channel, rows.position, np.full((len(rows), 3), np.nan), np.ones(len(rows)))


def in_order(found: Located[Transducers], source: Source) -> Located[Transducers]:
    """Return the sources and then the receivers, in the order of their channels and each only once."""
    found = found[(found.rows.channel > 0) & (found.rows.role != "")]
    found = found[np.lexsort([found.rows.channel, found.rows.role == "receiver"])]
    rows = found.rows
    names = np.strings.add(np.strings.add(rows.role, " "), rows.channel.astype(str))
    return repeats(found, source.reading, [rows.role, rows.channel], rows.position, lambda row: str(names[row]))

"""The readers of sensors.csv, arrivals.csv, breaks.csv and corrections.csv."""

from typing import TypeVar

import numpy as np

from inversion.common.units import US, V
from inversion.experiment import Arrivals, Breaks, Corrections, Sensors
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.picks import drop_unpicked
from inversion.formats.positions import read_placed_table
from inversion.formats.reading import Source
from inversion.formats.tables import Column, Table, read_table

CHANNEL, EVENT = Column("channel", aliases=("sensor", "chan")), Column("event")
NORMAL, POLARITY = [Column(f"n{axis}", required=False) for axis in "xyz"], Column("polarity", required=False)
TIME, AMPLITUDE = Column("time", US, ("arrival", "arrival_time")), Column("amplitude", V, required=False)
RECORD_START = Column("record_start", US, required=False)
SIGNS = dict.fromkeys(("1", "+1", "+", "1.0", "1,0"), "1") | dict.fromkeys(("-1", "-", "-1.0", "-1,0", "−1"), "-1")
LAST_EVENT = 2**40
R = TypeVar("R", Arrivals, Corrections)


def read_sensors(source: Source) -> Located[Sensors]:
    """Return the sensors in the order of their channels."""
    table, position = read_placed_table(source, [CHANNEL, *NORMAL, POLARITY])
    normal, places = np.full((len(table), 3), np.nan), [table.find(each) for each in NORMAL]
    if any(index is not None for index in places):
        if None in places:
            source.fail("A normal needs nx, ny and nz. Add the others.", table.header_line)
        normal = np.column_stack([table.numbers(index or 0) for index in places])
        sizes = np.linalg.norm(normal, axis=1)
        table.complain(sizes == 0, places[0] or 0, "The normal has no length. Leave it blank for the nearest face’s.")
        normal /= np.where(sizes > 0, sizes, np.nan)[:, None]
    polarity = np.where(table.words(POLARITY, SIGNS, "1") == "-1", -1.0, 1.0)
    rows = Sensors(table.counts(CHANNEL, limits.CHANNELS), position, normal, polarity)
    found = Located.in_file(rows, source, table.lines)[np.argsort(rows.channel, kind="stable")]
    kept = (found := found[found.rows.channel > 0]).rows
    return repeats(found, source.reading, [kept.channel], kept.position, lambda row: f"sensor {kept.channel[row]}")


def _once_each(rows: R, source: Source, table: Table) -> Located[R]:
    found = Located.in_file(rows, source, table.lines)[np.lexsort([rows.channel, rows.event])]
    kept = (found := found[np.minimum(found.rows.event, found.rows.channel) > 0]).rows

    def name(row: int) -> str:
        return f"event {kept.event[row]} on sensor {kept.channel[row]}"

    return repeats(found, source.reading, [kept.event, kept.channel], kept.time, name)


def read_arrivals(source: Source) -> Located[Arrivals]:
    """Return the picks of emissions, in the order of their events and channels."""
    table = read_table(source, [EVENT, CHANNEL, TIME, AMPLITUDE])
    drop_unpicked(table, table.index(TIME))
    numbers = table.counts(EVENT, LAST_EVENT), table.counts(CHANNEL, limits.CHANNELS)
    return _once_each(Arrivals(*numbers, table.quantity(TIME), table.optional(AMPLITUDE)), source, table)


def read_corrections(source: Source) -> Located[Corrections]:
    """Return the corrected picks. A blank time is a rejection."""
    table = read_table(source, [EVENT, CHANNEL, TIME, RECORD_START])
    numbers = table.counts(EVENT, LAST_EVENT), table.counts(CHANNEL, limits.CHANNELS)
    return _once_each(Corrections(*numbers, table.quantity(TIME), table.optional(RECORD_START)), source, table)


def read_breaks(source: Source) -> Located[Breaks]:
    """Return the events whose position is known."""
    table, position = read_placed_table(source, [EVENT])
    rows = Breaks(table.counts(EVENT, LAST_EVENT), position)
    found = Located.in_file(rows, source, table.lines)[np.argsort(rows.event, kind="stable")]
    kept = (found := found[found.rows.event > 0]).rows
    return repeats(found, source.reading, [kept.event], kept.position, lambda row: f"event {kept.event[row]}")

"""The readers of tiltmeters.csv (station, x, y, z, heading) and tilts.csv (time, station, tilt_x, tilt_y)."""

import numpy as np

from inversion.common.problems import quoted
from inversion.common.units import DEG, URAD, M
from inversion.experiment import Tiltmeters, Tilts
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.reading import Source
from inversion.formats.tables import Column, read_table
from inversion.formats.tables.table import ELAPSED

STATION = Column("station", aliases=("tiltmeter", "site"))
AXES = [Column(axis, M, unit_hint="unit") for axis in "xyz"]
HEADING = Column("heading", DEG, ("bearing",), required=False)
TILTS = [Column(f"tilt_{axis}", URAD, (f"{axis}_tilt",), unit_hint="unit") for axis in "xy"]
STEEPEST = 0.2
"""No tiltmeter can read a tilt of this many radians."""


def read_tiltmeters(source: Source) -> Located[Tiltmeters]:
    """Return the stations in the order of their names."""
    table = read_table(source, [STATION, *AXES, HEADING])
    if len(table) > limits.STATIONS:
        source.fail(f"It lists over {limits.STATIONS} stations. Give a row for each station, not for each reading.")
    for column in (*AXES, HEADING):
        if (index := table.find(column)) is not None:
            table.require(index)
    position = np.column_stack([table.quantity(axis) for axis in AXES])
    stations = Tiltmeters(table.names(STATION), position, np.nan_to_num(table.optional(HEADING)))
    found = Located.in_file(stations, source, table.lines)[np.argsort(stations.station, kind="stable")]
    rows = found.rows
    values = np.column_stack([rows.position, rows.heading])
    return repeats(found, source.reading, [rows.station], values, lambda row: f"station {quoted(rows.station[row])}")


def read_tilts(source: Source) -> Located[Tilts]:
    """Return the readings in order of time."""
    table = read_table(source, [ELAPSED, STATION, *TILTS])
    tilts = Tilts(table.times(ELAPSED), table.names(STATION), np.column_stack([table.quantity(each) for each in TILTS]))
    for column, values in zip(TILTS, tilts.tilt.T, strict=True):
        cure = "That is too steep for a tiltmeter. Check its unit, or leave it blank if there was no reading."
        table.complain(np.abs(values) > STEEPEST, table.index(column), cure)
    found = Located.in_file(tilts, source, table.lines)[np.lexsort([tilts.station, tilts.time])]
    rows = found.rows

    def name(row: int) -> str:
        return f"station {quoted(rows.station[row])} at {rows.time[row]:g} s"

    return repeats(found, source.reading, [rows.time, rows.station], rows.tilt, name)

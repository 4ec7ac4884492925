"""The reader of emissions.csv, which has the time, x, y and z of each acoustic emission."""

from dataclasses import replace

import numpy as np

from inversion.experiment import Emissions
from inversion.formats.located import Located
from inversion.formats.positions import AXES, from_the_corner
from inversion.formats.reading import Source
from inversion.formats.tables import read_table
from inversion.formats.tables.table import ELAPSED

ORIGIN = replace(ELAPSED, aliases=(*ELAPSED.aliases, "origin_time", "event_time"))


def read_emissions(source: Source) -> Located[Emissions]:
    """Return the events in order of time. An event that lacks a coordinate has no position."""
    table = read_table(source, [ORIGIN, *AXES])
    position = np.column_stack([table.quantity(axis) for axis in AXES])
    position[np.isnan(position).any(axis=1)] = np.nan
    events = Emissions(table.times(ORIGIN), from_the_corner(source, position))
    return Located.in_file(events, source, table.lines)[np.argsort(events.time, kind="stable")]

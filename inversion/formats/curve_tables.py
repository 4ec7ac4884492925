"""The readers of radii.csv and pressure_picks.csv, which are short tables of points in time."""

import numpy as np

from inversion.common.units import MM, S
from inversion.experiment import PRESSURE_PICKS, PressurePicks, Radii
from inversion.formats.located import Located, repeats
from inversion.formats.reading import Source
from inversion.formats.tables import Column, read_table
from inversion.formats.tables.table import ELAPSED

RADIUS = Column("radius", MM, ("fracture_radius", "r"))
RADIUS_ERROR = Column("radius_error", MM, ("radius_std", "error"), required=False)
FLUID_RADIUS = Column("fluid_radius", MM, required=False)
CYCLE, PICK, TIME = Column("cycle"), Column("pick"), Column("time", S)
MOST_CYCLES = 100_000
BEYOND_THE_TIP = 1.2
"""Noise may put the fluid a little beyond the tip. Beyond this ratio, the columns must be swapped."""


def read_radii(source: Source) -> Located[Radii]:
    """Return the radii in order of time. A row without a radius is left out."""
    table = read_table(source, [ELAPSED, RADIUS, RADIUS_ERROR, FLUID_RADIUS])
    rows = Radii(
        table.times(ELAPSED), table.quantity(RADIUS), table.optional(RADIUS_ERROR), table.optional(FLUID_RADIUS)
    )
    table.complain(rows.radius < 0, table.index(RADIUS), "A radius cannot be negative. Correct it.")
    if (index := table.find(RADIUS_ERROR)) is not None:
        table.complain(rows.error < 0, index, "An error cannot be negative. Correct it, or leave it blank.")
    if (index := table.find(FLUID_RADIUS)) is not None:
        is_beyond = rows.fluid_radius > BEYOND_THE_TIP * rows.radius
        table.complain(is_beyond, index, "The fluid cannot be beyond the tip. Check whether the columns are swapped.")
    for line in table.lines[table.cells[:, table.index(RADIUS)] == ""][:100]:
        source.warn("This row has no radius and is left out.", line)
    found = Located.in_file(rows, source, table.lines)[np.argsort(rows.time, kind="stable")]
    return found[np.isfinite(found.rows.radius)]


def read_pressure_picks(source: Source) -> Located[PressurePicks]:
    """Return the picks that people placed on the pressure curve. A blank time removes the automatic pick."""
    table = read_table(source, [CYCLE, PICK, TIME])
    names = table.words(PICK, {name: name for name in PRESSURE_PICKS})
    rows = PressurePicks(table.counts(CYCLE, MOST_CYCLES), names, table.quantity(TIME))
    found = Located.in_file(rows, source, table.lines)[np.lexsort([rows.pick, rows.cycle])]
    kept = (found := found[(found.rows.cycle > 0) & (found.rows.pick != "")]).rows

    def name(row: int) -> str:
        return f"{kept.pick[row]} in cycle {kept.cycle[row]}"

    return repeats(found, source.reading, [kept.cycle, kept.pick], kept.time, name)

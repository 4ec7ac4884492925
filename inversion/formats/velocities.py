"""The reader of velocities.csv: time, path, and any of vp, vsv and vsh."""

import numpy as np

from inversion.common.problems import quoted
from inversion.common.units import M_S
from inversion.experiment import WAVES, Velocities
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.reading import Source
from inversion.formats.tables import Column, read_table
from inversion.formats.tables.table import ELAPSED

PATH = Column("path", required=False)
SPEEDS = [Column(wave, M_S, (f"v_{wave[1:]}",), required=False, unit_hint="unit") for wave in WAVES]
SLOWEST, FASTEST = 50, 20_000


def read_velocities(source: Source) -> Located[Velocities]:
    """Return the velocities in order of time."""
    table = read_table(source, [ELAPSED, PATH, *SPEEDS])
    if table.find(Column("vs", M_S)) is not None:
        source.warn("vs is not used. Name it vsv if it vibrates along the load, or vsh if across.", table.header_line)
    if all(table.find(column) is None for column in SPEEDS):
        example = "time_s,path,vp_m_s,vsv_m_s,vsh_m_s"
        source.fail(f"The header has no vp, vsv or vsh. It should be like {example}.", table.header_line)
    speeds = np.column_stack([table.optional(column) for column in SPEEDS])
    if (silent := speeds == 0).any():
        source.warn("A velocity of zero is read as no reading, first here.", table.lines[silent.any(axis=1).argmax()])
        speeds[silent] = np.nan
    for column, values in zip(SPEEDS, speeds.T, strict=True):
        if (wrong := (values < SLOWEST) | (values > FASTEST)).any():
            cure = "No rock has that velocity. Check its unit, or leave it blank if the transducer failed."
            table.complain(wrong, table.index(column), cure)
    paths = np.full(len(table), "1") if table.find(PATH) is None else table.names(PATH)
    if len(np.unique(paths)) > limits.PATHS:
        source.fail(f"It names over {limits.PATHS} paths. Give each path the same name in every row.")
    velocities = Velocities(table.times(ELAPSED), paths, speeds)
    found = Located.in_file(velocities, source, table.lines)[np.lexsort([paths, velocities.time])]
    rows = found.rows

    def name(row: int) -> str:
        return f"path {quoted(rows.path[row])} at {rows.time[row]:g} s"

    return repeats(found, source.reading, [rows.time, rows.path], rows.speeds, name)

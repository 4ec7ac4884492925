"""The reader of picks.csv, which has sequence, source, receiver and time, and optionally front and phase."""

from dataclasses import replace
from typing import Any

import numpy as np

from inversion.common.problems import quoted
from inversion.common.units import DEG, M_S, US
from inversion.experiment import FRONTS, PHASES, Picks
from inversion.formats import limits
from inversion.formats.located import Located, repeats
from inversion.formats.reading import Reading, Source
from inversion.formats.sequences import SEQUENCE
from inversion.formats.tables import Column, Table, read_table
from inversion.formats.tables.numbers import is_blank

SOURCE, RECEIVER = Column("source"), Column("receiver")
FRONT, PHASE = Column("front", required=False), Column("phase", required=False)
ARRIVAL = Column("time", US, ("arrival", "arrival_time"))
AUTOMATIC, QUALITY = Column("automatic"), Column("quality")
CALIBRATION = {
    "correction": Column("correction", US),
    "delay_std": Column("delay_std", US),
    "delay": Column("delay", US),
    "vp": Column("vp", M_S),
    "epsilon": Column("epsilon"),
    "delta": Column("delta"),
    "bedding_dip": Column("bedding_dip", DEG),
    "bedding_azimuth": Column("bedding_azimuth", DEG),
    "directional_std": Column("directional_std"),
}
SLOWEST = 100
"""No rock's Vp is below this many m/s."""
THOMSEN = (-0.5, 3)
PHASE_SPELLINGS = {spelling.lower(): phase for phase in PHASES for spelling in (phase, phase[::2])}


def read_picks(source: Source) -> Located[Picks]:
    """Return the picks, with their quality and calibration if the file has those."""
    table = read_table(source, [SEQUENCE, SOURCE, RECEIVER, FRONT, PHASE, ARRIVAL])
    _warn_of_misspelt_columns(table)
    drop_unpicked(table, table.index(ARRIVAL))
    picks = Picks.by_people(
        sequence=table.counts(SEQUENCE, limits.SEQUENCES),
        source=table.counts(SOURCE, limits.CHANNELS),
        receiver=table.counts(RECEIVER, limits.CHANNELS),
        front=table.words(FRONT, {front: front for front in FRONTS}, default="fracture"),
        phase=table.words(PHASE, PHASE_SPELLINGS, default="PdP"),
        time=table.quantity(ARRIVAL),
    )
    # A column of qualities alone may be a person's own grades, so only `automatic` makes picks automatic.
    if table.find(AUTOMATIC) is not None:
        automatic = table.words(AUTOMATIC, {"true": "true", "false": "false"}, default="false") == "true"
        quality = picks.quality if (index := table.find(QUALITY)) is None else table.numbers(index)
        picks = replace(picks, automatic=automatic, quality=np.where(automatic, quality, np.nan))
    # Without a correction, a column of delays or velocities is someone's note.
    if table.find(CALIBRATION["correction"]) is not None:
        picks = replace(picks, **_calibration(table))
    return Located.in_file(picks, source, table.lines)


def _calibration(table: Table) -> dict[str, Any]:
    found = {
        name: table.quantity(column) if column.unit else table.numbers(index)
        for name, column in CALIBRATION.items()
        if (index := table.find(column)) is not None
    }
    for name in found.keys() & {"epsilon", "delta"}:
        is_impossible = (found[name] < THOMSEN[0]) | (found[name] > THOMSEN[1])
        table.complain(is_impossible, table.index(CALIBRATION[name]), "No rock has that. Give a share, not per cent.")
    if "vp" in found:
        table.complain(
            found["vp"] < SLOWEST,
            table.index(CALIBRATION["vp"]),
            "No rock is so slow. Check its unit, or leave it blank.",
        )
    return found


def drop_unpicked(table: Table, arrival: int) -> None:
    """Drop the rows that have no arrival time, with a warning for each."""
    blank = is_blank(table.cells[:, arrival])
    for line in table.lines[blank][:1000]:
        table.source.warn("This row has no arrival time and is left out.", line)
    table.keep(~blank, "no time is given")


def _warn_of_misspelt_columns(table: Table) -> None:
    """Report a column of fronts or phases under another name. They have defaults, so it would pass unnoticed."""
    for column, words in ((FRONT, FRONTS), (PHASE, tuple(PHASE_SPELLINGS))):
        if table.find(column) is None:
            for index, label in enumerate(table.labels):
                if str(table.cells[0, index]).lower() in words:
                    message = f"The column {quoted(label)} seems to hold the {column.name}. Name it {column.name}."
                    table.source.error(message, table.header_line)


def merge_picks(parts: list[Located[Picks]], reading: Reading) -> Located[Picks]:
    """Return the picks of several files in the standard order, so that equal picks give equal results."""
    found = Located.joined(parts)
    rows = found.rows
    found = found[
        (np.minimum(rows.sequence, np.minimum(rows.source, rows.receiver)) > 0)
        & (rows.front != "")
        & (rows.phase != "")
    ]
    found = found[found.rows.order()]
    rows = found.rows

    def name(row: int) -> str:
        return (
            f"the {rows.phase[row]} pick of S{rows.source[row]}–R{rows.receiver[row]} in sequence {rows.sequence[row]}"
        )

    return repeats(found, reading, [rows.sequence, rows.front, rows.source, rows.receiver, rows.phase], rows.time, name)

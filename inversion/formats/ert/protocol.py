"""The reader of R3t's protocol, and of the file of electrodes that goes with it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.units import M
from inversion.experiment import Survey
from inversion.formats import limits
from inversion.formats.ert.lines import Line, checked_survey, counted_block, is_far_away, numbers_in, split_lines
from inversion.formats.reading import Source
from inversion.formats.tables import Column
from inversion.formats.tables.table import find_table, unit_size
from inversion.formats.text import read_text

LABEL, REMOTE = Column("label", aliases=("electrode",)), Column("remote")
AXES = [Column(axis, M) for axis in "xyz"]
YES_OR_NO = {"true": "yes", "1": "yes", "yes": "yes", "false": "no", "0": "no", "no": "no"}


@dataclass(frozen=True)
class Electrodes:
    """The electrodes of a protocol, with their positions (n, 3) in metres."""

    labels: list[tuple[int, ...]]
    """Each label is the number of a string and a number on it, or just a number."""
    position: Floats
    remote: Booleans


def read_electrodes(source: Source) -> Electrodes:
    """Read ResIPy's table, or rows of x, y and z that may follow a label. The unit is metres unless stated."""
    table = find_table(source, lambda labels: sum(bool(axis.index_in(labels)) for axis in AXES) // 2)
    size = unit_size(source, "x", source.hint("unit") or "m", M, "unit")[0]
    if table is None:
        rows = [line for line in split_lines(read_text(source, limits.SURVEY_BYTES)) if line.count is None]
        if not rows or not 3 <= len(rows[0].cells) <= 5:
            source.fail(
                "Give a row for each electrode: x, y and z, perhaps after its string and number.",
                rows[0].number if rows else None,
            )
        values, lines = numbers_in(source, rows, len(rows[0].cells)), [row.number for row in rows]
        names, position, remote = (
            [" ".join(row.cells[:-3]) for row in rows],
            size * values[:, -3:],
            np.zeros(len(rows), bool),
        )
    else:
        position, lines = np.zeros((len(table), 3)), table.lines.tolist()
        for axis, column in enumerate(AXES):
            if (index := table.find(column)) is not None:
                position[:, axis] = (
                    table.quantity(column) if column.unit_in(table.labels[index]) else size * table.numbers(index)
                )
        names = [""] * len(table) if table.find(LABEL) is None else table.names(LABEL).tolist()
        remote = table.words(REMOTE, YES_OR_NO, "no") == "yes"
    if len(names) > limits.ELECTRODES:
        source.fail(f"It lists over {limits.ELECTRODES} electrodes. Keep those that the survey uses.")
    labels: list[tuple[int, ...]] = []
    for number, (name, line, place) in enumerate(zip(names, lines, position, strict=True), 1):
        if not all(word.isascii() and word.isdigit() for word in name.split()) or not np.isfinite(place).all():
            source.fail(
                "Give each electrode three coordinates, and a label like 12 or 1 12: its string and number.", line
            )
        labels.append(tuple(map(int, name.split())) or (number,))
        if labels[-1] in labels[:-1]:
            source.fail(f"Electrode {name} is listed twice. Remove one of them.", line)
    return Electrodes(labels, position, remote | is_far_away(position))


def is_protocol(lines: list[Line]) -> bool:
    """Return whether a count is followed by rows of an index, four electrodes and a resistance."""
    return (
        len(lines) > 1
        and lines[0].count is not None
        and len(lines[1].cells) > 5
        and all(map(str.isdigit, lines[1].cells[:5]))
    )


def read_protocol(source: Source, lines: list[Line], electrodes: Electrodes | None) -> Survey:
    """Return the survey in the lines of a protocol."""
    if electrodes is None:
        source.fail("A protocol needs its electrodes’ positions. Add elec.csv or electrodes.dat in the same upload.")
    rows = counted_block(source, lines, "readings", limits.SURVEY_READINGS)
    values = numbers_in(source, rows, Counter(len(row.cells) for row in rows).most_common(1)[0][0])
    span = 2 if values.shape[1] >= 10 else 1
    if values.shape[1] < 6:
        source.fail("Each row needs an index, four electrodes and a resistance.", rows[0].number)
    named = values[:, 1 : 1 + 4 * span].reshape(-1, span)
    place: dict[tuple[float, ...], int] = {label: index for index, label in enumerate(electrodes.labels)}
    if len({label[:-1] for label in place}) == 1 and len(np.unique(named[:, :-1])) <= 1:
        # With a single string, one file may name it and the other not.
        place, named = {label[-1:]: index for label, index in place.items()}, named[:, -1:]
    found = np.array([place.get(tuple(label), -1) for label in named.tolist()], np.int64)
    for index in np.flatnonzero(found < 0)[:1]:
        name = " ".join(f"{part:g}" for part in named[index])
        source.fail(
            f"Electrode {name} is not in the electrode file. Label each there with its string and number.",
            rows[index // 4].number,
        )
    resistance, more = values[:, 1 + 4 * span], values[:, 2 + 4 * span :]
    # One more column is the error in ohms. With two, the first may be a second survey or a phase.
    error = (
        more[:, 0] / np.where(np.abs(resistance) < 1e-30, np.nan, np.abs(resistance))
        if more.shape[1] == 1
        else np.full(len(rows), np.nan)
    )
    if (error < 0).any():
        source.warn(
            "The last column has negative values, so it is a phase, not errors. It is not used.", rows[0].number
        )
        error[:] = np.nan
    if np.median(np.nan_to_num(error)) > 0.5:
        source.warn("The last column is too large to be errors in ohms, and is not used.", rows[0].number)
        error[:] = np.nan
    # The protocol gives the potential pair first.
    survey = Survey(
        found.reshape(-1, 4)[:, [2, 3, 0, 1]],
        resistance,
        np.zeros(len(rows), bool),
        np.where(error > 0, error, np.nan),
        electrodes.position,
    )
    return checked_survey(source, rows, survey, electrodes.remote)

"""Reading files of counted blocks, in which a line with a count is followed by that many rows of numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.problems import quoted
from inversion.experiment import REMOTE, Survey
from inversion.formats import limits
from inversion.formats.reading import Source, settled
from inversion.formats.tables.grid import TEXT
from inversion.formats.tables.numbers import BLANKS, is_blank, is_number, parse_numbers
from inversion.formats.text import read_text

FAR_AWAY = (9999, 99_999, 999_999, 9_999_999)
"""Coordinates that stand for a remote electrode."""


@dataclass(frozen=True)
class Line:
    """One row of numbers, with its line number."""

    number: int
    cells: list[str]
    comments: list[str]
    """The comment lines since the row before."""

    @property
    def count(self) -> int | None:
        """The count, if the row holds only one whole number."""
        return int(self.cells[0]) if len(self.cells) == 1 and re.fullmatch("[0-9]{1,9}", self.cells[0]) else None


def split_lines(text: str) -> list[Line]:
    """Return the rows of numbers. A row of words counts as a comment, since headers are not always marked."""
    lines, comments = [], list[str]()
    commas_separate = not re.search(r"\d[ \t;]+[-+]?\d+,\d|\d,\d+[ \t;]+[-+]?\d", text)
    separator = re.compile(r"[\s;,]+" if commas_separate else r"[\s;]+")
    for number, line in enumerate(text.split("\n"), 1):
        row, _, comment = line.replace('"', "").partition("#")
        cells = [cell for cell in separator.split(row) if cell]
        if len(cells) > 1 and cells[0].isdigit() and re.match(r"[(!<%]|[^\W\d]{2}", cells[1]) and not _is_gap(cells[1]):
            cells = cells[:1]  # A count with a remark after it.
        if cells and is_number(cells[0]):
            lines.append(Line(number, cells, comments))
            comments = []
        elif cells or comment:
            comments.append(row + comment)
    return lines


def _is_gap(cell: str) -> bool:
    return cell.lower() in BLANKS


def read_lines(source: Source) -> list[Line]:
    """Return the rows of numbers in a survey's file."""
    return split_lines(read_text(source, limits.SURVEY_BYTES))


def counted_block(source: Source, lines: list[Line], what: str, most: int) -> list[Line]:
    """Return the rows that follow the count on the first line. Fail if there are not that many."""
    if not lines or lines[0].count is None:
        source.fail(
            f"The number of {what} is missing. Put it on a line of its own above them.",
            lines[0].number if lines else None,
        )
    end = next((index for index, line in enumerate(lines) if index and len(line.cells) == 1), len(lines))
    if end - 1 != lines[0].count:
        source.fail(
            f"It announces {lines[0].count:,} {what}, and {end - 1:,} follow. Correct the number, or save the "
            "file again.",
            lines[0].number,
        )
    if not 0 < end - 1 <= most:
        source.fail(f"It has {end - 1:,} {what}. Give from 1 to {most:,}.", lines[0].number)
    return lines[1:end]


def numbers_in(source: Source, rows: list[Line], width: int) -> Floats:
    """Return the rows' numbers (rows, width), with NaN for a blank."""
    for row in [row for row in rows if len(row.cells) != width][:1]:
        source.fail(
            f"This row has {len(row.cells)} values, where {width} are expected. Write NaN for a missing one.",
            row.number,
        )
    cells = np.array([cell for row in rows for cell in row.cells], TEXT)
    values, unread = parse_numbers(cells, "," if any("," in cell for cell in cells.tolist()) else ".")
    for place in np.flatnonzero(unread & ~is_blank(cells))[:1]:
        source.fail(f"{quoted(cells[place])} is not a number. Correct it.", rows[place // width].number)
    return values.reshape(-1, width)


def electrode_numbers(source: Source, rows: list[Line], columns: Mapping[str, Floats], count: int) -> Integers:
    """Return indices (readings, 4). The file counts from 1 with 0 for a remote electrode, or from 0 with -1."""
    numbers = np.column_stack(list(columns.values()))
    for row in np.flatnonzero(~np.isin(numbers, np.arange(-1, count + 1)).all(axis=1))[:1]:
        cure = f"Number them from 1 to {count}, with 0 for a remote one."
        source.fail(f"This reading names an electrode that is not listed. {cure}", rows[row].number)
    first = _first_number(source, columns) if (numbers == 0).any() and numbers.max() < count else 1
    every = np.column_stack([columns.get(name, np.full(len(rows), REMOTE)) for name in "abmn"])
    return np.maximum(every.astype(np.int64) - first, REMOTE)


def _first_number(source: Source, columns: Mapping[str, Floats]) -> int:
    """Return the first electrode's number, for a survey that names electrode 0 and never the last one."""
    if source.hint("first_electrode") is None:
        if any((each == 0).all() for each in columns.values()) and len(columns["a"]) > 1:
            return 1
        if any((each < 0).any() for each in columns.values()) or not (columns["a"].all() and columns["m"].all()):
            cure = "If 0 is a remote one, add first_electrode = 1 under [ert] in experiment.toml."
            source.warn(f"Its electrodes are taken to count from 0. {cure}")
            return 0
    prompt = "Do the electrodes count from 0, or from 1 with 0 for a remote one?"
    return int(settled(source.ask("first_electrode", prompt, ("1", "0"))))


def is_far_away(position: Floats) -> Booleans:
    """Return which electrodes have a coordinate that stands for a remote one."""
    return np.asarray(np.isin(np.abs(position), FAR_AWAY).any(axis=1))


def checked_survey(source: Source, rows: list[Line], survey: Survey, remote: Booleans) -> Survey:
    """Return the survey without its unusable readings and without its remote electrodes."""
    place: Integers = np.r_[np.where(remote, REMOTE, np.cumsum(~remote) - 1), REMOTE]
    electrodes, position = place[survey.electrodes], survey.position[~remote]
    spots = np.r_[np.unique(position, axis=0, return_inverse=True)[1].ravel(), REMOTE][electrodes]
    ordered = np.sort(spots, axis=1)
    shared = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != REMOTE)).any(axis=1)
    faults = {
        "use one place twice, or have a pair that is all remote": shared
        | (spots[:, 0] == spots[:, 1])
        | (spots[:, 2] == spots[:, 3]),
        "have no value, or are marked invalid": ~np.isfinite(survey.value) | (survey.value == 0),
    }
    keep = np.ones(len(survey), bool)
    for fault, wrong in faults.items():
        if (wrong := wrong & keep).any():
            source.warn(
                f"Readings that {fault} are left out: {wrong.sum():,}, first this one.", rows[wrong.argmax()].number
            )
        keep &= ~wrong
    if not keep.any():
        source.fail("No reading can be used. Check the electrodes’ numbers and positions, and the column names.")
    return Survey(electrodes[keep], survey.value[keep], survey.apparent[keep], survey.error[keep], position)

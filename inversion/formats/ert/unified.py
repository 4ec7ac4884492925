"""The reader of the unified format: the electrodes and then the readings, each with a count and column names."""

import re

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.experiment import Survey
from inversion.formats import limits
from inversion.formats.ert.lines import Line, checked_survey, counted_block, electrode_numbers, is_far_away, numbers_in
from inversion.formats.reading import Source, settled

ALIASES = {
    "c1": "a",
    "c2": "b",
    "p1": "m",
    "p2": "n",
    "ra": "rhoa",
    "rho_a": "rhoa",
    "rhos": "rhoa",
    "rs": "rhoa",
    "rho": "r",
    "imp": "r",
    "z": "r",
    "std": "err",
    "v": "u",
    "error": "err",
}
UNITS = {"r": u.OHM, "rhoa": u.OHM_M, "u": u.V, "i": u.AMPERE, **dict.fromkeys("xyzk", u.M)}


def read_unified(source: Source, lines: list[Line]) -> Survey:
    """Return the survey in the lines of a unified file."""
    lines = _with_reading_count(lines)
    places = counted_block(source, lines, "electrodes", limits.ELECTRODES)
    position = _positions(source, places)
    rows = counted_block(source, lines[len(places) + 1 :], "readings", limits.SURVEY_READINGS)
    columns = _columns(source, rows, "am")
    if columns is None:
        source.fail("The readings have no column names. Put a line like # a b m n r err above them.", rows[0].number)
    electrodes = electrode_numbers(
        source, rows, {name: columns[name] for name in "abmn" if name in columns}, len(position)
    )
    # pyGIMLi writes every column that it knows, with zeros for what was not measured.
    given = {name: values for name, values in columns.items() if np.nan_to_num(values).any()}
    value, apparent = _values(source, given, rows[0].number)
    error = given.get("err", np.zeros(len(rows)))
    if np.nanmedian(error) > 0.5:
        source.fail("The errors are over 50 %. Give them as shares, or name the column err/%.", rows[0].number)
    survey = Survey(
        electrodes,
        np.where(given.get("valid", 1) == 0, np.nan, value),
        np.full(len(rows), apparent),
        np.where(error > 0, error, np.nan),
        position,
    )
    return checked_survey(source, rows, survey, is_far_away(position))


def _with_reading_count(lines: list[Line]) -> list[Line]:
    """Add the count of the readings if it is missing. Their column names then show where they begin."""
    start = (lines[0].count or 0) + 1 if lines else 0
    if not 1 < start < len(lines) or lines[start].count is not None or not lines[start].comments:
        return lines
    count = next((index for index, line in enumerate(lines[start:]) if len(line.cells) == 1), len(lines) - start)
    return [*lines[:start], Line(lines[start].number, [str(count)], []), *lines[start:]]


def _columns(source: Source, rows: list[Line], needed: str) -> dict[str, Floats] | None:
    """Return the columns in SI, named by the nearest comment above that has the needed names."""
    for comment in reversed(rows[0].comments):
        comment = re.sub(r"\bu/i\b", "r", comment, flags=re.IGNORECASE)
        labels = re.findall(r"([A-Za-z]\w*)(?:/([^\s,;]+)|\s*[(\[]([^)\]]*)[)\]])?", comment)
        aliases = {} if needed == "x" else ALIASES  # Among the readings, z is an impedance.
        names = [aliases.get(name.lower(), name.lower()) for name, _, _ in labels]
        if set(needed) <= set(names) and (len(needed) > 1 or len(names) == len(rows[0].cells)):
            sizes = [
                _size(source, name, "".join(label[1:]), rows[0].number)
                for name, label in zip(names, labels, strict=True)
            ]
            return dict(zip(names, (numbers_in(source, rows, len(names)) * sizes).T, strict=True))
    return None


def _size(source: Source, name: str, written: str, line: int) -> float:
    if name == "err":
        if written not in ("", "%", "1", "-"):
            source.fail(f"Errors in {quoted(written)} are not read. Give them as shares, or as err/%.", line)
        return 0.01 if written == "%" else 1.0
    written = written or (source.hint("unit") or "" if name in ("x", "y", "z") else "")
    size = u.size_of(written, UNITS[name]) if written and name in UNITS else 1.0
    return size or source.fail(
        f"{quoted(written)} is not a unit of {name}. Write it like {name}/{UNITS[name].suffix}.", line
    )


def _positions(source: Source, rows: list[Line]) -> Floats:
    width = len(rows[0].cells)
    columns = _columns(source, rows, "x")
    if columns is None:
        if width > 3:
            source.fail("The electrodes have no column names. Put a line like # x y z above them.", rows[0].number)
        values = numbers_in(source, rows, width) * _size(source, "x", "", rows[0].number)
        columns = dict(zip("xyz" if width == 3 else "xz", values.T, strict=True))
    prompt = "Is the electrodes’ second coordinate upward (z) or level (y)?"
    if np.any(columns.get("y", 0)) and ("z" not in columns or _may_be_section(columns)):
        axis = settled(source.ask("second_axis", prompt, ("z", "y")))
        columns[axis] = columns.pop("y")
    position = np.column_stack([columns.get(axis, np.zeros(len(rows))) for axis in "xyz"])
    for row in np.flatnonzero(~np.isfinite(position).all(axis=1))[:1]:
        source.fail("This electrode lacks a coordinate. Fill it in.", rows[row].number)
    return position


def _may_be_section(columns: dict[str, Floats]) -> bool:
    """Return whether y may hold heights. pyGIMLi keeps a vertical section's heights in y, with z all zero."""
    x, y = columns["x"], columns["y"]
    return bool(not columns["z"].any() and np.ptp(y) > 0 and ((y <= 0).all() or len(np.unique(x)) == len(x)))


def _values(source: Source, given: dict[str, Floats], line: int) -> tuple[Floats, bool]:
    """Return the readings' values, and whether they are still apparent resistivities."""
    for top, bottom in (("r", ""), ("u", "i"), ("rhoa", "k"), ("rhoa", "")):
        if top in given and (not bottom or bottom in given):
            divisor = given.get(bottom, 1.0)
            return given[top] / np.where(divisor == 0, np.nan, divisor), (top, bottom) == ("rhoa", "")
    source.fail("The readings have no values. Give a column r, or u and i, or rhoa.", line)

"""The reader of E4D's survey file: numbered electrodes with a flag, and then numbered readings with errors in ohms."""

import numpy as np

from inversion.common.units import M
from inversion.experiment import Survey
from inversion.formats import limits
from inversion.formats.ert.lines import Line, checked_survey, counted_block, electrode_numbers, is_far_away, numbers_in
from inversion.formats.reading import Source
from inversion.formats.tables.table import unit_size

ELECTRODE_CELLS = 5
READING_CELLS = (7, 9)
"""A reading has an index, a, b, m, n, the resistance and its error. A phase with its error may follow."""


def is_e4d(lines: list[Line]) -> bool:
    """Return whether the lines begin as E4D's survey file does."""
    if len(lines) < 2 or not lines[0].count or len(first := lines[1].cells) != ELECTRODE_CELLS:
        return False
    return first[0] == "1" and first[-1].lstrip("-").isdigit() and not any("x" in each for each in lines[1].comments)


def read_e4d(source: Source, lines: list[Line]) -> Survey:
    """Return the survey in the lines of an E4D file."""
    places = counted_block(source, lines, "electrodes", limits.ELECTRODES)
    position = numbers_in(source, places, ELECTRODE_CELLS)[:, 1:4]
    position *= unit_size(source, "x", source.hint("unit") or "m", M, "unit")[0]
    for row in np.flatnonzero(~np.isfinite(position).all(axis=1))[:1]:
        source.fail("This electrode lacks a coordinate. Fill it in.", places[row].number)
    rows = counted_block(source, lines[len(places) + 1 :], "readings", limits.SURVEY_READINGS)
    values = numbers_in(source, rows, len(rows[0].cells) if len(rows[0].cells) in READING_CELLS else READING_CELLS[0])
    resistance = values[:, 5]
    error = values[:, 6] / np.where(np.abs(resistance) < 1e-30, np.nan, np.abs(resistance))
    electrodes = electrode_numbers(source, rows, dict(zip("abmn", values[:, 1:5].T, strict=True)), len(position))
    survey = Survey(electrodes, resistance, np.zeros(len(rows), bool), np.where(error > 0, error, np.nan), position)
    return checked_survey(source, rows, survey, is_far_away(position))

"""The reader of rejections.csv: any of source, receiver, first and last sequence, front and phase."""

import re
from dataclasses import replace

import numpy as np

from inversion.common.arrays import Integers
from inversion.common.problems import quoted
from inversion.experiment import FRONTS, Rejection, Rejections
from inversion.formats import limits
from inversion.formats.located import Located
from inversion.formats.picks import FRONT, PHASE, PHASE_SPELLINGS
from inversion.formats.reading import Source
from inversion.formats.tables import Column, Table, read_table
from inversion.formats.tables.numbers import is_blank

SOURCE, RECEIVER = Column("source"), Column("receiver")
SEQUENCE = Column("sequence", aliases=("seq",), required=False)
FIRST = Column("first", aliases=("first_sequence",), required=False)
LAST = Column("last", aliases=("last_sequence",), required=False)
COLUMNS = [SOURCE, RECEIVER, SEQUENCE, FIRST, LAST, FRONT, PHASE]
ANY = "any"


def read_rejections(source: Source) -> Located[Rejections]:
    """Return the rules. A blank cell matches anything."""
    table = read_table(source, COLUMNS)
    _refuse_other_columns(table)
    errors = len(source.reading.errors)
    one, first, last = (_numbers(table, column, limits.SEQUENCES) for column in (SEQUENCE, FIRST, LAST))
    fields = (
        *(_numbers(table, column, limits.CHANNELS) for column in (SOURCE, RECEIVER)),
        table.words(FRONT, {front: front for front in FRONTS}, default=ANY),
        table.words(PHASE, PHASE_SPELLINGS, default=ANY),
        np.where(first, first, one),
        np.where(last, last, one),
    )
    rows = zip(*(each.tolist() for each in fields), strict=True)
    rules = [Rejection._make("" if cell == ANY else cell for cell in row) for row in rows]
    # A cell that could not be read counts as blank, and would be blamed twice.
    for rule, line in zip(rules, table.lines, strict=True) if len(source.reading.errors) == errors else ():
        if rule.fault:
            source.error(rule.fault, line)
    return Located.in_file(Rejections.of(rules), source)


def _numbers(table: Table, column: Column, limit: int) -> Integers:
    numbers = np.zeros(len(table), np.int64)
    if (index := table.find(column)) is not None and (given := ~is_blank(table.cells[:, index])).any():
        numbers[given] = replace(table, lines=table.lines[given], cells=table.cells[given]).counts(column, limit)
    return numbers


def _refuse_other_columns(table: Table) -> None:
    """Refuse an unknown column of numbers. A misspelt “sequence” would widen every rule to the whole test."""
    known = {table.find(column) for column in COLUMNS}
    for index, label in enumerate(table.labels):
        if index not in known and re.fullmatch(r"[\d\s.,;–-]+", "".join(table.cells[:, index].tolist())):
            message = f"The column {quoted(label)} is not known. Name it sequence, first or last, or remove it."
            table.source.error(message, table.header_line)

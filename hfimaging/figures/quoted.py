"""The key numbers of a result. Its conclusion and the experiment's page both take them from here."""

import math
from dataclasses import dataclass
from typing import Any

from hfimaging.figures.plotting import Figure, table
from inversion.common.labels import significant, with_error


@dataclass(frozen=True)
class Quoted:
    """One number of a result, with its error and its unit."""

    title: str
    value: float
    error: float
    """The error in `unit`, like the value. It is NaN for a number that has no error."""
    unit: str = ""
    meaning: str = ""
    """What the error is, or what the value refers to."""
    column: str = ""
    """The column of the result's tables that holds the value in SI."""
    scale: float = 1
    subject: str = ""
    """The subject of the cautions that bear on this number. If it is empty, every caution with a subject does."""
    digits: int = 0
    """If it is set, a number that has no error is shown with so many significant digits."""

    @property
    def number(self) -> str:
        return significant(self.value, self.digits) if self.digits else with_error(self.value, self.error)

    def __str__(self) -> str:
        return f"{self.number} {self.unit}".replace(" °", "°").strip()


def quoted_from(
    row: Any, title: str, columns: str, unit: str = "", scale: float = 1, meaning: str = "", subject: str = ""
) -> Quoted:
    """Return the number in a table's row. `columns` names the value's column, and after a space the error's."""
    value, _, error = columns.partition(" ")
    return Quoted(title, scale * row[value], scale * row.get(error, math.nan), unit, meaning, value, scale, subject)


def known(**numbers: Quoted) -> dict[str, Quoted]:
    """Return those of the numbers that have a value."""
    return {name: number for name, number in numbers.items() if math.isfinite(number.value)}


def key_numbers(numbers: dict[str, Quoted]) -> Figure:
    """Return the numbers as a table of one row, for a paper."""
    titles = [each.title + (f" ({each.unit})" if each.unit else "") for each in numbers.values()]
    return table(titles, [[each.number for each in numbers.values()]] if numbers else [])


STANDARD_DEVIATION = "± one standard deviation"

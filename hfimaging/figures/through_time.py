"""Build a table for print, with one row for each sequence or time step."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from hfimaging.figures.plotting import Figure, table
from inversion.common.labels import with_error

Column = tuple[str, Callable[[Any], str]]
"""A column's title, and the function that makes its cell from a row."""


def counted_at(counter: str) -> list[Column]:
    def time(row: Any) -> str:
        return f"{row['time_s']:.7g}" if pd.notna(row["time_s"]) else "–"

    return [(counter.capitalize(), lambda row: str(row[counter])), ("Time (s)", time)]


def measured(title: str, value: str, error: str, scale: float = 1) -> Column:
    return title, lambda row: with_error(scale * row[value], scale * row[error])


def printed_table(rows: pd.DataFrame, columns: Sequence[Column], note: str) -> Figure:
    cells = ([cell(row) for _, cell in columns] for row in rows.to_dict("records"))
    return table([title for title, _ in columns], cells, note)

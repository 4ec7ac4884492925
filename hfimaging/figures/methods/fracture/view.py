"""The part of a `fracture` result that the slider selects."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from hfimaging.figures.methods.fronts.shape import axes_facing
from hfimaging.figures.page import Choice, Control
from hfimaging.figures.timeline import Timeline
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import fitted_fronts
from inversion.methods.fronts.tables import front_of


def has_fronts(result: Result) -> bool:
    return len(result.tables["summary"]) > 0


def leading(result: Result, table: str = "summary") -> pd.DataFrame:
    """Return a table's rows of the tip, or of the fluid if only that was picked."""
    rows = result.tables[table]
    return rows[rows["front"] == fitted_fronts(result)[0]]


def facing_axes(result: Result) -> tuple[int, int]:
    """Return the two axes of the specimen along which the fracture is seen best."""
    return axes_facing([front_of(leading(result, "fronts").iloc[-1].to_dict()).normal])


def controls(result: Result) -> list[Control]:
    if not has_fronts(result):
        return []
    return [Timeline(result.tables["summary"]).slider(int(leading(result)["sequence"].max()))]


@dataclass(frozen=True)
class View:
    """A result, and the sequence that the reader has chosen."""

    result: Result
    choice: Choice

    @property
    def sequence(self) -> int:
        return int(self.choice["sequence"])

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.result.tables["summary"])

    def now(self, table: str) -> pd.DataFrame:
        """Return a table's rows of the chosen sequence."""
        rows = self.result.tables[table]
        return rows[rows["sequence"] == self.sequence]

    def so_far(self, table: str) -> pd.DataFrame:
        """Return a table's rows of the leading front, up to the chosen sequence."""
        rows = leading(self.result, table)
        return rows[rows["sequence"] <= self.sequence]

    def by_front(self, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """Return each front's name with its rows. The tip comes first."""
        return [(front, own) for front in fitted_fronts(self.result) if len(own := rows[rows["front"] == front])]

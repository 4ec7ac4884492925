"""Cautions are the reasons to distrust a result. They are stored with the result, as its table `cautions`."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass

import pandas as pd

TABLE = "cautions"
COLUMNS = ("name", "message", "subject", "method")
SUPPLIED = "inputs"
"""Under this topic, `Experiment.results` holds the cautions of the runs that supplied picks, properties or events."""


@dataclass(frozen=True)
class Caution:
    """One reason to distrust a result."""

    name: str
    """A name that is the same for every caution of one kind, so that a program can look for it."""
    message: str
    subject: str = ""
    """The numbers that the caution puts in doubt, such as `fronts`. If it is empty, later results do not inherit it."""
    method: str = ""
    """The method that found the caution."""

    def as_seen_from(self, method: str) -> str:
        """Return the message for a result of that method. It says so if the caution comes from an earlier result."""
        return self.message if self.method in ("", method) else f"From the result of {self.method}: {self.message}"


def cautions_table(cautions: Iterable[Caution]) -> pd.DataFrame:
    """Return the cautions as a table with the columns in COLUMNS."""
    return pd.DataFrame(list(map(astuple, cautions)), columns=COLUMNS).astype("str")


def cautions_in(table: pd.DataFrame) -> list[Caution]:
    """Return the cautions that a `cautions` table holds."""
    return [Caution(*row) for row in table[list(COLUMNS)].fillna("").itertuples(index=False)]


def inherited_cautions(results: Iterable[Mapping[str, pd.DataFrame]], own: Collection[Caution]) -> Iterator[Caution]:
    """Return the cautions of earlier results that bear on a later one, without those that it has found again."""
    found_again, said = {caution.name for caution in own}, set()
    for caution in (each for tables in results if TABLE in tables for each in cautions_in(tables[TABLE])):
        if caution.subject and caution.name not in found_again and caution.message not in said:
            said.add(caution.message)
            yield caution

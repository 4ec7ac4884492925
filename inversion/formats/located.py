"""Records that remember the file and line of each row, so that later checks can name them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.problems import Problem, Severity
from inversion.experiment import Columns
from inversion.formats.reading import Reading, Source

C = TypeVar("C", bound=Columns)


@dataclass(frozen=True)
class Located(Generic[C]):
    """A record, with the file and the line from which each row came."""

    rows: C
    files: NDArray[np.object_]
    lines: Integers
    """The line numbers, which are 0 for a file that has no lines."""

    @classmethod
    def in_file(cls, rows: C, source: Source, lines: Integers | None = None) -> Self:
        """Return rows that came from one file."""
        return cls.named(rows, source.file.path, lines)

    @classmethod
    def named(cls, rows: C, name: str, lines: Integers | None = None) -> Self:
        """Return rows whose origin messages call by this name."""
        return cls(rows, np.full(len(rows), name, object), np.zeros(len(rows), np.int64) if lines is None else lines)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of several parts as one record."""
        rows = parts[0].rows.joined([part.rows for part in parts])
        return cls(rows, np.concatenate([part.files for part in parts]), np.concatenate([part.lines for part in parts]))

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        return type(self)(self.rows[rows], self.files[rows], self.lines[rows])

    def problem(self, row: int | np.integer[Any], message: str, severity: Severity = "error") -> Problem:
        """Return a problem that names the file and the line of a row."""
        return Problem(message, self.files[row], int(self.lines[row]) or None, severity)


def repeats(
    found: Located[C], reading: Reading, keys: Sequence[NDArray[Any]], values: Floats, name: Callable[[int], str]
) -> Located[C]:
    """Return the sorted rows without those that repeat the keys of the row before. Different values are an error."""
    repeated = np.zeros(len(found.rows), bool)
    repeated[1:] = np.all([key[1:] == key[:-1] for key in keys], axis=0)
    for row in np.flatnonzero(repeated)[:1000].tolist():
        other = found.problem(row - 1, "")
        place = f"line {other.line}" if other.file == found.files[row] and other.line else other.place
        if np.allclose(values[row], values[row - 1], rtol=1e-9, atol=0, equal_nan=True):
            problem = found.problem(row, f"This repeats {name(row)} from {place}. It is used once.", "warning")
        else:
            problem = found.problem(row, f"This gives {name(row)} again, unlike {place}. Remove one of them.")
        reading.problems.append(problem)
    for path, count in Counter(found.files[repeated].tolist()).items():
        reading.leave_out(path, count, "another row says the same")
    return found[~repeated]

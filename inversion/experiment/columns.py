"""The base classes of the records that consist of arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Integers


@dataclass(frozen=True, eq=False)
class Record:
    """A set of named arrays, which is all that storage needs to know. Its length is that of the first array."""

    TITLE: ClassVar[str]

    def columns(self) -> dict[str, NDArray[Any]]:
        """Return the arrays by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def summary(self) -> str:
        """Return a few words that say what the record holds."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Columns(Record):
    """A record whose arrays all have one length, like the columns of a table."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of several records as one record."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

"""The bases of records that are arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Integers


@dataclass(frozen=True, eq=False)
class Record:
    """Named arrays, which is all that storing it needs. Its length is that of the first."""

    TITLE: ClassVar[str]

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def summary(self) -> str:
        """What it holds, in a few words."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Columns(Record):
    """Arrays of one length."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

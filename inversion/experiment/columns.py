"""The base of records that are tables."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inversion.arrays import Booleans, Integers


@dataclass(frozen=True, eq=False)
class Columns:
    """Arrays of one length: a row for each record."""

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

"""Building result tables a few rows at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inversion.bayes import Posterior, log_bayes_factors

TableRows = dict[str, Any]
"""Some rows of a table. Each column is an array, or one value that holds for all the rows."""


def bayes_factor_blocks(log_evidences: Mapping[str, float]) -> list[TableRows]:
    """Return a row of the `bayes_factors` table for each ordered pair of models."""
    names, factors = list(log_evidences), log_bayes_factors(np.array(list(log_evidences.values())))
    return [
        {"model": names[i], "against": names[j], "log_bayes_factor": factors[i, j]}
        for i, j in permutations(range(len(names)), 2)
    ]


def covariance_block(model: str, parameters: Sequence[str], posterior: Posterior) -> TableRows:
    """Return the rows of the `covariance` table for one model, with one row for each pair of unknowns."""
    names = np.array([*parameters, "ln_sigma"])
    return {
        "model": model,
        "parameter": np.repeat(names, names.size),
        "other": np.tile(names, names.size),
        "covariance": posterior.covariance.ravel(),
        "correlation": posterior.correlation.ravel(),
    }


def stacked(blocks: list[TableRows]) -> pd.DataFrame:
    """Return blocks of rows with the same columns as one table."""
    return pd.DataFrame(_columns(blocks), copy=False)


def _columns(blocks: list[TableRows]) -> dict[str, NDArray[Any]]:
    arrays = [name for name, value in blocks[0].items() if isinstance(value, np.ndarray)]
    lengths = [len(block[arrays[0]]) if arrays else 1 for block in blocks]

    def column(name: str) -> NDArray[Any]:
        values = [block[name] for block in blocks]
        # As objects, a repeated word is one string and not one for each row.
        if name not in arrays:
            return np.repeat(np.array(values, object if isinstance(values[0], str) else None), lengths)
        joined: NDArray[Any] = np.concatenate(values)
        if joined.dtype.kind != "U":
            return joined
        words, codes = np.unique(joined, return_inverse=True)
        return np.asarray(words.astype(object)[codes])

    return {name: column(name) for name in blocks[0]}


class GrowingTables:
    """Tables that gain a few rows at a time. Their columns grow in place, so they are never held twice."""

    def __init__(self) -> None:
        self._tables: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)

    def add(self, blocks: Mapping[str, list[TableRows]]) -> None:
        """Append blocks of rows to the tables of these names."""
        for name, rows in blocks.items():
            table = self._tables[name]
            for label, values in _columns(rows).items():
                column = table.get(label, values[:0].copy())
                column = table[label] = column.astype(np.result_type(column, values), copy=False)
                column.resize(len(column) + len(values), refcheck=False)
                column[len(column) - len(values) :] = values

    def finished(self) -> dict[str, pd.DataFrame]:
        """Return the tables by name, and leave this object empty."""
        return {name: pd.DataFrame(self._tables.pop(name), copy=False) for name in list(self._tables)}

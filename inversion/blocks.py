"""Result tables, built a few rows at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inversion.bayes import Posterior, log_bayes_factors

Block = dict[str, Any]
"""Some rows of a table: each column is an array, or one value for all the rows."""


def bayes_factor_blocks(log_evidences: Mapping[str, float]) -> list[Block]:
    names, factors = list(log_evidences), log_bayes_factors(np.array(list(log_evidences.values())))
    return [
        {"model": names[i], "against": names[j], "log_bayes_factor": factors[i, j]}
        for i, j in permutations(range(len(names)), 2)
    ]


def covariance_block(model: str, parameters: Sequence[str], posterior: Posterior) -> Block:
    names = np.array([*parameters, "ln_sigma"])
    return {
        "model": model,
        "parameter": np.repeat(names, names.size),
        "other": np.tile(names, names.size),
        "covariance": posterior.covariance.ravel(),
        "correlation": posterior.correlation.ravel(),
    }


def stacked(blocks: list[Block]) -> pd.DataFrame:
    arrays = [name for name, value in blocks[0].items() if isinstance(value, np.ndarray)]
    lengths = [len(block[arrays[0]]) if arrays else 1 for block in blocks]

    def column(name: str) -> NDArray[Any]:
        values = [block[name] for block in blocks]
        # As objects, a repeated word is one string and not one for each row.
        if name in arrays:
            joined = np.concatenate(values)
            if joined.dtype.kind != "U":
                return joined
            words, codes = np.unique(joined, return_inverse=True)
            return words.astype(object)[codes]
        return np.repeat(np.array(values, object if isinstance(values[0], str) else None), lengths)

    return pd.DataFrame({name: column(name) for name in blocks[0]}, copy=False)


class GrowingTables:
    """Tables that gain a few rows at a time. They never take much more memory than they will when finished."""

    BATCH = 100
    """Blocks that are kept loose before they are stacked."""

    def __init__(self) -> None:
        self._loose: dict[str, list[Block]] = defaultdict(list)
        self._pieces: dict[str, dict[str, list[pd.Series]]] = defaultdict(lambda: defaultdict(list))

    def add(self, blocks: Mapping[str, list[Block]]) -> None:
        for name, rows in blocks.items():
            self._loose[name] += rows
            if len(self._loose[name]) >= self.BATCH:
                self._stack(name)

    def _stack(self, name: str) -> None:
        for label, column in stacked(self._loose.pop(name)).items():
            self._pieces[name][str(label)].append(column)

    def finished(self) -> dict[str, pd.DataFrame]:
        for name in list(self._loose):
            self._stack(name)
        return {
            name: pd.DataFrame(
                {label: pd.concat(pieces.pop(label), ignore_index=True) for label in list(pieces)}, copy=False
            )
            for name, pieces in self._pieces.items()
        }

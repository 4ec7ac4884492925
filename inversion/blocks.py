"""Result tables, built a few rows at a time."""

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
        if name in arrays:
            return np.concatenate(values)
        # As objects, a repeated word is one string and not one for each row.
        return np.repeat(np.array(values, object if isinstance(values[0], str) else None), lengths)

    return pd.DataFrame({name: column(name) for name in blocks[0]}, copy=False)

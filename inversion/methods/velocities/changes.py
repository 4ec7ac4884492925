"""How the P-wave velocity has changed in each sequence: on the paths themselves, and as a function of direction."""

import math
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.common.statistics import robust_std
from inversion.experiment import Experiment
from inversion.physics.slowing import COLUMNS, as_matrix, tensor_terms

DIRECTION = ["direction_x", "direction_y", "direction_z"]
FEWEST_PATHS = 3
PRECISION = 2e-4
"""No change of a travel time is known better than this share of it."""
OUTLIER = 4.0
"""A path that is so many standard deviations from the tensor gets little weight."""
_DEVIATORIC = np.eye(6) - np.outer([1, 1, 1, 0, 0, 0], [1, 1, 1, 0, 0, 0]) / 3


def path_changes(arrivals: pd.DataFrame, paths: pd.DataFrame) -> pd.Series:
    """Return each arrival's velocity relative to that of its own path in the calibration, minus one."""
    start = arrivals[["source", "receiver"]].merge(paths, how="left")
    # A path that lies off the calibration's line may still be followed well, unless its channel is faulty.
    return arrivals["velocity_m_s"] / start["velocity_m_s"].where(start["is_followed"].eq(True)).to_numpy() - 1


def changes_table(experiment: Experiment, arrivals: pd.DataFrame, paths: pd.DataFrame) -> pd.DataFrame:
    """Return the `changes` table, with a row for each sequence in which P paths were followed."""
    rows = arrivals[arrivals["phase"] == "P"].dropna(subset="change").merge(paths[["source", "receiver", *DIRECTION]])
    found = [{"sequence": number} | _change_of(these) for number, these in rows.groupby("sequence")]
    table = pd.DataFrame(found, columns=["sequence", *_change_of(rows.iloc[:0])])
    return table.assign(time_s=experiment.times_of(table["sequence"].to_numpy(int)))


def _change_of(rows: pd.DataFrame) -> dict[str, Any]:
    change = rows["change"]
    worst: Any = rows.iloc[int(change.argmin())] if len(rows) else {}
    components, scatter, std = np.full(6, math.nan), math.nan, math.nan
    normal = np.full(3, math.nan)
    if len(rows) >= FEWEST_PATHS:
        components, scatter, std = _fit_tensor(rows[DIRECTION].to_numpy(), 1 / (1 + change.to_numpy()) - 1)
        values, vectors = np.linalg.eigh(as_matrix(components))
        if values[2] - values[1] > OUTLIER * std:
            normal = vectors[:, 2] * (1 if vectors[np.abs(vectors[:, 2]).argmax(), 2] > 0 else -1)
    return {
        "n_paths": len(rows),
        "median_change": change.median(),
        "lowest_change": change.min(),
        "highest_change": change.max(),
        "lowest_source": worst.get("source", 0),
        "lowest_receiver": worst.get("receiver", 0),
        **dict(zip(COLUMNS, components, strict=True)),
        "scatter": scatter,
        **{f"slowest_{axis}": value for axis, value in zip("xyz", normal, strict=True)},
    }


def _fit_tensor(directions: Floats, slowing: Floats) -> tuple[Floats, float, float]:
    """Return the tensor's components, the paths' scatter about it, and the standard deviation of a component.

    A prior keeps the tensor isotropic in directions that no path measures.
    """
    terms, weights = tensor_terms(directions), np.ones(len(slowing))
    spread = max(2 * float(np.std(slowing)), PRECISION)
    scatter = spread / 2
    for _ in range(6):
        normal = terms.T * weights @ terms / scatter**2 + _DEVIATORIC / spread**2
        components = np.linalg.solve(normal, terms.T * weights @ slowing / scatter**2)
        residuals = slowing - terms @ components
        scatter = max(robust_std(residuals) * math.sqrt(len(slowing) / max(len(slowing) - 6, 1)), PRECISION)
        weights = 1 / (1 + (residuals / (OUTLIER * scatter)) ** 2)
    return components, scatter, math.sqrt(np.diag(np.linalg.inv(normal)).max())

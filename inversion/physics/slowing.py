"""A change of the rock's slowness through time, which may depend on direction.

The travel time along the unit vector n is multiplied by 1 + n·A·n. The symmetric tensor A is zero in the calibration.
Aligned cracks give it one large eigenvalue, whose eigenvector is their normal.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats

COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
COLUMNS = [f"slowing_{name}" for name in COMPONENTS]


def tensor_terms(paths: Floats) -> Floats:
    """Return the factors (..., 6) by which the tensor's components count along paths (..., 3)."""
    unit = paths / (np.linalg.norm(paths, axis=-1, keepdims=True) + 1e-12)
    return np.stack([unit[..., i] * unit[..., j] * (1 + (i != j)) for i, j in COMPONENTS.values()], axis=-1)


def as_matrix(components: Floats) -> Floats:
    """Return the tensor (3, 3) that has these six components."""
    return np.asarray(components)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


@dataclass(frozen=True)
class Slowing:
    """The tensor's components (surveys, 6) at the surveys' times in seconds, between which it changes linearly."""

    time: Floats
    components: Floats
    scatter: Floats
    """The share of a travel time by which each survey's paths differ from its tensor."""

    @classmethod
    def in_table(cls, rows: pd.DataFrame | None) -> Self | None:
        """Return the slowing in a table with the COLUMNS, `time_s` and `scatter`, or None if it has no timed rows."""
        if rows is None or len(rows := rows.dropna(subset=["time_s", *COLUMNS]).sort_values("time_s")) < 2:
            return None
        return cls(rows["time_s"].to_numpy(), rows[COLUMNS].to_numpy(), rows["scatter"].fillna(0).to_numpy())

    def along(self, times: Floats, paths: Floats) -> tuple[Floats, Floats]:
        """Return the relative slowing (events, sensors) of paths (events, sensors, 3), and its standard deviation.

        The change between two surveys may have come at any moment, and after the last survey it may have gone on.
        """
        later = np.clip(np.searchsorted(self.time, times), 1, len(self.time) - 1)
        share = ((times - self.time[later - 1]) / np.maximum(self.time[later] - self.time[later - 1], 1e-12))[:, None]
        terms, within = tensor_terms(paths), np.clip(share, 0, 1)
        before, after = (np.einsum("esc,ec->es", terms, self.components[rows]) for rows in (later - 1, later))
        unknown = np.sqrt(within * (1 - within)) / 2 + np.minimum(np.abs(share - within), 1)
        scatter = np.interp(times, self.time, self.scatter)[:, None]
        return before + within * (after - before), np.hypot(unknown * (after - before), scatter)

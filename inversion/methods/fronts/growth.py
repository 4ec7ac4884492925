"""The quantities that need more than one fit: the front's velocity and the fluid lag."""

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats

NEIGHBOURS = 2
"""A velocity is fitted to a sequence and to this many sequences on either side."""


def growth_table(fronts: pd.DataFrame) -> pd.DataFrame:
    """Return the `growth` table, with a row for each row of `fronts`. The lag is in the rows of the fluid front."""
    growth = fronts[["sequence", "front", "model", "time_s", "radius_m", "radius_std_m", "front_error_m"]].copy()
    time, radius, std = growth[["time_s", "radius_m", "radius_std_m"]].to_numpy().T
    velocity = np.full((len(growth), 2), np.nan)
    for rows in growth.groupby(["front", "model"]).indices.values():
        timed = np.asarray(rows)[np.isfinite(time[rows])]
        for place, row in enumerate(timed):
            near = timed[max(place - NEIGHBOURS, 0) : place + NEIGHBOURS + 1]
            velocity[row] = _slope(time[near], radius[near], std[near])
    growth[["velocity_m_s", "velocity_std_m_s"]] = velocity

    tip = growth[["sequence", "model"]].merge(growth[growth["front"] == "fracture"], how="left")
    is_fluid = (growth["front"] == "fluid").to_numpy()
    growth["lag_m"] = np.where(is_fluid, tip["radius_m"].to_numpy() - radius, np.nan)
    growth["lag_std_m"] = np.where(is_fluid, np.hypot(tip["radius_std_m"].to_numpy(), std), np.nan)
    errors = np.hypot(tip["front_error_m"].to_numpy(), growth["front_error_m"].to_numpy())
    growth["lag_error_m"] = np.where(is_fluid, errors, np.nan)
    return growth


def _slope(time: Floats, radius: Floats, std: Floats) -> tuple[float, float]:
    """Return the slope of the weighted least-squares line, and its standard deviation."""
    if np.ptp(time) == 0:
        return np.nan, np.nan
    weights = std**-2.0
    centred = time - np.average(time, weights=weights)
    spread = float(weights @ centred**2)
    return (weights * centred) @ (radius - radius.mean()) / spread, spread**-0.5

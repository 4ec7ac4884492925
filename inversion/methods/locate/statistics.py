"""The statistics of the events: their b-value, their plane, and how far they have spread."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.methods.fronts.tables import outline_of
from inversion.physics.orientation import attitude_of
from inversion.physics.planes import Plane

BIN, ABOVE_PEAK, FEWEST_COMPLETE = 0.1, 0.2, 25
"""Completeness is the histogram's peak plus 0.2 (Woessner and Wiemer 2005); a b-value takes so many events above it."""
STEPS, FEWEST_SO_FAR, OUTERMOST = 40, 8, 0.9
"""The extent is given at so many times, as the distance within which this share of the events so far lie."""
EXTENT_DOUBT = 0.1
"""The relative error of the extent. Events may lie all over the fracture, or ahead of its tip."""


def b_value(magnitudes: Floats) -> dict[str, float]:
    """Return the b-value by Aki's (1965) likelihood, with the magnitude of completeness.

    Its standard deviation is that of Shi and Bolt (1982), plus the change that one more bin would make.
    """
    magnitudes = magnitudes[np.isfinite(magnitudes)]
    found = {"completeness": math.nan, "b_value": math.nan, "b_value_std": math.nan, "n_complete": 0.0}
    if len(magnitudes) < FEWEST_COMPLETE:
        return found
    bins, counts = np.unique(np.round(magnitudes / BIN), return_counts=True)
    complete = BIN * bins[counts.argmax()] + ABOVE_PEAK
    found |= {"completeness": complete, "n_complete": len(above := magnitudes[magnitudes >= complete])}
    if len(above) < FEWEST_COMPLETE:
        return found
    b, lower = (
        math.log10(math.e) / (magnitudes[magnitudes >= each].mean() - each) for each in (complete, complete - BIN)
    )
    return found | {
        "b_value": b,
        "b_value_std": math.hypot(2.3 * b**2 * above.std() / math.sqrt(len(above) - 1), b - lower),
    }


def plane_table(plane: Plane | None, covariances: Floats) -> pd.DataFrame:
    """Return the `plane` table. `covariances` (events, 3, 3) are those of the events' positions."""
    if plane is None:
        return pd.DataFrame(columns=["dip_rad", "azimuth_rad"], dtype=float)
    normal = plane.axes[:, 2]
    blur = math.sqrt(np.median(covariances[plane.within] @ normal @ normal))
    row = {
        **dict(zip(("dip_rad", "azimuth_rad"), plane.dip_and_azimuth, strict=True)),
        "angle_std_rad": plane.angle_std,
        "dip_direction_rad": attitude_of(normal)[1],
        **{f"{axis}_m": plane.centre[index] for index, axis in enumerate("xyz")},
        "scatter_m": plane.spreads[2],
        "location_std_m": blur,
        "thickness_m": 2 * math.sqrt(max(plane.spreads[2] ** 2 - blur**2, 0)),
        "length_m": 4 * plane.spreads[0],
        "width_m": 4 * plane.spreads[1],
        "n_events": int(plane.within.sum()),
        "is_flat": plane.is_flat,
    }
    return pd.DataFrame([row])


def extent_table(
    plane: Plane | None, places: Floats, times: Floats, notch: Floats | None, error: float
) -> pd.DataFrame:
    """Return the radius that holds 90 % of the events so far, in their plane, about the notch or else their centre.

    A growing front leaves its early events behind. `leading_radius_m` therefore counts only the latest events.
    """
    rows = []
    if plane is not None and plane.within.sum() >= FEWEST_SO_FAR:
        order = np.argsort(times[plane.within], kind="stable")
        places, times = places[plane.within][order], times[plane.within][order]
        origin = plane.centre if notch is None else notch
        distances = np.linalg.norm((places - origin) @ plane.axes[:, :2], axis=1)
        for count in np.unique(np.linspace(FEWEST_SO_FAR, len(places), STEPS).astype(int)).tolist():
            latest = max(count - max(len(places) // STEPS, FEWEST_SO_FAR), 0)
            radius, leading = (np.quantile(distances[first:count], OUTERMOST) for first in (0, latest))
            spread = math.hypot(error, EXTENT_DOUBT * radius)
            rows.append((times[count - 1], count, radius, spread, max(radius, leading), *origin))
    columns = ["time_s", "n_events", "radius_m", "front_error_m", "leading_radius_m", "x_m", "y_m", "z_m"]
    return pd.DataFrame(rows, columns=columns, dtype=float)


def ahead_of_front(places: Floats, times: Floats, fronts: pd.DataFrame) -> Floats:
    """Return how far each event lies outside the fracture front of its own time, in metres along its surface.

    The distance is NaN before the first front and after the last.
    """
    fronts = fronts[(fronts["front"] == "fracture") & fronts["time_s"].notna()].sort_values("time_s")
    found, rows = np.full(len(places), np.nan), fronts.to_dict("records")
    for before, after in pairwise(rows):
        these = (times >= before["time_s"]) & (times <= after["time_s"])
        share = (times[these] - before["time_s"]) / max(after["time_s"] - before["time_s"], 1e-9)
        first, second = (outline_of(each).offsets_of(places[these])[1] for each in (before, after))
        found[these] = first + share * (second - first)
    return found

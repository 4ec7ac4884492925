"""The measurements of a fracture's size, from whichever records and results an experiment has."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.growth.settings import GrowthSettings
from inversion.methods.injection.balance import first_known
from inversion.methods.injection.cautions import ELONGATED
from inversion.methods.locate.statistics import extent_table
from inversion.methods.transmission.comparison import DRY
from inversion.physics.orientation import plane_axes
from inversion.physics.planes import fit_plane
from inversion.physics.radial import Walls
from inversion.signals.log_noise import block_means

RADIUS, FLUID, WIDTH, PRESSURE = "radius", "fluid_radius", "width", "pressure"
EVENTS = "events"
MOST_POINTS = 60
"""A longer series is averaged in blocks. The model's own error is much larger than the noise of such a mean."""
UNSTATED_ERROR = 0.02
"""A radius without a stated error starts with this relative one. The fit then estimates the noise."""
NEAR_THE_WALL = 0.9
"""A front counts until it has come this share of the way to the nearest face."""
CENTRAL_PATHS, CLEAR_WIDTH = 3, 2.0
"""The width is the mean of so many paths nearest to the centre, if it exceeds this many times its error."""
RECEDED = 0.05
"""A front that falls back by this share of its radius, and by more than its noise, belongs to a closing fracture."""


@dataclass(frozen=True)
class Series:
    """One measured quantity through time, in SI."""

    quantity: str
    source: str
    time: Floats
    value: Floats
    error: Floats
    """The stated standard deviation of each value. The fit estimates a factor on it."""
    common: float = 0.0
    """The standard deviation of an offset that all values share."""
    distance: Floats | None = None
    """For a width, the distance from the fracture's centre."""

    def where(self, is_kept: np.ndarray) -> Self:
        """Return the values that a mask or a list of indices selects."""
        distance = None if self.distance is None else self.distance[is_kept]
        kept = {name: getattr(self, name)[is_kept] for name in ("time", "value", "error")}
        return replace(self, distance=distance, **kept)

    def thinned(self) -> Self:
        """Return the series with at most MOST_POINTS values."""
        size = math.ceil(len(self.time) / MOST_POINTS)
        time, value, error = (block_means(each, size) for each in (self.time, self.value, self.error))
        distance = None if self.distance is None else block_means(self.distance, size)
        return replace(self, time=time, value=value, error=error / math.sqrt(size), distance=distance)


def sizes_of(experiment: Experiment, settings: GrowthSettings) -> list[Series]:
    """Return every measured series of a radius or a width, in order of time. The best radius comes first."""
    found = [*_fronts(experiment), *_radii(experiment)]
    found += _events(experiment) if settings.use_events else []
    found += _widths(experiment) if settings.use_widths else []
    known = (each.where(np.isfinite(each.time) & (each.value > 0) & np.isfinite(each.error)) for each in found)
    return [each.where(np.argsort(each.time, kind="stable")) for each in known if len(each.time)]


def _tips(experiment: Experiment) -> pd.DataFrame:
    fronts = diffraction_fronts(experiment)
    return pd.DataFrame() if fronts is None else fronts[fronts["front"] == "fracture"].sort_values("sequence")


def _fronts(experiment: Experiment) -> list[Series]:
    if (fronts := diffraction_fronts(experiment)) is None:
        return []
    found = []
    for quantity, front in ((RADIUS, "fracture"), (FLUID, "fluid")):
        rows = fronts[(fronts["front"] == front) & ~fronts["inadequate"].astype(bool)]
        time, radius, std = (rows[name].to_numpy(float) for name in ("time_s", "radius_m", "radius_std_m"))
        # Most of a front's error comes from the velocity and the delay, which all sequences share.
        common = float(np.nan_to_num(rows.get("front_error_m", rows["radius_std_m"]).median()))
        found.append(Series(quantity, "fronts", time, radius, np.maximum(std, common / 4), common))
    return found


def _radii(experiment: Experiment) -> list[Series]:
    if (radii := experiment.radii) is None:
        return []
    error = np.where(radii.error > 0, radii.error, UNSTATED_ERROR * radii.radius)
    common = float(np.nanmin(error)) / 2
    both = ((RADIUS, radii.radius), (FLUID, radii.fluid_radius))
    return [Series(quantity, "radii", radii.time, values, error, common) for quantity, values in both]


def _events(experiment: Experiment) -> list[Series]:
    extent = experiment.results.get("locate", {}).get("extent")
    if extent is None and (events := experiment.emissions) is not None:
        events = events[np.isfinite(events.position[:, 0])]
        plane, notch = fit_plane(events.position), experiment.notch if experiment.specimen.notch else None
        extent = extent_table(plane if plane and plane.is_flat else None, events.position, events.time, notch, 0.0)
    if extent is None:
        return []
    radius = extent.get("leading_radius_m", extent["radius_m"]).to_numpy(float)
    return [Series(RADIUS, EVENTS, extent["time_s"].to_numpy(float), radius, extent["front_error_m"].to_numpy() / 2)]


def _widths(experiment: Experiment) -> list[Series]:
    rows = experiment.results.get("transmission", {}).get("transmission")
    if rows is None or "width_error_m" not in rows:
        return []
    is_clear = rows["width_valid"] & (rows["width_m"] > CLEAR_WIDTH * rows["width_error_m"])
    # A dry zone beside the path distorts the pulse, so sequences with a lag give no width.
    is_clear &= ~(rows["zone"] == DRY).groupby(rows["sequence"]).transform("any")
    central = (
        rows[is_clear & (rows["path"] == "across")].sort_values("radius_m").groupby("sequence").head(CENTRAL_PATHS)
    )
    means = central.groupby("sequence")[["time_s", "width_m", "width_error_m", "radius_m"]].mean()
    time, width, error, distance = means.to_numpy(float).T
    return [Series(WIDTH, "transmission", time, width, error, float(np.median(error)) if len(error) else 0, distance)]


def walls_of(experiment: Experiment) -> Walls:
    """Return the free faces around the last imaged front, or else around a fracture across the least stress."""
    if len(tips := _tips(experiment)):
        last = tips.iloc[-1]
        normal = plane_axes(last["dip_rad"], last["azimuth_rad"])[:, 2]
        return Walls.around(experiment, last[["x_m", "y_m", "z_m"]].to_numpy(float), normal)
    stresses, across = experiment.loading.stresses, "xyz".index(experiment.specimen.well_axis or "z")
    if None not in stresses and len(set(stresses)) > 1:
        across = int(np.argmin(np.array(stresses, float)))
    return Walls.around(experiment, experiment.notch, np.eye(3)[across])


def end_of_radial_growth(experiment: Experiment, sizes: list[Series], walls: Walls) -> tuple[float, str]:
    """Return the time from which no radial fracture applies, and the reason. The time is infinite if it always does."""
    regime = experiment.results.get("injection", {}).get("regime")
    logged = None if regime is None else regime["suggested_breakthrough_s"].iloc[0]
    ends = {
        "the fracture reaches a face": float(np.fmin(first_known(experiment.injection.breakthrough, logged), math.inf))
    }
    for series in (each for each in sizes if each.quantity == RADIUS and each.source != EVENTS):
        near = _lasting_from(series.time, series.value > NEAR_THE_WALL * walls.nearest)
        ends[f"the {series.source} come close to a face"] = near
    if len(tips := _tips(experiment)) and "aspect_ratio" in tips:
        reason = f"the front is over {ELONGATED:g} times as long as it is wide"
        ends[reason] = _lasting_from(tips["time_s"].to_numpy(), (tips["aspect_ratio"] > ELONGATED).to_numpy())
    return min((time, reason) for reason, time in ends.items())


def _lasting_from(time: Floats, is_so: np.ndarray) -> float:
    """Return the first time from which something holds in most of the later readings.

    One odd reading is passed over.
    """
    later = np.cumsum(is_so[::-1])[::-1] / np.arange(len(is_so), 0, -1)
    return float(np.fmin.reduce(time[is_so & (later > 0.5)], initial=math.inf))


def while_growing(series: Series) -> Series:
    """Return a series of radii without the part in which the closing fracture seems to shrink."""
    peak = int(series.value.argmax())
    fall = series.value[peak] - np.median(series.value[-3:])
    has_receded = series.quantity != WIDTH and fall > max(RECEDED * series.value[peak], 4 * series.error[peak])
    return series.where(np.arange(peak + 1)) if has_receded and peak > 0 else series

"""The most probable fronts of a result, for the methods and pages that use them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.experiment import FRONTS, PHASES, Experiment
from inversion.methods.base import Result, Tables
from inversion.methods.fronts.tables import SHAPE_COLUMNS, outline_of
from inversion.physics.fastest_paths import diffraction_times
from inversion.physics.medium import Medium, layers_in, stated_layers
from inversion.physics.rays import Rays

COLUMNS = [
    "sequence",
    "front",
    "model",
    *SHAPE_COLUMNS,
    "radius_m",
    "radius_std_m",
    "front_error_m",
    "time_s",
    "inadequate",
    "anisotropy_misfit",
    "aspect_ratio",
    "bedding_angle_rad",
    "bedding_elongation",
]


def most_probable(fronts: pd.DataFrame) -> pd.DataFrame:
    """Return the most probable model's row of a `fronts` table for each sequence and front."""
    # Pages ask many times, and pandas takes ten times as long to group as this does to sort.
    group = 2 * fronts["sequence"].to_numpy() + (fronts["front"].to_numpy() == "fluid")
    order = np.lexsort((-fronts["log_evidence"].to_numpy(float), group))
    return fronts.iloc[np.sort(order[np.unique(group[order], return_index=True)[1]])]


def fitted_fronts(result: Result) -> list[str]:
    """Return the names of the fronts that a result has fitted: `fracture`, `fluid` or both."""
    present = set(result.tables["fronts"]["front"])
    return [front for front in FRONTS if front in present]


def winners_of(result: Result, front: str) -> pd.DataFrame:
    """Return the most probable model's row for one front in each sequence."""
    fits = result.tables["fronts"]
    return most_probable(fits[fits["front"] == front])


def diffraction_fronts(experiment: Experiment) -> pd.DataFrame | None:
    """Return the most probable fronts of the upstream `fronts` result, or None if there are none."""
    fronts = experiment.results.get("fronts", {}).get("fronts")
    if fronts is None or fronts.empty:
        return None
    best = most_probable(fronts).filter(regex=f"^({'|'.join(COLUMNS)}|(cos|sin|curve_[a-z]+)[0-9]+)$")
    return best.assign(time_s=experiment.times_of(best["sequence"])).reset_index(drop=True)


def predicted_arrivals(
    experiment: Experiment, tables: Tables, source: int, receiver: int, own_delay: float
) -> list[dict[str, Any]]:
    """Return one pair's predicted arrival times in seconds through the sequences, for each front and phase.

    `own_delay` is the delay of the pair's two channels. It is added if the run's picks were calibrated.
    """
    transducers = experiment.transducers
    if (
        transducers is None
        or source not in transducers.channels("source")
        or receiver not in transducers.channels("receiver")
    ):
        return []
    phases = np.array(PHASES if experiment.rock.vs else PHASES[:1])
    medium, delay, summary = Medium.stated(experiment), experiment.acoustics.delay or 0, tables["summary"]
    if "n_calibrated" in summary and summary["n_calibrated"].sum() > summary["n_picks"].sum() / 2:
        delay = summary["delay_s"].median() + own_delay
    channels = (np.full(len(phases), each) for each in (source, receiver))
    media = {(row["sequence"], row["front"]): row for row in summary.to_dict("records")}
    rays = Rays.between(experiment, next(channels), next(channels), phases, medium)

    def arrivals(row: dict[Any, Any]) -> Floats:
        """Return the travel times in the rock in which this front was fitted."""
        used = media[row["sequence"], row["front"]]
        layers, fitted = layers_in(used, experiment), {name: row[name] for name in ("epsilon", "delta") if name in row}
        layers = replace(layers or stated_layers(experiment), **fitted) if fitted else layers
        own = replace(medium, vp=row.get("vp_m_s", used.get("vp_m_s", medium.vp)), layering=layers)
        return diffraction_times(Rays.through(own, rays.sources, rays.receivers, phases), outline_of(row))

    curves = []
    for front, rows in most_probable(tables["fronts"]).groupby("front"):
        times = np.array([arrivals(row) for row in rows.to_dict("records")])
        for phase, column in zip(phases.tolist(), times.T + delay, strict=True):
            curves.append(
                {"front": front, "phase": phase, "sequences": rows["sequence"].tolist(), "times": column.tolist()}
            )
    return curves

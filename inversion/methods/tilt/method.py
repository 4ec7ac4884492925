"""The `tilt` method."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from inversion.bayes import GaussianPrior
from inversion.bayes.table_rows import TableRows, bayes_factor_blocks, covariance_block, stacked
from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.common.progress import report_progress
from inversion.experiment import Experiment
from inversion.methods.base import Method, Tables
from inversion.methods.dependencies import GROWTH_PROPERTIES, Dependencies
from inversion.methods.tilt import tables
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.cautions import tilt_cautions
from inversion.methods.tilt.fit import SPARE_READINGS, fit_step
from inversion.methods.tilt.layout import array_of, centre_of, stations_of
from inversion.methods.tilt.models import MODELS, SourceModel, Unknowns, paper_unknowns, scaled_unknowns
from inversion.methods.tilt.search import Catalogue
from inversion.methods.tilt.settings import TiltSettings
from inversion.methods.tilt.steps import Steps, time_steps

STEPS_A_PART = 20


def _steps(experiment: Experiment, settings: TiltSettings) -> Steps:
    assert experiment.tilts is not None
    return time_steps(stations_of(experiment), experiment.tilts, settings)


def unknowns_of(model: SourceModel, settings: TiltSettings, array: Array, change: Floats) -> Unknowns:
    """Return a model's unknowns with their priors. The default priors are scaled to the array and to its tilts."""
    plane = {"dip": (settings.dip, settings.dip_std), "azimuth": (settings.azimuth, settings.azimuth_std)}
    if settings.priors == "paper":
        return paper_unknowns(model, plane)
    # A point of volume V tilts a station at distance r by up to V / 4 r³.
    ample = 100 * float(np.nanmax(np.abs(change))) * array.distance**3
    volume = settings.volume, settings.volume_std or ample
    ln_size = math.log(settings.size or array.distance / 2), settings.size_ln_std
    return scaled_unknowns(model, plane, volume, ln_size, array.distance)


def split(experiment: Experiment, settings: TiltSettings) -> list[list[int]]:
    """Return ranges of time steps. Raise InputError if no step has enough tilts."""
    array_of(experiment, settings)
    change = _steps(experiment, settings).change
    fewest = len(MODELS["point"].parameters) + SPARE_READINGS
    if not ((np.isfinite(change).sum(axis=(1, 2)) >= fewest) & np.nan_to_num(change).any(axis=(1, 2))).any():
        raise InputError(Problem(f"No time step has {fewest} tilts, two a station. Add stations, or raise interval_s."))
    return [[first, min(first + STEPS_A_PART, len(change))] for first in range(0, len(change), STEPS_A_PART)]


def compute(experiment: Experiment, settings: TiltSettings, part: list[int]) -> Tables:
    """Fit every model to one range of time steps, and return the tables."""
    array, steps, centre = array_of(experiment, settings), _steps(experiment, settings), centre_of(experiment, settings)
    every = {name: unknowns_of(model, settings, array, steps.change) for name, model in MODELS.items()}
    candidates = [each for name, each in every.items() if name in ("point", *settings.models)]
    shear = every["point+shear"].prior
    catalogue = Catalogue(array, GaussianPrior(shear.mean[:2], shear.std[:2]), shear, settings.seed)
    blocks: dict[str, list[TableRows]] = defaultdict(list)
    for index in range(*part):
        change = steps.change[index]
        fits, read = fit_step(candidates, catalogue, change.ravel()), np.isfinite(change.ravel())
        rows = tables.fit_blocks(fits, array.only(read), centre) if fits else []
        found = {
            "tilt": rows,
            "summary": [tables.summary_block(rows, int(read.sum()))],
            "bayes_factors": bayes_factor_blocks({row["model"]: row["log_evidence"] for row in rows}),
            "residuals": [tables.residual_block(fit, array, stations_of(experiment).station, change) for fit in fits],
            "covariance": [
                covariance_block(fit.unknowns.model.name, fit.unknowns.names, fit.posterior) for fit in fits
            ],
        }
        for name, members in found.items():
            blocks[name] += [{"step": index + 1, "time_s": steps.time[index]} | each for each in members]
        report_progress((index + 1 - part[0]) / (part[1] - part[0]))
    return {name: stacked(rows) for name, rows in blocks.items() if rows}


def injected_volume(experiment: Experiment, settings: TiltSettings, time: Floats) -> Floats:
    """Return the volume in m³ pumped since the reference time, from the log or else the stated rate, or NaN."""
    start, log = settings.reference_time or 0.0, experiment.pressure
    if log is None or (known := np.isfinite(log.rate)).sum() < 2:
        return (experiment.injection.rate or math.nan) * np.maximum(time - start, 0)
    clock, rate = log.time[known], log.rate[known]
    pumped = np.r_[0, np.cumsum(np.diff(clock) * (rate[1:] + rate[:-1]) / 2)]
    return np.asarray(np.interp(time, clock, pumped) - np.interp(start, clock, pumped))


def finish(experiment: Experiment, settings: TiltSettings, joined: Tables) -> Tables:
    """Return the result, with the injected volume and the table of stations added."""
    if "tilt" not in joined:
        raise InputError(Problem("No model could be fitted. Check the stations’ coordinates and centre_m."))
    summary, stations, drift = joined["summary"], stations_of(experiment), _steps(experiment, settings).drift
    summary["injected_m3"] = injected_volume(experiment, settings, summary["time_s"].to_numpy())
    columns = {
        "station": stations.station,
        **{f"{axis}_m": stations.position[:, index] for index, axis in enumerate("xyz")},
        "heading_rad": stations.heading,
        **{f"drift_{axis}_rad_s": drift[:, index] for index, axis in enumerate("xy")},
    }
    favoured = joined["residuals"].merge(summary[["step", "model"]])
    squares = sum((favoured[f"tilt_{axis}_rad"] - favoured[f"predicted_{axis}_rad"]) ** 2 for axis in "xy")
    misfit = (favoured.assign(square=squares).groupby("station")["square"].mean() / 2) ** 0.5
    columns["misfit_rad"] = misfit.reindex(stations.station).to_numpy()
    return {"tilt": joined["tilt"], "summary": summary, "stations": pd.DataFrame(columns)} | joined


TILT_METHOD = Method(
    name="tilt",
    title="Fracture from tiltmeters",
    summary="Finds the volume and orientation at each time, and which of five sources the tilts favour.",
    settings=TiltSettings,
    depends_on=Dependencies(
        records=("tiltmeters", "tilts", "pressure"),
        needs=lambda experiment: ["tiltmeters", "tilts"],
        ignores=("acoustics", "fluid", *GROWTH_PROPERTIES),
    ),
    split=split,
    compute=compute,
    finish=finish,
    cautions=tilt_cautions,
)

"""The cautions of a `tilt` result."""

from collections.abc import Iterator

import numpy as np

from inversion.common.cautions import Caution
from inversion.common.problems import quoted
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.tilt.layout import USUAL_POISSON, array_of
from inversion.methods.tilt.models import MODELS
from inversion.methods.tilt.tables import NEAR, QUIET, UNREAD


def tilt_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the record, the stations and the fit."""
    experiment, settings = result.experiment, result.settings
    favoured = result.tables["tilt"].merge(result.tables["summary"][["step", "model", "field"]])
    summary, stations, last = result.tables["summary"], result.tables["stations"], favoured.iloc[-1]
    if settings.reference_time is None and settings.drift == "none" and (summary["time_s"] < 0).any():
        yield Caution(
            "no_reference_time",
            "The record begins before time zero, and its tilts are taken as they are. Set the reference time, and "
            "perhaps a drift.",
            "tilt",
        )
    if unread := int((summary["field"] == UNREAD).sum()):
        yield Caution("unread_steps", f"{counted(unread, 'time step')} of {len(summary)} had too few tilts to fit.")
    fitted = result.tables["tilt"]["model"].unique()
    if left := [MODELS[name].title for name in settings.models if name not in fitted]:
        yield Caution("too_few_stations", f"There are too few stations for the {listed(left)}.")
    if (unused := stations.loc[stations["misfit_rad"].isna(), "station"]).size:
        yield Caution(
            "unused_stations", f"{listed(map(quoted, unused))}: one axis or both gave no usable tilt.", "tilt"
        )
    if (poor := stations.loc[stations["misfit_rad"] > 3 * stations["misfit_rad"].median(), "station"]).size:
        yield Caution(
            "poor_stations",
            f"{listed(map(quoted, poor))}: the misfit is over three times the usual one. Check the heading, signs and "
            "position.",
            "tilt",
        )
    rows = result.tables["residuals"]
    signal = np.sqrt(np.nanmean(rows.loc[rows["step"] == last["step"], ["tilt_x_rad", "tilt_y_rad"]].to_numpy() ** 2))
    first = favoured["sigma_rad"].head(3).median()
    if last["sigma_rad"] > max(3 * first, 0.15 * signal) or (
        last["sigma_rad"] > 0.5 * signal and last["field"] != QUIET
    ):
        yield Caution(
            "unexplained_tilts",
            f"Even the favoured model leaves {100 * last['sigma_rad'] / signal:.0f} % of the last tilts unexplained. "
            "Check the injection point, the headings, the drift and the choice of space.",
            "tilt",
        )
    if last["volume_m3"] < -3 * last["volume_std_m3"]:
        yield Caution(
            "negative_volume",
            "The volume is negative. Check the sign of the tilts: tilt x is positive where the ground rises to the "
            "east.",
            "tilt",
        )
    if settings.space == "half":
        if experiment.rock.poisson_ratio is None:
            yield Caution(
                "usual_poisson_ratio",
                f"A half-space depends on Poisson’s ratio, which is not given. {USUAL_POISSON} is used.",
                "tilt",
            )
        if last["field"] == NEAR and max(last["a_m"], last["b_m"]) > array_of(experiment, settings).depth:
            yield Caution(
                "shallow_fracture",
                "The fracture is larger than its depth. The surface then changes how it opens, which no model here "
                "allows for.",
                "tilt",
            )

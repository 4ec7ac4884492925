"""A `tilt` result in sentences."""

import math
from collections.abc import Iterator

import numpy as np

from hfimaging.figures.labels import seconds, with_error
from hfimaging.figures.page import Result
from hfimaging.figures.tilt.view import View, label
from inversion.common.problems import quoted
from inversion.common.words import counted, listed
from inversion.methods.tilt.method import USUAL_POISSON, array_of
from inversion.methods.tilt.tables import NEAR, QUIET, UNREAD

FAR_FIELD = "so only volume and orientation mean anything"


def conclusion(result: Result) -> str:
    view = View(result, {})
    last, near = view.favoured.iloc[-1], view.favoured[view.favoured["field"] == NEAR]
    (unit, size), (length, scale) = view.volume_unit, view.length_unit
    volume = f"{with_error(last['volume_m3'] / size, last['volume_std_m3'] / size)} {unit}"
    if (view.favoured["field"] == QUIET).all():
        return f"The tilts show no fracture above their noise: its volume is {volume} at {seconds(last['time_s'])}."
    dip = with_error(math.degrees(last["true_dip_rad"]), math.degrees(last["dip_std_rad"]))
    towards = f" towards {math.degrees(last['dip_direction_rad']):03.0f}°" * bool(
        last["true_dip_rad"] > 3 * last["dip_std_rad"]
    )
    found = f"{label(last['model'])} favoured at {seconds(last['time_s'])}: {volume}, dipping {dip}°{towards}"
    if near.empty:
        return f"{found}. The data are far-field, {FAR_FIELD}."
    if last["field"] != NEAR:
        return f"{found}. The data are far-field by then, {FAR_FIELD}."
    if math.isfinite(last["a_m"]):
        extent = "radius" if last["model"] == "penny" else "half-length"
        found += f", with a {extent} of {with_error(last['a_m'] / scale, last['a_std_m'] / scale)} {length}"
    if len(near) == len(view.favoured):
        return f"{found}. The data are near-field throughout."
    return f"{found}. Before {seconds(near['time_s'].iloc[0])} the data are far-field, {FAR_FIELD}."


def cautions(result: Result) -> Iterator[str]:
    experiment, settings, view = result.experiment, result.settings, View(result, {})
    summary, stations, last = result.tables["summary"], result.tables["stations"], view.favoured.iloc[-1]
    if settings.reference_time is None and settings.drift == "none" and (summary["time_s"] < 0).any():
        yield (
            "The record begins before time zero, and its tilts are taken as they are. Set the reference time, and "
            "perhaps a drift."
        )
    if unread := int((summary["field"] == UNREAD).sum()):
        yield f"{counted(unread, 'time step')} of {len(summary)} had too few tilts to fit."
    fitted = result.tables["tilt"]["model"].unique()
    if left := [label(name).lower() for name in settings.models if name not in fitted]:
        yield f"There are too few stations for the {listed(left)}."
    if (unused := stations.loc[stations["misfit_rad"].isna(), "station"]).size:
        yield f"{listed(map(quoted, unused))}: one axis or both gave no usable tilt."
    if (poor := stations.loc[stations["misfit_rad"] > 3 * stations["misfit_rad"].median(), "station"]).size:
        yield (
            f"{listed(map(quoted, poor))}: over three times the usual station’s misfit. Check heading, signs and "
            "position."
        )
    rows = result.tables["residuals"]
    signal = np.sqrt(np.nanmean(rows.loc[rows["step"] == last["step"], ["tilt_x_rad", "tilt_y_rad"]].to_numpy() ** 2))
    first = view.favoured["sigma_rad"].head(3).median()
    if last["sigma_rad"] > max(3 * first, 0.15 * signal) or (
        last["sigma_rad"] > 0.5 * signal and last["field"] != QUIET
    ):
        yield (
            f"Even the favoured model leaves {100 * last['sigma_rad'] / signal:.0f} % of the last tilts unexplained. "
            "Check the injection point, the headings, the drift and the choice of space."
        )
    if last["volume_m3"] < -3 * last["volume_std_m3"]:
        yield (
            "The volume is negative. Check the sign of the tilts: tilt x is positive where the ground rises to the "
            "east."
        )
    if settings.space == "half":
        if experiment.rock.poisson_ratio is None:
            yield f"A half-space depends on Poisson’s ratio, which is not given. {USUAL_POISSON} is used."
        if last["field"] == NEAR and max(last["a_m"], last["b_m"]) > array_of(experiment, settings).depth:
            yield (
                "The fracture is larger than its depth. The surface then changes how it opens, which no model here "
                "allows for."
            )

"""Draw how the front changes with time."""

import numpy as np
import pandas as pd

from hfimaging.figures.methods.fronts.selection import (
    FRONT_COLOURS,
    MODEL_COLOURS,
    Selection,
    direction_error,
    length_error,
    model_label,
    turn_error,
)
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    INK,
    MM,
    SKY,
    VERMILION,
    Figure,
    Trace,
    axis,
    empty,
    estimate,
    level,
    line,
)
from hfimaging.figures.through_time import counted_at, measured, printed_table
from inversion.common.labels import front_error, whole_error
from inversion.experiment import FRONTS
from inversion.methods.fronts.best_fronts import fitted_fronts
from inversion.methods.fronts.models import MODELS


def _of_both(view: Selection) -> str:
    return view.model_note[0].upper() + view.model_note[1:]


def _of_one(view: Selection, with_model: bool = False) -> str:
    return f"{view.front.capitalize()} front" + f", {view.model_note}" * with_model


def radius_traces(fronts: pd.DataFrame) -> list[Trace]:
    """Return the radius against time, from a table with one row for each sequence and front."""
    traces = []
    for front in FRONTS:
        if len(rows := fronts[(fronts["front"] == front) & fronts["time_s"].notna()]):
            name = f"{front.capitalize()} front"
            traces += estimate(
                rows["time_s"], MM * rows["radius_m"], MM * front_error(rows), name, FRONT_COLOURS[front], "mm"
            )
    return traces


def size(view: Selection) -> Figure:
    traces = []
    for front in fitted_fronts(view.result):
        fits = view.through_time(front)
        x, name, colour = view.timeline.of(fits), f"{front.capitalize()} front", FRONT_COLOURS[front]
        traces += estimate(x, MM * fits["radius_m"], MM * front_error(fits), name, colour, "mm")
        axes = MM * np.sort(fits[["a_m", "b_m"]], axis=1)
        if (axes[:, 0] < axes[:, 1]).any():
            both = np.r_[x, np.nan, x], np.r_[axes[:, 0], np.nan, axes[:, 1]]
            traces.append(line(*both, f"Semi-axes, {front}", colour, width=1, dash="dot", hovertemplate="%{y:.1f} mm"))
    return view.timeline.figure(traces, axis("Radius (mm)", rangemode="tozero"), _of_both(view))


def centre(view: Selection) -> Figure:
    fits, traces = view.through_time(), []
    names = {"x": "x, east", "y": "y, north", "z": "z, up"}
    for name, notch, colour in zip(names, view.result.experiment.notch, (INK, AMBER, SKY), strict=True):
        offset, std = MM * (fits[f"{name}_m"] - notch), MM * length_error(fits, name)
        traces += estimate(view.timeline.of(fits), offset, std, names[name], colour, "mm")
    return view.timeline.figure(traces, axis("Offset from the notch (mm)"), _of_one(view, True), shapes=[level(0)])


def _by_model(view: Selection, models: tuple[str, ...], value: str, std: str, scale: float, unit: str) -> list[Trace]:
    traces = []
    for model in models:
        if len(fits := view.through_time(model=model)):
            stds = np.hypot(fits[std], turn_error(fits))
            curve = view.timeline.of(fits), scale * fits[value], scale * stds
            traces += estimate(*curve, model_label(model), MODEL_COLOURS[model], unit)
    return traces


def dip(view: Selection) -> Figure:
    traces = _by_model(view, ("M1", "M2"), "true_dip_rad", "dip_std_rad", 180 / np.pi, "°")
    return view.timeline.figure(traces, axis("Dip (°)", rangemode="nonnegative"), _of_one(view))


def dip_direction(view: Selection) -> Figure:
    fits = view.result.tables["fronts"]
    fits = fits[
        (fits["front"] == view.front) & (fits["true_dip_rad"] > 3 * np.hypot(fits["dip_std_rad"], turn_error(fits)))
    ]
    if fits.empty:
        return empty("The dip does not differ clearly from zero, so the dip direction is undefined.")
    # Directions are kept within half a turn of their mean, so that those near north do not jump.
    # A vertical plane dips both ways, so opposite directions then count as the same.
    ways = 2 if fits["true_dip_rad"].median() > np.radians(85) else 1
    mean = np.angle(np.exp(1j * ways * fits["dip_direction_rad"].to_numpy()).sum(), deg=True) % 360 / ways
    traces = []
    for model, rows in fits.groupby("model"):
        bearings = mean + (np.degrees(rows["dip_direction_rad"]) - mean + 180 / ways) % (360 / ways) - 180 / ways
        spread = np.degrees(direction_error(rows))
        traces += estimate(view.timeline.of(rows), bearings, spread, model_label(model), MODEL_COLOURS[str(model)], "°")
    ticks = np.arange(-360, 721, 45)
    labels = [f"{['N', 'NE', 'E', 'SE', 'S', 'SW', 'W', 'NW'][tick // 45 % 8]} {tick % 360}" for tick in ticks]
    return view.timeline.figure(
        traces,
        axis("Dip direction (°)", tickvals=ticks, ticktext=labels, range=[mean - 120, mean + 120]),
        _of_one(view),
    )


def aspect_ratio(view: Selection) -> Figure:
    traces = _by_model(view, ("M1", "M3"), "aspect_ratio", "aspect_ratio_std", 1, "")
    return view.timeline.figure(traces, axis("Long axis / short axis (–)"), _of_one(view), shapes=[level(1)])


def lag(view: Selection) -> Figure:
    rows = view.through_time("fluid", table="growth")
    if rows["lag_m"].isna().all():
        return empty("No sequence has both fronts fitted.")
    traces = estimate(view.timeline.of(rows), MM * rows["lag_m"], MM * whole_error(rows, "lag"), "Fluid lag", SKY, "mm")
    return view.timeline.figure(traces, axis("Fluid lag (mm)", rangemode="tozero"), _of_both(view))


def velocity(view: Selection) -> Figure:
    if view.result.tables["growth"]["velocity_m_s"].isna().all():
        return empty("A velocity needs two fitted sequences with times, from sequences.csv or the rig’s timing file.")
    traces = []
    for front in fitted_fronts(view.result):
        rows = view.through_time(front, table="growth")
        values, stds = MM * rows["velocity_m_s"], MM * rows["velocity_std_m_s"]
        traces += estimate(
            view.timeline.of(rows), values, stds, f"{front.capitalize()} front", FRONT_COLOURS[front], "mm/s"
        )
    return view.timeline.figure(traces, axis("Front velocity (mm/s)", rangemode="tozero"), _of_both(view))


def bedding(view: Selection) -> Figure:
    fits = view.through_time()
    traces = [
        trace
        for way, colour in (("along", BLUE), ("across", VERMILION))
        for trace in estimate(
            view.timeline.of(fits),
            MM * fits[f"{way}_bedding_m"],
            MM * fits["front_error_m"],
            way.capitalize(),
            colour,
            "mm",
        )
    ]
    return view.timeline.figure(traces, axis("Reach (mm)"), view.model_note)


def printed(view: Selection) -> Figure:
    fits = pd.concat([view.through_time(front) for front in fitted_fronts(view.result)])
    fits = fits.assign(
        error=front_error(fits),
        long=fits[["a_m", "b_m"]].max(axis=1),
        short=fits[["a_m", "b_m"]].min(axis=1),
        axis_error=np.maximum(length_error(fits, "a"), length_error(fits, "b")),
        dip=fits["true_dip_rad"].where(fits["model"].map(lambda each: MODELS[each].is_tilted)),
        dip_error=np.hypot(fits["dip_std_rad"], turn_error(fits)),
        **{f"{name}_error": length_error(fits, name) for name in "xyz"},
    )
    axes = [measured("Long (mm)", "long", "axis_error", MM), measured("Short (mm)", "short", "axis_error", MM)]
    columns = [
        *counted_at("sequence"),
        ("Front", lambda row: row["front"].capitalize()),
        ("Model", lambda row: row["model"] + " (inadequate)" * row["inadequate"]),
        measured("Radius (mm)", "radius_m", "error", MM),
        *(axes if (fits["long"] > fits["short"]).any() else ()),
        *(measured(f"{name} (mm)", f"{name}_m", f"{name}_error", MM) for name in "xyz"),
        *([measured("Dip (°)", "dip", "dip_error", 180 / np.pi)] if fits["dip"].notna().any() else ()),
    ]
    names = "; ".join(model_label(each) for each in sorted(set(fits["model"])))
    errors = "The radius has the front’s error, and each coordinate of the centre has its own"
    return printed_table(fits, columns, f"Fronts by the {view.model_note} ({names}). {errors}")

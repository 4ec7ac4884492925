"""Draw what each model finds at each time step."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.evidence import UNDECIDED, factor_axis, factor_curve
from hfimaging.figures.methods.tilt.view import COLOURS, FAVOURED, View, label
from hfimaging.figures.plotting import INK, Figure, Trace, axis, empty, estimate, level, line, table
from hfimaging.figures.through_time import counted_at, measured, printed_table
from inversion.common.labels import percent, seconds, with_error
from inversion.methods.base import Result
from inversion.methods.injection.line import logs_rate
from inversion.methods.tilt.tables import NEAR

DEGREE = math.radians(1)
Rows = Callable[[pd.DataFrame], Any]


def _curves(
    view: View, value: str, std: str, unit: str, size: float, keep: Rows = lambda rows: slice(None)
) -> list[Trace]:
    """Return a curve for each model. Only the chosen model gets a band, because five bands would hide each other."""
    banded = view.favoured["model"].iloc[-1] if view.choice["model"] == FAVOURED else view.choice["model"]
    traces: list[Trace] = []
    for model, every in view.by_model():
        rows = every[keep(every)].dropna(subset=value)
        if len(rows):
            drawn = estimate(rows["time_s"], rows[value] / size, rows[std] / size, label(model), COLOURS[model], unit)
            traces += drawn if model == banded else [drawn[-1] | {"mode": "lines" if len(rows) > 1 else "markers"}]
    return traces


def volume(view: View) -> Figure:
    (unit, size), summary = view.volume_unit, view.result.tables["summary"]
    traces = _curves(view, "volume_m3", "volume_std_m3", unit, size)
    if summary["injected_m3"].notna().any():
        name = "Injected" if logs_rate(view.result.experiment) else "Injected, at the stated rate"
        traces.append(line(summary["time_s"], summary["injected_m3"] / size, name, INK, dash="dash"))
    note = "" if summary["injected_m3"].notna().any() else "Give a pump rate to compare with"
    return view.timeline.figure(traces, axis(f"Volume ({unit})"), note)


def size(view: View) -> Figure:
    summary, (unit, scale) = view.result.tables["summary"], view.length_unit
    near = summary.loc[summary["field"] == NEAR, "step"]
    if near.empty:
        return empty("The tilts are far-field throughout, so they do not resolve the size.")
    traces = _curves(view, "a_m", "a_std_m", unit, scale, lambda rows: rows["step"].isin(near))
    return view.timeline.figure(
        traces, axis(f"Radius or half-length ({unit})", rangemode="tozero"), "Near-field steps only"
    )


def radii(result: Result) -> pd.DataFrame:
    """Return the radii of the penny-shaped model, at the steps where the data are near-field."""
    rows = result.tables["tilt"].merge(result.tables["summary"][["step", "field"]])
    rows = rows[(rows["model"] == "penny") & (rows["field"] == NEAR)]
    return rows.rename(columns={"a_m": "radius_m", "a_std_m": "radius_std_m"})


def dip(view: View) -> Figure:
    return view.timeline.figure(
        _curves(view, "true_dip_rad", "dip_std_rad", "°", DEGREE), axis("Dip (°)", rangemode="nonnegative")
    )


def dip_direction(view: View) -> Figure:
    traces = _curves(
        view,
        "dip_direction_rad",
        "azimuth_std_rad",
        "°",
        DEGREE,
        lambda rows: rows["true_dip_rad"] > 3 * rows["dip_std_rad"],
    )
    if not traces:
        return empty("No dip exceeds three standard deviations, so the dip direction is undefined.")
    # Only markers are drawn, because a line would cross the whole axis where the direction passes north.
    marked = [trace if trace.get("fill") else trace | {"mode": "markers"} for trace in traces]
    return view.timeline.figure(marked, axis("Dip direction (°)", range=[0, 360], dtick=90))


def noise(view: View) -> Figure:
    unit, scale = view.tilt_unit
    return view.timeline.figure(
        _curves(view, "sigma_rad", "sigma_std_rad", unit, scale), axis(f"Noise level ({unit})", rangemode="tozero")
    )


def bayes_factors(view: View) -> Figure:
    against = "point" if view.choice["model"] == FAVOURED else view.choice["model"]
    factors = [
        (model, rows[rows["against"] == against]) for model, rows in view.by_model("bayes_factors") if model != against
    ]
    traces = [
        factor_curve(rows["time_s"], rows["log_bayes_factor"], label(model), COLOURS[model]) for model, rows in factors
    ]
    yaxis = factor_axis(np.concatenate([[0], *(rows["log_bayes_factor"] for _, rows in factors)]))
    return view.timeline.figure(traces, yaxis, f"Against the {label(against).lower()}", shapes=[UNDECIDED])


def resolution(view: View) -> Figure:
    summary = view.result.tables["summary"].dropna(subset="resolution_index")
    if summary.empty:
        return empty("The resolution index needs a model of finite size.")
    traces = [
        {"type": "scatter", "mode": "markers", "name": name, "x": rows["time_s"], "y": rows["resolution_index"]}
        | {"marker": {"color": INK, "size": 6, "symbol": symbol}}
        for name, symbol, rows in (
            ("Near-field", "circle", summary[summary["field"] == NEAR]),
            ("Far-field: the size is a guess", "circle-open", summary[summary["field"] != NEAR]),
        )
    ]
    return view.timeline.figure(traces, axis("Resolution index (–)", rangemode="tozero"), shapes=[level(1)])


def readout(view: View) -> Figure:
    fits = view.now("tilt").to_dict("records")
    if not fits:
        return view.no_fit()
    volumes, lengths, tilts = view.volume_unit, view.length_unit, view.tilt_unit
    shown = [
        ("Volume", "volume_m3", "volume_std_m3", volumes),
        *([("a", "a_m", "a_std_m", lengths), ("b", "b_m", "b_std_m", lengths)] if view.step["field"] == NEAR else []),
        ("Dip", "true_dip_rad", "dip_std_rad", ("°", DEGREE)),
        ("Dip direction", "dip_direction_rad", "azimuth_std_rad", ("°", DEGREE)),
        ("Noise", "sigma_rad", "sigma_std_rad", tilts),
    ]
    rows = [
        [
            label(fit["model"]),
            percent(fit["probability"]),
            *(with_error(fit[value] / unit[1], fit[std] / unit[1]) for _, value, std, unit in shown),
        ]
        for fit in fits
    ]
    models = [fit["model"] for fit in fits]
    field = "near-field" if view.step["field"] == NEAR else "far-field: only volume and orientation mean anything"
    return table(
        ["Model", "Probability", *(f"{title} ({unit[0]})" for title, _, _, unit in shown)],
        rows,
        f"At {seconds(view.step['time_s'])}, {field}",
        swatches=[COLOURS[model] for model in models],
        marked=models.index(view.model) if view.model in models else None,
    )


def printed(view: View) -> Figure:
    fields = view.result.tables["summary"][["step", "field"]]
    fits = view.result.tables["tilt"].merge(fields)
    fits = view.favoured if view.choice["model"] == FAVOURED else fits[fits["model"] == view.choice["model"]]
    fits = fits.assign(**{name: fits[name].where(fits["field"] == NEAR) for name in ("a_m", "b_m")})
    (volume, bulk), (length, size) = view.volume_unit, view.length_unit
    columns = [
        *counted_at("step"),
        ("Model", lambda row: label(row["model"])),
        measured(f"Volume ({volume})", "volume_m3", "volume_std_m3", 1 / bulk),
        *(measured(f"{name} ({length})", f"{name}_m", f"{name}_std_m", 1 / size) for name in "ab"),
        measured("Dip (°)", "true_dip_rad", "dip_std_rad", 1 / DEGREE),
        measured("Dip direction (°)", "dip_direction_rad", "azimuth_std_rad", 1 / DEGREE),
    ]
    return printed_table(fits, columns, "Errors are one standard deviation. Only resolved sizes are given")

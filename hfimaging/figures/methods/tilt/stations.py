"""Draw the tilts at the stations: as recorded, in plan view, and against each model's prediction."""

import math
from itertools import cycle

import numpy as np

from hfimaging.figures.footprint import Footprint, footprint
from hfimaging.figures.logs import curve, lab_unit
from hfimaging.figures.methods.tilt.view import COLOURS, FAVOURED, View, label
from hfimaging.figures.plotting import (
    INK,
    MUTED,
    PALETTE,
    Figure,
    Trace,
    area,
    axis,
    dots,
    figure,
    inert,
    line,
    stacked,
)
from inversion.common.arrays import Floats
from inversion.common.labels import seconds
from inversion.experiment import Tilts
from inversion.methods.base import Result
from inversion.methods.tilt.array import instrument_axes
from inversion.methods.tilt.layout import centre_of
from inversion.methods.tilt.tables import NEAR
from inversion.physics.orientation import plane_axes

SHOWN = 21


def raw_tilts_figure(tilts: Tilts) -> Figure:
    names = np.unique(tilts.station)
    _, unit, size = lab_unit("rad", 5 * float(np.nanmax(np.abs(tilts.tilt), initial=0)))
    strips: list[tuple[str, list[Trace]]] = [(f"Tilt {axis} ({unit})", []) for axis in "xy"]
    for name, colour in zip(names[:SHOWN].tolist(), cycle(PALETTE)):
        rows = tilts[tilts.station == name]
        for index, (_, traces) in enumerate(strips):
            traces.append(
                curve(
                    rows.time, rows.tilt[:, index] / size, name, colour, showlegend=not index, legendgroup=inert(name)
                )
            )
    return stacked(strips, f"The first {SHOWN} of {len(names)} stations" * (len(names) > SHOWN))


def _arrows(starts: Floats, vectors: Floats, name: str, colour: str, width: float) -> Trace:
    path = np.stack([starts, starts + vectors, np.full(starts.shape, np.nan)], axis=1).reshape(-1, 2)
    heads = {
        "symbol": "arrow",
        "angleref": "previous",
        "color": colour,
        "size": np.tile([0, 9 + 2 * width, 0], len(starts)),
    }
    return line(path[:, 0], path[:, 1], name, colour, width=width, hoverinfo="skip") | {
        "mode": "lines+markers",
        "marker": heads,
    }


def _outline(view: View) -> Floats:
    """Return the outline of the chosen model in plan view, relative to the injection point."""
    fits = view.now("tilt")
    fit, turn = fits[fits["model"] == view.model].iloc[0], np.linspace(0, math.tau, 73)
    corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])
    rim = np.column_stack([np.cos(turn), np.sin(turn)]) if view.model == "penny" else corners
    return np.asarray(rim * (fit["a_m"], fit["b_m"]) @ plane_axes(fit["dip_rad"], fit["azimuth_rad"])[:2, :2].T)


def stamp(result: Result) -> Footprint:
    view = View(result, {"step": str(result.tables["tilt"]["step"].max()), "model": FAVOURED})
    places = result.tables["stations"][["x_m", "y_m"]].to_numpy() - centre_of(result.experiment, result.settings)[:2]
    return footprint([("shape", _outline(view) if view.step["field"] == NEAR else places[:0]), ("dots", places)])


def _largest_tilt(view: View) -> float:
    """Return the largest measured tilt of the whole test. It sets one scale for the arrows of all steps."""
    rows = view.result.tables["residuals"]
    return float(np.nanmax(np.hypot(rows["tilt_x_rad"].fillna(0), rows["tilt_y_rad"].fillna(0))))


def plan(view: View) -> Figure:
    rows, stations = view.now("residuals"), view.result.tables["stations"]
    rows = rows[rows["model"] == view.model]
    if rows.empty:
        return view.no_fit()
    (unit, size), (tilt_unit, tilt_size), colour = view.length_unit, view.tilt_unit, COLOURS[view.model]
    places, axes = stations[["x_m", "y_m"]].to_numpy() / size, instrument_axes(stations["heading_rad"].to_numpy())
    measured, fitted = (
        np.einsum("si,sij->sj", rows[[f"{name}_x_rad", f"{name}_y_rad"]].to_numpy(), axes) / tilt_size
        for name in ("tilt", "predicted")
    )
    centre = centre_of(view.result.experiment, view.result.settings)[:2] / size
    low, high = np.quantile(np.vstack([places, centre]), [0, 1], axis=0)
    span, longest = (
        float((high - low).max()) or 1.0,
        _largest_tilt(view) / tilt_size or 1.0,
    )
    scale, key = 0.2 * span / longest, float(f"{longest / 2:.1g}")
    names = [inert(name) for name in stations["station"]]
    traces = [
        _arrows(places, scale * fitted, "Fitted", colour, 4) | {"opacity": 0.5},
        _arrows(places, scale * measured, "Measured", INK, 1.2),
        dots(places[:, 0], places[:, 1], "Stations", INK, text=names, hoverinfo="text", showlegend=False)
        | {"mode": "markers+text", "textposition": "top right", "textfont": {"size": 10, "color": MUTED}},
        dots(centre[:1], centre[1:], "Injection point", MUTED, size=8, symbol="x-thin-open", hoverinfo="name"),
        _arrows((low - (0, 0.16 * span))[None], np.array([[scale * key, 0]]), f"{key:g} {tilt_unit}", MUTED, 1.2),
    ]
    if view.step["field"] == NEAR and np.isfinite(rim := centre + _outline(view) / size).all():
        traces.insert(0, area(rim[:, 0], rim[:, 1], colour, name="Fracture", showlegend=True))
    xaxis, yaxis = axis(f"x, east ({unit})"), axis(f"y, north ({unit})", scaleanchor="x")
    return figure(traces, f"{label(view.model)} at {seconds(view.step['time_s'])}", xaxis=xaxis, yaxis=yaxis)


def at_a_station(view: View) -> Figure:
    (unit, size), name = view.tilt_unit, view.choice["station"]
    fits = [(model, rows[rows["station"] == name]) for model, rows in view.by_model("residuals")]
    strips = []
    for direction in "xy":
        traces = [
            line(
                rows["time_s"],
                rows[f"predicted_{direction}_rad"] / size,
                label(model),
                COLOURS[model],
                legendgroup=model,
            )
            for model, rows in fits
        ]
        traces.append(
            dots(fits[0][1]["time_s"], fits[0][1][f"tilt_{direction}_rad"] / size, "Measured", INK, legendgroup="read")
        )
        strips.append((f"Tilt {direction} ({unit})", [trace | {"showlegend": direction == "x"} for trace in traces]))
    return stacked(strips, f"Station {name}", meta=view.timeline.meta, height=None)

"""Show where the front is: from above, in 3D, and in numbers."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.block import (
    block_from_above,
    block_in_space,
    filled_rim,
    in_space,
    path_in_space,
    plan_axes,
    scene,
)
from hfimaging.figures.emissions import events_from_above, events_in_space
from hfimaging.figures.footprint import Footprint, footprint
from hfimaging.figures.methods.fronts.selection import (
    FRONT_COLOURS,
    MODEL_COLOURS,
    Selection,
    length_error,
    model_label,
    turn_error,
)
from hfimaging.figures.plotting import (
    AMBER,
    INK,
    LINE,
    MM,
    MUTED,
    US,
    Figure,
    Trace,
    area,
    axis,
    dots,
    figure,
    line,
    share_drawn,
    table,
    thinned,
)
from inversion.common.arrays import Floats
from inversion.common.labels import percent, seconds, significant, with_error
from inversion.experiment import ROLES
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import fitted_fronts, most_probable
from inversion.methods.fronts.models import MODELS
from inversion.methods.fronts.tables import front_of

ROUND = np.linspace(0, math.tau, 121)
FOOTPRINTS, MOST_RAYS = 8, 400
LABEL_TURN = 2.4
"""The angle from one time label to the next, in radians. It is the golden angle, so labels never coincide."""
NINETY = 1.645
"""The number of standard deviations on each side of the mean that hold 90 % of a Gaussian."""


def _diffractors(view: Selection, fit: dict[Any, Any]) -> Floats:
    return np.asarray(view.rows("residuals", fit)[[f"diffractor_{axis}_m" for axis in "xyz"]], float)


def _other_fits(view: Selection) -> list[dict[Any, Any]]:
    return [fit for front in fitted_fronts(view.result) if front != view.front and (fit := view.fit(front))]


def axes_facing(normals: list[Floats]) -> tuple[int, int]:
    """Return the two axes of the specimen that best show planes with these normals."""
    normal = sum(map(np.abs, normals), np.array([0, 0, 1e-9]))
    return ((1, 2), (0, 2), (0, 1))[normal.argmax()]


def _face_on(fits: list[dict[Any, Any]]) -> tuple[int, int]:
    return axes_facing([front_of(fit).normal for fit in fits])


def footprints(view: Selection) -> Figure:
    fits = view.through_time().to_dict("records")
    axes = _face_on(fits)
    traces = block_from_above(view.result.experiment, axes) + _trail(view, fits, axes)
    traces += events_from_above(view.result.experiment, view.sequence, axes)
    for other in _other_fits(view):
        traces += _with_band(view, other, axes, FRONT_COLOURS[other["front"]], "dash")
    fit = view.fit()
    if fit is None:
        return figure(traces, view.no_fit()["empty"], **plan_axes(axes))

    rays, (x, y) = view.rows("residuals", fit), MM * _diffractors(view, fit)[:, axes].T
    labels = [f"S{ray.source}–R{ray.receiver} {ray.phase}" for ray in rays.itertuples()]
    traces += _with_band(view, fit, axes, FRONT_COLOURS[view.front], "solid")
    traces.append(dots(x, y, "Diffractors", AMBER, size=4, text=labels, hoverinfo="text"))
    return figure(traces, view.note(fit), **plan_axes(axes))


def _trail(view: Selection, fits: list[dict[Any, Any]], axes: tuple[int, int]) -> list[Trace]:
    """Return the fronts of some other sequences, each labelled with its time at a different angle."""
    every, traces, places, labels = math.ceil(len(fits) / FOOTPRINTS), list[Trace](), [], []
    for index, other in enumerate(fits[::-every]):
        rim = MM * front_of(other).points(ROUND)[:, axes]
        label = seconds(other["time_s"]) if view.timeline.is_timed else f"No. {other['sequence']}"
        hover: Trace = {"hovertemplate": f"Sequence {other['sequence']}<extra></extra>", "showlegend": index == 0}
        traces.append(line(rim[:, 0], rim[:, 1], "Other times", LINE, width=1, legendgroup="others", **hover))
        bearing = np.angle((rim - rim.mean(axis=0)) @ (1, 1j) * np.exp(-1j * (math.pi / 2 + LABEL_TURN * index)))
        places.append(rim[np.abs(bearing).argmin()])
        labels.append(label)
    x, y = np.reshape(places, (-1, 2)).T
    words = {"mode": "text", "text": labels, "textfont": {"color": MUTED, "size": 10}, "hoverinfo": "skip"}
    return [*traces, dots(x, y, "Times", MUTED, size=0, legendgroup="others", showlegend=False) | words]


def stamp(result: Result) -> Footprint:
    fits = most_probable(result.tables["fronts"])
    rows = fits[fits["front"] == fitted_fronts(result)[0]].to_dict("records")
    axes = _face_on(rows)
    (west, south), (east, north) = result.experiment.bounds[:, axes]
    rims = [front_of(fit).points(ROUND[::4])[:, axes] for fit in rows[:: -math.ceil(len(rows) / 4)]]
    frame = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])
    return footprint([("frame", frame), ("shape", rims[0]), *(("trail", rim) for rim in rims[1:])])


def _average(view: Selection, front: str) -> pd.DataFrame:
    rows = view.result.tables["average"]
    return rows[(rows["sequence"] == view.sequence) & (rows["front"] == front)]


def _with_band(view: Selection, fit: dict[Any, Any], axes: tuple[int, int], colour: str, dash: str) -> list[Trace]:
    front, (model, covariance) = front_of(fit), view.matrix("covariance", fit)
    points, spread = front.points(ROUND), 2 * front.outward_spread(ROUND, model.shape_covariance(covariance))
    if "error_m" in (rows := _average(view, fit["front"])):
        # The error varies along the most probable front. Another model's is larger throughout.
        gaps = np.linalg.norm(points[:, None] - rows[["x_m", "y_m", "z_m"]].to_numpy(), axis=2)
        weights = np.maximum(np.partition(gaps, 2, axis=1)[:, 2:3] - gaps, 0) + 1e-30
        errors = (
            weights @ rows["error_m"].to_numpy() / weights.sum(axis=1) * fit["front_error_m"] / rows["error_m"].mean()
        )
        spread *= (2 * errors / (np.linalg.norm(spread, axis=1) + 1e-30))[:, None]
    # The band's inner edge stops at the centre.
    inward = np.minimum(np.linalg.norm(points - front.centre, axis=1) / (np.linalg.norm(spread, axis=1) + 1e-30), 1)
    ring = MM * np.concatenate([points + spread, (points - spread * inward[:, None])[::-1]])[:, axes]
    (x, y), centre = MM * points[:, axes].T, MM * front.centre[list(axes)]
    name = f"{fit['front'].capitalize()} front"
    hover: Trace = {"customdata": MM * np.linalg.norm(spread, axis=1), "hovertemplate": "Band ± %{customdata:.2~r} mm"}
    return [
        area(ring[:, 0], ring[:, 1], colour, 0.28, legendgroup=name),
        line(x, y, f"{name}, sequence {fit['sequence']}", colour, width=1.4, dash=dash, legendgroup=name, **hover),
        dots(centre[:1], centre[1:], "Centre", colour, size=6, legendgroup=name, showlegend=False),
    ]


def averaged(view: Selection) -> Figure:
    if view.fit() is None:
        return view.no_fit()
    rows, fits = _average(view, view.front), view.result.tables["fronts"]
    fits = fits[(fits["sequence"] == view.sequence) & (fits["front"] == view.front)]
    mean, inner, outer = (
        MM * rows[[f"{prefix}{axis}_m" for axis in "xyz"]].to_numpy() for prefix in ("", "inner_", "outer_")
    )
    middle, bearing = mean.mean(axis=0), np.arange(len(mean)) * 360 / len(mean)
    low, centre, high = (np.linalg.norm(points - middle, axis=1) for points in (inner, mean, outer))
    bands = {"90 % from the picks’ scatter": (high, low, 0.16)}
    if "error_m" in rows:
        reach = 2 * MM * rows["error_m"].to_numpy()
        bands = {"Twice the front’s error": (centre + reach, np.maximum(centre - reach, 0), 0.07)} | bands
    traces = [
        area(np.r_[bearing, bearing[::-1]], np.r_[above, below[::-1]], INK, opacity, name=name, showlegend=True)
        for name, (above, below, opacity) in bands.items()
    ]
    for fit in fits[fits["probability"] > 0.01].to_dict("records"):
        # The model's point that lies most nearly in each direction.
        rim = MM * front_of(fit).points(np.linspace(0, math.tau, 1440)) - middle
        distance = np.linalg.norm(rim, axis=1)
        nearest = ((mean - middle) @ (rim / distance[:, None]).T).argmax(axis=1)
        name = f"{fit['model']}, {100 * fit['probability']:.0f} %"
        traces.append(line(bearing, distance[nearest], name, MODEL_COLOURS[fit["model"]], width=1, dash="dot"))
    traces.append(line(bearing, centre, "Average", INK, hovertemplate="%{y:.2f} mm"))
    xaxis = axis("Direction, from the strike (°)", dtick=90)
    return figure(
        traces,
        f"Sequence {view.sequence}, {view.front} front",
        xaxis=xaxis,
        yaxis=axis("Distance from the centre (mm)"),
    )


def rays_in_space(view: Selection) -> Figure:
    experiment, fit = view.result.experiment, view.fit()
    if fit is None:
        return view.no_fit()
    assert experiment.transducers is not None
    rays, diffractors = thinned(view.rows("residuals", fit), MOST_RAYS), thinned(_diffractors(view, fit), MOST_RAYS)
    sources, receivers = (experiment.transducers.locate(role, rays[role].to_numpy()) for role in ROLES)
    rim, colour = front_of(fit).points(ROUND), FRONT_COLOURS[view.front]
    traces = [
        *(trace | {"showlegend": False} for trace in block_in_space(experiment, size=2.5)),
        path_in_space(np.stack([sources, diffractors, receivers], axis=1), "Rays", "#aab4bf", 1),
        filled_rim(rim, "Plane", colour, 0.25),
        path_in_space(rim[None], f"{view.front.capitalize()} front", colour, 6),
        in_space(diffractors, "Diffractors", mode="markers", marker={"size": 2.2, "color": AMBER}),
        *events_in_space(experiment, view.sequence),
    ]
    for other in _other_fits(view):
        name = f"{other['front'].capitalize()} front"
        traces.append(path_in_space(front_of(other).points(ROUND)[None], name, FRONT_COLOURS[other["front"]], 4))
    note = view.note(fit) + share_drawn(fit["n_picks"], MOST_RAYS, "rays")
    return figure(traces, note, scene=scene(), margin={"l": 0, "r": 0, "t": 0, "b": 0})


def readout(view: Selection) -> Figure:
    fits = view.result.tables["fronts"]
    rows = fits[(fits["sequence"] == view.sequence) & (fits["front"] == view.front)].to_dict("records")
    chosen = view.fit()
    if chosen is None:
        return view.no_fit()
    lengths = [f"{name} (mm)" for name in ("Long semi-axis", "Short semi-axis", "x", "y", "z")]
    columns = ["Model", "Probability", "Front error (mm)", *lengths, "Dip (°)", "Dip direction (°)", "Noise (µs)"]
    return table(
        columns,
        map(_in_numbers, rows),
        f"Sequence {view.sequence}, {view.front} front, {chosen['n_picks']} picks",
        swatches=[MODEL_COLOURS[row["model"]] for row in rows],
        marked=[row["model"] for row in rows].index(chosen["model"]),
    )


def _angles(fit: dict[Any, Any]) -> list[str]:
    """Return the 90 % intervals of the dip and the dip direction, widened by the front's error."""
    if not MODELS[fit["model"]].is_tilted:
        return ["–", "–"]
    if "true_dip_low_rad" not in fit:
        pairs = (("true_dip_rad", "dip_std_rad"), ("dip_direction_rad", "azimuth_std_rad"))
        return [with_error(math.degrees(fit[value]), math.degrees(fit[std])) for value, std in pairs]
    dip, extra = fit["true_dip_rad"], NINETY * turn_error(fit)
    low = math.degrees(max(dip - math.hypot(max(dip - fit["true_dip_low_rad"], 0), extra), 0))
    high = math.degrees(min(dip + math.hypot(fit["true_dip_high_rad"] - dip, extra), math.pi / 2))
    half = math.hypot(fit["dip_direction_high_rad"] - fit["dip_direction_rad"], extra / max(math.sin(dip), 1e-9))
    ends = (math.degrees(fit["dip_direction_rad"] + side * half) % 360 for side in (-1, 1))
    decimals = int(high - low < 10)
    return [
        f"{low:.{decimals}f} to {high:.{decimals}f}",
        "{:.0f} to {:.0f}".format(*ends) if half < math.pi / 2 else "any",
    ]


def _in_numbers(fit: dict[Any, Any]) -> list[str]:
    names = ("ab" if fit["a_m"] >= fit["b_m"] else "ba") + "xyz"
    lengths = [with_error(MM * fit[f"{name}_m"], MM * length_error(fit, name)) for name in names]
    noise = with_error(US * fit["sigma_s"], US * fit["sigma_std_s"])
    model = model_label(fit["model"]) + " (inadequate)" * fit["inadequate"]
    error = significant(MM * fit.get("front_error_m", math.nan))
    return [model, percent(fit["probability"]), error, *lengths, *_angles(fit), noise]

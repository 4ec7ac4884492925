"""Draw the specimen, its notch, its well and its transducers, from above and in 3D."""

from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from hfimaging.figures.plotting import AMBER, GRID, LINE, MM, MUTED, Figure, Trace, axis, dots, empty, figure, line
from inversion.common.arrays import Floats
from inversion.experiment import ROLES, Experiment
from inversion.physics.well import Well

AXIS_TITLES = ("x, east (mm)", "y, north (mm)", "z, up (mm)")
EYE = {"x": 1.12, "y": -1.8, "z": 0.9}
ROUND = 72
"""A cylinder's rim is drawn in so many straight pieces."""
WELL = "#8c6d1f"
ROLE_COLOURS = {"source": "#7b3294", "receiver": "#2a9d9f"}


def in_space(points: Floats, name: str, scale: float = MM, **options: Any) -> Trace:
    """Return a 3D trace of points, which have shape (n, 3) and are in metres."""
    x, y, z = scale * points.T
    return {"type": "scatter3d", "x": x, "y": y, "z": z, "name": name, "hoverinfo": "skip", **options}


def filled_rim(rim: Floats, name: str, colour: str, opacity: float, scale: float = MM) -> Trace:
    """Return a 3D surface that fills a closed, convex path of shape (n, 3)."""
    fan = np.arange(1, len(rim) - 1)
    return in_space(rim, name, scale, color=colour, opacity=opacity, i=0 * fan, j=fan, k=fan + 1) | {"type": "mesh3d"}


def path_in_space(paths: Floats, name: str, colour: str, width: float, **options: Any) -> Trace:
    """Return one 3D trace that draws k separate paths, given with shape (k, n, 3)."""
    broken = np.concatenate([paths, np.full((len(paths), 1, 3), np.nan)], axis=1).reshape(-1, 3)
    return in_space(broken, name, mode="lines", line={"color": colour, "width": width}, **options)


def outline_in_space(experiment: Experiment) -> list[Trace]:
    """Return the specimen's edges and its well."""
    if experiment.is_cylinder:
        rims = _cylinder(experiment).rims(experiment.bounds, ROUND)
        traces = [
            path_in_space(paths, "Block", MUTED, 2, showlegend=False)
            for paths in (rims, rims[:, : -1 : ROUND // 4].swapaxes(0, 1))
        ]
    else:
        corners = np.array(list(product(*experiment.bounds.T)))
        edges = [(a, b) for a, b in combinations(corners, 2) if (a != b).sum() == 1]
        traces = [path_in_space(np.array(edges), "Block", MUTED, 2, showlegend=False)] if edges else []
    if (well := Well.of(experiment)).radius:
        rims = well.rims(experiment.bounds)
        traces.append(path_in_space(rims, "Well", WELL, 3, legendgroup="well"))
        traces.append(
            path_in_space(rims[:, :-1:3].swapaxes(0, 1), "Well", WELL, 2, legendgroup="well", showlegend=False)
        )
    return traces


def _cylinder(experiment: Experiment) -> Well:
    return Well(experiment.bounds.mean(axis=0), experiment.bounds[1, 0] / 2, 2)


def block_in_space(experiment: Experiment, size: float = 4) -> list[Trace]:
    """Return the specimen, its well and its transducers."""
    traces, transducers = outline_in_space(experiment), experiment.transducers
    for role, mode in product(ROLES, "PS") if transducers is not None else ():
        assert transducers is not None
        if len(these := transducers[(transducers.role == role) & (transducers.mode == mode)]):
            marker = {"size": size, "color": ROLE_COLOURS[role], "symbol": "circle" if mode == "P" else "diamond-open"}
            labels = [f"{role[0].upper()}{channel}" for channel in these.channel]
            hover = "%{text}<br>%{x:.1f}, %{y:.1f}, %{z:.1f} mm<extra></extra>"
            name = f"{mode} {role}s"
            traces.append(
                in_space(
                    these.position,
                    name,
                    mode="markers",
                    marker=marker,
                    text=labels,
                    hovertemplate=hover,
                    hoverinfo=None,
                )
            )
    return traces


def scene(unit: str = "mm", *, is_tall: bool = False) -> dict[str, Any]:
    def side(title: str) -> dict[str, Any]:
        font = {"size": 10, "color": MUTED}
        return {
            "title": {"text": title.replace("mm", unit), "font": font},
            "tickfont": font,
            "gridcolor": GRID,
            "zeroline": False,
            "showspikes": False,
            "nticks": 5,
        }

    return {
        **{f"{name}axis": side(title) for name, title in zip("xyz", AXIS_TITLES, strict=True)},
        "aspectmode": "data",
        "camera": {
            "eye": {name: (1.4 if is_tall else 1) * each for name, each in EYE.items()},
            "center": {"x": 0, "y": 0, "z": -0.14},
        },
    }


def layout_figure(experiment: Experiment) -> Figure:
    if experiment.transducers is None:
        return empty("No transducers yet. Add transducers.csv or the rig’s .json header.")
    notch = in_space(
        experiment.notch[None], "Notch", mode="markers", marker={"size": 4, "color": AMBER, "symbol": "square"}
    )
    return figure(
        [*block_in_space(experiment), *[notch] * experiment.has_notch],
        scene=scene(is_tall=experiment.is_cylinder),
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
    )


def in_plan(points: Floats, axes: tuple[int, int]) -> tuple[Floats, Floats]:
    """Return the x and y, in millimetres, at which a view along two of the specimen's axes shows points (n, 3)."""
    return MM * points[:, axes[0]], MM * points[:, axes[1]]


def block_from_above(experiment: Experiment, axes: tuple[int, int] = (0, 1)) -> list[Trace]:
    """Return the outline of the specimen, its notch and its well. Other `axes` give a view from the side."""
    (west, south), (east, north) = MM * experiment.bounds[:, axes]
    x, y = MM * experiment.notch[list(axes)]
    edge: Any = [west, east, east, west, west], [south, south, north, north, south]
    if experiment.is_cylinder and 2 not in axes:
        edge = in_plan(_cylinder(experiment).rims(experiment.bounds, ROUND)[0], axes)
    return [
        line(edge[0], edge[1], "Block", LINE, showlegend=False, hoverinfo="skip"),
        *[dots([x], [y], "Notch", MUTED, size=8, symbol="x-thin-open", hoverinfo="name")] * experiment.has_notch,
        *_well_from_above(experiment, axes),
    ]


def _well_from_above(experiment: Experiment, axes: tuple[int, int]) -> list[Trace]:
    """Return the well as a circle or as a strip. Seen along the well, the notch's edge is a circle too."""
    well, traces = Well.of(experiment), []
    if well.radius:
        points = MM * well.rims(experiment.bounds)[..., axes]
        (left, low), (right, high) = points.min(axis=(0, 1)), points.max(axis=(0, 1))
        x, y = ([left, right, right, left, left], [low, low, high, high, low]) if well.axis in axes else points[0].T
        traces.append(line(x, y, "Well", WELL, width=1.2, hoverinfo="name"))
    if experiment.specimen.notch_radius and well.axis not in axes:
        x, y = MM * replace(well, radius=experiment.specimen.notch_radius).rims(experiment.bounds)[0][:, axes].T
        traces.append(line(x, y, "Notch’s edge", MUTED, width=1, dash="dot", hoverinfo="name", showlegend=False))
    return traces


def plan_axes(axes: tuple[int, int] = (0, 1)) -> dict[str, Any]:
    return {
        "xaxis": axis(AXIS_TITLES[axes[0]], constrain="domain"),
        "yaxis": axis(AXIS_TITLES[axes[1]], scaleanchor="x", constrain="domain"),
    }

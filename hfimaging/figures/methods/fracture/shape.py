"""Show where the fracture is: as a surface in the specimen, face on, and round its front."""

import math

import numpy as np
import pandas as pd

from hfimaging.figures.block import block_from_above, block_in_space, in_plan, in_space, path_in_space, plan_axes, scene
from hfimaging.figures.emissions import events_from_above, events_in_space
from hfimaging.figures.footprint import Footprint, footprint
from hfimaging.figures.methods.fracture.view import View, facing_axes, has_fronts, leading
from hfimaging.figures.methods.fronts.selection import FRONT_COLOURS
from hfimaging.figures.plotting import (
    AMBER,
    MM,
    VERMILION,
    Figure,
    Trace,
    area,
    axis,
    dots,
    estimate,
    figure,
    line,
    shade_bar,
    shade_scale,
    shades,
    stacked,
    thinned,
)
from inversion.common.arrays import Floats
from inversion.methods.base import Result
from inversion.methods.fracture.mesh import surface_mesh
from inversion.methods.fracture.tables import XYZ
from inversion.methods.fronts.tables import front_of, outline_of

MOST_TRAILS, MOST_DOTS = 12, 600
PANEL_HEIGHT = 480
"""The two panels about the directions stand side by side, so they share this height in pixels."""


def closed(rows: pd.DataFrame, columns: list[str] | str = XYZ) -> Floats:
    """Return the columns of one outline, with its first point repeated at the end."""
    values = rows[columns].to_numpy(float)
    return np.concatenate([values, values[:1]])


def _trails(result: Result) -> list[int]:
    """Return the sequences whose fronts are drawn as contours of the time of arrival. The last is among them."""
    return sorted(thinned(leading(result)["sequence"].to_numpy()[::-1], MOST_TRAILS))


def surface(view: View) -> Figure:
    experiment, fronts = view.result.experiment, view.so_far("fronts")
    traces = [
        each | {"showlegend": each["name"] == "Well" and each.get("showlegend", True)}
        for each in block_in_space(experiment, size=2)
    ]
    if len(fronts):
        mesh, times = surface_mesh(fronts, view.timeline.of(fronts)), view.timeline.of(leading(view.result))
        look = shade_scale("Time of arrival (s)" if view.timeline.is_timed else "Sequence of arrival") | {
            "cmin": times[0],
            "cmax": max(times[-1], times[0] + 1),
        }
        look["colorbar"] |= {"len": 0.7}
        corners = dict(zip("ijk", mesh.triangles.T, strict=True))
        lighting = {"ambient": 0.75, "diffuse": 0.45, "specular": 0.05}
        traces.append(
            in_space(mesh.points, "Surface", intensity=mesh.arrivals, lighting=lighting, **corners, **look)
            | {"type": "mesh3d"}
        )
    for front, rows in view.by_front(view.now("outlines")):
        traces.append(path_in_space(closed(rows)[None], f"{front.capitalize()} front", FRONT_COLOURS[front], 6))
    traces += events_in_space(experiment, view.sequence, with_earlier=True)
    if (scan := view.result.tables.get("postmortem_points")) is not None:
        places = thinned(scan.loc[scan["compared"], XYZ].to_numpy(), MOST_DOTS)
        traces.append(in_space(places, "Post-mortem scan", mode="markers", marker={"size": 1.5, "color": VERMILION}))
    return figure(traces, f"Sequence {view.sequence}", scene=scene(), margin={"l": 0, "r": 0, "t": 0, "b": 0})


def _with_band(view: View, front: str, rows: pd.DataFrame, axes: tuple[int, int]) -> list[Trace]:
    curve = outline_of(view.now("fronts").set_index("front").loc[front].to_dict())
    points, widths, name = closed(rows), 2 * closed(rows, "error_m"), f"{front.capitalize()} front"
    outward = curve.outward(closed(rows, "angle_rad"))
    inner = points - outward * np.minimum(widths, closed(rows, "reach_m"))[:, None]
    ring = MM * np.concatenate([points + outward * widths[:, None], inner[::-1]])[:, axes]
    hover: Trace = {"customdata": MM * widths, "hovertemplate": "Band ± %{customdata:.2~r} mm"}
    return [
        area(ring[:, 0], ring[:, 1], FRONT_COLOURS[front], 0.25, legendgroup=name),
        line(*in_plan(points, axes), name, FRONT_COLOURS[front], legendgroup=name, **hover),
    ]


def footprints(view: View) -> Figure:
    experiment, axes, outlines = view.result.experiment, facing_axes(view.result), leading(view.result, "outlines")
    traces, trails = block_from_above(experiment, axes), _trails(view.result)
    times = view.timeline.of(pd.DataFrame({"sequence": trails}))
    for sequence, colour in zip(trails, shades(times), strict=True):
        if sequence < view.sequence:
            rim = in_plan(closed(outlines[outlines["sequence"] == sequence]), axes)
            traces.append(line(*rim, f"Sequence {sequence}", colour, width=1, showlegend=False, hoverinfo="name"))
    traces.append(shade_bar(times, view.timeline.title, *MM * experiment.notch[list(axes)]))
    traces += events_from_above(experiment, view.sequence, axes)
    touched = thinned(view.now("residuals")[[f"diffractor_{name}" for name in XYZ]].to_numpy(), MOST_DOTS)
    traces.append(dots(*in_plan(touched, axes), "Diffractors", AMBER, size=5, hoverinfo="skip"))
    for front, rows in view.by_front(view.now("outlines")):
        traces += _with_band(view, front, rows, axes)
    return figure(traces, f"Sequence {view.sequence}", **plan_axes(axes))


def direction_title(result: Result) -> str:
    first, second = facing_axes(result)
    return f"Direction, from {'xyz'[first]} towards {'xyz'[second]} (°)"


def round_the_front(view: View) -> Figure:
    plane = front_of(leading(view.result, "fronts").iloc[-1].to_dict())
    upward = math.copysign(1, plane.normal[np.abs(plane.normal).argmax()])
    strips: dict[str, list[Trace]] = {"Reach (mm)": [], "Height (mm)": [], "Speed (mm/s)": []}
    for front, rows in view.by_front(view.now("outlines")):
        angles, name, colour = np.degrees(rows["angle_rad"]), f"{front.capitalize()} front", FRONT_COLOURS[front]
        strips["Reach (mm)"] += estimate(angles, MM * rows["reach_m"], MM * rows["error_m"], name, colour, "mm")
        others = {
            "Height (mm)": upward * plane.local(rows[XYZ].to_numpy())[:, 2],
            "Speed (mm/s)": rows["velocity_m_s"].to_numpy(),
        }
        for title, values in others.items():
            if np.isfinite(values).any():
                strips[title].append(line(angles, MM * values, name, colour, legendgroup=name, showlegend=False))
    drawn = stacked(
        [each for each in strips.items() if each[1]],
        f"Sequence {view.sequence}",
        direction_title(view.result),
        height=PANEL_HEIGHT,
    )
    drawn["layout"]["xaxis"] |= {"dtick": 90, "range": [0, 360]}
    # A flat front would otherwise show its rounding errors as hills.
    if all(np.ptp(each["y"]) < 2 for each in strips["Height (mm)"]):
        drawn["layout"]["yaxis2"] |= {"range": [-2, 2]}
    return drawn


def speed_map(view: View) -> Figure:
    rows = leading(view.result, "outlines")
    speeds = rows.pivot(index="angle_rad", columns="sequence", values="velocity_m_s").iloc[::2]
    cells = {"x": view.timeline.of(leading(view.result)), "y": np.degrees(speeds.index), "z": MM * speeds.to_numpy()}
    heatmap = {"type": "heatmap", **cells, "zmin": 0, "zmax": max(float(np.quantile(cells["z"], 0.98)), 1e-9)}
    hover = {"hovertemplate": "%{y:.0f}°: %{z:.3~r} mm/s<extra></extra>"}
    directions = axis(direction_title(view.result), dtick=90)
    return view.timeline.figure([heatmap | hover | shade_scale("Speed (mm/s)")], directions, height=PANEL_HEIGHT)


def stamp(result: Result) -> Footprint:
    if not has_fronts(result):
        return []
    axes, outlines, trails = facing_axes(result), leading(result, "outlines"), _trails(result)
    (west, south), (east, north) = result.experiment.bounds[:, axes]
    rims = [closed(outlines[outlines["sequence"] == each].iloc[::3])[:, axes] for each in trails[::-3]]
    frame = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])
    return footprint([("frame", frame), ("shape", rims[0]), *(("trail", rim) for rim in rims[1:])])

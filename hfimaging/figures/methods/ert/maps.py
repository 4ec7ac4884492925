"""Draw the fracture's plane face on, and the survey in 3D."""

from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.block import filled_rim, in_space, path_in_space, scene
from hfimaging.figures.footprint import Footprint, footprint
from hfimaging.figures.methods.ert.view import COLOURS, View, ellipse_in, length_unit, search_path
from hfimaging.figures.plotting import (
    BLUE,
    INK,
    LINE,
    MUTED,
    VERMILION,
    Figure,
    Trace,
    area,
    axis,
    dots,
    figure,
    line,
    shades,
)
from inversion.common.arrays import Floats
from inversion.experiment import Survey
from inversion.methods.base import Result
from inversion.methods.ert.plane import window_round
from inversion.methods.ert.verdict import FRACTURE

BLUES = [[0, "#f4f8fb"], [0.35, "#9ccbe8"], [0.7, BLUE], [1, "#0a2f4a"]]
OUTLINES = 14
FLUSH = {"l": 0, "r": 0, "t": 0, "b": 0}


def _electrodes_in_space(position: Floats) -> Trace:
    labels = {
        "text": np.arange(1, len(position) + 1),
        "hovertemplate": "Electrode %{text}<extra></extra>",
        "hoverinfo": None,
    }
    return in_space(
        position, "Electrodes", 1 / length_unit(position)[1], mode="markers", marker={"size": 3, "color": INK}, **labels
    )


def electrodes_figure(survey: Survey) -> Figure:
    return figure([_electrodes_in_space(survey.position)], scene=scene(length_unit(survey.position)[0]), margin=FLUSH)


def in_3d(view: View) -> Figure:
    (unit, size), colour = view.unit, COLOURS[view.gaussians]
    rim, edge = (
        view.plane.in_space(each.rim())
        for each in (ellipse_in(view.fit), window_round(view.plane.local(view.position)))
    )
    traces = [
        _electrodes_in_space(view.position),
        *(
            filled_rim(points, name, shade, opacity, 1 / size)
            for points, name, shade, opacity in ((edge, "Plane", LINE, 0.2), (rim, "Fracture", colour, 0.45))
        ),
        path_in_space(edge[None], "Plane", LINE, 2, scale=1 / size),
        path_in_space(rim[None], "Template", colour, 5, scale=1 / size),
    ]
    camera = {"eye": {"x": 1.2, "y": -2.0, "z": 1.1}, "center": {"x": 0, "y": 0, "z": -0.2}}
    return figure(traces, view.note, scene=scene(unit) | {"camera": camera}, margin=FLUSH)


def heat(rows: pd.DataFrame, across: str, up: str, values: Any, size: float, title: str, **options: Any) -> Trace:
    grid = rows.assign(value=values).pivot_table("value", up, across)
    bar = {"title": {"text": title, "side": "right"}, "thickness": 10, "outlinewidth": 0, "len": 0.7}
    places = {"x": grid.columns.to_numpy() / size, "y": grid.index.to_numpy() / size, "z": grid.to_numpy()}
    return {
        "type": "heatmap",
        **places,
        "colorscale": BLUES,
        "colorbar": bar,
        "hovertemplate": "%{z:.3~r}<extra></extra>",
        "hoverongaps": False,
        **options,
    }


def _on_the_plane(view: View, traces: list[Trace], note: str) -> Figure:
    (unit, size), local = view.unit, view.plane.local(view.position)
    seen = np.vstack([window_round(local).rim(), view.rim]) / size
    low, high = seen.min(axis=0), seen.max(axis=0)
    traces.append(dots(local[:, 0] / size, local[:, 1] / size, "Electrodes", MUTED, size=4, hoverinfo="skip"))
    return figure(
        traces,
        note,
        xaxis=axis(f"Along the strike ({unit})", range=[low[0], high[0]], constrain="domain"),
        yaxis=axis(f"Up the dip ({unit})", range=[low[1], high[1]], scaleanchor="x", constrain="domain"),
    )


def _outline(view: View) -> list[Trace]:
    rows, (unit, size) = view.rows("outline"), view.unit
    rim, spread = rows[["x_m", "y_m"]].to_numpy() / size, 2 * rows["std_m"].to_numpy() / size
    outward = rim - ellipse_in(view.fit).centre / size
    reach = np.linalg.norm(outward, axis=1)
    outward /= reach[:, None]
    ring = np.concatenate([rim + outward * spread[:, None], (rim - outward * np.minimum(spread, reach)[:, None])[::-1]])
    hover: Trace = {"customdata": spread, "hovertemplate": f"Band ± %{{customdata:.2~r}} {unit}"}
    return [
        area(ring[:, 0], ring[:, 1], VERMILION, 0.3),
        line(rim[:, 0], rim[:, 1], "Template’s outline", VERMILION, **hover),
    ]


def _aperture_map(view: View, rows: pd.DataFrame, column: str, title: str, top: float | None, note: str) -> Figure:
    unit, size = view.aperture_unit
    values = rows[column] / size
    scale = {"zmin": 0, "zmax": 1.1 * (top / size if top else values.max())}
    return _on_the_plane(
        view, [heat(rows, "x_m", "y_m", values, view.unit[1], f"{title} ({unit})", **scale), *_outline(view)], note
    )


def _widest(view: View) -> float:
    return float(view.rows("aperture")["aperture_m"].max())


def stamp(result: Result) -> Footprint:
    view = View(result, {})
    rim = view.rim[::4][: None if view.summary["verdict"] == FRACTURE else 0]
    return footprint([("shape", rim), ("dots", view.plane.local(view.position)[:, :2])])


def aperture(view: View) -> Figure:
    return _aperture_map(view, view.rows("aperture"), "aperture_m", "Aperture", _widest(view), view.note)


def smooth(view: View) -> Figure:
    note = f"χ² {view.summary['smooth_chi_squared']:.2f}"
    return _aperture_map(view, view.result.tables["smooth"], "aperture_m", "Aperture", _widest(view), note)


def aperture_deviation(view: View) -> Figure:
    return _aperture_map(view, view.rows("aperture"), "aperture_std_m", "Std. deviation", None, view.note)


def iterations(view: View) -> Figure:
    path, (unit, size) = search_path(view.result, view.gaussians), view.aperture_unit
    shown = np.unique(np.geomspace(1, len(path), OUTLINES).round().astype(int) - 1)
    traces = []
    for step, colour in zip(shown.tolist(), shades(-np.arange(len(shown))), strict=True):
        row = path.iloc[step]
        x, y = ellipse_in(row).rim(61).T / view.unit[1]
        hover = (
            f"Iteration {step}: {row['mean_aperture_m'] / size:.3g} {unit}, χ² {row['chi_squared']:.3g}<extra></extra>"
        )
        named = step in (shown[0], shown[len(shown) // 2], shown[-1])
        traces.append(
            line(
                x,
                y,
                f"Iteration {step}",
                colour,
                width=2.4 if step == shown[-1] else 1.2,
                hovertemplate=hover,
                showlegend=named,
            )
        )
    return _on_the_plane(view, traces, view.note)


def _host_section(view: View, across: str, fixed: str) -> Figure:
    rows, (unit, size), axes = view.result.tables["host"], view.unit, "xyz"
    margin = 0.15 * np.ptp(view.position, axis=0).max()
    low, high = view.position.min(axis=0) - margin, view.position.max(axis=0) + margin
    level = rows[f"{fixed}_m"].iloc[
        int((rows[f"{fixed}_m"] - np.median(view.position[:, axes.index(fixed)])).abs().argmin())
    ]
    places = rows[["x_m", "y_m", "z_m"]].to_numpy()
    near = rows[((places >= low - margin) & (places <= high + margin)).all(axis=1)]
    powers, cut = -np.log10(near["conductivity_S_m"]), near[near[f"{fixed}_m"] == level]
    limits = dict(zip(("zmin", "zmax"), powers.quantile([0.01, 0.99]), strict=True))
    index = axes.index(across)
    traces = [
        heat(
            cut,
            f"{across}_m",
            "z_m",
            powers[cut.index],
            size,
            "log₁₀ resistivity (Ω·m)",
            colorscale="Cividis",
            zsmooth="best",
            **limits,
        ),
        dots(
            view.position[:, index] / size,
            view.position[:, 2] / size,
            "Electrodes",
            VERMILION,
            size=4,
            hoverinfo="skip",
        ),
    ]
    return figure(
        traces,
        f"At {fixed} = {level / size:.3g} {unit}",
        xaxis=axis(f"{across} ({unit})", range=[low[index] / size, high[index] / size], constrain="domain"),
        yaxis=axis(
            f"z, up ({unit})",
            range=[low[2] / size, min(high[2], cut["z_m"].max()) / size],
            scaleanchor="x",
            constrain="domain",
        ),
    )


def host_from_the_south(view: View) -> Figure:
    return _host_section(view, "x", "y")


def host_from_the_east(view: View) -> Figure:
    return _host_section(view, "y", "x")

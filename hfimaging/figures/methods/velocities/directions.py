"""Draw the velocity by direction: against the angle from the layers' normal, and on a stereonet."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from hfimaging.figures.methods.velocities.words import has_layers, is_layered, row_of
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import AMBER, BLUE, GREEN, INK, LINE, VERMILION, Figure, axis, dots, faded, figure, line
from inversion.common.arrays import Floats
from inversion.common.labels import pair_labels
from inversion.methods.base import Result
from inversion.physics.layering import Layering
from inversion.physics.medium import layers_in
from inversion.physics.orientation import plane_axes

COLOURS = {"P": BLUE, "S": AMBER, "SV": AMBER, "SH": GREEN}
FITS = COLOURS | {"P": INK}
"""The colours of the fitted curves.

That of P is dark, because the many P dots would hide a line of their own colour.
"""
HOVER = "%{text}: %{customdata:,.0f} m/s<extra></extra>"


def _directions(paths: pd.DataFrame) -> Floats:
    return paths[["direction_x", "direction_y", "direction_z"]].to_numpy()


def _layers(result: Result) -> Layering:
    row = row_of(result)
    layers = layers_in(row, result.experiment) or Layering(0, 0)
    return replace(layers, vs_vp=ratio) if 0 < (ratio := row["vs_m_s"] / row["vp_m_s"]) < 1 else layers


def against_angle(result: Result, choice: Choice) -> Figure:
    row, layers, traces = row_of(result), _layers(result), []
    degrees, axes = np.linspace(0, 90, 91), plane_axes(layers.dip, layers.azimuth)
    fan = np.column_stack([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))]) @ axes[:, [0, 2]].T
    fits = {
        "P": row["vp_m_s"] / layers.lengths(fan),
        "SH": row["vs_m_s"] / layers.sh_lengths(fan, row["gamma"]),
        **dict.fromkeys(("S", "SV"), row["vs_m_s"] / layers.lengths(fan, True)),
    }
    for wave, rows in result.tables["paths"].query("used").groupby("wave"):
        angles, speeds = np.degrees(np.arcsin(np.sqrt(layers.sines(_directions(rows))))), rows["velocity_m_s"]
        colour, name = faded(COLOURS[str(wave)], 0.55), str(wave)
        traces.append(
            dots(angles, speeds, name, colour, text=pair_labels(rows), customdata=speeds, hovertemplate=HOVER)
        )
        traces.append(line(degrees, fits[name], f"{name}, fit", FITS[name], width=1.3, hoverinfo="skip"))
    title = (
        f"Angle from the {'layers’ normal' if has_layers(result) else 'axis of symmetry'} (°)"
        if is_layered(result)
        else "Angle from the vertical (°)"
    )
    return figure(traces, xaxis=axis(title, dtick=15), yaxis=axis("Group velocity (m/s)", tickformat=",.0f"))


def turned(result: Result, choice: Choice) -> Figure:
    rows = result.tables["angles"].sort_values("angle_rad")
    degrees, used = np.degrees(rows["angle_rad"]), rows["used"]
    traces = [
        dots(degrees[used], rows["velocity_m_s"][used], "Picks", BLUE, size=6),
        line(degrees, rows["fitted_m_s"], "Smooth curve", INK, hoverinfo="skip"),
        *[dots(degrees[~used], rows["velocity_m_s"][~used], "Left out", VERMILION, symbol="x-thin-open")]
        * (not used.all()),
    ]
    ends = np.array([0.85 * rows["fitted_m_s"].min(), 1.1 * rows["fitted_m_s"].max()])
    return figure(
        traces,
        xaxis=axis("Angle of the path (°)", dtick=30),
        yaxis=axis("Velocity (m/s)", tickformat=",.0f", range=ends),
    )


def _projected(directions: Floats) -> tuple[Floats, Floats]:
    """Return Schmidt's equal-area projection of directions onto the lower hemisphere."""
    down = np.where(directions[:, 2:] > 0, -directions, directions)
    east, north = (down[:, :2] / np.sqrt(1 - down[:, 2:])).T
    return east, north


def stereonet(result: Result, choice: Choice) -> Figure:
    paths, round_ = result.tables["paths"].query("used and phase == 'P'"), np.linspace(0, math.tau, 121)
    traces = [line(np.cos(round_), np.sin(round_), "", LINE, width=1, showlegend=False, hoverinfo="skip")]
    speeds = paths["velocity_m_s"]
    points = dots(*_projected(_directions(paths)), "Paths", speeds, size=7, showlegend=False)
    points["marker"] |= {"colorscale": "Viridis", "colorbar": {"title": {"text": "Vp (m/s)"}, "thickness": 10}}
    traces.append(points | {"text": pair_labels(paths), "customdata": speeds, "hovertemplate": HOVER})
    if is_layered(result):
        axes = plane_axes(_layers(result).dip + 1e-9, _layers(result).azimuth)
        half = np.column_stack([np.cos(round_[1:-1] / 2), -np.sin(round_[1:-1] / 2)]) @ axes[:, :2].T
        traces.append(line(*_projected(half), "Bedding", VERMILION, hoverinfo="skip"))
        traces.append(
            dots(
                *_projected(axes[:, 2:].T), "Pole of the bedding", VERMILION, size=11, symbol="cross", hoverinfo="skip"
            )
        )
    hidden = {"visible": False, "range": [-1.14, 1.14], "constrain": "domain"}
    compass = [
        {"text": name, "x": 1.08 * x, "y": 1.08 * y, "showarrow": False}
        for name, x, y in (("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0))
    ]
    return figure(traces, xaxis=hidden, yaxis=hidden | {"scaleanchor": "x"}, annotations=compass)

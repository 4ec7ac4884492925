"""Draw the aspect ratio and the saturation, and how the velocities constrain them."""

import math
from typing import Any

import numpy as np

from hfimaging.figures.methods.cracks.view import WAVE_COLOURS, WAVE_NAMES, View
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    BLUE,
    INK,
    LINE,
    MUTED,
    VERMILION,
    Figure,
    Trace,
    axis,
    dots,
    empty,
    estimate,
    figure,
    level,
    line,
    share_drawn,
    thinned,
)
from hfimaging.figures.through_time import counted_at, measured, printed_table
from inversion.common.labels import seconds
from inversion.methods.base import Result
from inversion.methods.cracks import model

INVERSES = (
    1,
    2,
    5,
    10,
    20,
    30,
    50,
    70,
    100,
    130,
    160,
    200,
    250,
    300,
    400,
    500,
    700,
    1000,
    1500,
    2000,
    5000,
    10_000,
    100_000,
)
VAGUE = 0.25
"""Points whose standard deviation exceeds this share of the value are not drawn, because their bands would hide the
rest.
"""
GRID = 81
MOST_DOTS = 1000


def aspect_axis(low: float, high: float) -> dict[str, Any]:
    inside = [each for each in INVERSES if low <= 1 / each <= high]
    shown = (
        inside[:: len(inside) // 9 + 1]
        if len(inside) > 1
        else [round(1 / each) for each in np.geomspace(low, high, 5)[1:-1]]
    )
    ticks = {"tickvals": [1 / max(each, 1) for each in shown], "ticktext": [f"1/{each}" for each in shown]}
    return axis("Aspect ratio (–)", type="log", range=[math.log10(low), math.log10(high)], **ticks)


def _estimates(view: View, name: str, of_value: bool) -> list[Trace]:
    traces = []
    for label, rows, colour in view.by_path():
        sure = rows[rows[f"{name}_std"] < VAGUE * (rows[name] if of_value else 1)]
        traces += estimate(sure["time_s"], sure[name], sure[f"{name}_std"], label, colour) if len(sure) else []
    return traces


def aspect_ratio(view: View) -> Figure:
    if not (traces := _estimates(view, "aspect_ratio", True)):
        return empty(
            "No reading constrains the aspect ratio. That needs new cracks, and also Vsv, two waves, or dry rock."
        )
    low, high = np.quantile(np.concatenate([trace["y"] for trace in traces if not trace.get("fill")]), [0.005, 0.995])
    return view.timeline.figure(traces, aspect_axis(low / 1.2, high * 1.2), shapes=view.events())


def saturation(view: View) -> Figure:
    if not (traces := _estimates(view, "saturation", False)):
        return empty("No reading constrains the saturation. That needs new cracks, and two waves on one path.")
    return view.timeline.figure(traces, axis("Saturation (–)", range=[-0.02, 1.02]), shapes=view.events())


def crack_density(view: View) -> Figure:
    if not (traces := _estimates(view, "crack_density", True)):
        return empty("No reading constrains the crack density.")
    shapes = [level(model.LINEAR_UP_TO, "Limit of the linear model", MUTED), *view.events()]
    return view.timeline.figure(traces, axis("Crack density (–)", rangemode="tozero"), shapes=shapes)


def misfit_map(view: View) -> Figure:
    now = view.now
    measured, std = (np.array([now[f"{wave}_softening{end}"] for wave in WAVE_NAMES], float) for end in ("", "_std"))
    if not now["porosity"] > 0 or not np.nansum(measured) > 0:
        return empty(f"{view.note}: {now['status']}.")
    middle = np.nan_to_num(now["aspect_ratio"]) or model.SHAPE_FACTOR * now["porosity"] * 2 / np.nanmax(measured)
    ratios, saturations = np.geomspace(middle / 3, middle * 3, GRID), np.linspace(0, 1, GRID)
    squares = model.misfit(measured, std, model.crack_density(now["porosity"], ratios), saturations[:, None])
    powers = np.log10(np.maximum(squares, 1))
    ticks = np.arange(math.ceil(powers.max()) + 1)
    bar = {
        "title": {"text": "χ²"},
        "thickness": 10,
        "outlinewidth": 0,
        "tickvals": ticks,
        "ticktext": [f"10<sup>{each}</sup>" for each in ticks],
    }
    surface = {
        "type": "contour",
        "x": ratios,
        "y": saturations,
        "z": powers,
        "colorbar": bar,
        "line": {"width": 0},
        "ncontours": 16,
        "meta": {"holds": "log₁₀ χ²"},
    }
    look = {"colorscale": [[0, BLUE], [0.6, "#a9cfe6"], [1, "#f7f9fb"]], "hoverinfo": "skip"}
    traces = [surface | look]
    for index in np.flatnonzero(np.isfinite(measured) & (measured > 0)):
        wave = list(WAVE_NAMES)[index]
        exact = model.SHAPE_FACTOR * now["porosity"] * model.softening(1.0, saturations)[:, index] / measured[index]
        traces.append(line(exact, saturations, f"Fits {WAVE_NAMES[wave]}", WAVE_COLOURS[wave], width=1, dash="dot"))
    if np.isfinite(now["aspect_ratio"] + now["saturation"]):
        bars: Trace = {
            "error_x": {"array": [2 * now["aspect_ratio_std"]], "thickness": 1},
            "error_y": {"array": [2 * now["saturation_std"]], "thickness": 1},
        }
        traces.append(dots([now["aspect_ratio"]], [now["saturation"]], "Best fit", VERMILION, size=7, **bars))
    return figure(
        traces, view.note, xaxis=aspect_axis(ratios[0], ratios[-1]), yaxis=axis("Saturation (–)", range=[0, 1])
    )


def _softening(view: View, wave: str) -> Figure:
    """Return the readings against porosity, with the model's lines for the chosen reading."""
    rows, now, index = (
        view.path.dropna(subset=[f"{wave}_softening", "porosity"]),
        view.now,
        list(WAVE_NAMES).index(wave),
    )
    rows = rows[rows["time_s"] >= view.result.tables["elastic"]["start_s"].iloc[0]]
    if rows.empty:
        return empty(f"Path {view.choice['path']} has no {WAVE_NAMES[wave]}.")
    ratio, ends, top = (
        now["aspect_ratio"],
        np.array([0, 1.12 * rows["porosity"].max()]),
        1.25 * rows[f"{wave}_softening"].max(),
    )
    family = [(ratio, wet, f"{wet:g}") for wet in (0, 0.2, 0.4, 0.6, 0.8, 1)]
    note = f"Lines of saturation, at an aspect ratio of 1/{1 / ratio:.0f}"
    if wave == "vsv":
        family, note = (
            [(ratio * share, 0, f"1/{1 / (ratio * share):.0f}") for share in (0.5, 0.7, 1, 1.4, 2)],
            "Lines of aspect ratio",
        )
    traces = []
    for aspect, wet, text in family if np.isfinite(ratio) else ():
        far = model.softening(model.crack_density(ends[1], aspect), wet)[index]
        share = min(1, 0.96 * top / far)
        drawn = line(
            100 * ends * share,
            [0, far * share],
            text,
            LINE,
            width=1,
            showlegend=False,
            hoverinfo="skip",
            text=["", text],
        )
        traces.append(
            drawn
            | {
                "mode": "lines+text",
                "textposition": "middle right",
                "textfont": {"size": 10, "color": MUTED},
                "cliponaxis": False,
            }
        )
    rows, name = thinned(rows, MOST_DOTS), "Readings" + share_drawn(len(rows), MOST_DOTS, "readings")
    traces.append(dots(100 * rows["porosity"], rows[f"{wave}_softening"], name, WAVE_COLOURS[wave], size=4))
    traces.append(
        dots(
            [100 * now["porosity"]],
            [now[f"{wave}_softening"]],
            f"At {seconds(now['time_s'])}",
            INK,
            size=12,
            symbol="circle-open",
        )
    )
    xaxis = axis("Crack porosity (%)", range=[0, 112 * ends[1]] if ends[1] > 0 else None)
    return figure(traces, note * bool(np.isfinite(ratio)), xaxis=xaxis, yaxis=axis(f"1 − ({WAVE_NAMES[wave]}/V₀)² (–)"))


def vp_softening(view: View) -> Figure:
    return _softening(view, "vp")


def vsv_softening(view: View) -> Figure:
    return _softening(view, "vsv")


def vsh_softening(view: View) -> Figure:
    return _softening(view, "vsh")


def printed(result: Result, choice: Choice) -> Figure:
    rows = result.tables["cracks"]
    columns = [
        *counted_at("step"),
        measured("Porosity (%)", "porosity", "porosity_std", 100),
        measured("Aspect ratio (10⁻³)", "aspect_ratio", "aspect_ratio_std", 1000),
        measured("Saturation", "saturation", "saturation_std"),
        measured("Crack density", "crack_density", "crack_density_std"),
        ("Status", lambda row: row["status"]),
    ]
    chosen = rows[rows["path"].astype(str) == choice["path"]]
    return printed_table(chosen, columns, f"Path {choice['path']}. Errors are one standard deviation")

"""Draw the details of one fit."""

import numpy as np

from hfimaging.figures.methods.fronts.ranking import PHASE_COLOURS
from hfimaging.figures.methods.fronts.selection import Selection
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    BLUE,
    INK,
    LINE,
    US,
    VERMILION,
    Figure,
    Trace,
    axis,
    dots,
    empty,
    estimate,
    faded,
    figure,
    level,
    line,
    stacked,
    stripe,
    table,
)
from inversion.common.labels import pair_labels
from inversion.methods.base import Result

LISTED = 100
SYMBOLS = {
    "ln_a": "ln a", "ln_b": "ln b", "ln_r": "ln r", "precession": "prec.", "azimuth": "azim.", "ln_sigma": "ln σ",
    "ln_vp": "ln Vp", "ln_vs": "ln Vs", "epsilon": "ε", "delta": "δ",
}  # fmt: skip


def arrivals(view: Selection) -> Figure:
    fit = view.fit()
    if fit is None:
        return view.no_fit()
    rays = view.rows("residuals", fit)
    if rays.empty:
        return empty("A run this long keeps the residuals of the most probable model only.")
    ends = US * np.array([rays["predicted_s"].min(), rays["predicted_s"].max()])
    traces = [line(ends, ends, "Equal", LINE, width=1, showlegend=False, hoverinfo="skip")]
    for phase, rows in rays.groupby("phase"):
        name, predicted = str(phase), US * rows["predicted_s"]
        shared: Trace = {
            "legendgroup": name,
            "text": pair_labels(rows),
            "hovertemplate": "%{text}: %{y:.2f} µs",
        }
        colour = faded(PHASE_COLOURS[name], 0.8)
        traces.append(dots(predicted, US * rows["measured_s"], name, colour, **shared))
        traces.append(dots(predicted, US * rows["residual_s"], name, colour, yaxis="y2", showlegend=False, **shared))
    band = stripe(2 * US * fit["sigma_s"], yref="y2")
    return figure(
        traces,
        view.note(fit),
        xaxis=axis("Predicted arrival (µs)", anchor="y2"),
        yaxis=axis("Measured arrival (µs)", domain=[0.38, 1]),
        yaxis2=axis("Residual (µs)", domain=[0, 0.32]),
        shapes=[band, level(0, yref="y2")],
    )


def correlations(view: Selection) -> Figure:
    fit = view.fit()
    if fit is None:
        return view.no_fit()
    model, matrix = view.matrix("correlation", fit)
    names = [SYMBOLS.get(name, name) for name in (*model.parameters, "ln_sigma")]
    heatmap = {
        "type": "heatmap", "x": names, "y": names, "z": matrix.round(2) + 0.0, "zmin": -1, "zmax": 1,
        "xgap": 2, "ygap": 2,
        "colorscale": [[0, BLUE], [0.5, "#f6f7f8"], [1, VERMILION]],
        "colorbar": {"title": {"text": "Correlation (–)", "side": "right"}, "thickness": 10, "outlinewidth": 0},
        "texttemplate": "%{z:.2f}",
        "hovertemplate": "%{x} and %{y}: %{z:.2f}<extra></extra>",
    }  # fmt: skip
    bare = {"showgrid": False, "showline": False, "constrain": "domain", "ticks": ""}
    yaxis = axis("Parameter", autorange="reversed", scaleanchor="x", **bare)
    return figure(
        [heatmap], view.note(fit), xaxis=axis("Parameter", **bare), yaxis=yaxis, showlegend=False, uirevision=model.name
    )


def suspects(result: Result, choice: Choice) -> Figure:
    rows = result.tables["suspects"]
    worst = rows.loc[rows["deviations"].abs().sort_values(ascending=False).index[:LISTED]].to_dict("records")
    cells = [
        [f"S{row['source']}–R{row['receiver']}", str(row["sequence"]), row["front"], row["phase"],
         f"{US * row['measured_s']:.2f}", f"{US * row['residual_s']:+.2f}", f"{row['deviations']:+.1f}"]
        for row in worst
    ]  # fmt: skip
    views = [
        {name: row[name] for name in ("source", "receiver", "front", "phase", "sequence")}
        | {"window": f"{US * row['measured_s'] - 15:.0f},{US * row['measured_s'] + 15:.0f}"}
        for row in worst
    ]
    columns = ["Pair", "Sequence", "Front", "Phase", "Pick (µs)", "Residual (µs)", "Residual / noise"]
    return table(columns, cells, f"The worst {len(worst)} of {len(rows):,}, in all sequences", views=views)


def medium(view: Selection) -> Figure:
    fits, strips = view.through_time(), []
    for name, unit, title, scale in (
        ("vp", "_m_s", "Vp (m/s)", 1),
        ("vs", "_m_s", "Vs (m/s)", 1),
        ("delay", "_s", "Delay (µs)", US),
        ("epsilon", "", "ε (–)", 1),
        ("delta", "", "δ (–)", 1),
    ):
        if f"{name}{unit}" in fits:
            values, stds = scale * fits[f"{name}{unit}"], scale * fits[f"{name}_std{unit}"]
            strips.append((title, estimate(view.timeline.of(fits), values, stds, title.split()[0], INK)))
    return stacked(strips, f"{view.front.capitalize()} front, {view.model_note}", view.timeline.title)

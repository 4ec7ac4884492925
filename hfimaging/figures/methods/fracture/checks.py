"""Show how well the fracture fits: the ranking of its shapes, its residuals, and the post-mortem scan."""

import math

import numpy as np

from hfimaging.figures.block import block_from_above, in_plan, plan_axes
from hfimaging.figures.evidence import factor_in_words
from hfimaging.figures.methods.fracture.shape import closed, direction_title
from hfimaging.figures.methods.fracture.view import View, facing_axes, leading
from hfimaging.figures.methods.fronts.selection import FRONT_COLOURS
from hfimaging.figures.plotting import (
    BLUE,
    INK,
    MM,
    US,
    VERMILION,
    Figure,
    axis,
    dots,
    empty,
    faded,
    figure,
    level,
    line,
    stripe,
    table,
    thinned,
)
from inversion.common.labels import pair_labels, percent
from inversion.methods.fracture.tables import XYZ
from inversion.methods.fronts.tables import outline_of
from inversion.physics.surface import CurvedFront

MOST_SCANNED = 2500


def shapes(view: View) -> Figure:
    rows = view.result.tables["models"].sort_values("log_evidence", ascending=False)
    cells = [
        [
            row["model"].capitalize(),
            percent(row["probability"]),
            factor_in_words(row["log_evidence"] - rows["log_evidence"].max()),
        ]
        for row in rows.to_dict("records")
    ]
    factors = (
        f"{row['shape'].capitalize()} against {row['against']}: {factor_in_words(row['log_bayes_factor'])}"
        for row in view.result.tables["bayes_factors"].to_dict("records")
    )
    columns = ["Shape", "Probability", "Bayes factor against the best"]
    return table(columns, cells, " · ".join(factors), marked=int(rows["chosen"].argmax()))


def residuals(view: View) -> Figure:
    rows = view.now("residuals")
    if rows.empty:
        return empty(f"Sequence {view.sequence} has no picks.")
    curve = outline_of(leading(view.result, "fronts").iloc[-1].to_dict())
    assert isinstance(curve, CurvedFront)
    traces = []
    for front, own in view.by_front(rows):
        angles = np.degrees(curve.surface.coordinates(own[[f"diffractor_{name}" for name in XYZ]].to_numpy())[0])
        hover = {"text": pair_labels(own), "hovertemplate": "%{text}: %{y:.2f} µs"}
        traces.append(
            dots(
                angles, US * own["residual_s"], f"{front.capitalize()} front", faded(FRONT_COLOURS[front], 0.7), size=4
            )
            | hover
        )
    band = stripe(2 * US * view.now("summary")["sigma_s"].dropna().iloc[0])
    xaxis = axis(direction_title(view.result), dtick=90, range=[0, 360])
    return figure(
        traces, f"Sequence {view.sequence}", xaxis=xaxis, yaxis=axis("Residual (µs)"), shapes=[band, level(0)]
    )


def noise(view: View) -> Figure:
    traces = [
        line(
            view.timeline.of(rows),
            US * rows["sigma_s"],
            f"{front.capitalize()} front",
            FRONT_COLOURS[front],
            mode="lines+markers",
            marker={"size": 4},
        )
        for front, rows in view.by_front(view.result.tables["summary"].dropna(subset="sigma_s"))
    ]
    stated = view.result.experiment.acoustics.picking_error
    shapes = [level(US * stated, "Picking error")] if stated else []
    return view.timeline.figure(traces, axis("Noise (µs)", rangemode="tozero"), shapes=shapes)


def postmortem(view: View) -> Figure:
    points, axes, outlines = (
        view.result.tables["postmortem_points"],
        facing_axes(view.result),
        leading(view.result, "outlines"),
    )
    if (rows := thinned(points[points["compared"]], MOST_SCANNED)).empty:
        return empty("No point of the scan lies on the fracture.")
    is_outline = view.result.tables["postmortem"]["kind"].iloc[0] == "outline"
    title, gaps = "Above the surface (mm)", MM * rows["above_surface_m"]
    if is_outline:
        title, gaps = "Outside the last front (mm)", MM * rows["outside_front_m"]
    limit = max(math.ceil(np.quantile(gaps.abs(), 0.98)), 1)
    scan = dots(
        *in_plan(rows[XYZ].to_numpy(), axes), "Post-mortem scan", gaps, size=6 if is_outline else 5, showlegend=False
    )
    scan["marker"] |= {
        "colorscale": [[0, BLUE], [0.5, "#d9dde2"], [1, VERMILION]], "cmin": -limit, "cmax": limit,
        "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 10},
    }  # fmt: skip
    last = in_plan(closed(outlines[outlines["sequence"] == outlines["sequence"].max()]), axes)
    traces = [
        *block_from_above(view.result.experiment, axes),
        scan | {"hovertemplate": "%{marker.color:.2f} mm<extra></extra>"},
        line(*last, "Last front", INK, width=1.2, hoverinfo="name"),
    ]
    return figure(traces, **plan_axes(axes))

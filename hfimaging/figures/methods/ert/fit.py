"""Draw how well each inversion fits the readings."""

import math

import numpy as np

from hfimaging.figures.methods.ert.view import COLOURS, View, label
from hfimaging.figures.plotting import (
    INK,
    LINE,
    MUTED,
    Figure,
    axis,
    dots,
    faded,
    figure,
    level,
    line,
    share_drawn,
    table,
    thinned,
)
from inversion.common.labels import percent, with_error

MOST_DOTS = 4000


def readings(view: View) -> Figure:
    rows, best = view.result.tables["readings"], int(view.result.tables["ert"]["gaussians"].iloc[0])
    rows, share = thinned(rows, MOST_DOTS), share_drawn(len(rows), MOST_DOTS, "readings")
    changes = {
        name: (rows[name] - rows["intact_ohm"]) / rows["error_ohm"]
        for name in rows.filter(regex="measured|predicted|smooth")
    }
    ends = np.array([changes["measured_ohm"].min(), changes["measured_ohm"].max()])
    names = [f"{each.a} {each.b} → {each.m} {each.n}" for each in rows.itertuples()]
    traces = [line(ends, ends, "Equal", LINE, width=1, showlegend=False, hoverinfo="skip")]
    for column, name, colour in (
        ("smooth_ohm", "Smooth", MUTED),
        ("predicted_ohm", f"Best template: {label(best)}", COLOURS[best]),
    ):
        if column in changes:
            traces.append(
                dots(
                    changes["measured_ohm"],
                    changes[column],
                    name,
                    faded(colour, 0.6),
                    size=4,
                    text=names,
                    hoverinfo="text",
                )
            )
    note = f"{view.summary['n_readings']:,} readings{share}"
    return figure(traces, note, xaxis=axis("Measured change / error (–)"), yaxis=axis("Predicted change / error (–)"))


def misfit_history(view: View) -> Figure:
    rows, traces = view.result.tables["iterations"], []
    templates = rows[rows["inversion"] == "template"].reset_index(drop=True)
    for _, stage in templates.groupby("gaussians"):
        count = int(stage["gaussians"].iloc[0])
        traces.append(line(stage.index, stage["chi_squared"], label(count), COLOURS[count]))
    for name, title, colour in (("smooth", "Smooth, of the plane", MUTED), ("host", "Smooth, of the baseline", INK)):
        if len(stage := rows[rows["inversion"] == name]):
            traces.append(line(stage["iteration"], stage["chi_squared"], title, colour, dash="dot"))
    marked = [trace | {"mode": "lines+markers", "marker": {"size": 4}} for trace in traces]
    return figure(
        marked,
        xaxis=axis("Iteration (count)"),
        yaxis=axis("χ² per reading (–)", type="log", dtick=1),
        shapes=[level(1)],
    )


def templates(view: View) -> Figure:
    fits = view.result.tables["ert"].sort_values("gaussians").to_dict("records")
    shown = [
        *((name, f"{name}_{{}}m", view.unit) for name in "xyab"),
        ("Angle", "angle_{}rad", ("°", math.radians(1))),
        ("Mean aperture", "mean_aperture_{}m", view.aperture_unit),
    ]
    rows = [
        [
            label(fit["gaussians"]),
            percent(fit["probability"]),
            *(
                with_error(fit[column.format("")] / unit[1], fit[column.format("std_")] / unit[1])
                for _, column, unit in shown
            ),
            f"{fit['chi_squared']:,.2f}",
            f"{fit['log_bayes_factor'] / math.log(10):,.1f}",
        ]
        for fit in fits
    ]
    counts = [fit["gaussians"] for fit in fits]
    return table(
        ["Template", "Probability", *(f"{title} ({unit[0]})" for title, _, unit in shown), "χ²", "log₁₀ B"],
        rows,
        f"Without a fracture, χ² is {view.summary['intact_chi_squared']:,.2f}",
        swatches=[COLOURS[count] for count in counts],
        marked=counts.index(view.gaussians),
    )

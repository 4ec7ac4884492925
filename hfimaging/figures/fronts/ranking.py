"""Which model the picks favour, and whether any fits them."""

import math
from itertools import count

import numpy as np

from hfimaging.figures.fronts.selection import BEST, MODEL_COLOURS, Selection, fitted_models, model_label
from hfimaging.figures.plotting import (
    AMBER,
    INK,
    LINE,
    SKY,
    US,
    VERMILION,
    Figure,
    Trace,
    axis,
    dots,
    estimate,
    level,
    line,
    stripe,
)
from inversion.bayes import DECISIVE
from inversion.experiment import PHASES

PHASE_COLOURS: dict[str, str] = dict(zip(PHASES, ("#46586b", AMBER, SKY, LINE), strict=True))
_SUBSCRIPTS = str.maketrans("12345", "₁₂₃₄₅", "M")


def noise(view: Selection) -> Figure:
    traces, error = [], view.result.experiment.acoustics.picking_error
    for model in fitted_models(view.result):
        fits = view.through_time(model=model)
        traces += estimate(
            view.timeline.of(fits), US * fits["sigma_s"], US * fits["sigma_std_s"], model, MODEL_COLOURS[model], "µs"
        )
    fits = view.result.tables["fronts"]
    poor = fits[(fits["front"] == view.front) & fits["inadequate"]]
    shapes = [level(US * error, "Picking error", INK)] if error else []
    if error and len(poor):
        traces.append(
            dots(view.timeline.of(poor), US * poor["sigma_s"], "Inadequate", INK, size=8, symbol="x-thin-open")
        )
        shapes.append(level(US * error * view.result.settings.inadequate_ratio, "Limit", VERMILION))
    yaxis = axis("Noise level (µs)", rangemode="tozero")
    return view.timeline.figure(traces, yaxis, f"{view.front.capitalize()} front", shapes=shapes)


def bayes_factors(view: Selection) -> Figure:
    """Drawn as logarithms on a linear axis, since the factors themselves can overflow."""
    model = view.choice["model"]
    model = str(view.through_time()["model"].value_counts().index[0]) if model == BEST else model
    factors = view.result.tables["bayes_factors"]
    factors = factors[(factors["front"] == view.front) & (factors["model"] == model)]
    traces = []
    for against, rows in factors.groupby("against"):
        powers = rows["log_bayes_factor"].to_numpy() / math.log(10)
        name = f"B{(model + str(against)).translate(_SUBSCRIPTS)}, against {against}"
        hover: Trace = {"text": [_factor(power) for power in powers], "hovertemplate": "%{text}"}
        curve = line(view.timeline.of(rows), powers, name, MODEL_COLOURS[str(against)], **hover)
        traces.append(curve | {"mode": "lines+markers", "marker": {"size": 4}})

    edge = math.log10(DECISIVE)
    powers = np.r_[factors["log_bayes_factor"] / math.log(10), -1.5 * edge, 1.5 * edge]
    span = np.ptp(powers)
    step = next(size * 10**power for power in count() for size in (1, 2, 5) if size * 10**power >= span / 9)
    ticks = np.arange(math.floor(powers.min() / step), math.ceil(powers.max() / step) + 1) * step
    labels = [{-1: "0.1", 0: "1", 1: "10"}.get(tick, f"10<sup>{tick}</sup>") for tick in ticks.tolist()]
    yaxis = axis(
        "Bayes factor (–)",
        tickvals=ticks,
        ticktext=labels,
        range=[powers.min() - 0.05 * span, powers.max() + 0.05 * span],
    )
    band = stripe(edge, "Undecided")
    return view.timeline.figure(
        traces, yaxis, f"{view.front.capitalize()} front, for {model_label(model)}", shapes=[band]
    )


def _factor(power: float) -> str:
    return f"{10**power:.3g}" if abs(power) < 3 else f"{10 ** (power % 1):.1f} × 10<sup>{math.floor(power)}</sup>"


def probabilities(view: Selection) -> Figure:
    traces = []
    for model in fitted_models(view.result):
        fits = view.through_time(model=model)
        bars = {"x": view.timeline.of(fits), "y": 100 * fits["probability"], "hovertemplate": "%{y:.1f} %"}
        traces.append({"type": "bar", "name": model_label(model), "marker": {"color": MODEL_COLOURS[model]}, **bars})
    yaxis = axis("Probability (%)", range=[0, 100])
    return view.timeline.figure(traces, yaxis, f"{view.front.capitalize()} front", barmode="stack", bargap=0.12)


def pick_counts(view: Selection) -> Figure:
    summary = view.result.tables["summary"]
    rows = summary[summary["front"] == view.front]
    traces = [
        {
            "type": "bar",
            "name": phase,
            "x": view.timeline.of(rows),
            "y": counts,
            "marker": {"color": PHASE_COLOURS[phase]},
            "hovertemplate": "%{y} picks",
        }
        for phase in PHASES
        if (counts := rows[f"n_{phase}"]).any()
    ]
    least = view.result.settings.min_picks
    shapes = (
        [level(least, "Fewest for a fit", VERMILION) | {"layer": "above"}] if (rows["n_picks"] < least).any() else []
    )
    return view.timeline.figure(
        traces, axis("Picks (count)"), f"{view.front.capitalize()} front", barmode="stack", bargap=0.12, shapes=shapes
    )

"""Draw which model the picks favour, and whether any model fits them."""

from hfimaging.figures.evidence import UNDECIDED, factor_axis, factor_curve
from hfimaging.figures.methods.fronts.selection import BEST, MODEL_COLOURS, Selection, fitted_models, model_label
from hfimaging.figures.plotting import (
    AMBER,
    INK,
    LINE,
    SKY,
    US,
    VERMILION,
    Figure,
    axis,
    dots,
    estimate,
    level,
)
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
    model = view.choice["model"]
    model = str(view.through_time()["model"].value_counts().index[0]) if model == BEST else model
    factors = view.result.tables["bayes_factors"]
    factors = factors[(factors["front"] == view.front) & (factors["model"] == model)]
    traces = [
        factor_curve(
            view.timeline.of(rows),
            rows["log_bayes_factor"],
            f"B{(model + str(against)).translate(_SUBSCRIPTS)}, against {against}",
            MODEL_COLOURS[str(against)],
        )
        for against, rows in factors.groupby("against")
    ]
    note = f"{view.front.capitalize()} front, for {model_label(model)}"
    return view.timeline.figure(traces, factor_axis(factors["log_bayes_factor"]), note, shapes=[UNDECIDED])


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

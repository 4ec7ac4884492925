"""The result page of `mcmc`."""

import math
from itertools import cycle
from typing import Any

import numpy as np

from hfimaging.figures.methods.fronts.fit import SYMBOLS
from hfimaging.figures.methods.fronts.selection import MODEL_COLOURS, model_label
from hfimaging.figures.methods.mcmc import account
from hfimaging.figures.page import Choice, Page, panel
from hfimaging.figures.plotting import MM, MUTED, PALETTE, US, Figure, axis, dots, faded, figure, line, stacked, table
from hfimaging.figures.quoted import Quoted, quoted_from
from inversion.bayes.mcmc import CHAINS
from inversion.common.arrays import Floats
from inversion.common.labels import with_error
from inversion.methods.base import Result
from inversion.methods.fronts.cautions import are_chains_short

SIZES, ANGLES = ("r", "a", "b"), ("precession", "dip", "azimuth")
CORNER_MOST, CORNER_POINTS = 9, 500
DISAGREE = 0.25


def _unit(name: str) -> tuple[str, float]:
    """Return a parameter's label with its unit, and the factor that converts it from SI."""
    unit, scale = (
        ("mm", MM)
        if name in (*SIZES, "x", "y", "z")
        else ("°", 180 / math.pi)
        if name in ANGLES
        else ("µs", US)
        if name == "delay"
        else ("–", 1)
    )
    return f"{SYMBOLS.get(name, name)} ({unit})", scale


def _rows(result: Result) -> list[dict[Any, Any]]:
    return result.tables["comparison"].to_dict("records")


def quoted(result: Result) -> dict[str, Quoted]:
    meaning = "± the expected distance to the true front"
    row = _rows(result)[0]
    return (
        {"radius": quoted_from(row, "Radius", "radius_m front_error_m", "mm", MM, meaning)} if "radius_m" in row else {}
    )


def conclusion(result: Result) -> str:
    rows, first = result.tables["comparison"], _rows(result)[0]
    which = f"{model_label(first['model'])}, {first['front']} front, sequence {first['sequence']}"
    checks = f"at least {rows['effective_size'].min():,.0f} effective samples, R-hat at most {rows['r_hat'].max():.3f}"
    if are_chains_short(result):
        return f"{which}: the chains are too short for a conclusion ({checks})."
    off = [row["parameter"] for row in _rows(result) if abs(row["laplace_std"] / row["std"] - 1) > DISAGREE]
    but = f", except for {' and '.join(off).replace('_', ' ')}" if off else ""
    text = (
        f"{which}: Laplace’s standard deviations are within {100 * DISAGREE:.0f} % of the sampled ones{but} ({checks})."
    )
    radius = quoted(result).get("radius")
    return (
        f"{text} Both count only the scatter of the picks."
        + f" With all known sources of error, the radius is {radius}." * bool(radius)
    )


def _as_length(row: dict[Any, Any]) -> dict[Any, Any]:
    """Convert the row of a logarithmic size to the size itself, which is what people quote."""
    if row["parameter"].removeprefix("ln_") not in SIZES:
        return row
    mode, mean = math.exp(row["mode"]), math.exp(row["mean"] + row["std"] ** 2 / 2)
    ends = {end: math.exp(row[end]) for end in ("quantile_05", "quantile_95")}
    spread = {"laplace_std": mode * row["laplace_std"], "std": mean * row["std"]}
    return row | ends | spread | {"parameter": row["parameter"].removeprefix("ln_"), "mode": mode, "mean": mean}


def comparison(result: Result, choice: Choice) -> Figure:
    def cells(row: dict[Any, Any]) -> list[str]:
        label, scale = _unit(row["parameter"])
        estimates = [
            with_error(scale * row[value], scale * row[std])
            for value, std in (("mode", "laplace_std"), ("mean", "std"))
        ]
        ends = (
            with_error(scale * row[end], scale * row["std"]).split(" ±")[0] for end in ("quantile_05", "quantile_95")
        )
        return [label, *estimates, " to ".join(ends), f"{row['effective_size']:,.0f}", f"{row['r_hat']:.3f}"]

    radius = quoted(result).get("radius")
    return table(
        ["Parameter", "Laplace", "MCMC", "90 % interval", "Effective samples", "R-hat"],
        (cells(_as_length(row)) for row in _rows(result)),
        "From the scatter of the picks alone" + f". Quote the radius as {radius}" * bool(radius),
    )


def _ellipses(centre: Floats, covariance: Floats) -> Floats:
    """Return the ellipses that hold 50 and 90 % of a Gaussian, as one line with a break."""
    turn = np.append(np.linspace(0, math.tau, 49), np.nan)
    circle = np.linalg.cholesky(covariance) @ np.array([np.cos(turn), np.sin(turn)])
    rings: Floats = np.hstack([math.sqrt(-2 * math.log(1 - share)) * circle for share in (0.5, 0.9)])
    return rings + centre[:, None]


def corner(result: Result, choice: Choice) -> Figure:
    everything = _rows(result)
    rows, colour = everything[:CORNER_MOST], MODEL_COLOURS[everything[0]["model"]]
    labels, scales = zip(*(_unit(row["parameter"]) for row in rows), strict=True)
    count = len(rows)
    samples = result.tables["samples"][[row["parameter"] for row in rows]].to_numpy() * scales
    mode = np.array([row["mode"] for row in rows]) * scales
    covariance = result.tables["covariance"]["covariance"].to_numpy().reshape(len(everything), -1)[
        :count, :count
    ] * np.outer(scales, scales)
    few, ranges = samples[:: max(len(samples) // CORNER_POINTS, 1)], np.quantile(samples, [0.001, 0.999], axis=0).T

    def span(index: int) -> list[float]:
        return [index / count + 0.008, (index + 1) / count - 0.008]

    traces = []
    layout: dict[str, Any] = {}
    for cell, (i, j) in enumerate(np.transpose(np.tril_indices(count)).tolist(), 1):
        suffix = str(cell) if cell > 1 else ""
        place: dict[str, Any] = {
            "xaxis": f"x{suffix}",
            "yaxis": f"y{suffix}",
            "showlegend": cell == 2,
            "hoverinfo": "skip",
        }
        bottom, left = i == count - 1, j == 0
        quiet = {"showgrid": False, "nticks": 4, "tickfont": {"size": 9}, "automargin": False}
        layout[f"xaxis{suffix}"] = axis(
            labels[j] * bottom, domain=span(j), anchor=f"y{suffix}", range=ranges[j], showticklabels=bottom, **quiet
        )
        title = ("Density" if i == 0 else labels[i]) * left
        layout[f"yaxis{suffix}"] = axis(
            title, domain=span(count - 1 - i), anchor=f"x{suffix}", showticklabels=left and i > 0, **quiet
        )
        if i == j:
            heights, edges = np.histogram(samples[:, i], 30, tuple(ranges[i]), density=True)
            x, std = np.linspace(ranges[i, 0], ranges[i, 1], 80), math.sqrt(covariance[i, i])
            traces.append(
                {
                    "type": "bar",
                    "x": (edges[1:] + edges[:-1]) / 2,
                    "y": heights,
                    "marker": {"color": faded(MUTED, 0.45)},
                    **place,
                }
            )
            traces.append(
                line(
                    x, np.exp(-0.5 * ((x - mode[i]) / std) ** 2) / std / math.sqrt(math.tau), "Laplace", colour, **place
                )
            )
        else:
            layout[f"yaxis{suffix}"]["range"] = ranges[i]
            traces.append(dots(few[:, j], few[:, i], "MCMC", faded(MUTED, 0.4), size=2.5, **place))
            rings = _ellipses(mode[[j, i]], covariance[np.ix_([j, i], [j, i])])
            traces.append(line(rings[0], rings[1], "Laplace", colour, width=1.3, **place))
    return figure(traces, bargap=0, height=140 + 105 * count, margin={"l": 64, "r": 14, "t": 30, "b": 64}, **layout)


def chains(result: Result, choice: Choice) -> Figure:
    samples = result.tables["samples"]
    strips = []
    for row in sorted(_rows(result), key=lambda row: row["effective_size"])[:2]:
        label, scale = _unit(row["parameter"])
        some = samples[samples["chain"] <= 4].groupby("chain")
        traces = [
            line(each["step"], scale * each[row["parameter"]], f"Chain {chain}", colour, width=0.8)
            for (chain, each), colour in zip(some, cycle(PALETTE))
        ]
        strips.append((label, traces))
    return stacked(strips, f"4 of {CHAINS} chains", "Step")


PAGE = Page(
    conclusion=conclusion,
    account=account.sentences,
    quoted=quoted,
    sections={
        "Laplace against MCMC": [
            panel(
                comparison,
                "In numbers",
                "Laplace gives the mode and MCMC the mean, each ± one standard deviation. Logarithms are of SI values.",
                shape="table",
            ),
            panel(
                corner,
                "Corner plot",
                "The ellipses would hold 50 and 90 % of the samples if the posterior were Laplace’s. "
                "Mirror images are folded onto the mode.",
                shape="wide",
            ),
            panel(
                chains, "The two slowest parameters", "Well-mixed chains look alike, and look like noise.", shape="wide"
            ),
        ]
    },
    tables={
        "comparison": "Laplace beside MCMC, with effective sample size and R-hat",
        "samples": "Up to 500 steps of each chain",
        "covariance": "Laplace’s covariance",
    },
)

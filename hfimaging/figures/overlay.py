"""Draw the figures of two runs on shared axes, with the difference of their curves below."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hfimaging.figures.plotting import (
    BLUE,
    GREEN,
    INK,
    PINK,
    VERMILION,
    Figure,
    Trace,
    axis,
    estimate,
    faded,
    figure,
    inert,
    level,
    plain,
)

COLOURS = (BLUE, VERMILION)
DIFFERENCES, DASHES = (INK, GREEN, PINK), ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "diamond-open", "square", "x")
MAPS = {"footprints": ("Fracture front", "Fluid front")}
"""The maps that can be overlaid, each with the names of the traces that differ between runs."""


def _curves(drawn: Figure) -> dict[str, Trace]:
    """Return the curves that have an error band, by name."""
    return {each["name"]: each for each in drawn.get("data", ()) if each.get("meta", {}).get("has_band")}


def _kind(trace: Trace) -> str:
    return str(trace.get("legendgroup") or trace.get("name", ""))


def _kinds(figures: Sequence[Figure]) -> list[str]:
    """Return the name of every curve in the figures, with or without a band. Those with one come first."""
    banded = [kind for each in figures for kind in _curves(each)]
    return list(dict.fromkeys([*banded, *(_kind(trace) for each in figures for trace in each["data"])]))


def can_overlay(name: str, one: Figure, other: Figure) -> bool:
    """Return whether two figures can share axes. They cannot if they have more curves than there are dash styles."""
    if "data" not in one or "data" not in other:
        return name in MAPS
    titles = [
        [each["layout"].get(key, {}).get("title") for key in ("xaxis", "yaxis", "yaxis2")] for each in (one, other)
    ]
    is_simple = not titles[0][2] and "tickvals" not in one["layout"].get("yaxis", {})
    has_few = bool(_curves(one) and _curves(other)) and len(_curves(one) | _curves(other)) <= len(DIFFERENCES)
    has_few = has_few and len(_kinds([one, other])) <= len(DASHES)
    return titles[0] == titles[1] and (name in MAPS or (is_simple and has_few))


def overlaid(name: str, figures: Sequence[Figure], labels: tuple[str, str]) -> Figure:
    """Return both figures on shared axes, with a colour for each run and a dash style for each kind of curve."""
    drawn = [each for each in figures if "data" in each]
    if not drawn:
        return figures[0]
    kinds = list(MAPS.get(name) or _kinds(drawn))
    layout = drawn[0]["layout"]
    traces = [each for each in drawn[0]["data"] if each.get("name") in ("Block", "Notch")]
    for each, label, colour in zip(figures, labels, COLOURS, strict=True):
        for trace in each.get("data", ()):
            if (kind := _kind(trace)) in kinds:
                # A front's own name also gives its sequence.
                title = trace["name"] if trace["name"].startswith(kind) else kind
                traces.append(
                    _restyled(trace, f"{inert(label)}: {kind}", f"{inert(label)}: {title}", colour, kinds.index(kind))
                )
    missing = " ".join(each["empty"] for each in figures if "empty" in each)
    levels = [
        shape for shape in layout.get("shapes", ()) if all(shape in each["layout"].get("shapes", ()) for each in drawn)
    ]
    xaxis, yaxis = (
        {key: value for key, value in layout[each].items() if key != "range"} for each in ("xaxis", "yaxis")
    )
    if name in MAPS:
        return figure(traces, missing or drawn[0]["note"].split(",")[0], xaxis=xaxis, yaxis=yaxis)
    if not (gaps := _differences(_curves(figures[0]), _curves(figures[1]), kinds)):
        note = missing or "They have no time in common to subtract"
        return figure(traces, note, xaxis=xaxis, yaxis=yaxis, shapes=levels, height=420)
    unit = yaxis["title"]["text"].rpartition(" ")[2]
    return figure(
        [
            *traces,
            *(
                each | {"yaxis": "y2", "showlegend": False} if len(kinds) == 1 else each | {"yaxis": "y2"}
                for each in gaps
            ),
        ],
        f"Below: {labels[0]} minus {labels[1]}",
        xaxis=xaxis | {"anchor": "y2"},
        yaxis=yaxis | {"domain": [0.36, 1]},
        yaxis2=axis(f"Difference {unit}", domain=[0, 0.3]),
        shapes=[*levels, level(0, yref="y2")],
        height=460,
    )


def _restyled(trace: Trace, group: str, name: str, colour: str, place: int) -> Trace:
    """Return the trace in a run's colour. `place` is the index of its kind, which chooses its dash and marker."""
    changed: dict[str, Any] = {"name": name, "legendgroup": group}
    dash, symbol = DASHES[place % len(DASHES)], SYMBOLS[place % len(SYMBOLS)]
    if "fillcolor" in trace:
        return trace | changed | {"fillcolor": faded(colour, 0.14)}
    changed["line"] = trace.get("line", {}) | {"color": colour, "dash": dash}
    return trace | changed | {"marker": trace.get("marker", {}) | {"color": colour, "symbol": symbol}}


def _differences(ones: dict[str, Trace], others: dict[str, Trace], kinds: list[str]) -> list[Trace]:
    """Return the differences of the curves at the times that both have. The band assumes independent errors."""
    traces = []
    for kind, colour in zip(kinds, DIFFERENCES, strict=False):
        if kind in ones and kind in others:
            one, other = (
                np.array([each[kind][key] for key in ("x", "y", "customdata")], float) for each in (ones, others)
            )
            # Each figure has rounded its times to its own span.
            is_same = np.abs(one[0, :, None] - other[0]) <= 1e-4 * max(np.ptp(one[0]), np.ptp(other[0]))
            first, second = np.nonzero(is_same)
            if first.size:
                (x, y, std), (_, less, also) = one[:, first], other[:, second]
                traces += estimate(x, y - less, np.hypot(std, also), f"Difference, {kind}", colour)
    return list(plain(traces))

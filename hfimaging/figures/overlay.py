"""Two runs' figures on shared axes, over the difference of their curves."""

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
DIFFERENCES, DASHES = (INK, GREEN, PINK), ("solid", "dash", "dot")
MAPS = {"footprints": ("Fracture front", "Fluid front")}
"""Maps that can be laid over each other, with their traces that tell the runs apart."""


def _curves(drawn: Figure) -> dict[str, Trace]:
    """Those with a band of errors."""
    return {each["name"]: each for each in drawn.get("data", ()) if each.get("meta", {}).get("has_band")}


def can_overlay(name: str, one: Figure, other: Figure) -> bool:
    """More curves than dashes could not be told apart, and stay side by side."""
    if "data" not in one or "data" not in other:
        return name in MAPS
    titles = [
        [each["layout"].get(key, {}).get("title") for key in ("xaxis", "yaxis", "yaxis2")] for each in (one, other)
    ]
    is_simple = not titles[0][2] and "tickvals" not in one["layout"].get("yaxis", {})
    has_few = bool(_curves(one) and _curves(other)) and len(_curves(one) | _curves(other)) <= len(DASHES)
    return titles[0] == titles[1] and (name in MAPS or (is_simple and has_few))


def overlaid(name: str, figures: tuple[Figure, Figure], labels: tuple[str, str]) -> Figure:
    """A colour for each run, and a dash for each kind of curve."""
    drawn = [each for each in figures if "data" in each]
    if not drawn:
        return figures[0]
    kinds = list(MAPS.get(name) or dict.fromkeys(kind for each in drawn for kind in _curves(each)))
    layout = drawn[0]["layout"]
    traces = [each for each in drawn[0]["data"] if each.get("name") in ("Block", "Notch")]
    for each, label, colour in zip(figures, labels, COLOURS, strict=True):
        for trace in each.get("data", ()):
            if (kind := trace.get("legendgroup")) in kinds:
                traces.append(_restyled(trace, f"{inert(label)}, {kind}", colour, DASHES[kinds.index(kind) % 3]))
    xaxis, yaxis = (
        {key: value for key, value in layout[each].items() if key != "range"} for each in ("xaxis", "yaxis")
    )
    if name in MAPS:
        return figure(traces, drawn[0]["note"].split(",")[0], xaxis=xaxis, yaxis=yaxis)
    if not (gaps := _differences(_curves(figures[0]), _curves(figures[1]), kinds)):
        return figure(traces, "They have no time in common to subtract", xaxis=xaxis, yaxis=yaxis, height=420)
    unit = yaxis["title"]["text"].rpartition(" ")[2]
    return figure(
        [
            *traces,
            *(
                each | {"yaxis": "y2", "showlegend": False} if len(kinds) == 1 else each | {"yaxis": "y2"}
                for each in gaps
            ),
        ],
        f"Below: {labels[0]} less {labels[1]}",
        xaxis=xaxis | {"anchor": "y2"},
        yaxis=yaxis | {"domain": [0.36, 1]},
        yaxis2=axis(f"Difference {unit}", domain=[0, 0.3]),
        shapes=[level(0, yref="y2")],
        height=460,
    )


def _restyled(trace: Trace, name: str, colour: str, dash: str) -> Trace:
    changed: dict[str, Any] = {"name": name, "legendgroup": name}
    if "fillcolor" in trace:
        return trace | changed | {"fillcolor": faded(colour, 0.14)}
    changed["line"] = trace.get("line", {}) | {"color": colour, "dash": dash}
    return trace | changed | {"marker": trace.get("marker", {}) | {"color": colour}}


def _differences(ones: dict[str, Trace], others: dict[str, Trace], kinds: list[str]) -> list[Trace]:
    """Where both have a point. The band is that of independent errors."""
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

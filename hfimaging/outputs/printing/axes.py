"""Draw Plotly's axes, shapes and annotations on Matplotlib's axes."""

import math
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, MultipleLocator, NullFormatter

from hfimaging.figures.plotting import GRID, INK
from hfimaging.outputs.printing.traces import DASHES, Painter, colour_of
from hfimaging.outputs.printing.words import plain_text, title_of
from inversion.common.labels import significant

Spec = dict[str, Any]
MOST_TICKS = 7


def set_up_axis(axes: Any, name: str, spec: Spec, is_labelled: bool, room: int) -> None:
    """Set an axis's range, ticks and title. Call this after drawing the traces. `room` is how many tick labels fit."""
    axis, is_log = getattr(axes, f"{name}axis"), spec.get("type") == "log"
    if is_log:
        getattr(axes, f"set_{name}scale")("log")
    low, high = getattr(axes, f"get_{name}lim")()
    if spec.get("range"):
        low, high = np.power(10.0, spec["range"]) if is_log else spec["range"]
    elif spec.get("rangemode") == "tozero":
        extent = getattr(axes.dataLim, f"interval{name}")
        low, high = (0 if extent[0] >= 0 else low), max(high, 0)
    elif spec.get("rangemode") == "nonnegative":
        low = max(low, 0)
    if "tickvals" in spec:
        ticks = [each for each in zip(spec["tickvals"], spec["ticktext"], strict=True) if low <= each[0] <= high]
        ticks = ticks[:: math.ceil(len(ticks) / room) or 1]
        spec = spec | {"tickvals": [each[0] for each in ticks], "ticktext": [each[1] for each in ticks]}
    _set_ticks(axis, {"nticks": min(room, MOST_TICKS) + 1} | spec, math.log10(high / low) if is_log else 0)
    getattr(axes, f"set_{name}lim")(*((high, low) if spec.get("autorange") == "reversed" else (low, high)))
    if is_labelled:
        axis.set_label_text(title_of(spec))
    if not is_labelled or spec.get("showticklabels") is False:
        axis.set_tick_params(labelbottom=False, labelleft=False)
    if spec.get("showgrid", True):
        axis.grid(True, color=GRID, linewidth=0.3)
    if spec.get("visible") is False:
        axes.set_axis_off()


def _set_ticks(axis: Any, spec: Spec, decades: float) -> None:
    if decades:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if abs(decades) < 2.5 else (1,), numticks=9))
        axis.set_major_formatter(FuncFormatter(lambda value, _: significant(value, 1).removeprefix("1 × ")))
        axis.set_minor_formatter(NullFormatter())
    if "tickvals" in spec:
        axis.set_ticks(spec["tickvals"], list(map(plain_text, spec["ticktext"])))
    elif not decades and isinstance(spec.get("dtick"), int | float):
        axis.set_major_locator(MultipleLocator(spec["dtick"]))
    elif not decades and not isinstance(axis.get_major_locator(), FixedLocator):
        axis.set_major_locator(MaxNLocator(spec["nticks"] - 1, steps=[1, 2, 5, 10], min_n_ticks=2))


def draw_shape(painter: Painter, shape: Spec) -> Any:
    """Draw a line or a band across the axes, and return its key for a legend."""
    way, name = ("h", "y") if shape.get("xref") == "paper" else ("v", "x")
    if shape["type"] == "rect":
        look: Spec = {"facecolor": colour_of(shape["fillcolor"]), "linewidth": 0}
        getattr(painter.axes, f"ax{way}span")(shape[f"{name}0"], shape[f"{name}1"], **look, zorder=0.9)
        return Patch(**look)
    line = shape["line"]
    look = {
        "color": colour_of(line["color"]),
        "lw": painter.width(line["width"]),
        "ls": DASHES[line.get("dash", "solid")],
    }
    getattr(painter.axes, f"ax{way}line")(shape[f"{name}0"], **look, zorder=1.5)
    return Line2D([], [], **look)


def annotate(axes: Any, note: Spec) -> None:
    is_relative = "domain" in note.get("xref", "")
    axes.annotate(
        plain_text(note["text"]),
        (note["x"], note["y"]),
        xycoords="axes fraction" if is_relative else "data",
        ha="center",
        va=note.get("yanchor", "center"),
        color=colour_of(note.get("font", {}).get("color", INK)),
    )


def set_up_scene(axes: Any, scene: Spec) -> None:
    eye = [scene["camera"]["eye"][name] for name in "xyz"]
    axes.view_init(math.degrees(math.atan2(eye[2], math.hypot(*eye[:2]))), math.degrees(math.atan2(eye[1], eye[0])))
    spans = [np.ptp(getattr(axes, f"get_{name}lim")()) for name in "xyz"]
    axes.set_box_aspect(spans, zoom=0.86)
    for name, span in zip("xyz", spans, strict=True):
        axis = getattr(axes, f"{name}axis")
        axis.set_label_text(title_of(scene[f"{name}axis"]))
        axis.set_major_locator(MaxNLocator(max(round(4 * span / max(spans)), 2)))
        axis.set_tick_params(pad=-2)
        axis.labelpad = -4
        axis.set_pane_color((1, 1, 1, 0))
        axis.line.set_linewidth(0.5)

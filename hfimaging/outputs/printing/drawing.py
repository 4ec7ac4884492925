"""Draw a whole figure: lay out its axes and legends, choose its height, and write its file."""

import io
import textwrap
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure as Sheet

import hfimaging
from hfimaging.figures.plotting import GRID, INK, Figure, Trace
from hfimaging.outputs.printing.axes import Spec, annotate, draw_shape, set_up_axis, set_up_scene
from hfimaging.outputs.printing.style import Style
from hfimaging.outputs.printing.traces import Painter
from hfimaging.outputs.printing.words import plain_text

INCH, DPI, MOST_DOTS = 25.4, 600, 4800
"""A wide figure has fewer dots to the inch, but still 300. Drawing a map takes about 30 bytes for each dot."""
PLAIN_SHAPE, TALLEST_PLAIN, TALLEST_MAP, TALLEST = 0.62, 75, 130, 230
"""A plain figure's height over its width, and the greatest heights in mm of a plain figure, a map and any figure."""
FLATTEST, TICK_LINES = 0.35, 3
"""A map's smallest height over its width, and the room for a tick label in line heights."""
LETTER, KEY = 0.6, 4
"""A letter's usual width over the font's size, and the room for a legend's key in letters."""
Pair = tuple[str, str]
"""The names of an x and a y axis, such as `x` and `y2`."""

_one_at_a_time = threading.RLock()


@contextmanager
def styled(style: Style) -> Iterator[None]:
    """Apply the style under a lock, because Matplotlib's settings are global and a portal has several threads."""
    settings: Any = {
        "font.size": style.font_pt, "font.family": "sans-serif", "text.parse_math": False,
        "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"], "svg.fonttype": "none", "pdf.fonttype": 42,
        "svg.hashsalt": "hfimaging", "axes.formatter.useoffset": False, "axes.formatter.limits": (-5, 7),
        "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True, "axes.linewidth": 0.5,
        "axes.labelpad": 2.5, "grid.color": GRID, "grid.linewidth": 0.3,
        **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], INK),
        **{f"{name}tick.{key}": value for name in "xy" for key, value in
           {"major.width": 0.5, "major.size": 2, "major.pad": 2, "minor.size": 1, "minor.width": 0.3}.items()},
    }  # fmt: skip
    with _one_at_a_time, matplotlib.rc_context(settings), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in an SVG.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def printed(figure: Figure, style: Style, kind: str, title: str = "", description: str = "") -> bytes:
    """Return the figure's file, exactly as wide as the style says. The title and description become its metadata."""
    maker = f"hfimaging {hfimaging.__version__}"
    metadata: dict[str, Any] = {
        "svg": {"Title": title, "Description": description, "Creator": maker, "Date": None},
        "pdf": {"Title": title, "Subject": description, "Creator": maker, "CreationDate": None},
        "png": {"Title": title, "Description": description, "Software": maker},
    }
    dpi = min(DPI, MOST_DOTS * INCH / style.width_mm)
    with styled(style):
        sheet_of(figure, style).savefig(file := io.BytesIO(), format=kind, dpi=dpi, metadata=metadata[kind])
    return file.getvalue()


def _spec(layout: Spec, axis: str) -> Spec:
    return dict(layout.get(f"{axis[0]}axis{axis[1:]}", {}))


def _pair(trace: Trace) -> Pair:
    return trace.get("xaxis", "x"), trace.get("yaxis", "y")


def sheet_of(figure: Figure, style: Style, height_mm: float | None = None) -> Sheet:
    """Return the figure as a Matplotlib figure. Call this inside `styled`."""
    layout, sheet = figure["layout"], Sheet(layout="compressed")
    sheet.get_layout_engine().set(w_pad=0.02, h_pad=0.02, wspace=0.01, hspace=0.02)  # type: ignore[union-attr,call-arg]
    pairs = list(dict.fromkeys(map(_pair, figure["data"]))) or [("x", "y")]
    grid = {pairs[0]: sheet.add_subplot(projection="3d")} if "scene" in layout else _grid(sheet, layout, pairs)
    painters = {pair: Painter(axes, style, layout.get("barmode") == "stack") for pair, axes in grid.items()}
    keys: dict[str, dict[str, Any]] = defaultdict(dict)
    homes = {"legend": pairs[0]}
    for trace in figure["data"]:
        key, legend = painters[_pair(trace)].draw(trace), trace.get("legend", "legend")
        if key is not None and trace.get("showlegend", True) and trace.get("name"):
            keys[legend].setdefault(plain_text(trace["name"]), key)
            homes.setdefault(legend, _pair(trace))
    for shape in layout.get("shapes", ()):
        for pair in (each for each in pairs if shape.get("yref", "y") in ("paper", each[1])):
            key = draw_shape(painters[pair], shape)
            if shape.get("showlegend"):
                keys["legend"].setdefault(plain_text(shape["name"]), key)
    for note in layout.get("annotations", ()):
        annotate(next(grid[each] for each in pairs if each[0] == note.get("xref", "x").split()[0]), note)
    for pair, axes in grid.items():
        _set_up(axes, pair, pairs, layout, style)
    sheet.align_labels()
    lines = 0
    for legend in keys if layout.get("showlegend", True) else ():
        is_alone = len(grid) > 1 and len(keys[legend]) == 1 and not any(len(each) > 1 for each in keys.values())
        lines += 0 if is_alone else _legend(grid[homes[legend]], keys[legend], style, is_whole=len(keys) == 1)
    height = height_mm or min(_height(grid, layout, style) + lines * style.line_mm, TALLEST)
    sheet.set_size_inches(style.width_mm / INCH, height / INCH)
    return sheet


def _grid(sheet: Sheet, layout: Spec, pairs: list[Pair]) -> dict[Pair, Any]:
    """Turn Plotly's axis domains into the cells of a grid, which Matplotlib can then space to fit the labels."""
    ends = {axis: _spec(layout, axis).get("domain", (0, 1)) for pair in pairs for axis in pair}
    domains = {axis: (round(low, 3), round(high, 3)) for axis, (low, high) in ends.items()}
    columns, rows = sorted({domains[x] for x, _ in pairs}), sorted({domains[y] for _, y in pairs}, reverse=True)
    cells = sheet.add_gridspec(len(rows), len(columns), height_ratios=[top - bottom for bottom, top in rows])
    grid: dict[Pair, Any] = {}
    for x, y in pairs:
        shared = next((axes for (other, _), axes in grid.items() if other == x), None)
        grid[x, y] = sheet.add_subplot(cells[rows.index(domains[y]), columns.index(domains[x])], sharex=shared)
    return grid


def _set_up(axes: Any, pair: Pair, pairs: list[Pair], layout: Spec, style: Style) -> None:
    if "scene" in layout:
        return set_up_scene(axes, layout["scene"])
    x, y = (_spec(layout, axis) for axis in pair)
    sharing = [each for each in pairs if each[0] == pair[0]]
    lowest = min(sharing, key=lambda each: _spec(layout, each[1]).get("domain", (0, 1))[0])
    rows, columns = axes.get_gridspec().get_geometry()
    across = max(int((style.width_mm / style.line_mm - 3) / (TICK_LINES * columns)), 2)
    set_up_axis(axes, "x", x, pair == lowest, across)
    if y.get("scaleanchor"):
        axes.set_aspect("equal")
        if not y.get("range") and axes.get_data_ratio() < FLATTEST:
            y["range"] = list(np.mean(axes.get_ylim()) + np.ptp(axes.get_xlim()) * FLATTEST * np.array([-0.5, 0.5]))
    set_up_axis(axes, "y", y, True, len(y.get("tickvals", ())) or (7 if rows == 1 else 4))
    # The title is wrapped, because it may be longer than the axes are high.
    if len(sharing) > 1 or (y.get("scaleanchor") and axes.get_data_ratio() < 2 * FLATTEST):
        axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 18 if len(sharing) > 1 else 14))
    if columns > 4:
        axes.tick_params("x", rotation=90)
    return None


def _legend(axes: Any, keys: dict[str, Any], style: Style, *, is_whole: bool) -> int:
    """Draw a legend above its axes, or above all axes, in as many columns as fit. Return its number of lines."""
    room = (style.width_mm - (1 if is_whole else 4) * style.line_mm) / INCH * 72 / (LETTER * style.font_pt)
    labels = [textwrap.shorten(each, int(room - KEY), placeholder="…") for each in keys]

    def fits(columns: int) -> bool:
        return bool(sum(max(map(len, each)) + KEY for each in np.array_split(np.array(labels), columns)) <= room)

    columns = next(count for count in range(len(labels), 0, -1) if count == 1 or fits(count))
    look = {"ncols": columns, "frameon": False, "handlelength": 1.5, "handletextpad": 0.4, "columnspacing": 0.9}
    look |= {"borderpad": 0, "borderaxespad": 0.2, "labelspacing": 0.25}
    if is_whole:
        axes.figure.legend(keys.values(), labels, loc="outside upper center", **look)
    else:
        axes.legend(keys.values(), labels, loc="lower left", bbox_to_anchor=(0, 1), **look)
    return -(-len(labels) // columns)


def _height(grid: dict[Pair, Any], layout: Spec, style: Style) -> float:
    """Return the figure's height in mm, without the legends."""
    axes, width, margin = next(iter(grid.values())), style.width_mm, 3 * style.line_mm
    if "scene" in layout:
        return min(0.85 * width, TALLEST_MAP)
    if len(grid) == 1 and axes.get_aspect() == 1:
        bars = 4 * style.line_mm * (len(axes.figure.axes) - 1)
        shape = float(np.clip(axes.get_data_ratio(), FLATTEST, 1.4))
        return min(shape * (width - margin - bars) + 0.8 * margin, TALLEST_MAP)
    rows, columns = axes.get_gridspec().get_geometry()
    if rows == columns > 2:
        return width
    lines = max(rows * (9 if axes.get_aspect() == 1 else 7), 0.85 * len(axes.get_yticks()))
    return float(max(min(PLAIN_SHAPE * width, TALLEST_PLAIN), lines * style.line_mm + margin))

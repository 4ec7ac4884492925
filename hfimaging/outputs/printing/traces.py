"""Draw each kind of Plotly trace on Matplotlib's axes."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from hfimaging.figures.plotting import INK, Trace
from hfimaging.outputs.printing.style import Style
from hfimaging.outputs.printing.words import plain_text, title_of
from inversion.common.arrays import Floats

DASHES: dict[str, Any] = {"solid": "-", "dash": (0, (4, 2.5)), "dot": (0, (1, 1.6)), "dashdot": "-."}
SYMBOLS = {"circle": "o", "cross": "P", "diamond": "D", "square": "s", "triangle": "v", "x": "x", "arrow": ""}
THINNEST = 0.3
"""The thinnest line, in points. Journals refuse hairlines."""
MOST_AS_VECTORS = 3000
"""A trace with more markers or cells than this is stored as a bitmap, or the file would take seconds to open."""


def colour_of(value: Any, opacity: float = 1) -> tuple[float, float, float, float]:
    if found := re.fullmatch(r"rgba\((.*)\)", value):
        *channels, alpha = map(float, found[1].split(","))
        return channels[0] / 255, channels[1] / 255, channels[2] / 255, alpha * opacity
    red, green, blue, alpha = to_rgba(value)
    return red, green, blue, alpha * opacity


def _colour_map(scale: Any) -> Colormap:
    if isinstance(scale, str):
        return colormaps[scale.lower()]
    return LinearSegmentedColormap.from_list("", [(place, colour_of(colour)) for place, colour in scale])


class Painter:
    """A painter draws traces on one pair of axes. Each method returns the trace's key for a legend, if it has one."""

    def __init__(self, axes: Any, style: Style, stacks_bars: bool) -> None:
        self.axes, self._style, self._stacks_bars = axes, style, stacks_bars
        self._tops: dict[float, float] = {}
        self._categories: dict[str, list[str]] = {"x": [], "y": []}

    def draw(self, trace: Trace) -> Any:
        kinds: dict[str, Callable[[Trace], Any]] = {
            "scatter": self._scatter, "scatter3d": self._scatter, "bar": self._bars,
            "heatmap": self._cells, "contour": self._contours, "mesh3d": self._mesh,
        }  # fmt: skip
        return kinds[trace["type"]](trace) if len(trace["x"]) else None

    def width(self, pixels: float) -> float:
        return max(pixels * self._style.scale, THINNEST)

    def _places(self, trace: Trace, name: str) -> Floats:
        values = trace[name]
        if not any(isinstance(each, str) for each in values):
            return np.array(values, float)
        known = self._categories[name] = list(dict.fromkeys([*self._categories[name], *values]))
        getattr(self.axes, f"set_{name}ticks")(range(len(known)), list(map(plain_text, known)))
        if name == "x" and max(map(len, known)) > 3:
            self.axes.tick_params("x", rotation=90)
        return np.array(list(map(known.index, values)), float)

    def _scatter(self, trace: Trace) -> Any:
        is_3d, mode, opacity = "z" in trace, trace.get("mode", "lines"), trace.get("opacity", 1)
        points, line = [self._places(trace, name) for name in "xyz"[: 2 + is_3d]], trace.get("line", {})
        key: Any = Line2D([], [], linestyle="none")
        if trace.get("fill"):
            key = Patch(facecolor=colour_of(trace["fillcolor"]), linewidth=0)
            known = np.isfinite(points).all(axis=0)
            self.axes.fill(*(each[known] for each in points), facecolor=key.get_facecolor(), linewidth=0)
        if "lines" in mode and line.get("width"):
            look = {
                "color": colour_of(line["color"], opacity),
                "linewidth": self.width(line["width"] / (2.5 if is_3d else 1)),
                "linestyle": DASHES[line.get("dash", "solid")],
            }
            self.axes.plot(*points, **look)
            key = Line2D([], [], **look)
        for name in ("x", "y"):
            if errors := trace.get(f"error_{name}"):
                colour = colour_of(errors.get("color") or line.get("color") or trace["marker"]["color"])
                bars = {f"{name}err": np.array(errors["array"], float)}
                self.axes.errorbar(*points, **bars, fmt="none", ecolor=colour, elinewidth=self.width(1))
        if "markers" in mode:
            self._markers(trace, points, key)
        if "text" in mode:
            self._texts(trace, points)
        return key

    def _markers(self, trace: Trace, points: list[Floats], key: Any) -> None:
        marker, opacity = trace["marker"], trace.get("opacity", 1)
        symbol, colour = marker.get("symbol", "circle"), marker.get("color") or trace["line"]["color"]
        if symbol == "arrow":
            return self._arrowheads(points, np.array(marker["size"], float), colour_of(colour, opacity))
        sizes = np.array(marker["size"], float) * self._style.scale * (1.6 if len(points) == 3 else 1)
        shape, is_open = SYMBOLS[symbol.split("-")[0]], symbol.endswith("open")
        sizes *= 0.8 if shape == "D" else 1
        look = {"s": sizes**2, "marker": shape, "zorder": 2, "rasterized": len(points[0]) > MOST_AS_VECTORS}
        look |= {"linewidths": self.width(1) if is_open or shape == "x" else 0}
        look |= {"depthshade": False} if len(points) == 3 else {}
        if not isinstance(colour, str) and not isinstance(colour[0], str):
            scale = {"cmap": _colour_map(marker["colorscale"]), "vmin": marker.get("cmin"), "vmax": marker.get("cmax")}
            drawn = self.axes.scatter(*points, c=np.array(colour, float), **scale, **look)
            self._colour_bar(drawn, marker.get("colorbar"))
            colours = [scale["cmap"](0.5)]
        else:
            colours = [colour_of(each, opacity) for each in np.atleast_1d(colour)]
            is_open &= shape != "x"
            self.axes.scatter(*points, **look, **({"fc": "none", "ec": colours} if is_open else {"color": colours}))
        if isinstance(key, Line2D):
            key.set(marker=shape, ms=min(float(np.median(sizes)), self._style.font_pt * 0.8), mew=look["linewidths"])
            key.set(mec=colours[0], mfc="none" if is_open else colours[0])
        return None

    def _arrowheads(self, points: list[Floats], sizes: Floats, colour: Any) -> None:
        x, y = points
        for index in np.flatnonzero((sizes > 0) & np.isfinite(x + y)):
            turn = math.degrees(math.atan2(y[index] - y[index - 1], x[index] - x[index - 1])) - 90
            size = 0.8 * sizes[index] * self._style.scale
            self.axes.plot(x[index], y[index], marker=(3, 0, turn), markersize=size, color=colour, mew=0)

    def _texts(self, trace: Trace, points: list[Floats]) -> None:
        font, (upright, across) = trace.get("textfont", {}), trace.get("textposition", "middle center").split()
        gap = float(np.max(trace.get("marker", {}).get("size", 0))) * self._style.scale / 2 + 0.5
        sideways, upward = {"left": -1, "right": 1}.get(across, 0), {"top": 1, "bottom": -1}.get(upright, 0)
        for x, y, text in zip(*points, trace["text"], strict=True):
            if text and math.isfinite(x + y):
                self.axes.annotate(
                    plain_text(text), (x, y), (gap * sideways, gap * upward), textcoords="offset points",
                    ha=("center", "left", "right")[sideways], va=("center", "bottom", "top")[upward],
                    color=colour_of(font.get("color", INK)),
                    bbox={"fc": "white", "ec": "none", "pad": 0.4} if trace["mode"] == "text" else None,
                )  # fmt: skip

    def _bars(self, trace: Trace) -> Any:
        x, heights = self._places(trace, "x"), np.nan_to_num(np.array(trace["y"], float))
        steps = np.diff(np.unique(x))
        width = trace.get("width") or 0.9 * (steps.min() if steps.size else 1)
        bottoms = np.array([self._tops.get(each, 0) for each in x.tolist()]) * self._stacks_bars
        self._tops |= zip(x.tolist(), bottoms + heights, strict=True)
        colour = colour_of(trace["marker"]["color"])
        self.axes.bar(x, heights, width, bottoms, color=colour, linewidth=0)
        return Patch(facecolor=colour, linewidth=0)

    def _cells(self, trace: Trace) -> None:
        x, y, values = self._places(trace, "x"), self._places(trace, "y"), np.array(trace["z"], float)
        scale = {"cmap": _colour_map(trace["colorscale"]), "vmin": trace.get("zmin"), "vmax": trace.get("zmax")}
        drawn = self.axes.pcolormesh(x, y, values, **scale, rasterized=not trace.get("texttemplate"), zorder=0.8)
        self._colour_bar(drawn, trace.get("colorbar"))
        # The values are written only if four characters fit in a cell.
        if trace.get("texttemplate") and 0.65 * self._style.width_mm / len(x) > 1.7 * self._style.line_mm:
            for (row, column), value in np.ndenumerate(values):
                self.axes.text(x[column], y[row], f"{value:z.2f}".replace("-", "−"), ha="center", va="center")

    def _contours(self, trace: Trace) -> None:
        x, y, values = (np.array(trace[name], float) for name in "xyz")
        drawn = self.axes.contourf(x, y, values, trace.get("ncontours", 10), cmap=_colour_map(trace["colorscale"]))
        self._colour_bar(drawn, trace.get("colorbar"))

    def _mesh(self, trace: Trace) -> None:
        """Draw a mesh of one colour as one flat polygon, and a mesh with an intensity as coloured triangles."""
        points = np.column_stack([self._places(trace, name) for name in "xyz"])
        if "intensity" not in trace:
            colour = colour_of(trace["color"], trace.get("opacity", 1))
            self.axes.add_collection3d(Poly3DCollection([points], facecolor=colour, linewidth=0))
            return
        corners = np.transpose([trace[name] for name in "ijk"])
        # Without antialiasing no white seams show between the triangles.
        mesh = Poly3DCollection(points[corners], cmap=_colour_map(trace["colorscale"]), linewidth=0, antialiased=False)
        mesh.set(array=np.array(trace["intensity"], float)[corners].mean(axis=1), clim=(trace["cmin"], trace["cmax"]))
        self.axes.add_collection3d(mesh)
        self._colour_bar(mesh, trace.get("colorbar"))

    def _colour_bar(self, drawn: Any, described: Any) -> None:
        if described:
            gap = 0.12 if self.axes.name == "3d" else 0.03
            bar = self.axes.figure.colorbar(drawn, ax=self.axes, label=title_of(described), shrink=0.75, pad=gap)
            bar.outline.set_linewidth(0)
            if "tickvals" in described:
                shown = zip(described["tickvals"], map(plain_text, described["ticktext"]), strict=True)
                ticks = {value: text for value, text in shown if bar.vmin <= value <= bar.vmax}
                bar.set_ticks(list(ticks), labels=list(ticks.values()))

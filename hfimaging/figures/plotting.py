"""The style that all figures share, and the pieces from which they are built."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from inversion.common.words import counted

Figure = dict[str, Any]
"""A figure is Plotly's `data` and `layout`, or a `table`, or the `empty` text that says why there is
nothing to draw.
"""
Trace = dict[str, Any]
Rows = TypeVar("Rows", np.ndarray, pd.DataFrame)
Strip = tuple[str, list[Trace]]
"""An axis title and its traces against time."""

INK, MUTED, LINE, GRID = "#1c2733", "#5b6876", "#c3cbd4", "#e9edf1"
# Okabe and Ito's palette, which people with the common kinds of colour blindness can tell apart.
BLUE, VERMILION, GREEN, PINK, AMBER, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
PALETTE = (INK, BLUE, VERMILION, GREEN, PINK, AMBER, SKY)
FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"

LEGEND = {
    "orientation": "h",
    "x": 0,
    "y": 1.01,
    "yanchor": "bottom",
    "traceorder": "normal",
    "bgcolor": "rgba(0,0,0,0)",
}

SHADES = (INK, BLUE, SKY, AMBER)
MARKED = 80
"""A curve with up to this many points gets a marker at each point."""
MM, US = 1e3, 1e6
"""Multiply metres and seconds by these factors to get millimetres and microseconds."""


def inert(text: str) -> str:
    """Escape a user's text for a label, which Plotly parses as HTML. Never put a user's text in a hover template."""
    return html.escape(text, quote=False)


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 12, "color": MUTED}},
        "gridcolor": GRID,
        "linecolor": LINE,
        "showline": True,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "power",
        **options,
    }


def figure(data: Iterable[Trace], note: str = "", **layout: Any) -> Figure:
    shared = {
        "font": {"family": FONT, "size": 11, "color": INK},
        "margin": {"l": 10, "r": 14, "t": 8, "b": 10},
        "paper_bgcolor": "#ffffff",
        "plot_bgcolor": "#ffffff",
        "showlegend": True,
        "legend": LEGEND,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "#ffffff", "font": {"family": FONT, "size": 12, "color": INK}},
        "modebar": {"orientation": "v", "bgcolor": "rgba(255,255,255,0.85)", "color": LINE, "activecolor": INK},
        # Zoom and camera stay as the user left them when the figure is drawn again.
        "uirevision": "kept",
    }
    traces = list(data)
    if hidden := sum(_outside(trace, layout) for trace in traces):
        note = " · ".join(filter(None, [note, f"{counted(hidden, 'point')} outside the axes"]))
    return {"data": plain(traces), "layout": plain(shared | layout), "note": note}


def _outside(trace: Trace, layout: dict[str, Any]) -> int:
    """Return how many of a trace's markers lie outside the fixed range of its axes."""
    if trace.get("type") != "scatter" or "markers" not in trace.get("mode", ""):
        return 0
    is_cut = np.zeros(len(trace["x"]), bool)
    for name in "xy":
        scale = layout.get(f"{name}axis{trace.get(f'{name}axis', name)[1:]}", {})
        if scale.get("range") is not None:
            low, high = np.sort(np.power(10.0, scale["range"]) if scale.get("type") == "log" else scale["range"])
            values = np.asarray(trace[name], float)
            is_cut |= (values < low) | (values > high)
    return int(is_cut.sum())


def share_drawn(count: int, most: int, noun: str) -> str:
    """Return a remark on the share of the points that `thinned` keeps, or "" if it keeps all."""
    return f" (1 in {math.ceil(count / most):,} {noun} drawn)" if count > most else ""


def stacked(strips: Sequence[Strip], note: str = "", along: str = "Time (s)", **layout: Any) -> Figure:
    """Return a figure with one row of axes and one legend for each strip, above a shared time axis."""
    traces, pitch = [], 1 / (len(strips) - 0.18)
    for row, (title, members) in enumerate(strips):
        suffix, top = str(row + 1) if row else "", 1 - row * pitch
        layout[f"yaxis{suffix}"] = axis(title, domain=[max(top - 0.82 * pitch, 0), top])
        layout[f"legend{suffix}"] = LEGEND | {"y": top + 0.001}
        traces += [trace | {"yaxis": f"y{suffix}", "legend": f"legend{suffix}"} for trace in members]
    xaxis = axis(along, anchor=f"y{suffix}", tickformat="~f")
    return figure(traces, note, xaxis=xaxis, **{"height": 110 + 150 * len(strips), **layout})


def interval(start: float, end: float, label: str, colour: str = AMBER) -> dict[str, Any]:
    """Return a shaded interval of time, for a layout's `shapes`."""
    return {
        "type": "rect", "yref": "paper", "y0": 0, "y1": 1, "x0": start, "x1": end, "layer": "below",
        "fillcolor": faded(colour, 0.14), "line": {"width": 0}, "name": label, "showlegend": True,
    }  # fmt: skip


def shades(values: Any) -> list[str]:
    """Return a colour for each value, from dark blue for the smallest to amber for the largest."""
    share = (np.asarray(values, float) - np.min(values)) / max(np.ptp(values), 1)
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in SHADES])
    mixed = np.column_stack([np.interp(share, np.linspace(0, 1, 4), channel) for channel in stops.T])
    return [f"#{bytes(row.astype(np.uint8)).hex()}" for row in mixed]


def shade_bar(values: Any, title: str, x: float, y: float) -> Trace:
    """Return the colour bar of `shades`. Plotly needs points for it, so it has invisible ones at (x, y)."""
    low, high = float(np.min(values)), float(np.max(values))
    high = max(high, low + 1)
    bar = dots([x, x], [y, y], "", [low, high], size=0.01, showlegend=False, hoverinfo="skip")
    bar["marker"] |= shade_scale(title)
    return bar


def shade_scale(title: str) -> dict[str, Any]:
    """Return the colour scale of `shades` and its bar, as the options of a trace or a marker."""
    scale = [[place / (len(SHADES) - 1), colour] for place, colour in enumerate(SHADES)]
    return {"colorscale": scale, "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 10}}


def thinned(rows: Rows, most: int) -> Rows:
    """Return at most `most` evenly spaced rows of an array or a table."""
    return rows[:: max(math.ceil(len(rows) / most), 1)]


def empty(reason: str) -> Figure:
    return {"empty": reason}


def table(columns: Sequence[str], rows: Iterable[Sequence[str]], note: str = "", **options: Any) -> Figure:
    """Return a table. `swatches` colours the rows, `marked` highlights one, and `views` links rows to the viewer."""
    return {"table": {"columns": list(columns), "rows": [list(row) for row in rows], **plain(options)}, "note": note}


def line(x: Any, y: Any, name: str, colour: str, *, width: float = 1.6, dash: str = "solid", **options: Any) -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, **options}


def dots(x: Any, y: Any, name: str, colour: Any, *, size: float = 5, symbol: str = "circle", **options: Any) -> Trace:
    marker = {"color": colour, "size": size, "symbol": symbol}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": marker, **options}


def area(x: Any, y: Any, colour: str, opacity: float = 0.16, **options: Any) -> Trace:
    """Return a trace that fills a closed path."""
    quiet = {"hoverinfo": "skip", "showlegend": False, "fill": "toself", "fillcolor": faded(colour, opacity)}
    return line(x, y, options.pop("name", ""), colour, width=0) | quiet | options


def estimate(x: Any, y: Any, std: Any, name: str, colour: str, unit: str = "", dash: str = "solid") -> list[Trace]:
    """Return a curve with a band of two standard deviations on each side."""
    known = np.isfinite(np.asarray(y, float))
    x, y, std = (np.asarray(each, float)[known] for each in (x, y, std))
    curve = line(x, y, name, colour, dash=dash, legendgroup=name, customdata=std) | {
        "mode": "lines+markers" if len(x) <= MARKED else "lines",
        "marker": {"size": 4},
        "meta": {"has_band": True},
        "hovertemplate": f"%{{y:.4~r}} ± %{{customdata:.2~r}} {unit}",
    }
    if len(x) == 1:
        return [curve | {"error_y": {"array": 2 * std, "thickness": 1}}]
    return [area(np.r_[x, x[::-1]], np.r_[y + 2 * std, (y - 2 * std)[::-1]], colour, legendgroup=name), curve]


def level(y: float, label: str = "", colour: str = MUTED, yref: str = "y") -> dict[str, Any]:
    """Return a horizontal line, for a layout's `shapes`."""
    return {
        "type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": yref, "y0": y, "y1": y, "layer": "below",
        "line": {"color": colour, "width": 1, "dash": "dash"},
        "name": label, "showlegend": bool(label),
    }  # fmt: skip


def moment(time: float, label: str = "", colour: str = MUTED) -> dict[str, Any]:
    """Return a vertical line, for a layout's `shapes`."""
    return level(0, label, colour) | {"xref": "x", "x0": time, "x1": time, "yref": "paper", "y1": 1}


def stripe(half_height: float, label: str = "", yref: str = "y") -> dict[str, Any]:
    """Return a grey band around zero, for a layout's `shapes`."""
    return level(0, label, yref=yref) | {
        "type": "rect",
        "y0": -half_height,
        "y1": half_height,
        "fillcolor": faded(MUTED, 0.13),
        "line": {"width": 0},
    }


def plain(value: Any) -> Any:
    """Return a value that is ready for JSON: arrays become lists, NaN becomes null, and needless digits are dropped."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, pd.Series | pd.Index):
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        known = np.isfinite(value)
        spread = float(np.ptp(value[known])) if known.any() else 0
        rounded = value.astype(float).round(6 - math.floor(math.log10(spread))) if spread > 1e-30 else value
        return np.where(known, rounded.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value

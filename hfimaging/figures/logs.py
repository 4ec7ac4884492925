"""A log's channels against time: a row of axes for each unit."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from hfimaging.figures.plotting import PALETTE, Figure, axis, figure, inert, line
from inversion.arrays import Floats
from inversion.experiment import Channel

BUCKETS = 1000
ROW_HEIGHT = 150
SHOWN = 40

# For each SI unit: the quantity, and its lab units from the smallest up.
LAB_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "Pa": ("Pressure", {"MPa": 1e6}),
    "m**3/s": ("Rate", {"mL/min": 1e-6 / 60, "L/min": 1e-3 / 60}),
    "m**3": ("Volume", {"mL": 1e-6, "L": 1e-3, "m³": 1}),
    "m": ("Length", {"mm": 1e-3, "m": 1}),
    "N": ("Force", {"kN": 1e3}),
    "V": ("Voltage", {"V": 1}),
    "s": ("Time", {"s": 1}),
}


def lab_unit(unit: str, largest: float) -> tuple[str, str, float]:
    """The quantity's name, the unit to show it in, and that unit's size."""
    quantity, sizes = LAB_UNITS.get(unit, ("Reading", {unit or "no unit stated": 1}))
    symbol = next((symbol for symbol, size in sizes.items() if largest < 5000 * size), list(sizes)[-1])
    return quantity, symbol, sizes[symbol]


def log_figure(channels: Sequence[Channel]) -> Figure:
    by_unit = defaultdict(list)
    for channel in channels[:SHOWN]:
        by_unit[channel.unit].append(channel)
    rows = sorted(by_unit, key=lambda unit: [*LAB_UNITS, unit].index(unit))
    traces = []
    layout: dict[str, Any] = {}
    for row, unit in enumerate(rows):
        largest = max(np.max(np.abs(each.values), initial=0, where=np.isfinite(each.values)) for each in by_unit[unit])
        quantity, symbol, size = lab_unit(unit, largest)
        suffix, top = str(row + 1) if row else "", 1 - row / len(rows)
        layout[f"yaxis{suffix}"] = axis(
            inert(f"{quantity} ({symbol})"), domain=[top - 1 / len(rows), top - 0.18 / len(rows)]
        )
        layout[f"legend{suffix}"] = {"orientation": "h", "x": 0, "y": top - 0.18 / len(rows), "yanchor": "bottom"}
        layout[f"yaxis{suffix}"]["domain"][0] = max(layout[f"yaxis{suffix}"]["domain"][0], 0)
        for index, channel in enumerate(by_unit[unit]):
            time, values = thinned(channel.time, channel.values / size)
            place = {"yaxis": f"y{suffix}", "legend": f"legend{suffix}", "hovertemplate": "%{y:.5~r} at %{x:.6~r} s"}
            traces.append(line(time, values, inert(channel.name), PALETTE[index % len(PALETTE)], width=1.2, **place))
    stated = ", ".join(dict.fromkeys(each.stated_unit.replace("_", "/") for each in channels if each.stated_unit))
    note = f"The file’s units: {stated}." if stated else "The file states no units."
    note += f" The first {SHOWN} of {len(channels)} channels." * (len(channels) > SHOWN)
    bottom = f"y{len(rows)}" if len(rows) > 1 else "y"
    return figure(traces, note, xaxis=axis("Time (s)", anchor=bottom), height=110 + ROW_HEIGHT * len(rows), **layout)


def thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every spike kept and the line broken where the logger paused."""
    known = np.isfinite(values)
    time, values = time[known], values[known]
    steps = np.diff(time)
    gaps = (
        np.flatnonzero(steps > max(20 * np.median(steps), np.ptp(time) / BUCKETS)) + 1
        if steps.size
        else np.array([], int)
    )
    rows = np.arange(len(time))
    if len(time) > 2 * BUCKETS:
        extremes = [
            (bucket[values[bucket].argmin()], bucket[values[bucket].argmax()])
            for bucket in np.array_split(rows, BUCKETS)
        ]
        rows = np.unique(np.r_[0, np.ravel(extremes), gaps - 1, gaps, len(time) - 1])
    breaks = np.searchsorted(rows, gaps)
    return np.insert(time[rows], breaks, time[gaps]), np.insert(values[rows], breaks, np.nan)

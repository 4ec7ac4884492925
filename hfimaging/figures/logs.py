"""Draw a log's channels against time, with one row of axes for each unit."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from hfimaging.figures.plotting import BLUE, INK, PALETTE, Figure, Strip, Trace, inert, line, stacked
from inversion.common.arrays import Floats
from inversion.experiment import Channel, Pressure

BUCKETS = 1000
SHOWN = 40

# For each SI unit: the quantity, and its lab units from the smallest up.
LAB_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "Pa": ("Pressure", {"MPa": 1e6}),
    "m**3/s": ("Rate", {"mL/min": 1e-6 / 60, "L/min": 1e-3 / 60, "m³/min": 1 / 60}),
    "m**3": ("Volume", {"mL": 1e-6, "L": 1e-3, "m³": 1}),
    "m": ("Length", {"mm": 1e-3, "m": 1}),
    "N": ("Force", {"kN": 1e3}),
    "V": ("Voltage", {"V": 1}),
    "s": ("Time", {"s": 1}),
    "rad": ("Tilt", {"nrad": 1e-9, "µrad": 1e-6, "mrad": 1e-3}),
}


def lab_unit(unit: str, largest: float) -> tuple[str, str, float]:
    """Return the name of the quantity, the unit to show it in, and the size of that unit in SI."""
    quantity, sizes = LAB_UNITS.get(unit, ("Reading", {unit or "no unit stated": 1}))
    symbol = next((symbol for symbol, size in sizes.items() if largest < 5000 * size), list(sizes)[-1])
    return quantity, symbol, sizes[symbol]


def curve(time: Floats, values: Floats, name: str, colour: str, **options: Any) -> Trace:
    hover = "%{y:.5~r} at %{x:.6~r} s"
    return line(*thinned(time, values), inert(name), colour, width=1.2, hovertemplate=hover, **options)


def log_strips(channels: Sequence[Channel]) -> list[Strip]:
    by_unit = defaultdict(list)
    for channel in channels:
        by_unit[channel.unit].append(channel)
    strips = []
    for unit in sorted(by_unit, key=lambda unit: [*LAB_UNITS, unit].index(unit)):
        largest = max(np.max(np.abs(each.values), initial=0, where=np.isfinite(each.values)) for each in by_unit[unit])
        quantity, symbol, size = lab_unit(unit, largest)
        traces = [
            curve(each.time, each.values / size, each.name, colour)
            for each, colour in zip(by_unit[unit], cycle(PALETTE))
        ]
        strips.append((inert(f"{quantity} ({symbol})"), traces))
    return strips


def log_figure(channels: Sequence[Channel]) -> Figure:
    stated = ", ".join(dict.fromkeys(each.stated_unit.replace("_", "/") for each in channels if each.stated_unit))
    note = f"The file’s units: {stated}." if stated else "The file states no units."
    note += f" The first {SHOWN} of {len(channels)} channels." * (len(channels) > SHOWN)
    return stacked(log_strips(channels[:SHOWN]), note)


def pressure_strip(log: Pressure) -> Strip:
    two = bool(np.isfinite(log.downstream).any())
    traces = [curve(log.time, 1e-6 * log.upstream, "Upstream" if two else "Pressure", INK)]
    return "Pressure (MPa)", traces + ([curve(log.time, 1e-6 * log.downstream, "Downstream", BLUE)] if two else [])


def thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return few enough points to draw. Every spike is kept, and the line is broken where the logger paused."""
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

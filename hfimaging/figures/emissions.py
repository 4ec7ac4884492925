"""Draw acoustic emissions: their counts, their sections, and the events around a front."""

from typing import Any

import numpy as np

from hfimaging.figures.block import AXIS_TITLES, in_space
from hfimaging.figures.plotting import (
    INK,
    MM,
    MUTED,
    VERMILION,
    Figure,
    Strip,
    Trace,
    axis,
    dots,
    empty,
    faded,
    figure,
    share_drawn,
    stacked,
    thinned,
)
from inversion.common.arrays import Floats
from inversion.common.labels import seconds
from inversion.experiment import Emissions, Experiment

PERIODS, COLUMNS, BINS = 8, 4, 120
MOST_DOTS = 800


def _located(events: Emissions) -> Emissions:
    return events[np.isfinite(events.position[:, 0])]


def _few(places: Floats) -> Floats:
    return thinned(places, MOST_DOTS)


def _periods(events: Emissions) -> list[Emissions]:
    """Split the located events into periods of equal count, so that the moments before failure get their own panels."""
    located = _located(events)
    count = min(PERIODS, len(located))
    return [located[rows] for rows in np.array_split(np.arange(len(located)), count)] if count else []


def count_strip(events: Emissions) -> Strip:
    counts, edges = np.histogram(events.time, BINS)
    bars = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": counts, "width": edges[1] - edges[0]}
    look = {"name": f"Acoustic emissions in {seconds(edges[1] - edges[0])}", "marker": {"color": VERMILION}}
    starts = [period.time[0] for period in _periods(events)]
    marks = dots(
        starts,
        np.full(len(starts), 1.1 * counts.max()),
        "Start of each section’s period",
        MUTED,
        symbol="triangle-down",
        size=7,
    )
    return "Events (count)", [
        bars | look | {"hovertemplate": "%{y} events"},
        marks | {"text": np.arange(1, len(starts) + 1), "hovertemplate": "Period %{text}"},
    ]


def counts_figure(events: Emissions) -> Figure:
    return stacked([count_strip(events)])


def sections_figure(events: Emissions, across: int = 0) -> Figure:
    """Return a section for each period, seen from the south, or from the east if `across` is 1."""
    periods = _periods(events)
    if not periods:
        return empty("No event in the catalogue has a location.")
    low, high = MM * np.quantile(_located(events).position, [0.002, 0.998], axis=0)
    low, high = low - 0.06 * (high - low) - 1e-3, high + 0.06 * (high - low) + 1e-3
    traces, rows = [], -(-len(periods) // COLUMNS)
    is_flat = 3 * (high - low)[2] < (high - low)[across]
    layout: dict[str, Any] = {"annotations": []}
    for index, period in enumerate(periods):
        (row, column), suffix = divmod(index, COLUMNS), str(index + 1) if index else ""
        x, z = MM * _few(period.position)[:, [across, 2]].T
        look = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "hoverinfo": "skip"}
        traces.append(dots(x, z, f"Period {index + 1}", faded(VERMILION, 0.5), size=3, **look))
        bottom, top = row == rows - 1, 1 - row / rows
        shared = {"constrain": "domain", "mirror": True, "nticks": 4}
        layout[f"xaxis{suffix}"] = axis(
            AXIS_TITLES[across] if bottom else "",
            range=[low[across], high[across]],
            domain=[column / COLUMNS + 0.01, (column + 1) / COLUMNS - 0.01],
            anchor=f"y{suffix}",
            showticklabels=bottom,
            **shared,
        )
        layout[f"yaxis{suffix}"] = axis(
            "" if column else AXIS_TITLES[2],
            range=[low[2], high[2]],
            domain=[max(top - 1 / rows, 0), top - 0.06],
            anchor=f"x{suffix}",
            scaleanchor=False if is_flat else f"x{suffix}",
            showticklabels=not column,
            **shared,
        )
        place = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        label = f"Until {seconds(period.time[-1])}"
        layout["annotations"].append(place | {"text": label, "showarrow": False, "font": {"size": 10}})
    note = (
        f"{len(periods[0]):,} events per period{share_drawn(len(periods[0]), MOST_DOTS, 'events')}"
        + "; z is stretched" * bool(is_flat)
    )
    return figure(traces, note, showlegend=False, height=340 if is_flat else 540, **layout)


def _so_far(experiment: Experiment, sequence: int) -> list[tuple[str, Floats, str]]:
    """Return the name, positions and colour of the earlier events, and of the events since the previous sequence."""
    if experiment.emissions is None:
        return []
    events, (before, now) = _located(experiment.emissions), experiment.times_of([sequence - 1, sequence])
    earlier = events.time <= before
    groups = [
        ("Earlier emissions", events.position[earlier], faded(MUTED, 0.3)),
        ("New emissions", events.position[~earlier & (events.time <= now)], INK),
    ]
    if np.isnan(now):
        groups = [("Acoustic emissions", events.position, faded(MUTED, 0.45))]
    return [
        (name + share_drawn(len(places), MOST_DOTS, "events"), _few(places), colour) for name, places, colour in groups
    ]


def events_from_above(experiment: Experiment, sequence: int, axes: tuple[int, int]) -> list[Trace]:
    return [
        dots(MM * places[:, axes[0]], MM * places[:, axes[1]], name, colour, size=3, symbol="diamond", hoverinfo="skip")
        for name, places, colour in _so_far(experiment, sequence)
    ]


def events_in_space(experiment: Experiment, sequence: int, *, with_earlier: bool = False) -> list[Trace]:
    return [
        in_space(places, name, mode="markers", marker={"size": 1.6, "color": colour})
        for name, places, colour in _so_far(experiment, sequence)[0 if with_earlier else -1 :]
    ]

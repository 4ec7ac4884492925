"""Draw how the velocity changes through the test: on each path, and by direction."""

from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    SKY,
    VERMILION,
    Figure,
    Strip,
    Trace,
    axis,
    dots,
    faded,
    figure,
    level,
    line,
)
from hfimaging.figures.timeline import Timeline
from inversion.common.labels import pair_labels
from inversion.methods.base import Result
from inversion.methods.velocities.changes import DIRECTION
from inversion.physics.slowing import COLUMNS, tensor_terms

MOST_CURVES = 150
LEVEL, STEEP = 20, 45
"""A path within the first angle of the horizontal counts as level, and one beyond the second as steep, in degrees."""


def _followed(result: Result) -> pd.DataFrame:
    """Return the arrivals that have a change, with their path's direction and the change in percent."""
    rows = result.tables["arrivals"].dropna(subset="change")
    rows = rows.merge(result.tables["paths"][["source", "receiver", *DIRECTION]])
    return rows.assign(percent=100 * rows["change"], plunge=np.degrees(np.arcsin(rows["direction_z"].abs().clip(0, 1))))


def _groups(rows: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, str]]:
    is_p, plunge = rows["phase"] == "P", rows["plunge"]
    groups = {
        "Level P paths": (rows[is_p & (plunge < LEVEL)], BLUE),
        "Slanted P paths": (rows[is_p & plunge.between(LEVEL, STEEP)], GREEN),
        "Steep P paths": (rows[is_p & (plunge > STEEP)], VERMILION),
        "S paths": (rows[~is_p], AMBER),
    }
    return {name: group for name, group in groups.items() if len(group[0])}


def on_each_path(result: Result, choice: Choice) -> Figure:
    rows, summary, traces = _followed(result), result.tables["changes"], list[Trace]()
    timeline, count = (
        Timeline.of_sequences(result.experiment, rows["sequence"].unique()),
        rows.groupby(["source", "receiver"]).ngroups,
    )
    for name, (these, colour) in _groups(rows).items():
        pairs = [each for _, each in these.groupby(["source", "receiver"])][:: -(-count // MOST_CURVES)]
        x = np.concatenate([np.r_[timeline.of(each), np.nan] for each in pairs])
        y = np.concatenate([np.r_[each["percent"], np.nan] for each in pairs])
        labels = [label for each in pairs for label in (*pair_labels(each), "")]
        hover: Trace = {"text": labels, "hovertemplate": "%{text}: %{y:.2f} %<extra></extra>"}
        traces.append(line(x, y, name, faded(colour, 0.45 if count > 12 else 1), width=1, **hover))
    traces += [line(timeline.of(summary), 100 * summary["median_change"], "Median of the P paths", INK, width=2.5)] * (
        count > 1
    )
    note = f"{MOST_CURVES} of {count:,} paths drawn" * (count > MOST_CURVES)
    return timeline.figure(traces, axis("Change of velocity (%)"), note, shapes=[level(0)])


def chosen_sequence(result: Result) -> int:
    """Return the sequence that the conclusion speaks of, which is the one with the largest change."""
    rows = result.tables["changes"]
    return int(rows["sequence"].to_numpy()[np.argmax(rows["lowest_change"].abs() + rows["highest_change"].abs())])


def by_direction(result: Result, choice: Choice) -> Figure:
    number, rows, summary = int(choice["sequence"]), _followed(result), result.tables["changes"]
    traces = []
    for name, (these, colour) in _groups(rows[rows["sequence"] == number]).items():
        azimuth = np.round(np.degrees(np.arctan2(these["direction_y"], these["direction_x"])), 3) % 180
        hover: Trace = {"text": pair_labels(these), "hovertemplate": "%{text}: %{y:.2f} %<extra></extra>"}
        traces.append(dots(azimuth, these["percent"], name, faded(colour, 0.7), size=7, **hover))
    fan = np.linspace(0, np.pi, 91)
    slowing = (
        tensor_terms(np.column_stack([np.cos(fan), np.sin(fan), 0 * fan]))
        @ summary[summary["sequence"] == number][COLUMNS].to_numpy()[0]
    )
    if np.isfinite(slowing).all():
        traces.append(
            line(np.degrees(fan), 100 * (1 / (1 + slowing) - 1), "Fit, for level paths", INK, hoverinfo="skip")
        )
    ends: Any = np.array([1.15 * min(rows["percent"].min(), 0), max(rows["percent"].max(), 0)])
    yaxis = axis("Change of velocity (%)", range=ends + np.array([-0.05, 0.05]) * (np.ptp(ends) or 1))
    xaxis = axis("Azimuth of the path, anticlockwise from east (°)", dtick=30)
    return figure(traces, f"Sequence {number}", xaxis=xaxis, yaxis=yaxis, shapes=[level(0)])


def strips(result: Result) -> list[Strip]:
    rows = result.tables.get("changes", pd.DataFrame(columns=["time_s"])).dropna(subset="time_s")
    curves = {"Median path": ("median_change", INK), "Slowest path": ("lowest_change", SKY)} if len(rows) > 1 else {}
    return [
        (
            "Change of Vp (%)",
            [line(rows["time_s"], 100 * rows[key], name, colour) for name, (key, colour) in curves.items()],
        )
    ]

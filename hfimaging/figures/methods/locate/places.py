"""Draw where the events are, up to the time on the slider, in 3D and in sections."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.block import (
    AXIS_TITLES,
    block_from_above,
    in_plan,
    in_space,
    outline_in_space,
    path_in_space,
    plan_axes,
    scene,
)
from hfimaging.figures.core import sensors_from_above, sensors_unrolled, unrolled, unrolled_axes
from hfimaging.figures.footprint import Footprint, footprint
from hfimaging.figures.methods.locate.words import flat_plane, located
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    AMBER,
    INK,
    MM,
    Figure,
    Trace,
    axis,
    dots,
    empty,
    figure,
    line,
    share_drawn,
    thinned,
)
from hfimaging.figures.timeline import Timeline
from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.fronts.tables import outline_of
from inversion.physics.orientation import plane_axes

STEPS, MOST_DRAWN = 40, 2500
XYZ = ["x_m", "y_m", "z_m"]
OPENS_EVENTS = {"events": True}
"""A layout with this `meta` opens an event when its point is clicked. The event's number is the `customdata`."""
_ROUND = np.linspace(0, math.tau, 73)
NONE = "No event is located by this time."


def steps(result: Result) -> pd.DataFrame:
    """Return the times of the slider's steps. Each step adds the same number of events."""
    times = np.sort(result.tables["events"]["time_s"].to_numpy())
    ends = np.unique(times[np.linspace(0, len(times) - 1, STEPS + 1).astype(int)[1:]])
    return pd.DataFrame({"step": np.arange(1, len(ends) + 1), "time_s": ends})


@dataclass(frozen=True)
class SoFar:
    result: Result
    choice: Choice

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(steps(self.result), "step")

    @cached_property
    def time(self) -> float:
        return float(steps(self.result)["time_s"].iloc[int(self.choice["step"]) - 1])

    @cached_property
    def every(self) -> pd.DataFrame:
        events = located(self.result)
        return events[events["time_s"] <= self.time]

    @cached_property
    def drawn(self) -> pd.DataFrame:
        return thinned(self.every, MOST_DRAWN)

    @property
    def note(self) -> str:
        return f"{len(self.every):,} events{share_drawn(len(self.every), MOST_DRAWN, 'events')}"

    @cached_property
    def front(self) -> Floats | None:
        """Return the points of the latest diffraction front up to this time, or None."""
        fronts = self.result.tables.get("diffraction_fronts", pd.DataFrame(columns=["front", "time_s"]))
        rows = fronts[(fronts["front"] == "fracture") & (fronts["time_s"] <= self.time)].to_dict("records")
        return outline_of(rows[-1]).points(_ROUND) if rows else None

    def marks(self, largest: float) -> dict[str, Any]:
        """Return markers that are coloured by time and sized by magnitude, on scales that the slider
        does not change.
        """
        events, rows = located(self.result), self.drawn
        low, high = events["magnitude"].quantile([0.05, 0.98]).tolist()
        share = ((rows["magnitude"] - low) / ((high - low) or 1)).clip(0, 1).fillna(0.3)
        scale = {"cmin": events["time_s"].min(), "cmax": events["time_s"].max(), "colorscale": "Viridis"}
        bar = {"title": {"text": "Time (s)"}, "thickness": 10, "len": 0.7}
        marker = {"color": rows["time_s"], "size": largest * (0.4 + 0.6 * share), "line": {"width": 0}, "colorbar": bar}
        return {
            "marker": marker | scale,
            "customdata": rows["event"],
            "hovertemplate": "Event %{customdata}<extra></extra>",
        }


def sensors_in_space(experiment: Experiment) -> Trace:
    assert experiment.sensors is not None
    hover: Trace = {
        "text": experiment.sensors.channel,
        "hovertemplate": "Sensor %{text}<extra></extra>",
        "hoverinfo": None,
    }
    marker = {"size": 4, "color": AMBER, "symbol": "square"}
    return in_space(experiment.sensors.position, "Sensors", mode="markers", marker=marker, **hover)


def sensors_figure(experiment: Experiment) -> Figure:
    traces = [*outline_in_space(experiment), sensors_in_space(experiment)]
    return figure(traces, scene=scene(is_tall=experiment.is_cylinder), margin={"l": 0, "r": 0, "t": 0, "b": 0})


def in_three_dimensions(view: SoFar) -> Figure:
    experiment = view.result.experiment
    traces = [*outline_in_space(experiment), sensors_in_space(experiment)]
    traces.append(
        in_space(
            view.drawn[XYZ].to_numpy(), "Events", mode="markers", hoverinfo=None, showlegend=False, **view.marks(7)
        )
    )
    if view.front is not None:
        traces.append(path_in_space(view.front[None], "Diffraction front", INK, 4))
    return figure(
        traces,
        view.note,
        scene=scene(is_tall=experiment.is_cylinder),
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        meta=OPENS_EVENTS,
    )


def _frame(result: Result) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Return the origin, axes and axis titles of the sections. They follow the events' plane if there is one."""
    if (plane := flat_plane(result)) is None:
        return np.zeros(3), np.eye(3), AXIS_TITLES
    titles = ("Along the strike (mm)", "Up the dip (mm)", "Off the plane (mm)")
    return plane[XYZ].to_numpy(float), plane_axes(plane["dip_rad"], plane["azimuth_rad"]), titles


def _section(view: SoFar, across: int) -> Figure:
    if view.drawn.empty:
        return empty(NONE)
    origin, axes, titles = _frame(view.result)

    def seen(points: Floats) -> tuple[Floats, Floats]:
        x, y = MM * ((points - origin) @ axes[:, [0, across]]).T
        return x, y

    traces = [dots(*seen(view.drawn[XYZ].to_numpy()), "Events", INK, showlegend=False) | view.marks(9)]
    if view.front is not None:
        traces.append(line(*seen(view.front), "Diffraction front", INK, hoverinfo="skip"))
    # Invisible corner points hold the axes still while the slider moves.
    corners = np.quantile(seen(located(view.result)[XYZ].to_numpy()), [0.002, 0.998], axis=1).T
    traces.append(dots(corners[0], corners[1], "", "rgba(0,0,0,0)", showlegend=False, hoverinfo="skip"))
    return figure(
        traces, view.note, xaxis=axis(titles[0]), yaxis=axis(titles[across], scaleanchor="x"), meta=OPENS_EVENTS
    )


def face_on(view: SoFar) -> Figure:
    return _section(view, 1)


def edge_on(view: SoFar) -> Figure:
    return _section(view, 2)


def down_the_axis(view: SoFar) -> Figure:
    experiment = view.result.experiment
    events = dots(*in_plan(view.drawn[XYZ].to_numpy(), (0, 1)), "Events", INK, showlegend=False) | view.marks(9)
    traces = [*block_from_above(experiment), sensors_from_above(experiment), *[events] * (not view.drawn.empty)]
    return figure(traces, view.note, **plan_axes(), meta=OPENS_EVENTS)


def on_the_wall(view: SoFar) -> Figure:
    experiment = view.result.experiment
    events = dots(*unrolled(experiment, view.drawn[XYZ].to_numpy()), "Events", INK, showlegend=False) | view.marks(9)
    traces = [sensors_unrolled(experiment), *[events] * (not view.drawn.empty)]
    return figure(traces, view.note, **unrolled_axes(experiment), meta=OPENS_EVENTS)


def stamp(result: Result) -> Footprint:
    origin, axes, _ = _frame(result)
    return footprint([("dots", (thinned(located(result)[XYZ].to_numpy(), 80) - origin) @ axes[:, :2])])

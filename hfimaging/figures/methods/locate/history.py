"""Draw the events against time: their rate with the pressure, their extent, and their distance from the front."""

import numpy as np
import pandas as pd

from hfimaging.figures.logs import pressure_strip
from hfimaging.figures.methods.fronts.growth import radius_traces
from hfimaging.figures.methods.locate.places import MOST_DRAWN, OPENS_EVENTS, XYZ, SoFar
from hfimaging.figures.methods.locate.words import located
from hfimaging.figures.plotting import (
    BLUE,
    MM,
    MUTED,
    VERMILION,
    Figure,
    Strip,
    Trace,
    axis,
    dots,
    estimate,
    faded,
    level,
    line,
    share_drawn,
    stacked,
    thinned,
)
from inversion.methods.base import Result
from inversion.methods.locate.catalogue import LOCATED, UNPLACED

BINS = 60


def event_dots(rows: pd.DataFrame, x: str, y: pd.Series, colour: str = BLUE, name: str = "Events") -> Trace:
    """Return a dot for each event. A click on a dot opens the event."""
    rows = thinned(rows.assign(y=y), MOST_DRAWN)
    hover: Trace = {"customdata": rows["event"], "hovertemplate": "Event %{customdata}<extra></extra>"}
    return dots(rows[x], rows["y"], name, faded(colour, 0.6), size=5, **hover)


def rate_strip(result: Result) -> Strip:
    events = result.tables["events"]
    edges, bars = np.histogram_bin_edges(events["time_s"], BINS), []
    for name, kinds, colour in (("Located", [LOCATED], VERMILION), ("Not located", UNPLACED, MUTED)):
        counts = np.histogram(events.loc[events["status"].isin(kinds), "time_s"], edges)[0]
        bar = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": counts / np.diff(edges), "name": name}
        bars += [bar | {"marker": {"color": colour}, "hovertemplate": "%{y:.3~r} per second"}] * bool(counts.any())
    return "Events (1/s)", bars


def rate(view: SoFar) -> Figure:
    events, log = located(view.result), view.result.experiment.pressure
    strips = [rate_strip(view.result), *([pressure_strip(log)] if log else [])]
    if events["magnitude"].notna().any():
        strips.append(("Magnitude (relative)", [event_dots(events, "time_s", events["magnitude"])]))
    note = share_drawn(len(events), MOST_DRAWN, "events").strip(" ()")
    return stacked(strips, note, barmode="stack", bargap=0.08, meta=view.timeline.meta | OPENS_EVENTS)


def extent_traces(result: Result) -> list[Trace]:
    rows = result.tables["extent"]
    if rows.empty:
        return []
    time, error = rows["time_s"], MM * rows["front_error_m"]
    if "leading_radius_m" not in rows:
        # An earlier release measured the latest events alone.
        return estimate(time, MM * rows["radius_m"], error, "90 % of the latest events", VERMILION, "mm")
    leading = line(time, MM * rows["leading_radius_m"], "90 % of the latest events", VERMILION, dash="dot", width=1)
    return [*estimate(time, MM * rows["radius_m"], error, "90 % of the events so far", VERMILION, "mm"), leading]


def extent(view: SoFar) -> Figure:
    fronts = view.result.tables.get("diffraction_fronts")
    traces = extent_traces(view.result) + ([] if fronts is None else radius_traces(fronts))
    last = view.result.tables["extent"].iloc[-1]
    note = f"Measured from ({', '.join(f'{MM * last[name]:.0f}' for name in XYZ)}) mm" if "x_m" in last else ""
    return stacked([("Radius (mm)", traces)], note, meta=view.timeline.meta, height=320)


def against_the_front(view: SoFar) -> Figure:
    events = located(view.result).dropna(subset="ahead_of_front_m")
    traces = [event_dots(events, "time_s", MM * events["ahead_of_front_m"])]
    drawn = view.timeline.figure(traces, axis("Ahead of the front (mm)"), shapes=[level(0)], showlegend=False)
    drawn["layout"]["meta"] |= OPENS_EVENTS
    return drawn

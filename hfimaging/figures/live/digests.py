"""Summarise each topic for the live page. Such a digest stays the same size however long the test runs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.block import block_from_above
from hfimaging.figures.channels import faults_table
from hfimaging.figures.logs import pressure_strip
from hfimaging.figures.methods.fronts.selection import FRONT_COLOURS
from hfimaging.figures.methods.fronts.shape import ROUND, axes_facing
from hfimaging.figures.methods.locate.history import extent_traces
from hfimaging.figures.plotting import (
    BLUE,
    LINE,
    MM,
    US,
    VERMILION,
    Trace,
    area,
    empty,
    estimate,
    line,
    plain,
    thinned,
)
from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.live.analysis import Analysis
from inversion.live.folder import LOGS, GrowingFolder
from inversion.live.health import LOST
from inversion.live.records import PASSIVE_FILES, emissions_in, has_emissions, pressure_in
from inversion.live.watch import Watch
from inversion.methods.autopick.cautions import autopick_cautions
from inversion.methods.autopick.tracking import INTACT
from inversion.methods.base import Result, Tables
from inversion.physics.front import PlanarFront
from inversion.signals.cautions import channel_names
from inversion.signals.wiring import OFF, OK

Digest = dict[str, Any]
"""The summary of one topic, as JSON. Its `count` rises with each new sequence, reading or event."""
MOST_SEQUENCES, MOST_EVENTS, TRAIL, MOST_PROBLEMS = 300, 800, 6, 4
LEAD = 0.3
"""The history begins before the first front by this share of the growth's duration."""


def fronts_digest(watch: Watch) -> Digest:
    digest = {"count": watch.done, "recorded": watch.recorded, "identity": watch.identity}
    digest["stalled"] = str(watch.stalled_by or "")
    if (analysis := watch.analysis) is None:
        return digest | {"cautions": _said(watch.problems)}
    history = watch.history()
    # The rig writes a sequence's time a moment after its samples.
    is_timed = len(history) > 1 and history["time_s"].iloc[:-1].notna().all()
    clock = "time_s" if is_timed else "sequence"
    if is_timed and math.isnan(history["time_s"].iloc[-1]):
        history.loc[history.index[-1], "time_s"] = history["time_s"].iloc[-2] + _pace(history)
    found, experiment = history.dropna(subset="radius_m"), watch.experiment
    cautions = _said([*watch.problems, *analysis.problems])
    if analysis.result:
        cautions += [
            each.message for each in autopick_cautions(Result(analysis.experiment, analysis.settings, analysis.result))
        ]
    approach = watch.approach(found, clock)
    shapes = [analysis.shapes[each] for each in found["sequence"].iloc[:: -math.ceil(len(found) / TRAIL) or -1]]
    axes = axes_facing([each["fracture"].normal for each in shapes])
    digest |= {
        "cautions": cautions,
        "is_timed": bool(is_timed),
        "pace": _pace(history) if is_timed else None,
        "is_intact": bool((history["status"] == INTACT).all()),
        "latest": found.iloc[-1].to_dict() if len(found) else None,
        "nearest_face": watch.nearest_face(int(found["sequence"].iloc[-1])) if len(found) else None,
        "has_lag": bool(found["fluid_radius_m"].notna().any()),
        "growth_from": _shortly_before(found[clock]) if len(found) > 1 else None,
        "approach": approach and asdict(approach),
        "axes": axes,
        "plan": _block(experiment, axes) + (_rims(shapes, found["front_error_m"].iloc[-1], axes) if shapes else []),
        **_curves(thinned(history[::-1], MOST_SEQUENCES)[::-1], clock),
        **_health(analysis),
    }
    return dict(plain(digest))


def _said(problems: Iterable[Problem]) -> list[str]:
    return list(map(str, problems))[:MOST_PROBLEMS]


def _pace(history: pd.DataFrame) -> float:
    """Return the time between the latest sequences, in seconds."""
    return float(np.nan_to_num(history["time_s"].diff().tail(5).max()))


def _shortly_before(times: pd.Series) -> float:
    """Return the time at which the history figure starts.

    The pressure ramp can last a hundred times as long as the growth. Showing all of it would hide the growth.
    """
    return float(times.iloc[0] - max(LEAD * (times.iloc[-1] - times.iloc[0]), 2 * (times.iloc[1] - times.iloc[0])))


def _block(experiment: Experiment, axes: tuple[int, int]) -> list[Trace]:
    has_extent = experiment.specimen.size or experiment.transducers or experiment.sensors
    return block_from_above(experiment, axes) if has_extent else []


def _rims(shapes: list[dict[str, PlanarFront]], error: float, axes: tuple[int, int]) -> list[Trace]:
    """Return the traces of the fronts. `shapes` lists the latest front first."""

    def flat(points: Floats) -> tuple[Floats, Floats]:
        return MM * points[:, axes[0]], MM * points[:, axes[1]]

    traces = [
        line(*flat(each["fracture"].points(ROUND[::2])), "Earlier", LINE, width=1, showlegend=not index)
        for index, each in enumerate(shapes[1:])
    ]
    rim = shapes[0]["fracture"].points(ROUND)
    outward = rim - rim[:-1].mean(axis=0)
    share = 2 * error / np.linalg.norm(outward, axis=1, keepdims=True)
    band = np.r_[rim + share * outward, (rim - np.minimum(share, 1) * outward)[::-1]]
    traces.append(area(*flat(band), FRONT_COLOURS["fracture"]))
    for front, shape in shapes[0].items():
        traces.append(line(*flat(shape.points(ROUND)), front.capitalize(), FRONT_COLOURS[front], width=2.2))
    return [trace | {"hoverinfo": "skip"} for trace in traces]


def _curves(history: pd.DataFrame, clock: str) -> Digest:
    def curve(column: str, error: str, scale: float, name: str, colour: str, unit: str) -> list[Trace]:
        if history[column].isna().all():
            return []
        return estimate(history[clock], scale * history[column], scale * history[error], name, colour, unit)

    return {
        "radius": curve("radius_m", "front_error_m", MM, "Fracture", FRONT_COLOURS["fracture"], "mm")
        + curve("fluid_radius_m", "fluid_front_error_m", MM, "Fluid", FRONT_COLOURS["fluid"], "mm"),
        "width": curve("width_m", "width_error_m", US, "Widest path", BLUE, "µm"),
    }


def _health(analysis: Analysis) -> Digest:
    if (channels := analysis.channels).empty:
        return {}
    names, status = np.array(channel_names(channels)), channels["status"].to_numpy()
    tally = f"{(status == OK).sum()} of {counted(len(channels), 'channel')} are OK in sequence {analysis.done}."
    return {
        "channels": [
            {"name": name, "status": each, "level": level}
            for name, each, level in zip(names.tolist(), status.tolist(), channels["level"].tolist(), strict=True)
        ],
        "faults": empty(tally) if np.isin(status, [OK, OFF]).all() else faults_table(channels, tally),
        "lost": names[status == LOST],
    }


def pressure_digest(folder: GrowingFolder) -> tuple[Digest, Tables]:
    if not folder.files_of(LOGS) or not (log := pressure_in(folder)):
        return {}, {}
    known = log.upstream[np.isfinite(log.upstream)]
    latest, peak = (known[-1], known.max()) if known.size else (None, None)
    return plain({"count": len(log), "latest": latest, "peak": peak, "strip": pressure_strip(log)}), {}


def events_digest(folder: GrowingFolder) -> tuple[Digest, Tables]:
    if not has_emissions(folder):
        return {}, {}
    experiment, emissions, tables = emissions_in(folder)
    if not emissions:
        return {"count": 0}, {}
    places = emissions.position[np.isfinite(emissions.position).all(axis=1)]
    counts = thinned(np.column_stack([emissions.time, 1 + np.arange(len(emissions))])[::-1], MOST_SEQUENCES)[::-1]
    digest: Digest = {
        "count": len(emissions),
        "located": len(places),
        "places": MM * thinned(places, MOST_EVENTS).T,
        "so_far": line(counts[:, 0], counts[:, 1], "Events", VERMILION),
        "axes": (0, 1),
    }
    if tables:
        result = Result(experiment, None, tables)
        digest |= {"cautions": tables["cautions"]["message"].tolist(), "radius": extent_traces(result)}
        if len(extent := tables["extent"]):
            # The alarm must follow the latest events, which lie farthest out.
            last = extent.iloc[-1]
            digest["latest"] = {"radius_m": last["leading_radius_m"], "front_error_m": last["front_error_m"]}
            digest["axes"] = axes_facing([np.linalg.svd(places - places.mean(axis=0), full_matrices=False)[2][-1]])
    digest["plan"] = _block(experiment, digest["axes"])
    return plain(digest), {name: tables[name] for name in ("events", "extent") if name in tables}


WHOLE: dict[str, tuple[tuple[str, ...], Callable[[GrowingFolder], tuple[Digest, Tables]]]] = {
    "pressure": (LOGS, pressure_digest),
    "events": (PASSIVE_FILES, events_digest),
}
"""The topics whose files are read in full each time, with their kinds of file and the function that digests them."""
REST = 4
"""After a full read, a topic waits this many times as long as the read took, so that a long log cannot delay the
fronts.
"""


def digest_whole(topic: str, folder: GrowingFolder, before: Digest) -> tuple[Digest, Tables]:
    """Read a topic in full. If a file cannot be read, return the previous digest together with the reason."""
    try:
        return WHOLE[topic][1](folder)
    except InputError as error:
        return before | {"problems": _said(error.problems), "stalled": str(error.problems[0])}, {}

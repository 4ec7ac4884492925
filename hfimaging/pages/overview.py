"""The overview of an experiment, in which the channels and results that a person chooses share one time axis."""

from collections.abc import Iterable

import numpy as np
from django.http import HttpRequest

import inversion.experiment as science
from hfimaging.archive import versions
from hfimaging.archive.models import Experiment
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.logs import SHOWN, log_strips, pressure_strip
from hfimaging.figures.plotting import Figure, Strip, empty, stacked
from hfimaging.runs.results import result_of
from hfimaging.runs.standing import Standing
from inversion.common.words import listed
from inversion.methods.catalogue import METHODS

PRESSURE, CHANNEL = "pressure", "channel:"
REMEMBERED = 50
"""A session remembers the choices for so many experiments."""


def _channel_key(channel: science.Channel) -> str:
    return f"{CHANNEL}{channel.log}:{channel.name}"


def offered(data: science.Experiment, standing: Standing) -> dict[str, str]:
    """Return the label of everything that the overview can draw, by its key."""
    has_gauge = data.pressure is not None and bool(np.isfinite(data.pressure.upstream).any())
    results = {
        topic: METHODS[run.method].title for topic, run in standing.results().items() if PAGES[run.method].strips
    }
    channels = {_channel_key(each): each.name for each in (data.logs or ())[:SHOWN]}
    return ({PRESSURE: "Pressure in the line"} if has_gauge else {}) | results | channels


def chosen(request: HttpRequest, experiment: Experiment, keys: Iterable[str]) -> list[str]:
    """Return the keys to draw, and remember a new choice. At first those are the pressure and the results."""
    remembered, name = request.session.get("overview", {}), str(experiment.pk)
    if "choose" in request.GET:
        remembered = {
            **dict(list(remembered.items())[-REMEMBERED:]),
            name: [each for each in keys if each in request.GET.getlist("show")],
        }
        request.session["overview"] = remembered
    return [each for each in keys if (each in remembered[name] if name in remembered else not each.startswith(CHANNEL))]


def overview(request: HttpRequest, experiment: Experiment) -> Figure:
    data, standing, sources = versions.load_current(experiment, ["pressure", "logs"]), Standing(experiment), []
    keys = chosen(request, experiment, list(offered(data, standing)))
    found: list[Strip] = [pressure_strip(data.pressure)] if data.pressure and PRESSURE in keys else []
    found += log_strips([each for each in data.logs or () if _channel_key(each) in keys])
    for topic, run in standing.results().items():
        draw = PAGES[run.method].strips
        if drawn := [strip for strip in (draw(result_of(run)) if draw and topic in keys else ()) if strip[1]]:
            found += drawn
            sources.append(f"run {run.number}" + " (out of date)" * (not standing.is_current(run)))
    strips = {title: [trace for other, traces in found if other == title for trace in traces] for title, _ in found}
    if not strips:
        return empty("Radius and width appear here once a run has found them and the sequences have times.")
    return stacked(list(strips.items()), f"From {listed(sources)}" * bool(sources))

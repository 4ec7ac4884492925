"""The page of one acoustic emission, with its traces and its picks, which editors can move or reject."""

import math
from typing import Any

import numpy as np
from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Action
from hfimaging.figures.methods.locate.event import WIDTH, place_figure, trace_path, window_of
from hfimaging.figures.methods.locate.sources import MEANINGS
from hfimaging.figures.plotting import MM, US
from hfimaging.pages.figure_files import answer_with
from hfimaging.runs.events import adopt_catalogue, correct_pick, event_of, is_of_present_records
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import file_name
from hfimaging.runs.results import result_of
from inversion.common.labels import significant, with_error
from inversion.common.problems import InputError, Problem
from inversion.methods.locate.one_event import OneEvent, filtered_record
from inversion.methods.locate.onsets import HOW, MOVED

VIEWS = {"above": 1, "south": 2}


class CorrectionForm(forms.Form):
    channel = forms.IntegerField()
    action = forms.ChoiceField(choices=[(each, each) for each in ("move", "reject", "restore")])
    time_us = forms.FloatField(required=False)


def _found(request: HttpRequest, pk: int, event: int, action: Action = "view") -> tuple[Run, OneEvent]:
    run = fetch(request, Run, pk, action)
    if (found := event_of(run, event)) is None:
        raise Http404
    return run, found


def _rows(run: Run, found: OneEvent) -> tuple[list[dict[str, Any]], tuple[float, float]]:
    """Return a row for each sensor, nearest first, and the time window of the record that is drawn."""
    result, onsets, solved = result_of(run), found.onsets, found.catalogue.found
    record = filtered_record(result.experiment, result.tables, found)
    window = window_of(found, record[0].shape[1] * record[1] if record else math.inf)

    def across(time: float) -> str:
        return f"{WIDTH * (time - window[0]) / (window[1] - window[0]):.1f}" if math.isfinite(time) else ""

    rows = []
    for index in np.argsort(found.predicted, kind="stable").tolist():
        time, is_moved = onsets.time[0, index], onsets.how[0, index] == MOVED
        residual = US * solved.residuals[0, index] if math.isfinite(found.predicted[index]) else math.nan
        rows.append(
            {
                "channel": int(found.network.channel[index]),
                "path": trace_path(record[0][index], record[1], window) if record else "",
                "pick": across(time),
                "predicted": across(found.predicted[index]),
                "time": f"{US * time:.3f}" if math.isfinite(time) else "",
                "residual": f"{residual:+z.2f}".replace("-", "−") if math.isfinite(residual) else "",
                "is_off": math.isfinite(residual) and not solved.agreeing[0, index],
                "how": HOW[onsets.how[0, index]] if math.isfinite(time) else "rejected" if is_moved else "",
                "is_corrected": is_moved,
            }
        )
    return rows, window


def page(request: HttpRequest, pk: int, event: int) -> HttpResponse:
    run, found = _found(request, pk, event)
    (rows, window), numbers, now = _rows(run, found), result_of(run).tables["events"]["event"], found.now
    place = {name: with_error(MM * now[f"{name}_m"], MM * now[f"{name}_std_m"]) for name in "xyz"}
    context = {
        "run": run,
        "experiment": run.experiment,
        "event": event,
        "previous": numbers[numbers < event].max() if numbers.iloc[0] < event else None,
        "next": numbers[numbers > event].min() if numbers.iloc[-1] > event else None,
        "time": f"{now['time_s']:,.7f}",
        "place": place if math.isfinite(now["x_m"]) else None,
        "why": f"{now['status']}. {MEANINGS[now['status']]}",
        "moved": significant(MM * found.moved) if found.moved else "",
        "was": found.before["status"] if found.before["status"] != now["status"] else "",
        "rows": rows,
        "lacks_replaced_picks": result_of(run).experiment.corrections and "replaced_picks" not in result_of(run).tables,
        "window": [f"{US * each:.3f}" for each in window],
        "ticks": [f"{US * each:.1f}" for each in np.linspace(*window, 5)],
        "can_edit": run.experiment.project.allows(user_of(request), "edit") and is_of_present_records(run),
    }
    return render(request, "event.html", context)


def figure(request: HttpRequest, pk: int, event: int, name: str) -> HttpResponse:
    run, found = _found(request, pk, event)
    if name not in VIEWS:
        raise Http404
    return answer_with(
        request, place_figure(result_of(run), found, VIEWS[name]), file_name(run, f"event{event}-{name}")
    )


@require_POST
def correct(request: HttpRequest, pk: int, event: int) -> HttpResponse:
    (run, found), form = _found(request, pk, event, "edit"), CorrectionForm(request.POST)
    if not form.is_valid() or (form.cleaned_data["action"] == "move" and form.cleaned_data["time_us"] is None):
        raise InputError(Problem("Give the pick’s time in µs, or reject it."))
    times = {"move": (form.cleaned_data["time_us"] or 0) / US, "reject": math.nan, "restore": None}
    correct_pick(run, found, form.cleaned_data["channel"], times[form.cleaned_data["action"]], user_of(request))
    return redirect(reverse("event", args=[pk, event]) + f"#sensor-{form.cleaned_data['channel']}")


@require_POST
def adopt(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, Run, pk, "edit")
    adopt_catalogue(run, user_of(request))
    messages.success(request, "The events are now the experiment’s catalogue of emissions.")
    return redirect(run.experiment)

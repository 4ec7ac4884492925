"""The form that moves a pick on the pressure curve."""

import math

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive.pressure_picks import move_pressure_pick
from hfimaging.runs.lifecycle import start_run
from hfimaging.runs.models import Run
from hfimaging.runs.rerunning import chosen_settings
from hfimaging.runs.results import tables_named
from inversion.common.labels import seconds
from inversion.common.problems import InputError, Problem


@require_POST
def move(request: HttpRequest, pk: int) -> HttpResponse:
    """Keep the move, and run the analysis again with this run's settings."""
    run = fetch(request, Run, pk, "edit")
    cycle, _, pick = request.POST.get("pick", "").partition(":")
    cycles = tables_named(run, "cycles").get("cycles")
    if cycles is None:
        raise Http404
    if cycle not in map(str, cycles["cycle"]):
        raise InputError(Problem("Choose the pick to move."))
    action, time = request.POST.get("action"), None
    if action != "restore":
        starts = [*cycles["start_s"].iloc[int(cycle) - 1 :], math.inf]
        time = math.nan if action == "remove" else _time_within(request.POST.get("time", ""), cycle, *starts[:2])
    move_pressure_pick(run.experiment, user_of(request), int(cycle), pick, time, request.POST.get("version") or 0)
    return redirect(start_run(run.experiment, run.method, chosen_settings(run), user_of(request)))


def _time_within(text: str, cycle: str, start: float, end: float) -> float:
    try:
        time = float(text)
    except ValueError:
        time = math.nan
    if not start <= time < end:
        span = f"from {seconds(start)}" + (f" to {seconds(end)}" if math.isfinite(end) else " on")
        raise InputError(Problem(f"Cycle {cycle} runs {span}. Give a time within it, or click the curve."))
    return time

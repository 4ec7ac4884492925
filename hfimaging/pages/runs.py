"""Starting, watching and reading runs. Nothing here knows any one method."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_POST
from django_htmx.http import reselect, retarget

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, versions
from hfimaging.archive.models import Experiment
from hfimaging.csv_text import to_csv
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.page import Result
from hfimaging.pages.downloads import attachment
from hfimaging.pages.quantity_forms import QuantitiesForm
from hfimaging.report import all_properties, described
from hfimaging.runs.everything import start_everything
from hfimaging.runs.lifecycle import cancel_run, start_run
from hfimaging.runs.models import Run
from hfimaging.runs.results import changed_inputs, inputs_of, result_of
from hfimaging.runs.suggestions import adopt_suggestions, suggestions
from inversion.methods import METHODS
from inversion.problems import InputError


def new_run(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    """The settings form. A post with `defaults` runs at once; `?like=3` starts from run 3's settings."""
    experiment = fetch(request, Experiment, pk, "edit")
    if name not in METHODS:
        raise Http404
    method, data = METHODS[name], versions.load_current(experiment, ())
    number = request.GET.get("like", "")
    like = get_object_or_404(experiment.runs, method=name, number=number[:9]) if number.isdecimal() else None
    try:
        start = method.settings.read(like.settings) if like else method.configure(data, {})
    except InputError as error:
        # Defaults that were uploaded before the method existed have never been checked.
        start = method.settings()
        messages.warning(request, f"[{name}] in experiment.toml is not used. {error}")
    form = QuantitiesForm(start, request.POST if request.method == "POST" and "defaults" not in request.POST else None)
    errors: list[str] = []
    if request.method == "POST" and (not form.is_bound or form.is_valid()):
        # With the blank ones, so that clearing a field overrides the experiment's default too.
        chosen = (
            dict.fromkeys(entry.key for entry in start.entries()) | (form.result if form.is_bound else start).written()
        )
        try:
            return redirect(start_run(experiment, name, chosen, user_of(request)))
        except InputError as error:
            errors = [str(problem) for problem in error.problems]
    context = {"experiment": experiment, "method": method, "form": form, "like": like, "errors": errors}
    return render(request, "run_form.html", context)


def run(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Run, pk)
    polled = "HX-Request" in request.headers and "HX-Boosted" not in request.headers
    if polled and found.is_active:
        return render(request, "parts/run_progress.html", {"run": found})
    (data, settings), current = inputs_of(found), versions.current_versions(found.experiment)
    context: dict[str, Any] = {
        "run": found,
        "experiment": found.experiment,
        "changed": [contents.TITLES[each.kind].lower() for each in changed_inputs(found, current)],
        "inputs": [(contents.TITLES[each.kind], each) for each in found.inputs.defer("content")],
        "settings": described(settings),
        "properties": all_properties(data),
        "can_edit": found.experiment.project.allows(user_of(request), "edit"),
    }
    if found.state == Run.State.DONE:
        page, result = PAGES[found.method], result_of(found)
        choice = page.choose(result, request.GET)
        context |= {
            "cautions": list(page.cautions(result)),
            "controls": [(control, choice[control.name]) for control in page.controls(result)],
            "sections": page.sections_for(result),
            "figures_url": reverse("run-figure", args=[pk, "-"]).removesuffix("-"),
            "follow_ups": [
                (reverse("follow-up", args=[pk, name]), label)
                for name, label in page.follow_ups.items()
                if context["can_edit"]
            ],
            "viewer_url": reverse("viewer", args=[found.experiment_id]) if "waveforms" in current else "",
            "suggestions": suggestions(found),
            "tables_url": reverse("run-table", args=[pk, "-"]).removesuffix("-.csv"),
            "tables": [(name, page.tables.get(name, ""), len(table)) for name, table in result.tables.items()],
        }
    # A page that was watching takes the result in place, and need not load the plotting library again.
    response = render(request, "run.html", context)
    return reselect(retarget(response, "main"), "main") if polled else response


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Run, pk, "edit")
    if not found.is_active:
        messages.info(request, "The run had already ended.")
    cancel_run(found)
    return redirect(found)


@require_POST
def follow_up(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    found = fetch(request, Run, pk, "edit")
    page = PAGES[found.method]
    if found.state != Run.State.DONE or name not in page.follow_ups:
        raise Http404
    settings = {**found.settings, **page.choose(result_of(found), request.POST)}
    try:
        return redirect(
            start_run(found.experiment, name, settings, user_of(request), datasets=found.inputs.defer("content"))
        )
    except InputError as error:
        messages.error(request, str(error))
        return redirect(found)


@require_POST
def everything(request: HttpRequest, pk: int) -> HttpResponse:
    experiment = fetch(request, Experiment, pk, "edit")
    if start_everything(experiment, user_of(request)) is None:
        messages.error(request, "No method can run on this yet. Each says below what it needs.")
    return redirect(experiment)


@require_POST
def adopt(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Run, pk, "edit")
    try:
        adopt_suggestions(found, user_of(request))
    except InputError as error:
        messages.error(request, f"Nothing was adopted. {error}")
    else:
        messages.success(request, "The values are now the experiment’s properties.")
    return redirect(found.experiment)


def _finished(request: HttpRequest, pk: int) -> tuple[Run, Result]:
    found = fetch(request, Run, pk)
    if found.state != Run.State.DONE:
        raise Http404
    return found, result_of(found)


@cache_control(private=True, max_age=300)
def figure(request: HttpRequest, pk: int, name: str) -> JsonResponse:
    found, result = _finished(request, pk)
    page = PAGES[found.method]
    panel = page.panels_for(result).get(name)
    if panel is None:
        raise Http404
    return JsonResponse(panel.draw(result, page.choose(result, request.GET)))


def table(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    found, result = _finished(request, pk)
    if name not in result.tables:
        raise Http404
    return attachment(to_csv(result.tables[name]), found.experiment, f"run{found.number}-{name}.csv")

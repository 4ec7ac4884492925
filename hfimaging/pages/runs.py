"""Start and cancel runs. This module is the same for every method."""

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, versions
from hfimaging.archive.models import Experiment
from hfimaging.figures.catalogue import PAGES
from hfimaging.pages.quantity_forms import QuantitiesForm
from hfimaging.runs.everything import start_everything
from hfimaging.runs.lifecycle import cancel_run, repeat_run, start_run
from hfimaging.runs.models import Run
from hfimaging.runs.rerunning import settings_for
from hfimaging.runs.results import cautions_as_data, result_of
from hfimaging.runs.standing import Standing
from hfimaging.runs.suggestions import adopt_suggestions
from inversion.common.problems import InputError
from inversion.methods.catalogue import METHODS


def new_run(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    """Show the settings form, or start a run. `?like=3` fills the form with the settings of run 3.

    A POST with `defaults` starts the run at once. One with `as-before` uses the current result's settings.
    """
    experiment = fetch(request, Experiment, pk, "edit")
    if name not in METHODS:
        raise Http404
    method, data = METHODS[name], versions.load_current(experiment, ())
    if request.method == "POST" and "as-before" in request.POST:
        return redirect(start_run(experiment, name, settings_for(Standing(experiment), name), user_of(request)))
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
        chosen = (form.result if form.is_bound else start).written(blanks=True)
        try:
            return redirect(start_run(experiment, name, chosen, user_of(request)))
        except InputError as error:
            errors = [str(problem) for problem in error.problems]
    context = {"experiment": experiment, "method": method, "form": form, "like": like, "errors": errors}
    return render(request, "run_form.html", context)


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Run, pk, "edit")
    if not found.is_active:
        messages.info(request, "The run had already ended.")
    cancel_run(found, user_of(request))
    return redirect(found)


@require_POST
def follow_up(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    found = fetch(request, Run, pk, "edit")
    page = PAGES[found.method]
    if found.state != Run.State.DONE or name not in page.follow_ups:
        raise Http404
    settings = {**found.settings, **page.choose(result_of(found), request.POST)}
    inputs, cautions = found.inputs.defer("content"), cautions_as_data(found)
    return redirect(start_run(found.experiment, name, settings, user_of(request), datasets=inputs, cautions=cautions))


@require_POST
def repeat(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(repeat_run(fetch(request, Run, pk, "edit"), user_of(request)))


@require_POST
def everything(request: HttpRequest, pk: int) -> HttpResponse:
    experiment = fetch(request, Experiment, pk, "edit")
    if start_everything(experiment, user_of(request)) is None:
        if experiment.runs.filter(trashed=None).exists():
            messages.info(request, "Everything that can run is up to date.")
        else:
            messages.error(request, "No method can run on this experiment yet. See below what each one needs.")
    return redirect(experiment)


@require_POST
def adopt(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Run, pk, "edit")
    with transaction.atomic():
        versions.expect(found.experiment, contents.PROPERTIES, request.POST.get("version"))
        adopt_suggestions(found, user_of(request))
    messages.success(request, "The values are now the experiment’s properties.")
    return redirect(found.experiment)

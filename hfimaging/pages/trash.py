"""The page of a project's trash."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.archive.models import Experiment
from hfimaging.runs.models import Run
from hfimaging.services import trash
from inversion.common.problems import InputError, Problem

Thing = type[Experiment] | type[Run]


def contents(request: HttpRequest, pk: int) -> HttpResponse:
    found, user = fetch(request, Project, pk), user_of(request)
    runs = Run.objects.filter(experiment__project=found, experiment__trashed=None).select_related("experiment")
    context = {
        "project": found,
        "experiments": found.experiments.exclude(trashed=None).select_related("trashed_by").order_by("-trashed"),
        "runs": runs.exclude(trashed=None).select_related("trashed_by").order_by("-trashed"),
        "can_edit": found.allows(user, "edit"),
        "can_manage": found.allows(user, "manage"),
    }
    return render(request, "trash.html", context)


def _fetched(request: HttpRequest, model: Thing, pk: int) -> Experiment | Run:
    return (
        fetch(request, Run, pk, "edit", trashed=True)
        if model is Run
        else fetch(request, Experiment, pk, "edit", trashed=True)
    )


@require_POST
def throw_away(request: HttpRequest, pk: int, model: Thing) -> HttpResponse:
    found = _fetched(request, model, pk)
    trash.throw_away(found, user_of(request))
    messages.success(request, f"{found} is in the trash, and stays there until someone restores it.")
    return redirect("trash", (found.experiment if isinstance(found, Run) else found).project_id)


@require_POST
def restore(request: HttpRequest, pk: int, model: Thing) -> HttpResponse:
    found = _fetched(request, model, pk)
    trash.restore(found, user_of(request))
    messages.success(request, f"{found} is restored.")
    return redirect(found)


@require_POST
def purge(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk, "manage", trashed=True)
    if request.POST.get("name", "").split() != found.name.split():
        raise InputError(Problem("Nothing was deleted. Type the experiment’s name exactly, to show that you mean it."))
    trash.purge(found, user_of(request))
    messages.success(request, f"{found} is deleted for good.")
    return redirect("trash", found.project_id)

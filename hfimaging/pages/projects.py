"""The home page, and the page of a project with its experiments."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project, Role
from hfimaging.accounts.projects import create_project, describe_project
from hfimaging.archive.models import Experiment, Upload
from hfimaging.common.demo_names import DEMO_PROJECT
from hfimaging.common.refusals import Conflict
from hfimaging.runs.everything import is_busy
from hfimaging.runs.models import Run
from hfimaging.services import search

RECENT = 10


class ProjectForm(forms.Form):
    name = forms.CharField(max_length=200)
    description = forms.CharField(max_length=5000, required=False, widget=forms.Textarea({"rows": 3}))


def _latest(experiments: QuerySet[Experiment]) -> dict[str, Any]:
    keys = list(experiments.values_list("pk", flat=True)[: RECENT + 1])
    busy = is_busy(Run.objects.filter(experiment__in=keys))
    return {"listed": search.listed(keys[:RECENT]), "has_more": len(keys) > RECENT, "busy": busy}


def home(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    memberships = user.memberships.select_related("project").order_by("project")
    editable = (each.project for each in memberships if each.role != Role.VIEWER)
    context = {"memberships": memberships, "demo": next((each for each in editable if each.name == DEMO_PROJECT), None)}
    return render(request, "home.html", context | _latest(Experiment.objects.permitted(user)))


def edit_project(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    existing = None if pk is None else fetch(request, Project, pk, "manage")
    initial = {"name": existing.name, "description": existing.description} if existing else None
    form = ProjectForm(request.POST or None, initial=initial)
    if form.is_valid():
        if existing is None:
            return redirect(create_project(user_of(request), **form.cleaned_data))
        seen = request.POST.get("revision", "")[:9]
        try:
            describe_project(
                existing, user_of(request), **form.cleaned_data, revision=int(seen) if seen.isdecimal() else None
            )
            return redirect(existing)
        except Conflict as error:
            form.add_error(None, f"{error} Saving again replaces theirs.")
    return render(request, "project_form.html", {"form": form, "project": existing})


def unfinished_uploads(project: Project) -> QuerySet[Upload]:
    """Return the uploads that were meant to become experiments, and have not yet."""
    ended = (Upload.State.IMPORTED, Upload.State.WITHDRAWN, Upload.State.DIVIDED)
    return project.uploads.exclude(state__in=ended).filter(experiment=None, amendments=None)


def project(request: HttpRequest, pk: int) -> HttpResponse:
    found, user = fetch(request, Project, pk), user_of(request)
    context = {
        "project": found,
        "uploads": unfinished_uploads(found),
        "memberships": found.memberships.select_related("user"),
        "is_demo": found.name == DEMO_PROJECT,
        "roles": Role.choices,
        "can_edit": found.allows(user, "edit"),
        "can_manage": found.allows(user, "manage"),
    }
    return render(request, "project.html", context | _latest(Experiment.objects.kept().filter(project=found)))

"""Projects, their experiments and their members."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Case, OuterRef, Subquery, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project, Role, User
from hfimaging.accounts.projects import LastOwner, create_project, set_role
from hfimaging.archive.models import Experiment, Upload
from hfimaging.runs.everything import is_busy
from hfimaging.runs.models import Run

RECENT = 8


class ProjectForm(forms.ModelForm[Project]):
    class Meta:
        model = Project
        fields = ["name", "description"]
        widgets = {"description": forms.Textarea({"rows": 3})}


class MemberForm(forms.Form):
    username = forms.ModelChoiceField(
        User.objects.all(),
        to_field_name="username",
        widget=forms.TextInput,
        error_messages={"invalid_choice": "Nobody has that username. An administrator can make the account."},
    )
    role = forms.ChoiceField(choices=[*Role.choices, ("none", "Remove")])


def _with_latest_runs(experiments: Iterable[Experiment]) -> dict[str, Any]:
    listed: list[Any] = list(experiments)
    # One that is under way, or else the latest fronts: they are what an experiment is for.
    rank = Case(When(state__in=Run.ACTIVE, then=0), When(method="fronts", state=Run.State.DONE, then=1), default=2)
    newest = Run.objects.filter(experiment=OuterRef("experiment")).order_by(rank, "-number").values("pk")[:1]
    runs = {run.experiment_id: run for run in Run.objects.filter(experiment__in=listed, pk=Subquery(newest))}
    return {
        "experiments": [(experiment, runs.get(experiment.pk)) for experiment in listed],
        "busy": is_busy(Run.objects.filter(experiment__in=listed)),
    }


def home(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    recent = Experiment.objects.permitted(user).select_related("project")[:RECENT]
    memberships = user.memberships.select_related("project").order_by("project")
    return render(request, "home.html", {"memberships": memberships, **_with_latest_runs(recent)})


def edit_project(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    existing = None if pk is None else fetch(request, Project, pk, "manage")
    form = ProjectForm(request.POST or None, instance=existing)
    if form.is_valid():
        return redirect(form.save() if existing else create_project(user_of(request), **form.cleaned_data))
    return render(request, "project_form.html", {"form": form, "project": existing})


def project(request: HttpRequest, pk: int) -> HttpResponse:
    found, user = fetch(request, Project, pk), user_of(request)
    context = {
        "project": found,
        "uploads": found.uploads.exclude(state=Upload.State.IMPORTED).filter(experiment=None, amendments=None),
        "memberships": found.memberships.select_related("user"),
        "roles": Role.choices,
        "can_edit": found.allows(user, "edit"),
        "can_manage": found.allows(user, "manage"),
    }
    return render(request, "project.html", context | _with_latest_runs(found.experiments.all()))


@require_POST
def set_member(request: HttpRequest, pk: int) -> HttpResponse:
    found, form = fetch(request, Project, pk, "manage"), MemberForm(request.POST)
    if not form.is_valid():
        messages.error(request, " ".join(str(errors[0]) for errors in form.errors.values()))
        return redirect(found)
    member, role = form.cleaned_data["username"], form.cleaned_data["role"]
    try:
        set_role(found, member, None if role == "none" else role)
    except LastOwner as error:
        messages.error(request, str(error))
    else:
        messages.success(
            request, f"{member} is " + ("no longer a member." if role == "none" else f"now among the {role}s.")
        )
    return redirect(found if found.allows(user_of(request), "view") else "home")

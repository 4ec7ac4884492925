"""The administrators' page on the queue, the workers, the storage and failed jobs. It shows no project's data."""

import shutil
from pathlib import Path

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.db import connection
from django.db.models import Count, Max, Min, Sum
from django.db.models.functions import Now
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

import hfimaging
from hfimaging.accounts.access import user_of
from hfimaging.accounts.models import Role, User
from hfimaging.accounts.projects import ownerless, set_role
from hfimaging.archive.models import Original
from hfimaging.jobs.celery import broker_answers
from hfimaging.jobs.models import Job, Worker
from hfimaging.pages.members import UsernameField
from hfimaging.pages.refusals import cleaned
from inversion.common.problems import InputError, Problem


class OwnerForm(forms.Form):
    username = UsernameField()


def _administrator(request: HttpRequest) -> User:
    if not user_of(request).is_superuser:
        raise PermissionDenied("Only an administrator can see this.")
    return user_of(request)


def _database_bytes() -> int:
    if connection.vendor == "sqlite":
        return Path(connection.settings_dict["NAME"]).stat().st_size
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        return int(cursor.fetchone()[0])


def status(request: HttpRequest) -> HttpResponse:
    _administrator(request)
    active, disk = (
        Job.objects.filter(state__in=(Job.State.QUEUED, Job.State.RUNNING)),
        shutil.disk_usage(settings.DATA_DIR),
    )
    distinct = Original.objects.exclude(sha256="").values("sha256").annotate(bytes=Max("size")).order_by()
    context = {
        "queue": active.values("kind", "is_long", "state")
        .annotate(count=Count("pk"), oldest=Min("created"))
        .order_by("-state", "kind"),
        "workers": Worker.objects.annotate(now=Now()).order_by("-due")[:30],
        "broker_answers": broker_answers(),
        "software": hfimaging.__version__,
        "prefix": getattr(default_storage, "prefix", None),
        "disk": disk,
        "is_nearly_full": disk.free < max(0.05 * disk.total, 1e9),
        "originals": distinct.aggregate(count=Count("sha256"), total=Sum("bytes", default=0)),
        "database": (connection.display_name, _database_bytes()),
        "failures": Job.objects.filter(state=Job.State.FAILED).order_by("-created")[:20],
        "ownerless": ownerless(),
    }
    return render(request, "status.html", context)


@require_POST
def appoint_owner(request: HttpRequest, pk: int) -> HttpResponse:
    """Give an owner to a project that has none left. The project's log records this."""
    user, project = _administrator(request), get_object_or_404(ownerless(), pk=pk)
    owner = cleaned(OwnerForm(request.POST))["username"]
    if not owner.is_active:
        raise InputError(Problem("Username: No active account has it."))
    set_role(project, owner, Role.OWNER, user)
    messages.success(request, f"{owner} now owns {project}.")
    return redirect("status")

"""The page of an upload, with its progress, problems, questions and original files."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.utils.html import format_html
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import undoing, uploads, versions
from hfimaging.archive.models import Original, Upload
from hfimaging.archive.previewing import IMPORTED_BEFORE
from hfimaging.services import downloads
from inversion.common.problems import Problem, Question
from inversion.common.words import listed
from inversion.formats.reading import ATTACHMENT
from inversion.formats.recognise import TITLES
from inversion.methods.catalogue import readiness


def findings(upload: Upload) -> dict[str, Any]:
    problems = [Problem(**each) for each in upload.problems]
    return {
        "recognised": [each | {"title": TITLES[each["kind"]]} for each in upload.recognised],
        "errors": [problem for problem in problems if problem.severity == "error"],
        "warnings": [problem for problem in problems if problem.severity == "warning"],
        "questions": [Question(**each) for each in upload.questions],
    }


def _troubled_files(upload: Upload) -> list[str]:
    errors = [each["file"] for each in upload.problems if each["severity"] == "error"]
    asking = [each["file"] for each in upload.questions if each["answer"] is None]
    if upload.state == Upload.State.CONFIRMING:
        # Any file that was read may be the stray one.
        errors = [each["paths"][0] for each in upload.recognised if each["count"] == 1 and each["kind"] != ATTACHMENT]
    return [path for path in dict.fromkeys([*errors, *asking]) if "." in path and path not in upload.unread]


def upload(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Upload, pk)
    if found.state == Upload.State.LIVE:
        return redirect("live", found.experiment_id)
    if found.state == Upload.State.DIVIDED and "arriving" in request.GET:
        if "HX-Request" in request.headers:
            return HttpResponseClientRedirect(request.get_full_path())
        if found.originals.exclude(path__iendswith=".zip").exists():
            text = 'Some files belong to no test. They are kept with <a href="{}">the upload</a>.'
            messages.warning(request, format_html(text, found.get_absolute_url()))
        return redirect("campaign", found.project_id)
    arrived = found.experiment if found.state == Upload.State.IMPORTED and "arriving" in request.GET else None
    if request.headers.get("HX-Request") and found.state != Upload.State.READING:
        return HttpResponseClientRedirect(request.get_full_path() if arrived else found.get_absolute_url())
    if arrived:
        if found.changes:
            text = format_html('Imported. <a href="{}">See what changed, or undo it</a>.', found.get_absolute_url())
            messages.success(request, text)
        for message in (each["message"] for each in found.problems if each["message"].startswith(IMPORTED_BEFORE)):
            messages.warning(request, message)
        return redirect(arrived)
    context = {
        "upload": found,
        "uploads": found.parts.order_by("pk"),
        "totals": found.originals.aggregate(size=Sum("size", default=0), received=Sum("received", default=0)),
        "files": Paginator(found.originals.order_by("path"), 50).get_page(request.GET.get("page")),
        "can_be_withdrawn": undoing.can_be_withdrawn(found),
        "troubled": _troubled_files(found),
        "can_edit": found.project.allows(user_of(request), "edit"),
    }
    if found.experiment and found.state == Upload.State.IMPORTED:
        methods = readiness(versions.load_current(found.experiment))
        context |= {"methods": methods, "runnable": [name for name in methods if not methods[name]]}
    return render(request, "upload.html", context | findings(found))


@require_POST
def read_again(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Upload, pk, "edit")
    answers = {}
    for question in (Question(**each) for each in found.questions):
        written = request.POST.get(f"{question.name}:text", "").strip() or request.POST.get(question.name, "")
        if question.accepts(answer := written.replace("\0", "").strip()[:500]):
            answers[question.name] = answer
    unread = [path for path in request.POST.getlist("unread") if path in _troubled_files(found)]
    return redirect(uploads.read_again(found, user_of(request), answers, unread).get_absolute_url() + "?arriving")


@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(uploads.confirm(fetch(request, Upload, pk, "edit")).get_absolute_url() + "?arriving")


@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Upload, pk, "edit")
    left = undoing.withdraw(found, user_of(request))
    done = {"imported": "undone", "confirming": "not imported"}.get(found.state, "dismissed")
    messages.success(request, f"The upload of {found.label} is {done}. Its files are kept.")
    if left:
        messages.warning(request, f"The {listed(left)} changed again since, and stay as they are.")
    return redirect(found.experiment or found.project)


@require_POST
def discard(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Upload, pk, "edit")
    uploads.discard(found)
    return redirect(found.experiment or found.project)


def download(request: HttpRequest, pk: int) -> StreamingHttpResponse:
    return downloads.original(fetch(request, Original, pk))

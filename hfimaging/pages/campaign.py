"""The page of a project's campaign: one table of its tests, plots across them, and the breakdown criteria."""

from collections.abc import Callable
from itertools import groupby

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.text import slugify
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.figures.campaign import criteria
from hfimaging.figures.campaign.page import PANELS
from hfimaging.figures.campaign.plots import MARKS, View
from hfimaging.figures.campaign.table import NAME, Column, Test
from hfimaging.outputs.campaign import TABLE_FILES, table_file
from hfimaging.pages.compare import MOST_CURVES
from hfimaging.pages.figure_files import answer_with
from hfimaging.pages.projects import unfinished_uploads
from hfimaging.runs.everything import analyse_project, is_project_busy
from hfimaging.services.campaign import campaign_of
from hfimaging.services.downloads import attachment


def _view(request: HttpRequest, project: Project) -> View:
    return View.asked(campaign_of(project), request.GET.getlist("column"), request.GET)


def page(request: HttpRequest, pk: int) -> HttpResponse:
    project = fetch(request, Project, pk)
    is_busy = is_project_busy(project)
    if "HX-Request" in request.headers and not is_busy:
        return HttpResponseClientRefresh()
    view = _view(request, project)
    tests, columns = view.tests, view.campaign.columns.values()
    headings = [(NAME, "Test"), *((each.name, each.heading) for each in view.columns)]
    context = {
        "project": project,
        "view": view,
        "conclusion": criteria.conclusion(view.campaign),
        "headings": [
            (title, f"-{name}" if view.order == name else name, _sorting(view, name)) for name, title in headings
        ],
        "rows": [
            (
                test,
                [(cell := test.cells.get(each.name), cell and cell.shown(each), each.is_text) for each in view.columns],
            )
            for test in tests
        ],
        "groups": [
            (group, list(members))
            for group, members in groupby(sorted(columns, key=_in_groups(view)), lambda each: each.group)
        ],
        "axes": [("x", "Along", view.x), ("y", "Up", view.y), ("colour", "Colour", view.colour)],
        "panels": {name: each for name, each in PANELS.items() if name != "table"},
        "marks": MARKS,
        "doubted": [(test, texts) for test in tests if (texts := _warnings(view, test))],
        "most_ticked": MOST_CURVES,
        "uploads": unfinished_uploads(project),
        "has_results": any(each.is_result for each in columns),
        "busy": is_busy,
        "can_edit": project.allows(user_of(request), "edit"),
    }
    return render(request, "campaign.html", context)


def _in_groups(view: View) -> Callable[[Column], int]:
    groups = list(dict.fromkeys(each.group for each in view.campaign.columns.values()))
    return lambda column: groups.index(column.group)


def _sorting(view: View, name: str) -> str:
    return {name: "ascending", f"-{name}": "descending"}.get(view.order, "")


def _warnings(view: View, test: Test) -> list[str]:
    cells = (test.cells[each.name] for each in view.columns if each.name in test.cells)
    return list(dict.fromkeys(filter(None, [test.problem, *(text for cell in cells for text in cell.warnings)])))


def figure(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    project = fetch(request, Project, pk)
    if name not in PANELS:
        raise Http404
    return answer_with(request, PANELS[name].draw(_view(request, project)), f"{slugify(project.name)[:80]}-{name}")


def file(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    project = fetch(request, Project, pk)
    if name not in TABLE_FILES:
        raise Http404
    return attachment(table_file(_view(request, project), name), f"{slugify(project.name)[:80]}-{name}")


@require_POST
def analyse_all(request: HttpRequest, pk: int) -> HttpResponse:
    project = fetch(request, Project, pk, "edit")
    if not analyse_project(project, user_of(request)):
        messages.info(request, "There is no experiment that is not already being analysed.")
    return redirect("campaign", pk)

"""The page that lists and searches experiments, and the pages of the activity log."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Activity, Project
from hfimaging.archive.models import Experiment
from hfimaging.services import search

COLUMNS = {"name": "Experiment", "date": "Date", "rock": "Rock", "fluid": "Fluid"}
LOG_LINES = 50


def experiments(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    found = search.Search(request.GET, Experiment.objects.permitted(user))
    keys = found.qs.values_list("pk", flat=True)
    page, form = (
        Paginator(keys if found.is_valid() else keys.none(), search.PAGE_SIZE).get_page(request.GET.get("page")),
        found.form,
    )
    titles = COLUMNS | {
        name: f"{title.split()[-1].capitalize()} ({unit.symbol})" for name, (title, unit) in search.RANGES.items()
    }
    order = request.GET.get("sort", "")
    context = {
        "form": form,
        "ranges": [
            (f"{title} ({unit.symbol})", *(form[f"{name}_{end}_{unit.suffix}"] for end in ("min", "max")))
            for name, (title, unit) in search.RANGES.items()
        ],
        "narrowed": any(
            value for name, value in request.GET.items() if name in form.fields and name not in ("q", "sort")
        ),
        "projects": Project.objects.permitted(user),
        "columns": [
            (title, f"-{name}" if order == name else name, {name: "ascending", f"-{name}": "descending"}.get(order))
            for name, title in titles.items()
        ],
        "page": page,
        "listed": search.listed(page.object_list),
    }
    return render(request, "search.html", context)


def project_log(request: HttpRequest, pk: int) -> HttpResponse:
    return _log(request, fetch(request, Project, pk), None)


def experiment_log(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk)
    return _log(request, found.project, found)


def _log(request: HttpRequest, project: Project, experiment: Experiment | None) -> HttpResponse:
    lines = Activity.objects.filter(project=project, **({"experiment": experiment.pk} if experiment else {}))
    page = Paginator(lines.select_related("user"), LOG_LINES).get_page(request.GET.get("page"))
    named = Experiment.objects.only("name", "trashed").in_bulk({line.experiment for line in page if line.experiment})
    rows = [(line, named.get(line.experiment or 0)) for line in page]
    return render(request, "activity.html", {"project": project, "experiment": experiment, "page": page, "rows": rows})

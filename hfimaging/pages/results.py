"""The page of a run, for members and for holders of a shared link. This module is the same for every method."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.cache import patch_cache_control
from django_htmx.http import reselect, retarget

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, versions
from hfimaging.figures.account import account_of
from hfimaging.figures.catalogue import PAGES
from hfimaging.outputs.movie import has_movie
from hfimaging.outputs.paraview import has_scene
from hfimaging.outputs.report import all_properties, described, result_context
from hfimaging.pages.figure_files import answer_with
from hfimaging.pages.reviews import review_context
from hfimaging.review.sharing import shared_run
from hfimaging.review.steps import review_of
from hfimaging.runs.events import has_events
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import file_name, provenance_of
from hfimaging.runs.results import cautions_as_data, inputs_of, result_of, shown_versions
from hfimaging.runs.standing import Standing
from hfimaging.runs.suggestions import suggestions
from hfimaging.services import downloads
from hfimaging.services.print_downloads import paper_of, print_file
from inversion.methods.catalogue import METHODS

View = Callable[..., HttpResponseBase]


def for_members(view: View) -> View:
    """Wrap a view that takes a run, so that it takes the run's id and checks the user's permission."""
    return lambda request, pk, **more: view(request, fetch(request, Run, pk), **more)


def for_holders(view: View) -> View:
    """Wrap a view that takes a run, so that it takes the secret of a shared link."""

    @login_not_required
    def shared(request: HttpRequest, secret: str, **more: str) -> HttpResponseBase:
        if (run := shared_run(secret)) is None:
            reason = "This link has been revoked or has expired. Ask whoever sent it for a new one."
            return render(request, "404.html", {"reason": reason}, status=404)
        response = view(request, run, **more)
        response["X-Robots-Tag"], response["Cache-Control"] = "noindex", "no-store"
        return response

    return shared


def _context(request: HttpRequest, run: Run) -> dict[str, Any]:
    """Return the template context of a run. Its figures and files have addresses below the page's own."""
    data, settings = inputs_of(run)
    context: dict[str, Any] = {
        "run": run,
        "experiment": run.experiment,
        "provenance": provenance_of(run),
        "doubts": Standing(run.experiment).doubts(run),
        "settings": described(settings),
        "properties": all_properties(data),
        "here": request.path,
        "figures_url": f"{request.path}figures/",
        "tables_url": f"{request.path}tables/",
    }
    if run.state != Run.State.DONE:
        return context
    result, page = result_of(run), PAGES[run.method]
    for_paper = {
        "account": account_of(PAGES[run.method], result, run.software),
        "has_movie": has_movie(page, result),
        "has_scene": has_scene(result),
        "has_table": bool(page.printed or any(each.shape == "table" for each in page.panels_for(result).values())),
    }
    return context | result_context(METHODS[run.method], result, request.GET) | for_paper


def _offers(run: Run) -> list[tuple[str, str]]:
    """Return the address and the label of each link to a method that would remove one of the run's cautions."""
    offers = PAGES[run.method].offers if run.state == Run.State.DONE else {}
    wanted = (offers[each.name] for each in cautions_as_data(run) if each.name in offers) if offers else ()
    return [(reverse("new-run", args=[run.experiment_id, name]), label) for name, label in dict.fromkeys(wanted)]


def page(request: HttpRequest, run: Run) -> HttpResponse:
    polled = "HX-Request" in request.headers and "HX-Boosted" not in request.headers
    if polled and run.is_active:
        return render(request, "parts/run_progress.html", {"run": run})
    current, can_edit = (
        versions.current_versions(run.experiment),
        run.experiment.project.allows(user_of(request), "edit"),
    )
    follow_ups = PAGES[run.method].follow_ups if can_edit else {}
    context = {
        "can_edit": can_edit,
        "follow_ups": [(reverse("follow-up", args=[run.pk, name]), label) for name, label in follow_ups.items()],
        "offers": _offers(run) if can_edit else [],
        "viewer_url": reverse("viewer", args=[run.experiment_id]) if "waveforms" in current else "",
        "events_url": f"{run.get_absolute_url()}events/" if has_events(run) else "",
        "suggestions": suggestions(run),
        "properties_version": current[contents.PROPERTIES].version,
    }
    if can_edit and run.state == Run.State.DONE and PAGES[run.method].editor:
        editable, latest = PAGES[run.method].editable(result_of(run)), versions.latest_versions(run.experiment)
        context |= {"editor": editable and PAGES[run.method].editor, "editable": editable.items()}
        context["versions"] = {kind: each.version for kind, each in latest.items()}
    # A page that was polling swaps the result in, so it does not load Plotly again.
    response = render(request, "run.html", _context(request, run) | review_context(request, run) | context)
    return reselect(retarget(response, "main"), "main") if polled else response


def shared_page(request: HttpRequest, run: Run) -> HttpResponse:
    return render(request, "shared.html", _context(request, run) | {"review": review_of(run)})


def figure(request: HttpRequest, run: Run, name: str) -> HttpResponse:
    result, page = downloads.finished(run), PAGES[run.method]
    if (panel := page.panel_named(name, result)) is None:
        raise Http404
    drawn = panel.draw(result, page.choose(result, request.GET))
    response = answer_with(request, drawn, file_name(run, name), lambda: paper_of(run, {}).warnings)
    # The run never changes, but the records that its page only draws may.
    patch_cache_control(response, private=True, max_age=0 if shown_versions(run) else 300)
    return response


def table(request: HttpRequest, run: Run, name: str) -> HttpResponse:
    return downloads.table(run, name)


def report(request: HttpRequest, run: Run) -> HttpResponse:
    return downloads.report(run, request.GET)


def for_print(request: HttpRequest, run: Run, name: str) -> HttpResponseBase:
    return print_file(run, name, request.GET)


def matlab(request: HttpRequest, run: Run) -> HttpResponse:
    return downloads.matlab(run)


def inputs(request: HttpRequest, run: Run) -> HttpResponseBase:
    return downloads.inputs(run)

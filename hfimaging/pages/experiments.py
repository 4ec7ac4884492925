"""An experiment: what it holds, what can be run on it, and its runs."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Prefetch
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse, StreamingHttpResponse
from django.shortcuts import render
from django.urls import reverse
from django_htmx.http import trigger_client_event

import inversion.experiment as science
from hfimaging import downloads
from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, versions
from hfimaging.archive.calibrations import inspected
from hfimaging.archive.models import Dataset, Experiment, Upload
from hfimaging.figures.block import layout_figure
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.channels import health
from hfimaging.figures.logs import pressure_strip
from hfimaging.figures.plotting import Figure, empty, stacked
from hfimaging.figures.records import data_figures
from hfimaging.outputs.report import described
from hfimaging.pages.properties import missing_property_forms
from hfimaging.pages.quantity_forms import QuantitiesForm
from hfimaging.pages.uploads import findings
from hfimaging.review.models import Status
from hfimaging.review.steps import standing_run
from hfimaging.runs.everything import is_busy
from hfimaging.runs.results import changed_inputs, result_of
from hfimaging.search import with_progress
from inversion.methods.catalogue import METHODS
from inversion.methods.seam import Method, Need
from inversion.waves.tables import channels_table, rig_table


@dataclass(frozen=True)
class Offered:
    method: Method[Any]
    missing: list[Need]
    forms: list[QuantitiesForm]

    @property
    def missing_records(self) -> list[Need]:
        return [need for need in self.missing if not need.is_property]


def experiment(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk)
    current = versions.current_versions(found)
    kept = with_progress(found.runs.filter(trashed=None)).select_related("created_by", "review")
    runs = [
        (run, changed_inputs(run, current))
        for run in kept.prefetch_related(Prefetch("inputs", Dataset.objects.only("sha256"), "pinned"))
    ]
    context: dict[str, Any] = {"experiment": found, "runs": runs, "busy": is_busy(found.runs.all())}
    if request.headers.get("HX-Request"):
        # When the last run ends, the figures that draw on it load again.
        response = render(request, "parts/runs.html", context)
        return response if context["busy"] else trigger_client_event(response, "runs-ended")

    data = versions.load(found, current.values())
    uploads = list(found.uploads.select_related("created_by"))
    latest = next((upload for upload in uploads if upload.state == Upload.State.IMPORTED and upload.recognised), None)
    missing = {name: method.missing(data) for name, method in METHODS.items() if not method.follows}
    offered = [Offered(METHODS[name], needs, missing_property_forms(data, needs)) for name, needs in missing.items()]
    context |= {
        "datasets": [(contents.TITLES[kind], dataset) for kind, dataset in current.items()],
        "properties": {name: rows for name in science.SECTIONS if (rows := described(getattr(data, name)))},
        "properties_version": current[contents.PROPERTIES].version,
        "started": data.started if data.started and data.started.year > 1900 else None,
        "offered": sorted((each for each in offered if not each.missing_records), key=lambda each: bool(each.missing)),
        "lacking": [each for each in offered if each.missing_records],
        "figures": [(each, reverse("experiment-figure", args=[pk, each.name])) for each in data_figures(data)],
        "overview_url": reverse("experiment-figure", args=[pk, "overview"])
        if data.pressure or (data.sequences and runs)
        else None,
        "channels_url": reverse("experiment-figure", args=[pk, "channels"])
        if data.waveforms and data.transducers
        else None,
        "has_waveforms": data.waveforms is not None,
        "pick_versions": found.datasets.filter(kind="picks").select_related("created_by").defer("content").reverse(),
        "accepted": [each for each in runs if hasattr(each[0], "review") and each[0].review.status == Status.ACCEPTED],
        "uploads": uploads,
        "latest": latest,
        "can_edit": found.project.allows(user_of(request), "edit"),
    }
    return render(request, "experiment.html", context | (findings(latest) if latest else {}))


def _overview(experiment: Experiment) -> Figure:
    """The pressure, and what each method's accepted or latest run adds to it."""
    log = versions.load_current(experiment, ["pressure"]).pressure
    strips = {} if log is None else dict([pressure_strip(log)])
    for name, page in PAGES.items():
        if page.strips and (run := standing_run(experiment, [name])):
            strips |= {title: traces for title, traces in page.strips(result_of(run)) if traces}
    if not strips:
        return empty("Radius and width appear here once a run has found them and the sequences have times.")
    from_runs = len(strips) > (log is not None)
    return stacked(list(strips.items()), "From each method’s accepted run, or else its latest" * from_runs)


def figure(request: HttpRequest, pk: int, name: str) -> JsonResponse:
    found = fetch(request, Experiment, pk)
    if name == "overview":
        return JsonResponse(_overview(found))
    data = versions.load_current(found)
    if name == "channels" and data.waveforms and data.transducers:
        rig = inspected(found).calibration
        return JsonResponse(health(data, channels_table(data, rig), rig_table(rig).iloc[0]))
    for each in data_figures(data):
        if each.name == name:
            return JsonResponse(each.draw())
    if name == "layout":
        return JsonResponse(layout_figure(data))
    raise Http404


def export(request: HttpRequest, pk: int) -> StreamingHttpResponse:
    return downloads.whole(fetch(request, Experiment, pk))

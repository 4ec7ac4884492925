"""An experiment: what it holds, what can be run on it, and its runs."""

from dataclasses import dataclass
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, versions
from hfimaging.archive.models import Experiment, Upload
from hfimaging.figures.block import layout_figure
from hfimaging.figures.logs import log_figure
from hfimaging.pages.properties import missing_property_forms
from hfimaging.pages.quantity_forms import QuantitiesForm
from hfimaging.pages.uploads import findings
from hfimaging.report import described
from hfimaging.runs.results import changed_inputs
from inversion.method import Method, Need
from inversion.methods import METHODS


@dataclass(frozen=True)
class Offered:
    method: Method[Any]
    missing: list[Need]
    forms: list[QuantitiesForm]

    @property
    def missing_records(self) -> list[Need]:
        return [need for need in self.missing if not need.is_property]


def _logs(data: science.Experiment) -> list[str]:
    return list(dict.fromkeys(channel.log for channel in data.logs or ()))


def experiment(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk)
    current = versions.current_versions(found)
    runs = [(run, changed_inputs(run, current)) for run in found.runs.select_related("created_by")]
    context: dict[str, Any] = {"experiment": found, "runs": runs, "busy": any(run.is_active for run, _ in runs)}
    if request.headers.get("HX-Request"):
        return render(request, "parts/runs.html", context)

    data = versions.load(found, current.values())
    uploads = list(found.uploads.select_related("created_by"))
    latest = next((upload for upload in uploads if upload.state == Upload.State.IMPORTED), None)
    missing = {name: method.missing(data) for name, method in METHODS.items()}
    context |= {
        "datasets": [(contents.TITLES[kind], dataset) for kind, dataset in current.items()],
        "properties": {name: rows for name in science.SECTIONS if (rows := described(getattr(data, name)))},
        "properties_version": current[contents.PROPERTIES].version,
        "started": data.started if data.started and data.started.year > 1900 else None,
        "offered": [
            Offered(METHODS[name], needs, missing_property_forms(data, needs)) for name, needs in missing.items()
        ],
        "layout_url": reverse("experiment-figure", args=[pk, "layout"]) if data.transducers is not None else None,
        "logs": [
            (name, reverse("experiment-figure", args=[pk, f"log-{index}"])) for index, name in enumerate(_logs(data))
        ],
        "uploads": uploads,
        "latest": latest,
        "can_edit": found.project.allows(user_of(request), "edit"),
    }
    return render(request, "experiment.html", context | (findings(latest) if latest else {}))


def figure(request: HttpRequest, pk: int, name: str) -> JsonResponse:
    found = fetch(request, Experiment, pk)
    if name == "layout":
        return JsonResponse(layout_figure(versions.load_current(found, ["transducers"])))
    data = versions.load_current(found, ["logs"])
    for index, log in enumerate(_logs(data)):
        if name == f"log-{index}":
            return JsonResponse(log_figure([channel for channel in data.logs or () if channel.log == log]))
    raise Http404

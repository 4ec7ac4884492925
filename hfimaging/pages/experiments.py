"""The page of an experiment, which shows its data, the methods that can be run on it, and its runs."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django_htmx.http import trigger_client_event

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, versions
from hfimaging.archive.calibrations import inspected
from hfimaging.archive.changes import flattened, property_change
from hfimaging.archive.models import Experiment, Upload
from hfimaging.archive.sources import Sources
from hfimaging.common.refusals import Damaged
from hfimaging.figures.block import layout_figure
from hfimaging.figures.channels import health
from hfimaging.figures.plotting import Figure
from hfimaging.figures.records import data_figures
from hfimaging.outputs.report import described
from hfimaging.pages import overview
from hfimaging.pages.figure_files import answer_with
from hfimaging.pages.properties import missing_property_forms
from hfimaging.pages.quantity_forms import QuantitiesForm
from hfimaging.pages.uploads import findings
from hfimaging.runs.derived import filled_blanks
from hfimaging.runs.everything import is_busy
from hfimaging.runs.glance import glance_at
from hfimaging.runs.models import Run
from hfimaging.runs.outline import outline
from hfimaging.runs.rerunning import due_methods
from hfimaging.runs.standing import Standing
from hfimaging.services import downloads
from inversion.common.words import listed
from inversion.methods.base import Method
from inversion.methods.catalogue import METHODS
from inversion.methods.dependencies import Need
from inversion.signals.tables import channels_table, rig_table


@dataclass(frozen=True)
class Offered:
    method: Method[Any]
    missing: list[Need]
    forms: list[QuantitiesForm]

    @property
    def missing_records(self) -> list[Need]:
        return [need for need in self.missing if not need.is_property]


def _offered(data: science.Experiment, missing: dict[str, list[Need]]) -> list[Offered]:
    """Return each method with what it lacks. A blank property is asked for once, by the first method that needs it."""
    offered: list[Offered] = []
    for name, needs in missing.items():
        asked = [need for each in offered if not each.missing_records for need in each.missing]
        forms = missing_property_forms(data, [need for need in needs if need not in asked])
        offered.append(Offered(METHODS[name], needs, forms))
    return offered


def experiment(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk)
    if found.uploads.filter(state=Upload.State.LIVE).exists():
        return redirect("live", pk)
    is_waiting, standing = is_busy(found.runs.all()), Standing(found)
    current = standing.current
    context: dict[str, Any] = {
        "experiment": found,
        "runs": standing.runs,
        "answers": outline(standing),
        "busy": is_waiting,
        "due": [] if is_waiting else due_methods(standing),
        "can_edit": found.project.allows(user_of(request), "edit"),
    }
    if request.headers.get("HX-Request") and "cards" not in request.GET:
        # When the last run ends, the figures and the cards that draw on it load again.
        response = render(request, "parts/results.html", context)
        return response if is_waiting else trigger_client_event(response, "runs-ended")

    data, sources = standing.data, Sources(found)
    uploads = list(found.uploads.select_related("created_by"))
    latest = next((upload for upload in uploads if upload.state == Upload.State.IMPORTED and upload.recognised), None)
    missing = {name: method.missing(data) for name, method in METHODS.items() if not method.depends_on.follows}
    offered = _offered(data, missing)
    context |= {
        "datasets": [(contents.TITLES[kind], dataset) for kind, dataset in current.items()],
        "properties": {name: rows for name in science.SECTIONS if (rows := described(getattr(data, name)))},
        "properties_version": current[contents.PROPERTIES].version,
        "started": data.started if data.started and data.started.year > 1900 else None,
        "offered": sorted((each for each in offered if not each.missing_records), key=lambda each: bool(each.missing)),
        "lacking": [each for each in offered if each.missing_records],
        "figures": [(each, reverse("experiment-figure", args=[pk, each.name])) for each in data_figures(data)],
        "overview_url": reverse("experiment-figure", args=[pk, "overview"])
        if data.pressure or data.logs or (data.sequences and standing.runs)
        else None,
        "overview_options": (options := overview.offered(data, standing)),
        "overview_chosen": overview.chosen(request, found, list(options)),
        "channels_url": reverse("experiment-figure", args=[pk, "channels"])
        if data.waveforms and data.transducers
        else None,
        "has_waveforms": data.waveforms is not None,
        "uploads": uploads,
        "glance": glance_at(context["answers"]),
        "has_geometry": any(each.is_geometry for each in data_figures(data)),
        "needs": "-".join(str(len(needs)) for needs in missing.values()),
        "filled": _filled_by_runs(sources, standing),
        "sleeping": [contents.TITLES[kind].lower() for kind in sources.sleeping_kinds()],
        "latest": latest,
        "held": [upload for upload in uploads if upload.state == Upload.State.CONFIRMING],
        "is_acoustic": bool(data.waveforms or data.picks or data.transducers),
        "left_out": int(data.is_rejected(data.picks).sum()) if data.picks else 0,
    }
    return render(request, "experiment.html", context | (findings(latest) if latest else {}))


def _filled_by_runs(sources: Sources, standing: Standing) -> list[tuple[Run, str]]:
    """Return each run that supplies properties which nobody has stated, with their titles."""
    titles = defaultdict(list)
    with suppress(Damaged):
        present = flattened(versions.record_of(standing.current[contents.PROPERTIES]))
        for path, run in filled_blanks(sources, standing).items():
            if path in present:
                titles[run].append(property_change(path, None, None)["what"])
    return [(run, listed(names)) for run, names in titles.items()]


def history(request: HttpRequest, pk: int) -> HttpResponse:
    standing = Standing(fetch(request, Experiment, pk))
    prefetch_related_objects(standing.runs, "created_by")
    outdated = {run for run in standing.runs if run.state == "done" and not standing.is_current(run)}
    return render(request, "parts/history.html", {"runs": standing.runs, "outdated": outdated})


def figure(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    found = fetch(request, Experiment, pk)
    return answer_with(
        request,
        overview.overview(request, found) if name == "overview" else _figure(found, name),
        f"{found.slug}-{name}",
    )


def _figure(experiment: Experiment, name: str) -> Figure:
    data = versions.load_current(experiment)
    if name == "channels" and data.waveforms and data.transducers:
        rig = inspected(experiment).calibration
        return health(data, channels_table(data, rig), rig_table(rig).iloc[0])
    for each in data_figures(data):
        if each.name == name:
            return each.draw()
    if name == "layout":
        return layout_figure(data)
    raise Http404


def export(request: HttpRequest, pk: int) -> StreamingHttpResponse:
    return downloads.whole(fetch(request, Experiment, pk))

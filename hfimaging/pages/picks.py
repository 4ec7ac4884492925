"""Saving, restoring and downloading picks."""

import io
import zipfile
from datetime import datetime
from typing import Annotated, Literal

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Action
from hfimaging.archive import versions
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.archive.pick_edits import Clash, Edit, save_edits
from hfimaging.downloads import attachment
from inversion.common.problems import InputError
from inversion.formats import writers
from inversion.formats.checks import check_experiment

Count = Annotated[int, Field(ge=1, le=10**6)]


class PostedEdit(BaseModel):
    key: tuple[Count, Count, Count, Literal["fracture", "fluid"], science.Phase]
    was: FiniteFloat | None
    time: FiniteFloat | None


class Posted(BaseModel):
    edits: list[PostedEdit] = Field(min_length=1)
    keep: Literal["mine", "theirs"] | None = None


@require_POST
def save(request: HttpRequest, pk: int) -> JsonResponse:
    experiment = fetch(request, Experiment, pk, "edit")
    try:
        posted = Posted.model_validate_json(request.body)
        edits = [Edit(each.key, each.was, each.time) for each in posted.edits]
        saved = save_edits(experiment, user_of(request), edits, posted.keep)
    except ValidationError:
        return JsonResponse({"detail": "These are not edits of picks. Reload the page."}, status=422)
    except InputError as error:
        return JsonResponse({"detail": str(error)}, status=422)
    except Clash as clash:
        pairs = ", ".join(list(dict.fromkeys(f"S{key[1]}–R{key[2]}" for key in clash.keys))[:6])
        detail = f"{len(clash.keys)} of the picks you changed ({pairs}) were changed meanwhile, last by {clash.by}."
        return JsonResponse({"detail": detail}, status=409)
    return JsonResponse({"version": saved.version, "summary": saved.summary})


def _version(
    request: HttpRequest, pk: int, action: Action = "view"
) -> tuple[Dataset, science.Experiment, science.Picks]:
    """That version of the picks, among the experiment's other present data."""
    dataset = fetch(request, Dataset, pk, action)
    data = versions.load(
        dataset.experiment, (versions.current_versions(dataset.experiment) | {dataset.kind: dataset}).values()
    )
    if dataset.kind != "picks" or data.picks is None:
        raise Http404
    return dataset, data, data.picks


def as_csv(request: HttpRequest, pk: int) -> HttpResponse:
    dataset, _, picks = _version(request, pk)
    return attachment(writers.picks_csv(picks), f"{dataset.experiment.slug}-v{dataset.version}-picks.csv")


def for_the_rig(request: HttpRequest, pk: int) -> HttpResponse:
    dataset, data, picks = _version(request, pk)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, text in writers.rig_picks(picks, data.sequences, data.started or datetime(1900, 1, 1)).items():
            archive.writestr(f"picks/{path}", text)
    return attachment(content.getvalue(), f"{dataset.experiment.slug}-v{dataset.version}-picks.zip")


@require_POST
@transaction.atomic
def restore(request: HttpRequest, pk: int) -> HttpResponse:
    dataset, data, _ = _version(request, pk, "edit")
    versions.expect(dataset.experiment, "picks", request.POST.get("version"))
    if errors := [problem for problem in check_experiment(data) if problem.severity == "error"]:
        messages.error(request, f"These picks no longer fit the experiment. {errors[0].message}")
    else:
        restored = versions.add_version(dataset.experiment, "picks", data, user_of(request))
        messages.success(
            request, f"The picks of version {dataset.version} are current again, as version {restored.version}."
        )
    return redirect(dataset.experiment)

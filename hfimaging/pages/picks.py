"""Save, restore and download picks."""

import io
import zipfile
from datetime import datetime
from typing import Annotated, Literal

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_POST
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Action
from hfimaging.archive import versions
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.archive.pick_edits import Clash, Edit, save_edits
from hfimaging.common.refusals import Conflict
from hfimaging.pages.versions import restore as restore_version
from hfimaging.services import downloads
from inversion.common.problems import InputError
from inversion.formats import writers

Count = Annotated[int, Field(ge=1, le=10**6)]


class PostedEdit(BaseModel):
    key: tuple[Count, Count, Count, Literal["fracture", "fluid"], science.Phase]
    was: FiniteFloat | None
    time: FiniteFloat | None


class Posted(BaseModel):
    edits: list[PostedEdit] = Field(min_length=1)
    keep: Literal["mine", "theirs"] | None = None
    recording: str | None = None


@require_POST
def save(request: HttpRequest, pk: int) -> JsonResponse:
    experiment = fetch(request, Experiment, pk, "edit")
    try:
        posted = Posted.model_validate_json(request.body)
        edits = [Edit(each.key, each.was, each.time) for each in posted.edits]
        saved = save_edits(experiment, user_of(request), edits, posted.keep, posted.recording)
    except ValidationError:
        return JsonResponse({"detail": "These are not edits of picks. Reload the page."}, status=422)
    except InputError as error:
        return JsonResponse({"detail": str(error)}, status=422)
    except Clash as clash:
        return JsonResponse({"detail": str(clash)}, status=409)
    except Conflict as conflict:
        # The viewer takes 409 for a clash, and would offer to settle it.
        return JsonResponse({"detail": str(conflict)}, status=422)
    data = versions.load_current(experiment, ["picks", "rejections"])
    left_out = int(data.is_rejected(data.picks).sum()) if data.picks else 0
    version, summary = (saved.version, saved.summary) if saved else (0, "No picks")
    return JsonResponse({"version": version, "summary": summary + f"; {left_out:,} left out" * bool(left_out)})


def _version(request: HttpRequest, pk: int, action: Action = "view") -> Dataset:
    dataset = fetch(request, Dataset, pk, action)
    if dataset.kind != "picks" or dataset.is_removal:
        raise Http404
    return dataset


def as_csv(request: HttpRequest, pk: int) -> HttpResponse:
    return downloads.record(_version(request, pk))


def for_the_rig(request: HttpRequest, pk: int) -> HttpResponse:
    data = downloads.loaded(dataset := _version(request, pk))
    picks = data.picks or science.Picks.none()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, text in writers.rig_picks(picks, data.sequences, data.started or datetime(1900, 1, 1)).items():
            archive.writestr(f"picks/{path}", text)
    return downloads.attachment(content.getvalue(), f"{dataset.experiment.slug}-v{dataset.version}-picks.zip")


@require_POST
def restore(request: HttpRequest, pk: int) -> HttpResponse:
    return restore_version(request, _version(request, pk, "edit").pk)

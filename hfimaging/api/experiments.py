from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from ninja import Field, Query, Router, Schema

from hfimaging.accounts.access import fetch, user_of
from hfimaging.api.common import FILE, Name, Paged, Paging, Strict
from hfimaging.archive import labels, versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Experiment, Original
from hfimaging.archive.statements import statement_of
from hfimaging.common.refusals import Conflict
from hfimaging.common.storable import Text
from hfimaging.review.models import Status
from hfimaging.services import downloads, search, trash
from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import SECTIONS
from inversion.formats.checks import check_experiment

router = Router(tags=["experiments"])


class ExperimentOut(Schema):
    id: int
    project: int
    name: str
    description: str
    tags: list[str]
    rock: str
    fluid: str
    date: date
    created: datetime
    created_by: str
    trashed: datetime | None
    page: str


class DatasetOut(Schema):
    id: int
    kind: str
    version: int
    summary: str
    sha256: str


class ExperimentInFull(ExperimentOut):
    revision: str = Field(description="A value that changes with every edit of the labels or the properties.")
    properties: dict[str, dict[str, Any]] = Field(description="The properties, grouped as in experiment.toml.")
    data: list[DatasetOut]
    accepted: dict[str, int] = Field(description="The accepted run of each method that has one.")
    uploads: list[int]


class ExperimentEdit(Strict):
    revision: Text = Field(
        max_length=30, description="The revision that you last received. If it is old, nothing is changed."
    )
    name: Name | None = Field(None, max_length=200)
    description: Text | None = Field(None, max_length=20_000)
    tags: list[Text] | None = None
    properties: dict[str, dict[str, float | list[float] | Text | None]] = Field(
        {}, description="The values to change, by table. Null clears a value."
    )


def _search_parameters() -> list[dict[str, Any]]:
    kinds = {
        forms.FloatField: {"type": "number"},
        forms.IntegerField: {"type": "integer"},
        forms.DateField: {"type": "string", "format": "date"},
    }
    return [
        {
            "in": "query",
            "name": name,
            "description": field.help_text,
            "schema": kinds.get(type(field), {"type": "string"})
            | ({"enum": [key for key, _ in field.choices]} if hasattr(field, "choices") else {}),
        }
        for name, field in search.Search(queryset=Experiment.objects.none()).form.fields.items()
    ]


def _described(experiment: Experiment) -> dict[str, Any]:
    return {name: getattr(experiment, name, None) for name in ExperimentOut.model_fields} | {
        "project": experiment.project_id,
        "tags": labels.tags_of(experiment),
        "created_by": str(experiment.created_by),
        "page": experiment.get_absolute_url(),
    }


def _in_full(pk: int) -> dict[str, Any]:
    experiment = Experiment.objects.get(pk=pk)
    current, data = versions.current_versions(experiment), versions.load_current(experiment, ())
    return _described(experiment) | {
        "revision": f"{experiment.revision}.{current[PROPERTIES].version}",
        "properties": {name: getattr(data, name).written() for name in SECTIONS},
        "data": list(current.values()),
        "accepted": dict(experiment.reviews.filter(status=Status.ACCEPTED).values_list("method", "run")),
        "uploads": list(experiment.uploads.values_list("pk", flat=True)),
    }


@router.get("/experiments", response=Paged[ExperimentOut], openapi_extra={"parameters": _search_parameters()})
def list_experiments(request: HttpRequest, paging: Query[Paging], trashed: bool = False) -> dict[str, Any]:
    """Search the experiments of your projects, newest first. Set `trashed` to search the trash instead."""
    found = search.Search(
        request.GET, Experiment.objects.even_trashed(user_of(request)).filter(trashed__isnull=not trashed)
    )
    if unknown := set(request.GET) - {*found.filters, *Paging.model_fields, "trashed"}:
        raise InputError(Problem(f"There is no filter {quoted(min(unknown))}. Use {', '.join(found.filters)}."))
    if not found.is_valid():
        raise InputError(*(Problem(f"{name}: {errors[0]}") for name, errors in found.errors.items()))

    def describe(page: Iterable[Experiment]) -> list[dict[str, Any]]:
        return list(map(_described, page))

    return paging.of(found.qs.select_related("created_by", "project").prefetch_related("tags"), describe)


@router.get("/experiments/{int:experiment}", response=ExperimentInFull)
def get_experiment(request: HttpRequest, experiment: int) -> dict[str, Any]:
    """Return an experiment's labels, properties, data and accepted runs."""
    return _in_full(fetch(request, Experiment, experiment).pk)


@router.patch("/experiments/{int:experiment}", response=ExperimentInFull)
def edit_experiment(request: HttpRequest, experiment: int, given: ExperimentEdit) -> dict[str, Any]:
    """Change an experiment's name, description, tags or properties."""
    found, user = fetch(request, Experiment, experiment, "edit"), user_of(request)
    with transaction.atomic():
        versions.lock(found)
        now, data = _in_full(found.pk), versions.load_current(found)
        if given.revision != now["revision"]:
            raise Conflict("Someone has changed the experiment since that revision. Get it again.")
        for table, values in given.properties.items():
            if table not in SECTIONS:
                raise InputError(Problem(f"There is no table {quoted(table)}. Use one of {', '.join(SECTIONS)}."))
            changed: dict[str, Any] = {table: SECTIONS[table].read(now["properties"][table], values)}
            data = replace(data, **changed)
        if errors := [problem for problem in check_experiment(data) if problem.severity == "error"]:
            raise InputError(*errors[:12])
        new = now | given.model_dump(exclude_none=True)
        labels.relabel(found, user, new["name"], new["description"], new["tags"])
        with changing(found, user) as journal:
            journal.state(statement_of(versions.load_current(found, ()), data))
    return _in_full(found.pk)


@router.delete("/experiments/{int:experiment}", response={204: None})
def trash_experiment(request: HttpRequest, experiment: int) -> None:
    """Move an experiment to the trash."""
    trash.throw_away(fetch(request, Experiment, experiment, "edit", trashed=True), user_of(request))


@router.post("/experiments/{int:experiment}/restore", response=ExperimentInFull)
def restore_experiment(request: HttpRequest, experiment: int) -> dict[str, Any]:
    """Take an experiment out of the trash."""
    trash.restore(fetch(request, Experiment, experiment, "edit", trashed=True), user_of(request))
    return _in_full(experiment)


@router.get("/experiments/{int:experiment}/export.eln", openapi_extra=FILE)
def export_experiment(request: HttpRequest, experiment: int) -> HttpResponseBase:
    """Download the whole experiment as an RO-Crate. To import it, upload that file alone to a project."""
    return downloads.whole(fetch(request, Experiment, experiment))


@router.get("/experiments/{int:experiment}/data.zip", openapi_extra=FILE)
def get_present_data(request: HttpRequest, experiment: int, recordings: bool = True) -> HttpResponseBase:
    """Download the current data, for `hfimaging analyze` and `hfimaging.Portal`. Recordings may be gigabytes."""
    return downloads.present_data(fetch(request, Experiment, experiment), recordings)


@router.get("/files/{int:file}", openapi_extra=FILE)
def get_file(request: HttpRequest, file: int) -> HttpResponseBase:
    """Download an original file. Its `id` is listed in its upload."""
    return downloads.original(fetch(request, Original, file))

from datetime import datetime
from typing import Any, Literal

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from ninja import Field, Query, Router, Schema

from hfimaging.accounts.access import fetch, user_of
from hfimaging.api.common import FILE, Paged, Paging, Strict, as_columns
from hfimaging.api.experiments import DatasetOut
from hfimaging.archive.models import Experiment
from hfimaging.common.storable import Text
from hfimaging.figures.catalogue import PAGES
from hfimaging.jobs.queue import live_workers
from hfimaging.review.models import Status
from hfimaging.runs.everything import is_busy, start_everything
from hfimaging.runs.lifecycle import cancel_run, repeat_run, start_run
from hfimaging.runs.models import Run
from hfimaging.runs.outline import outline
from hfimaging.runs.reproduce import command_of
from hfimaging.runs.rerunning import due_methods
from hfimaging.runs.results import cautions_of
from hfimaging.runs.standing import Standing
from hfimaging.services import downloads, trash
from hfimaging.services.print_downloads import print_file
from hfimaging.services.search import with_progress
from inversion.methods.catalogue import METHODS

router = Router(tags=["runs"])


class SettingOut(Schema):
    key: str
    title: str
    help: str
    kind: str
    choices: list[str]
    limits: list[float] | None
    default: Any


class MethodOut(Schema):
    name: str
    title: str
    summary: str
    settings: list[SettingOut]
    tables: dict[str, str]


class RunIn(Strict):
    method: Text = Field(max_length=30)
    settings: dict[Text, bool | int | float | Text | list[float] | list[Text] | None] = Field(
        {}, description="Settings as `--set` takes them. They override the experiment's defaults."
    )


class RunOut(Schema):
    id: int
    experiment: int
    number: int
    method: str
    state: Literal["queued", "running", "done", "failed", "cancelled"]
    percent: int
    conclusion: str
    error: str
    status: Status
    created: datetime
    created_by: str
    finished: datetime | None
    trashed: datetime | None
    page: str


class RunInFull(RunOut):
    settings: dict[str, Any]
    software: str
    inputs: list[DatasetOut]
    changed_inputs: list[str] = Field(
        description="The kinds of input that have changed since the run, in a way that affects its result."
    )
    uses: list[int] = Field(description="The runs whose results this run uses.")
    out_of_date: list[str] = Field(description="The reasons why a new run would give a different result.")
    command: str = Field(description="The command that gives the same tables from `inputs.zip`.")
    tables: dict[str, int] = Field(description="The number of rows in each table.")
    cautions: list[str]
    worker_alive: bool


class AnswerOut(Schema):
    topic: str = Field(description="The question, named after the method that answers it by default.")
    run: RunOut | None = Field(description="The accepted run, or else the latest that is up to date, or the latest.")
    out_of_date: list[str]
    cautions: list[str]
    newer: RunOut | None = Field(description="A newer run that is still running, has failed, or is not yet accepted.")


class ResultsOut(Schema):
    results: list[AnswerOut]
    busy: bool = Field(description="Whether a run is under way or about to start.")
    due: list[str] = Field(description="The methods that an update would run first.")


def described(run: Run) -> dict[str, Any]:
    return {
        name: getattr(run, name) for name in RunOut.model_fields if name not in ("experiment", "status", "page")
    } | {
        "experiment": run.experiment_id,
        "status": run.review.status if hasattr(run, "review") else Status.DRAFT,
        "created_by": str(run.created_by),
        "page": run.get_absolute_url(),
    }


def paged(runs: Any, paging: Paging) -> dict[str, Any]:
    return paging.of(
        with_progress(runs).select_related("created_by", "review"), lambda page: list(map(described, page))
    )


def in_full(pk: int) -> dict[str, Any]:
    run = Run.objects.get(pk=pk)
    standing = Standing(run.experiment)
    return described(run) | {
        "settings": run.settings,
        "software": run.software,
        "inputs": list(run.inputs.defer("content")),
        "changed_inputs": standing.changed_kinds(run),
        "uses": list(run.uses.values_list("pk", flat=True)),
        "out_of_date": standing.doubts(run),
        "command": command_of(run),
        "tables": dict(run.tables.values_list("name", "rows")),
        "cautions": cautions_of(run),
        "worker_alive": live_workers().exists(),
    }


@router.get("/methods", response=list[MethodOut])
def list_methods(request: HttpRequest) -> list[dict[str, Any]]:
    """List the methods, with their settings and tables."""
    return [
        {"name": name, "title": method.title, "summary": method.summary, "tables": PAGES[name].tables}
        | {
            "settings": [
                vars(each) | {"key": each.key, "default": method.settings().written().get(each.key)}
                for each in method.settings.entries()
            ]
        }
        for name, method in METHODS.items()
    ]


@router.post("/experiments/{int:experiment}/runs", response=RunInFull)
def make_run(request: HttpRequest, experiment: int, given: RunIn) -> dict[str, Any]:
    """Start a run. To follow it, get the run again while its state is `queued` or `running`."""
    return in_full(
        start_run(fetch(request, Experiment, experiment, "edit"), given.method, given.settings, user_of(request)).pk
    )


@router.get("/experiments/{int:experiment}/runs", response=Paged[RunOut])
def list_runs(request: HttpRequest, experiment: int, paging: Query[Paging], trashed: bool = False) -> dict[str, Any]:
    """List an experiment's runs, newest first."""
    return paged(fetch(request, Experiment, experiment).runs.filter(trashed__isnull=not trashed), paging)


@router.get("/experiments/{int:experiment}/results", response=ResultsOut)
def get_results(request: HttpRequest, experiment: int) -> dict[str, Any]:
    """Return the one result to quote for each question about an experiment."""
    found = fetch(request, Experiment, experiment)
    busy, standing = is_busy(found.runs.all()), Standing(found)
    results = [
        {"topic": each.topic, "out_of_date": each.doubts, "cautions": each.cautions}
        | {"run": each.result and described(each.result), "newer": each.newer and described(each.newer)}
        for each in outline(standing)
    ]
    return {"results": results, "busy": busy, "due": [] if busy else due_methods(standing)}


@router.post("/experiments/{int:experiment}/results", response=ResultsOut)
def update_results(request: HttpRequest, experiment: int) -> dict[str, Any]:
    """Run what is missing or out of date. Get the results again while they are `busy`."""
    start_everything(fetch(request, Experiment, experiment, "edit"), user_of(request))
    return get_results(request, experiment)


@router.get("/runs/{int:run}", response=RunInFull)
def get_run(request: HttpRequest, run: int) -> dict[str, Any]:
    """Return a run's state, conclusion and provenance."""
    return in_full(fetch(request, Run, run).pk)


@router.post("/runs/{int:run}/cancel", response=RunInFull)
def stop_run(request: HttpRequest, run: int) -> dict[str, Any]:
    """Cancel a run, unless it has already ended."""
    cancel_run(fetch(request, Run, run, "edit"), user_of(request))
    return in_full(run)


@router.post("/runs/{int:run}/repeat", response=RunInFull)
def make_run_again(request: HttpRequest, run: int) -> dict[str, Any]:
    """Start a new run with the inputs and settings of this run."""
    return in_full(repeat_run(fetch(request, Run, run, "edit"), user_of(request)).pk)


@router.delete("/runs/{int:run}", response={204: None})
def trash_run(request: HttpRequest, run: int) -> None:
    """Move a run to the trash."""
    trash.throw_away(fetch(request, Run, run, "edit", trashed=True), user_of(request))


@router.post("/runs/{int:run}/restore", response=RunInFull)
def restore_run(request: HttpRequest, run: int) -> dict[str, Any]:
    """Take a run out of the trash."""
    trash.restore(fetch(request, Run, run, "edit", trashed=True), user_of(request))
    return in_full(run)


@router.get("/runs/{int:run}/tables/{slug:name}.csv", openapi_extra=FILE)
def get_table_csv(request: HttpRequest, run: int, name: str) -> HttpResponse:
    """Download a result table as CSV, in SI units."""
    return downloads.table(fetch(request, Run, run), name)


@router.get("/runs/{int:run}/tables/{slug:name}.json", response=dict[str, list[Any]])
def get_table_json(request: HttpRequest, run: int, name: str) -> HttpResponse:
    """Return a result table as one list for each column, with null for a missing value."""
    return as_columns(downloads.table_of(fetch(request, Run, run), name))


@router.get("/runs/{int:run}/results.mat", openapi_extra=FILE)
def get_matlab(request: HttpRequest, run: int) -> HttpResponse:
    """Download all tables of a run as a MATLAB file."""
    return downloads.matlab(fetch(request, Run, run))


@router.get("/runs/{int:run}/report.html", openapi_extra=FILE)
def get_report(request: HttpRequest, run: int) -> HttpResponse:
    """Download a run's figures and provenance as one HTML file that needs no network."""
    return downloads.report(fetch(request, Run, run), request.GET)


@router.get("/runs/{int:run}/inputs.zip", openapi_extra=FILE)
def get_inputs(request: HttpRequest, run: int, recordings: bool = True) -> HttpResponseBase:
    """Download the exact inputs of a run, for `hfimaging analyze`."""
    return downloads.inputs(fetch(request, Run, run), recordings)


@router.get("/runs/{int:run}/tables.npz", openapi_extra=FILE)
def get_packed_tables(request: HttpRequest, run: int) -> HttpResponse:
    """Download all tables of a run with their column types, as `hfimaging.Portal` reads them."""
    return downloads.packed_tables(fetch(request, Run, run))


class PrintIn(Schema):
    kind: Literal["svg", "pdf", "png"] = "pdf"
    width_mm: float = Field(89, ge=60, le=400)
    font_pt: float = Field(7, ge=5, le=24)


@router.get("/runs/{int:run}/print/{str:name}", openapi_extra=FILE)
def get_print_file(request: HttpRequest, run: int, name: str, look: Query[PrintIn]) -> HttpResponseBase:
    """Download figures.zip, table.csv, table.tex, tables.xlsx, methods.txt, growth.mp4 or paraview.zip.

    The query may also hold the controls of the run's page, such as `sequence` and `model`.
    """
    return print_file(fetch(request, Run, run), name, request.GET.dict() | look.dict())

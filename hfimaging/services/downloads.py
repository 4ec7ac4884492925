"""The downloads of pages, shared links and the API. Each is sent as an attachment, so no browser displays it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

import inversion.experiment as science
from hfimaging.archive import originals, versions
from hfimaging.archive.models import Dataset, Experiment, Original
from hfimaging.archive.packing import pack_tables
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.matlab import to_mat
from hfimaging.outputs.report import render_report
from hfimaging.outputs.zipstream import zipped
from hfimaging.review.steps import review_of
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import file_name, provenance_of, snapshot_members
from hfimaging.runs.results import page_inputs, result_of, results_used
from hfimaging.runs.standing import Standing
from hfimaging.services.exchange.export import export
from inversion.common.words import listed
from inversion.formats import writers
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS

TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".mat": "application/x-matlab-data",
    ".mp4": "video/mp4",
    ".npz": "application/octet-stream",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".tex": "application/x-tex",
    ".txt": "text/plain; charset=utf-8",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
    ".eln": "application/vnd.eln+zip",
}
WRITERS: dict[str, Callable[[Any], str]] = {
    "transducers": writers.transducers_csv,
    "sequences": writers.sequences_csv,
    "picks": writers.picks_csv,
    "rejections": writers.rejections_csv,
    "sensors": writers.sensors_csv,
    "corrections": writers.corrections_csv,
    "pressure_picks": writers.pressure_picks_csv,
}


def _headers(name: str) -> dict[str, Any]:
    return {
        "Content-Type": TYPES[PurePosixPath(name).suffix],
        "Content-Disposition": content_disposition_header(True, name),
    }


def attachment(content: str | bytes, name: str) -> HttpResponse:
    return HttpResponse(content, headers=_headers(name))


def streamed(pieces: Iterator[bytes], name: str) -> StreamingHttpResponse:
    return StreamingHttpResponse(filter(None, pieces), headers=_headers(name))


def finished(run: Run) -> Result:
    if run.state != Run.State.DONE:
        raise Http404(f"The run is {run.state}, and has no results.")
    return result_of(run)


def table_of(run: Run, name: str) -> pd.DataFrame:
    if name not in (tables := finished(run).tables):
        raise Http404(f"The run has no such table. Choose from: {', '.join(tables)}.")
    return tables[name]


def table(run: Run, name: str) -> HttpResponse:
    return attachment(to_csv(table_of(run, name)), file_name(run, f"{name}.csv"))


def matlab(run: Run) -> HttpResponse:
    return attachment(to_mat(finished(run).tables), file_name(run, "results.mat"))


def report(run: Run, asked: Mapping[str, Any]) -> HttpResponse:
    result = finished(run)
    text = render_report(
        METHODS[run.method],
        result,
        asked,
        provenance=provenance_of(run),
        review=review_of(run),
        conclusion=run.conclusion,
        doubts=Standing(run.experiment).doubts(run),
    )
    return attachment(text, file_name(run, "report.html"))


def packed_tables(run: Run) -> HttpResponse:
    return attachment(pack_tables(finished(run).tables), file_name(run, "tables.npz"))


def inputs(run: Run, recordings: bool = True) -> StreamingHttpResponse:
    members = snapshot_members(run.experiment, page_inputs(run), results_used(run), recordings)
    return streamed(zipped(members), file_name(run, "inputs.zip"))


def present_data(experiment: Experiment, recordings: bool) -> StreamingHttpResponse:
    members = snapshot_members(experiment, versions.current_versions(experiment).values(), {}, recordings)
    return streamed(zipped(members), f"{experiment.slug}-data.zip")


def whole(experiment: Experiment) -> StreamingHttpResponse:
    return streamed(export(experiment), f"{experiment.slug}.eln")


def loaded(dataset: Dataset) -> science.Experiment:
    """Return the experiment's current data with this version in place. Picks that are now rejected are left out."""
    present = versions.current_versions(dataset.experiment) | {dataset.kind: dataset}
    data = versions.load(dataset.experiment, present.values())
    return replace(data, picks=data.picks[~data.is_rejected(data.picks)]) if data.picks else data


def record(dataset: Dataset) -> HttpResponse:
    """Return a version as a CSV file that can be uploaded again."""
    if dataset.kind not in WRITERS or (rows := getattr(loaded(dataset), dataset.kind)) is None:
        raise Http404(f"Only {listed(WRITERS)} download as CSV. The export has everything.")
    return attachment(WRITERS[dataset.kind](rows), f"{dataset.experiment.slug}-v{dataset.version}-{dataset.kind}.csv")


def original(file: Original) -> StreamingHttpResponse:
    if not file.sha256:
        raise Http404
    pieces, disposition = originals.stored_pieces(file), content_disposition_header(True, PurePosixPath(file.path).name)
    headers = {
        "Content-Type": "application/octet-stream",
        "Content-Disposition": disposition,
        "Content-Length": file.size,
    }
    # The first piece is read now, while an error page can still be sent.
    return StreamingHttpResponse(chain([next(pieces)], pieces), headers=headers)

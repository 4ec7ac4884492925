"""What can be downloaded, for pages, shared links and the API alike. Each is an attachment, never shown in place."""

from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
from django.http import FileResponse, Http404, HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from hfimaging.archive import originals
from hfimaging.archive.models import Experiment, Original
from hfimaging.exchange.export import export
from hfimaging.figures.page import Result
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.matlab import to_mat
from hfimaging.outputs.report import render_report
from hfimaging.outputs.zipstream import zipped
from hfimaging.review.steps import review_of
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import file_name, provenance_of, snapshot_members
from hfimaging.runs.results import result_of
from inversion.methods.catalogue import METHODS

TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".mat": "application/x-matlab-data",
    ".zip": "application/zip",
    ".eln": "application/vnd.eln+zip",
}


def _headers(name: str) -> dict[str, Any]:
    return {
        "Content-Type": TYPES[PurePosixPath(name).suffix],
        "Content-Disposition": content_disposition_header(True, name),
    }


def attachment(content: str | bytes, name: str) -> HttpResponse:
    return HttpResponse(content, headers=_headers(name))


def _streamed(pieces: Iterator[bytes], name: str) -> StreamingHttpResponse:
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
    )
    return attachment(text, file_name(run, "report.html"))


def inputs(run: Run) -> StreamingHttpResponse:
    return _streamed(zipped(snapshot_members(run)), file_name(run, "inputs.zip"))


def whole(experiment: Experiment) -> StreamingHttpResponse:
    return _streamed(export(experiment), f"{experiment.slug}.eln")


def original(file: Original) -> FileResponse:
    if not file.sha256:
        raise Http404
    name = PurePosixPath(file.path).name
    return FileResponse(
        originals.open_original(file), as_attachment=True, filename=name, content_type="application/octet-stream"
    )

from datetime import datetime
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from ninja import Field, Query, Router

from hfimaging.accounts.access import fetch, user_of
from hfimaging.api.common import FILE, Paged, Paging
from hfimaging.api.experiments import DatasetOut
from hfimaging.archive import contents, undoing
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.common.storable import Text
from hfimaging.services import downloads

router = Router(tags=["versions"])


class VersionOut(DatasetOut):
    is_removal: bool
    upload: int | None = Field(description="The upload that created this version.")
    created: datetime
    created_by: str


def _described(dataset: Dataset) -> dict[str, Any]:
    fields = {name: getattr(dataset, name) for name in VersionOut.model_fields if name != "upload"}
    return fields | {"upload": dataset.upload_id, "created_by": str(dataset.created_by)}


@router.get("/experiments/{int:experiment}/versions", response=Paged[VersionOut])
def list_versions(request: HttpRequest, experiment: int, paging: Query[Paging]) -> dict[str, Any]:
    """List the versions of every kind of an experiment's data, newest first."""
    datasets = fetch(request, Experiment, experiment).datasets.select_related("created_by").defer("content")
    return paging.of(datasets.reverse(), lambda page: list(map(_described, page)))


@router.get("/versions/{int:version}.csv", openapi_extra=FILE)
def get_version_csv(request: HttpRequest, version: int) -> HttpResponse:
    """Download a version of the transducers, sequences, picks or rejections, as a file that can be uploaded."""
    return downloads.record(fetch(request, Dataset, version))


@router.post("/versions/{int:version}/restore", response=VersionOut)
def restore_version(request: HttpRequest, version: int) -> dict[str, Any]:
    """Make an earlier version current again. It is stored as a new version."""
    return _described(undoing.restore_version(fetch(request, Dataset, version, "edit"), user_of(request)))


@router.delete("/experiments/{int:experiment}/data/{slug:kind}", response={204: None})
def remove_data(request: HttpRequest, experiment: int, kind: str, log: Text | None = None) -> None:
    """Remove one kind of data. For `logs`, `log` may name one file. Its pressure or strains are removed too."""
    found = fetch(request, Experiment, experiment, "edit")
    if kind not in contents.KINDS or (log is not None and kind != "logs"):
        raise Http404(f"Use a kind among {', '.join(contents.KINDS[1:])}, and `log` with logs alone.")
    if log is None:
        undoing.remove_kind(found, kind, user_of(request))
    else:
        undoing.remove_log(found, log, user_of(request))

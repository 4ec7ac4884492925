from typing import Annotated, Any, Literal

from django.db.models import Sum
from django.http import HttpRequest
from ninja import Field, Router, Schema

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.api.common import BYTES, Key, Name, Strict
from hfimaging.api.uploads import FileOut
from hfimaging.archive.models import Original
from hfimaging.archive.uploads import CHUNK_BYTES
from hfimaging.common.storable import Text
from hfimaging.live import ending, feeding
from hfimaging.live.models import LiveTest
from hfimaging.live.replaced import present_files

router = Router(tags=["live"])

Radius = Annotated[float, Field(gt=0, le=1000)]


class LiveIn(Strict):
    project: Key
    name: Annotated[Name, Field(max_length=200)]
    description: Annotated[Text, Field(max_length=20_000)] = ""
    source: str = Field(
        "", max_length=2000, description="Names the rig. If you have an open test from it, that is returned."
    )
    alarm_radius_m: Radius | None = None


class BeatIn(Strict):
    unsent_bytes: int = Field(
        0, ge=0, lt=2**53, description="The bytes that the rig has written and you have not sent."
    )


class EndIn(Strict):
    now: bool = Field(False, description="True imports what has arrived. False asks `hfimaging follow` to finish.")
    is_complete: bool = Field(False, description="Whether all data were sent. If not, a cut last line is skipped.")


class BeatOut(Schema):
    phase: Literal["live", "ending", "importing", "ended"] = Field(
        description="If it is `ending`, send the rest and end the test."
    )
    received_bytes: int = Field(description="The bytes received, summed over all files of the test.")


class LiveOut(BeatOut):
    experiment: int
    name: str = Field(description="The name that the test had when it began.")
    upload: int
    page: str
    chunk_bytes: int
    alarm_radius_m: float | None
    sequences_analysed: int
    files: list[FileOut]


def _pulse(test: LiveTest) -> dict[str, Any]:
    return {"phase": test.phase, **present_files(test.upload).aggregate(received_bytes=Sum("received", default=0))}


def _described(test: LiveTest) -> dict[str, Any]:
    return _pulse(test) | {
        "experiment": test.pk,
        "name": test.upload.label,
        "upload": test.upload_id,
        "page": test.get_absolute_url(),
        "chunk_bytes": CHUNK_BYTES,
        "alarm_radius_m": test.alarm,
        "sequences_analysed": test.topics.defer("digest").get(name=feeding.FRONTS).progress.get("count", 0),
        "files": list(present_files(test.upload).values(*FileOut.model_fields)),
    }


@router.post("/live", response=LiveOut)
def begin_live_test(request: HttpRequest, given: LiveIn) -> dict[str, Any]:
    """Begin a test whose files are still being written. This creates a new experiment."""
    project, user = fetch(request, Project, given.project, "edit"), user_of(request)
    return _described(feeding.begin(user, project, given.name, given.description, given.source, given.alarm_radius_m))


@router.get("/experiments/{int:experiment}/live", response=LiveOut)
def get_live_test(request: HttpRequest, experiment: int) -> dict[str, Any]:
    """Return what has arrived of a live test, and how far its analysis has come."""
    return _described(fetch(request, LiveTest, experiment))


@router.put("/experiments/{int:experiment}/live/files", response=FileOut, openapi_extra=BYTES)
def append_to_file(request: HttpRequest, experiment: int, path: str, offset: int, crc32: int) -> Original:
    """Append to a file, or replace it from offset 0. `crc32` covers the file up to the end of this chunk."""
    test = fetch(request, LiveTest, experiment, "edit")
    return feeding.append(test, path, offset, request.read(CHUNK_BYTES + 1), crc32)


@router.post("/experiments/{int:experiment}/live/beat", response=BeatOut)
def report_alive(request: HttpRequest, experiment: int, given: BeatIn) -> dict[str, Any]:
    """Start the analysis of what was sent. Call this every second, or the page reports a lost connection."""
    return _pulse(feeding.beat(fetch(request, LiveTest, experiment, "edit"), given.unsent_bytes))


@router.post("/experiments/{int:experiment}/live/end", response=LiveOut)
def end_live_test(request: HttpRequest, experiment: int, given: EndIn) -> dict[str, Any]:
    """End a live test. Its files are then imported like an upload, and everything is analysed."""
    test = fetch(request, LiveTest, experiment, "edit")
    return _described(ending.end(test, user_of(request), now=given.now, is_complete=given.is_complete))

from typing import Annotated, Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.api.common import BYTES, ChangeOut, Key, Strict
from hfimaging.archive import undoing, uploads
from hfimaging.archive.models import Experiment, Original, Upload
from hfimaging.common.refusals import Conflict
from hfimaging.common.storable import Text
from inversion.common.problems import InputError, Problem, Question
from inversion.formats import limits

router = Router(tags=["uploads"])


class FileIn(Schema):
    path: str
    size: int = Field(ge=0, le=limits.TOTAL_BYTES)
    modified: float = Field(0, description="Any number that changes when the file does.")


class UploadIn(Schema):
    project: Key | None = Field(None, description="To make a new experiment in this project.")
    experiment: Key | None = Field(None, description="To add to this experiment.")
    amends: Key | None = Field(None, description="To correct this failed upload, keeping its other files.")
    name: str = Field("", max_length=200, pattern=r"^[^\x00-\x1f]*$", description="Of a new experiment.")
    preview: bool = Field(
        False, description="To stop before any data is replaced, and ask before files are placed by a pattern."
    )
    files: list[FileIn]


class FileOut(Schema):
    id: int
    path: str
    size: int
    received: int
    crc32: int = Field(description="Of the bytes received.")
    sha256: str = Field(description="Empty until the whole file is stored.")


class ProblemOut(Schema):
    severity: str
    file: str
    line: int | None
    message: str


class QuestionOut(Schema):
    name: str
    file: str
    prompt: str
    cure: str = Field(description="The line of experiment.toml that would answer it.")
    choices: list[str] = Field(description="None for a number.")
    labels: list[str]
    preview: list[list[str]] = Field(description="Some of the file's rows, or its arrays.")
    answer: str | None = Field(description="The one that was given or that the project remembers.")
    suggested: str | None = Field(description="The number that was given for a like file. It must be confirmed.")


class AnswersIn(Strict):
    answers: dict[Text, Annotated[Text, Field(min_length=1, max_length=500)]] = Field(description="By question's name.")


class UploadOut(Schema):
    id: int
    state: Upload.State
    activity: str
    progress: float
    experiment: int | None
    page: str
    chunk_bytes: int
    files: list[FileOut]
    problems: list[ProblemOut]
    questions: list[QuestionOut]
    changes: list[ChangeOut] = Field(description="What it changes, or would, in an experiment that was there.")


class WithdrawnOut(UploadOut):
    left: list[str] = Field(description="What has changed again since, and was not undone.")


def _described(upload: Upload) -> dict[str, Any]:
    return {
        **{name: getattr(upload, name) for name in ("id", "state", "activity", "progress", "problems", "changes")},
        "experiment": upload.experiment_id,
        "page": upload.get_absolute_url(),
        "chunk_bytes": uploads.CHUNK_BYTES,
        "files": list(upload.originals.values(*FileOut.model_fields)),
        "questions": [Question(**each) for each in upload.questions],
    }


def _destination(request: HttpRequest, given: UploadIn) -> uploads.Destination:
    if [given.project, given.experiment, given.amends].count(None) != 2:
        raise InputError(Problem("Give one of project, experiment and amends."))
    if given.project:
        return uploads.Destination(
            fetch(request, Project, given.project, "edit"), name=given.name.strip(), preview=given.preview
        )
    if given.experiment:
        experiment = fetch(request, Experiment, given.experiment, "edit")
        return uploads.Destination(experiment.project, experiment, preview=given.preview)
    earlier = fetch(request, Upload, given.amends, "edit")
    if not earlier.is_stuck:
        raise Conflict("Only an upload that was not imported can be amended. Add to its experiment instead.")
    return uploads.Destination(earlier.project, earlier.experiment, earlier, preview=given.preview)


@router.post("/uploads", response=UploadOut)
def begin_upload(request: HttpRequest, given: UploadIn) -> dict[str, Any]:
    """Announce files. Announcing the same ones again returns your unfinished upload of them."""
    offers = [uploads.Offer(file.path, file.size, file.modified) for file in given.files]
    return _described(uploads.begin(user_of(request), _destination(request, given), offers))


@router.get("/uploads/{int:upload}", response=UploadOut)
def get_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """How far an upload has come, and what was found in it."""
    return _described(fetch(request, Upload, upload))


@router.put("/uploads/{int:upload}/files/{int:file}", response=FileOut, openapi_extra=BYTES)
def send_chunk(request: HttpRequest, upload: int, file: int, offset: int, crc32: int) -> Original:
    """Send a file's next bytes. `crc32` is of the file from its start to this chunk's end."""
    original = get_object_or_404(fetch(request, Upload, upload, "edit").originals, pk=file)
    return uploads.receive(original, offset, request.read(uploads.CHUNK_BYTES + 1), crc32)


@router.post("/uploads/{int:upload}/finish", response=UploadOut)
def finish_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Hand the files to a worker, which verifies and imports them."""
    return _described(uploads.finish(fetch(request, Upload, upload, "edit")))


@router.post("/uploads/{int:upload}/answers", response=UploadOut)
def answer_questions(request: HttpRequest, upload: int, given: AnswersIn) -> dict[str, Any]:
    """Read it again with these answers. If it was imported, that is a new upload."""
    return _described(uploads.read_again(fetch(request, Upload, upload, "edit"), user_of(request), given.answers))


@router.post("/uploads/{int:upload}/confirm", response=UploadOut)
def confirm_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Agree to its `changes`."""
    return _described(uploads.confirm(fetch(request, Upload, upload, "edit")))


@router.post("/uploads/{int:upload}/withdraw", response=WithdrawnOut)
def withdraw_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Decline its changes, or undo them."""
    left = undoing.withdraw(fetch(request, Upload, upload, "edit"), user_of(request))
    return get_upload(request, upload) | {"left": left}

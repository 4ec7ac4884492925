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
    project: Key | None = Field(None, description="The project in which to create a new experiment.")
    experiment: Key | None = Field(None, description="The experiment to which to add the files.")
    amends: Key | None = Field(None, description="A failed upload to correct. Its other files are kept.")
    name: str = Field("", max_length=200, pattern=r"^[^\x00-\x1f]*$", description="The name of a new experiment.")
    preview: bool = Field(
        False, description="Whether to ask before data are replaced, or files are assigned by a name pattern."
    )
    files: list[FileIn]


class FileOut(Schema):
    id: int
    path: str
    size: int
    received: int
    crc32: int = Field(description="The CRC-32 of the bytes received so far.")
    sha256: str = Field(description="The SHA-256 of the file. It is empty until the whole file is stored.")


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
    choices: list[str] = Field(description="The possible answers. The list is empty if the answer is a number.")
    labels: list[str]
    preview: list[list[str]] = Field(description="Some of the file's rows, or its arrays.")
    answer: str | None = Field(description="The answer that was given, or that the project remembers.")
    suggested: str | None = Field(description="The number that was given for a similar file. It must be confirmed.")


class AnswersIn(Strict):
    answers: dict[Text, Annotated[Text, Field(min_length=1, max_length=500)]] = Field(
        description="Answers by question name."
    )


class UploadOut(Schema):
    id: int
    state: Upload.State
    activity: str
    progress: float
    experiment: int | None
    parts: list[int] = Field(description="The uploads of the single tests, if this one was a campaign.")
    page: str
    chunk_bytes: int
    files: list[FileOut]
    problems: list[ProblemOut]
    questions: list[QuestionOut]
    changes: list[ChangeOut] = Field(description="What the upload changes, or would change, in an existing experiment.")


class WithdrawnOut(UploadOut):
    left: list[str] = Field(description="The kinds of data that were not undone, because they changed again later.")


def _described(upload: Upload) -> dict[str, Any]:
    return {
        **{name: getattr(upload, name) for name in ("id", "state", "activity", "progress", "problems", "changes")},
        "experiment": upload.experiment_id,
        "parts": list(upload.parts.order_by("pk").values_list("pk", flat=True)),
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
    """Announce the files of an upload. If you announce the same files again, you get the unfinished upload."""
    offers = [uploads.Offer(file.path, file.size, file.modified) for file in given.files]
    return _described(uploads.begin(user_of(request), _destination(request, given), offers))


@router.get("/uploads/{int:upload}", response=UploadOut)
def get_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Return an upload's progress, and what was found in its files."""
    return _described(fetch(request, Upload, upload))


@router.put("/uploads/{int:upload}/files/{int:file}", response=FileOut, openapi_extra=BYTES)
def send_chunk(request: HttpRequest, upload: int, file: int, offset: int, crc32: int) -> Original:
    """Send the next bytes of a file. `crc32` covers the file up to the end of this chunk."""
    original = get_object_or_404(fetch(request, Upload, upload, "edit").originals, pk=file)
    return uploads.receive(original, offset, request.read(uploads.CHUNK_BYTES + 1), crc32)


@router.post("/uploads/{int:upload}/finish", response=UploadOut)
def finish_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Hand the files to a worker, which verifies and imports them."""
    return _described(uploads.finish(fetch(request, Upload, upload, "edit")))


@router.post("/uploads/{int:upload}/answers", response=UploadOut)
def answer_questions(request: HttpRequest, upload: int, given: AnswersIn) -> dict[str, Any]:
    """Read an upload again with these answers. If it was already imported, this creates a new upload."""
    return _described(uploads.read_again(fetch(request, Upload, upload, "edit"), user_of(request), given.answers))


@router.post("/uploads/{int:upload}/confirm", response=UploadOut)
def confirm_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Agree to the `changes` of an upload that waits for confirmation."""
    return _described(uploads.confirm(fetch(request, Upload, upload, "edit")))


@router.post("/uploads/{int:upload}/withdraw", response=WithdrawnOut)
def withdraw_upload(request: HttpRequest, upload: int) -> dict[str, Any]:
    """Decline the changes of a waiting upload, or undo those of an imported upload."""
    left = undoing.withdraw(fetch(request, Upload, upload, "edit"), user_of(request))
    return get_upload(request, upload) | {"left": left}

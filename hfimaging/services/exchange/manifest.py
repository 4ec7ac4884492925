"""The manifest, which describes the experiment in an export. Only these classes write and check it."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from hfimaging.archive.contents import EXPORT_INDEX
from hfimaging.common.storable import Text
from hfimaging.review.models import Status

FORMAT = 3
"""Format 2 lacks the journal and the live test. Format 1 lacks all the fields that have a default."""
FOLDER, NAME = "experiment", EXPORT_INDEX


def _text(length: int) -> Any:
    return Field(max_length=length)


Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
Count = Annotated[int, Field(ge=0, lt=2**31)]
Moment = Annotated[AwareDatetime, Field(gt=datetime(1970, 1, 1, tzinfo=UTC), lt=datetime(9000, 1, 1, tzinfo=UTC))]
Person = Count
"""An index into `people`."""


class Row(BaseModel):
    model_config = ConfigDict(from_attributes=True, allow_inf_nan=False)


class Made(Row):
    created: Moment
    by: Person


class File(Row):
    path: Text = _text(500)
    sha256: Sha256
    member: str
    """The file's path in the export. Files with equal content share one path."""
    may_be_cut: bool = False


class Problem(Row):
    message: Text
    file: Text
    line: Count | None
    severity: Literal["error", "warning"]


class Question(Row):
    table: Text
    key: Text = _text(100)
    prompt: Text
    choices: list[Text]
    file: Text
    signature: Sha256
    preview: list[list[Text]]
    takes_text: bool = False
    answer: Text | None
    labels: list[Text] = []
    sketches: list[list[tuple[Text, list[list[int]]]]] = []
    suggested: Text | None = None


class Account(Row):
    paths: list[Text]
    note: Text


class Recognised(Row):
    kind: Text
    count: Count
    size: int
    paths: list[Text]
    accounts: list[Account] = []

    @model_serializer(mode="wrap")
    def _as_stored(self, plain: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave an upload of an earlier release as it was, without accounts."""
        return {key: value for key, value in plain(self).items() if key != "accounts" or value}


class Change(Row):
    what: Text
    old: Text
    new: Text


class Upload(Made):
    name: Text = _text(200)
    label: Text = _text(200)
    state: Literal["imported", "failed", "asking", "confirming", "withdrawn"]
    amends: Count | None
    unread: list[Text]
    only: list[Text]
    problems: list[Problem]
    questions: list[Question]
    recognised: list[Recognised]
    files: list[File]
    answers: dict[Annotated[Text, Field(pattern=":")], Text] = {}
    changes: list[Change] = []
    preview: bool = False


class Dataset(Made):
    kind: str
    version: Count
    format: Count
    sha256: Sha256
    summary: Text = _text(200)
    upload: Count | None
    member: str
    layout: dict[str, Any] | None


class JournalEntry(Made):
    kind: str
    action: Literal["give", "edit", "restore", "remove"]
    dataset: Count | None
    edit: Text | None
    """The edit as JSON, if the entry is an edit."""
    member: str | None
    """The path of the file that holds a given record, if no dataset holds it."""
    recording_checksum: Sha256 | Literal[""]
    revives_uploads: bool
    upload: Count | None
    withdrawn: Moment | None


class LiveTest(Row):
    upload: Count
    alarm: Annotated[float, Field(gt=0)] | None
    rung: Text
    replayed: Count | None
    digests: dict[Literal["fronts", "pressure", "events"], dict[str, Any]]
    """What the live page showed of each topic when the test ended."""


class Comment(Made):
    text: Text = _text(10_000)
    sequence: Count | None
    status: Status | Literal[""]


class Review(Made):
    status: Status
    reviewer: Person | None


class Table(Row):
    name: str = Field(pattern="^[a-z_]{1,50}$")
    format: Count
    member: str


class Caution(Row):
    name: Text
    message: Text
    subject: Text
    method: Text


class Run(Made):
    number: Count
    method: str
    settings: dict[str, Any]
    inputs: list[Count]
    software: Text = _text(50)
    state: Literal["done", "failed", "cancelled"]
    parts_total: Annotated[Count, Field(ge=1)]
    parts_done: Count
    conclusion: Text
    error: Text
    finished: Moment
    trashed: Made | None
    tables: list[Table]
    review: Review | None
    comments: list[Comment]
    uses: list[Count] = []
    """The numbers of the runs that it builds on."""
    supplied_cautions: list[Caution] = []


class Activity(Made):
    text: Text = _text(500)
    changes: list[Change] = []


class Manifest(Made):
    format: Count
    name: Text = Field(min_length=1, max_length=200)
    description: Text = _text(20_000)
    tags: list[Text]
    people: list[Text]
    uploads: list[Upload]
    datasets: list[Dataset]
    runs: list[Run]
    activity: list[Activity]
    journal: list[JournalEntry] = []
    live: LiveTest | None = None

"""Receive files. The sender announces them, sends them in chunks with any pauses, and then hands them to a worker."""

import hashlib
import shutil
import time
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import PurePosixPath
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone

from hfimaging.accounts.models import Project, User
from hfimaging.archive import head_start, originals
from hfimaging.archive.history import Action
from hfimaging.archive.models import Answer, Experiment, HeadStart, Original, Upload
from hfimaging.archive.recordings import drop_unused_recordings
from hfimaging.archive.sources import Sources
from hfimaging.common.refusals import Conflict
from hfimaging.jobs.attempts import execute
from hfimaging.jobs.models import Job
from hfimaging.jobs.queue import enqueue
from inversion.common.problems import InputError, Problem, Question, quoted
from inversion.experiment import RECORDS
from inversion.formats import limits
from inversion.formats.files import LITTER, File, Scratch, path_fault, safe_path
from inversion.formats.passive.surveys import SURVEY_KINDS
from inversion.signals.survey import is_ring_of_sensors

CHUNK_BYTES = 8 << 20
KEPT_UNFINISHED = timedelta(days=14)
KINDS_OF_HINTS = {
    "pressure": ["pressure", "logs"],
    "logs": ["pressure", "logs", "strain"],
    "traces": ["waveforms"],
    "ert": ["ert", "ert_baseline"],
}


@dataclass(frozen=True)
class Offer:
    path: str
    size: int
    modified: float = 0


@dataclass(frozen=True)
class Destination:
    project: Project
    experiment: Experiment | None = None
    amends: Upload | None = None
    """A failed upload that this one corrects. Its other files are kept."""
    name: str = ""
    preview: bool = False
    """Whether to wait for confirmation before anything in the experiment is replaced."""


def begin(user: User, destination: Destination, offers: Sequence[Offer]) -> Upload:
    """Return a new upload, or the user's unfinished upload of the same files."""
    offers = _checked(offers)
    _forget_abandoned()
    place = [each and each.pk for each in (destination.experiment, destination.amends)]
    fingerprint = hashlib.sha256(
        repr((place, destination.name, destination.preview, offers)).encode(errors="replace")
    ).hexdigest()
    unfinished = destination.project.uploads.filter(created_by=user, state=Upload.State.RECEIVING)
    if resumed := unfinished.filter(fingerprint=fingerprint).first():
        return resumed
    check_room(sum(offer.size for offer in offers))
    with transaction.atomic():
        upload = _create(user, destination, _label(offers), fingerprint)
        Original.objects.bulk_create(Original(upload=upload, path=offer.path, size=offer.size) for offer in offers)
    return upload


@transaction.atomic
def receive(original: Original, offset: int, data: bytes, crc32: int, state: str = Upload.State.RECEIVING) -> Original:
    """Store one chunk. `crc32` covers the file up to the chunk's end. Offset 0 starts the file again."""
    original = Original.objects.select_for_update().get(pk=original.pk)
    if original.upload.state != state:
        raise Conflict("This upload is finished. Begin a new one.")
    if offset not in (0, original.received):
        raise Conflict(f"The server has {original.received} bytes of this file. Go on from there.")
    if not data or len(data) > CHUNK_BYTES or offset + len(data) > original.size:
        raise InputError(
            Problem(f"Send 1 to {CHUNK_BYTES} bytes, within the {original.size} announced.", original.path)
        )
    if zlib.crc32(data, original.crc32 if offset else 0) != crc32:
        raise Conflict("The checksum does not match. Send the chunk again, or the file from its start if it changed.")
    if original.received and not offset:
        originals.discard_pieces(original)
    # This comes after the old pieces are gone, so no head start that is made later can hold their samples.
    if not offset and HeadStart.objects.filter(original=original).exists():
        drop_unused_recordings(original.upload_id)
    # The workers of a live test fetch each new piece by its offset.
    (originals.save_piece if state == Upload.State.LIVE else originals.add_chunk)(original, offset, data)
    original.received, original.crc32 = offset + len(data), crc32
    original.save(update_fields=["received", "crc32"])
    if state == Upload.State.RECEIVING:
        if offset:
            _commit_without_waiting()
        head_start.note_arrival(original, len(data))
    return original


def _commit_without_waiting() -> None:
    """Do not wait for PostgreSQL's log, which the head start keeps full. A chunk lost in a crash is sent again."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL synchronous_commit = off")


@transaction.atomic
def finish(upload: Upload) -> Upload:
    upload = _locked(upload)
    if upload.state == Upload.State.RECEIVING:
        if short := upload.originals.filter(received__lt=F("size")).first():
            raise Conflict(f"{short.path} has {short.received} of its {short.size} bytes. Send the rest first.")
        _inherit(upload)
        _queue(upload)
    return upload


def take_files(user: User, destination: Destination, files: Sequence[File]) -> Upload:
    """Upload files that are already on the server's disk."""
    offers = _checked([Offer(file.path, file.size) for file in files])
    check_room(sum(offer.size for offer in offers))
    locations, scratch = ({safe_path(file.path): file.location for file in files}, Scratch(settings.SCRATCH_DIR))
    hashes = [originals.keep(originals.pieces_of(locations[offer.path]), scratch) for offer in offers]
    scratch.close()
    with transaction.atomic():
        upload = _create(user, destination, _label(offers))
        Original.objects.bulk_create(
            Original(upload=upload, path=offer.path, size=offer.size, received=offer.size, sha256=sha256)
            for offer, sha256 in zip(offers, hashes, strict=True)
        )
        return finish(upload)


def import_now(upload: Upload) -> list[Upload]:
    """Import a finished upload in this process. Return it, or else the uploads of its tests if it is a campaign."""
    while upload.state == Upload.State.READING:
        # The job runs here unless a worker claims it first, so the caller needs no worker.
        for job in Job.objects.filter(kind__in=("import", "unpack"), subject=upload.pk, state=Job.State.QUEUED):
            execute(job.pk)
        upload.refresh_from_db()
        time.sleep(0.1 * (upload.state == Upload.State.READING))
    return [each for part in upload.parts.order_by("pk") for each in import_now(part)] or [upload]


@transaction.atomic
def read_again(upload: Upload, user: User, answers: Mapping[str, str], unread: Sequence[str] = ()) -> Upload:
    """Read an upload again with these answers, which the project remembers, and without the `unread` files.

    Each answer is given under the `name` of its question.
    """
    upload = _locked(upload)
    if upload.state in (*Upload.UNDER_WAY, Upload.State.WITHDRAWN, Upload.State.DIVIDED):
        return upload
    questions = {question.name: question for question in (Question(**each) for each in upload.questions)}
    for name, value in answers.items():
        if name not in questions:
            raise InputError(Problem(f"There is no question {quoted(name)}. Use a name from the upload’s questions."))
        question = questions[name]
        if question.choices and not question.accepts(value):
            raise InputError(Problem(f"{question.prompt} {quoted(value)} is not among the choices.", question.file))
        place: dict[str, Any] = {"project": upload.project, "signature": question.signature, "key": question.key}
        Answer.objects.update_or_create(**place, defaults={"value": value})
    if upload.state == Upload.State.IMPORTED:
        changed = {questions[name].table for name, value in answers.items() if value != questions[name].answer}
        if not changed:
            return upload
        # Only the kinds that the answers affect are read again, because the rest may have been edited since.
        upload = _amendment(upload, user, kinds_of_hints(changed))
    upload.answers, upload.unread = upload.answers | dict(answers), sorted({*upload.unread, *unread})
    _queue(upload)
    _answer_other_tests(upload)
    return upload


def _answer_other_tests(upload: Upload) -> None:
    """Read again the campaign's other tests that ask the same questions, which the project now remembers."""
    others = upload.part_of.parts.filter(state=Upload.State.ASKING).select_for_update() if upload.part_of else ()
    for other in others:
        if all(Question(**each).name in upload.answers for each in other.questions if each["answer"] is None):
            other.answers = other.answers | upload.answers
            _queue(other)


def kinds_of_hints(tables: Iterable[str]) -> list[str]:
    """Return the kinds of data whose reading depends on these tables of experiment.toml."""
    return [kind for table in sorted(tables) for kind in KINDS_OF_HINTS.get(table, [table])]


def read_latest_again(
    experiment: Experiment, user: User, kinds: Collection[str], since: datetime | None = None
) -> None:
    """Read again the upload that gave each of these kinds, because the options for reading it have changed.

    With `since`, uploads from before that time are left alone.
    """
    sources, kinds_by_upload = Sources(experiment), dict[Upload, list[str]]()
    givers = {
        kind: last.upload
        for kind in RECORDS
        for last in sources.entries(kind)[-1:]
        if last.action == Action.GIVE and last.upload and (since is None or last.upload.created > since)
    }
    for kind, upload in givers.items():
        # The surveys among triggered records follow those records.
        follows_hits = kind in SURVEY_KINDS and "hits" in kinds and givers.get("hits") == upload
        if kind in kinds or (follows_hits and is_ring_of_sensors(sources.as_given(["transducers", "sensors"]))):
            kinds_by_upload.setdefault(upload, []).append(kind)
    for upload, its_kinds in kinds_by_upload.items():
        _queue(_amendment(upload, user, its_kinds))


def _amendment(earlier: Upload, user: User, kinds: list[str]) -> Upload:
    upload = _create(user, Destination(earlier.project, earlier.experiment, earlier), earlier.label)
    upload.only, upload.unread, upload.answers, upload.preview = kinds, earlier.unread, earlier.answers, False
    _inherit(upload)
    return upload


@transaction.atomic
def confirm(upload: Upload) -> Upload:
    """Import an upload that waits for confirmation. If its changes are different by now, it asks again."""
    upload = _locked(upload)
    if upload.state != Upload.State.CONFIRMING:
        raise Conflict("This upload does not wait for confirmation.")
    upload.confirmed = True
    _queue(upload)
    return upload


@transaction.atomic
def discard(upload: Upload) -> None:
    """Delete an unfinished upload. A finished upload stays, because it is the record of its files."""
    if _locked(upload).state == Upload.State.RECEIVING:
        drop_unused_recordings(upload.pk)
        for original in upload.originals.filter(received__gt=0):
            originals.discard_pieces(original)
        upload.delete()


def _locked(upload: Upload) -> Upload:
    return Upload.objects.select_for_update().get(pk=upload.pk)


def _label(offers: Sequence[Offer]) -> str:
    """Return the name of the only folder or file, or else the name of the largest and a count of the others."""
    tops = Counter[str]()
    for offer in offers:
        tops[offer.path.split("/")[0]] += offer.size
    main = tops.most_common(1)[0][0]
    return main if len(tops) == 1 else f"{main[:150]} and {len(tops) - 1:,} more"


def _create(user: User, destination: Destination, label: str, fingerprint: str = "") -> Upload:
    earlier = destination.amends
    return Upload.objects.create(
        project=destination.project,
        experiment=destination.experiment,
        amends=earlier,
        name=destination.name or (earlier.name if earlier else ""),
        label=earlier.label if earlier else label[:200],
        preview=destination.preview or bool(earlier and earlier.preview),
        fingerprint=fingerprint,
        created_by=user,
    )


def _queue(upload: Upload) -> None:
    upload.state, upload.activity, upload.progress = Upload.State.READING, "", 0
    upload.save()
    paths = list(upload.originals.values_list("path", flat=True)[:2])
    is_export = len(paths) == 1 and paths[0].lower().endswith(".eln") and not (upload.experiment or upload.unread)
    enqueue("unpack" if is_export else "import", [upload.pk])


def _inherit(upload: Upload) -> None:
    """Add the amended upload's files, except those that were sent again.

    A file that was sent without a folder replaces the earlier file of the same name, if there is exactly one.
    """
    if upload.amends is None:
        return
    earlier = list(upload.amends.originals.exclude(sha256=""))
    names = Counter(PurePosixPath(each.path).name for each in earlier)
    only_path = {PurePosixPath(each.path).name: each.path for each in earlier}
    given = set(upload.originals.values_list("path", flat=True))
    for loose in upload.originals.exclude(path__contains="/"):
        if names[loose.path] == 1 and only_path[loose.path] not in given:
            loose.path = only_path[loose.path]
            loose.save(update_fields=["path"])
            given.add(loose.path)
    Original.objects.bulk_create(
        Original(
            upload=upload,
            path=each.path,
            size=each.size,
            received=each.size,
            sha256=each.sha256,
            may_be_cut=each.may_be_cut,
        )
        for each in earlier
        if each.path not in given
    )


def _checked(offers: Sequence[Offer]) -> list[Offer]:
    by_path: dict[str, Offer] = {}
    for offer in offers:
        path = safe_path(offer.path)
        if path is None or path in by_path:
            fault = path_fault(offer.path) or "is given twice. Give each file once."
            raise InputError(Problem(f"The path {quoted(offer.path)} {fault}"))
        if not LITTER.search(path):
            by_path[path] = Offer(path, offer.size, offer.modified)
    if not by_path:
        raise InputError(Problem("There are no files. Give an experiment’s folder, a zip of it, or some of its files."))
    if len(by_path) > limits.FILES or sum(offer.size for offer in offers) > limits.TOTAL_BYTES:
        most = f"{limits.FILES:,} files and {limits.size_in_words(limits.TOTAL_BYTES)}"
        raise InputError(Problem(f"An upload can hold {most}. Give one experiment at a time."))
    return sorted(by_path.values(), key=lambda offer: offer.path)


def check_room(size: int) -> None:
    """Raise InputError if the disk is too full. A file needs twice its size: as itself, and as data."""
    free = shutil.disk_usage(settings.DATA_DIR).free
    if 2 * size > free:
        needed, left = limits.size_in_words(2 * size), limits.size_in_words(free)
        raise InputError(Problem(f"This needs {needed} on the server, which has {left} free. Tell the administrator."))


def _forget_abandoned() -> None:
    for upload in Upload.objects.filter(state=Upload.State.RECEIVING, created__lt=timezone.now() - KEPT_UNFINISHED):
        discard(upload)

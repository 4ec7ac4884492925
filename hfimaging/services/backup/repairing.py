"""Repair a damaged portal from its backups. Content is copied only if it proves to be the same object."""

from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.utils.dateparse import parse_datetime

from hfimaging.archive import originals
from hfimaging.archive.models import Dataset, Original, Recording, TraceBlock
from hfimaging.runs.models import ResultTable
from hfimaging.services.backup.folder import Backup, backups_in, opened
from hfimaging.services.backup.row_checks import is_intact_zip
from hfimaging.services.backup.verifying import Stored, is_whole, problem_of
from inversion.common.problems import InputError
from inversion.formats.files import Scratch


def repair(subject: Stored, place: Path) -> bool:
    """Repair one object from the latest backup that has an intact copy. Return whether this worked."""
    for path in backups_in(place):
        with suppress(InputError), opened(path) as backup:
            _repair(subject, backup)
        if problem_of(subject) is None:
            return True
    return False


def _repair(subject: Stored, backup: Backup) -> None:
    if isinstance(subject, Original):
        scratch = Scratch(settings.SCRATCH_DIR)
        originals.keep(backup.objects.pieces(subject.sha256), scratch)
        scratch.close()
    elif isinstance(subject, ResultTable):
        _repair_table(subject, backup)
    elif isinstance(subject, Dataset) and subject.recording:
        _repair_recording(subject.recording, backup)
    elif content := backup.objects.read(subject.sha256):
        type(subject).objects.filter(pk=subject.pk).update(content=content)


def _repair_table(table: ResultTable, backup: Backup) -> None:
    """Repair a result table. It has no checksum, so its run is identified by the microsecond at which it started."""
    same = {row["id"] for row in backup.rows("runs.run") if parse_datetime(row["created"]) == table.run.created}
    for row in backup.rows("runs.resulttable"):
        if row["run_id"] in same and row["name"] == table.name:
            content = backup.objects.read(row["content"])
            if content and is_intact_zip(content):
                ResultTable.objects.filter(pk=table.pk).update(content=content)


@transaction.atomic
def _repair_recording(recording: Recording, backup: Backup) -> None:
    made = recording.upload.created
    uploads = {row["id"] for row in backup.rows("archive.upload") if parse_datetime(row["created"]) == made}
    same = {row["id"] for row in backup.rows("archive.recording") if row["upload_id"] in uploads} & {recording.pk}
    for row in backup.rows("archive.traceblock"):
        if row["recording_id"] in same and (samples := backup.objects.read(row["samples"])):
            place = {name: row[name] for name in ("source", "receiver", "first")}
            held = recording.blocks.filter(**place)
            if bytes(held.values_list("samples", flat=True).first() or b"") != samples:
                held.delete()
                TraceBlock.objects.create(recording=recording, samples=samples, **place)
    transaction.set_rollback(not is_whole(recording))

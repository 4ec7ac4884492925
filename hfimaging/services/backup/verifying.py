"""Check everything that is stored against its checksums."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hfimaging.archive.models import Dataset, JournalEntry, Original, Recording
from hfimaging.archive.originals import check_original, storage_name
from hfimaging.archive.recordings import measure_recording
from hfimaging.common.refusals import Damaged
from hfimaging.runs.models import ResultTable
from hfimaging.services.backup.folder import damaged, opened
from hfimaging.services.backup.row_checks import RowChecks, is_intact_zip
from inversion.common.problems import Problem

REPAIR = "is damaged. Repair it with `hfimaging verify --repair-from BACKUPS`."
WAS_DAMAGED = "was already damaged when this backup was made. Keep the older backups, and repair the portal from them."
Stored = Original | Dataset | JournalEntry | ResultTable


@dataclass(frozen=True)
class Fault:
    subject: Stored
    problem: Problem


def faults_of_portal() -> Iterator[Fault]:
    """Yield every damaged object of the portal. A recording that has no checksum yet gets one."""
    originals = {each.sha256: each for each in Original.objects.exclude(sha256="")}.values()
    subjects: list[Stored] = [*originals, *Dataset.objects.defer("content"), *ResultTable.objects.defer("content")]
    subjects += JournalEntry.objects.exclude(sha256=Dataset.NOTHING).defer("content")
    for subject in subjects:
        if problem := problem_of(subject):
            yield Fault(subject, problem)


def problem_of(subject: Stored) -> Problem | None:
    """Return the problem with an object as it is stored now, or None if it is intact or has been deleted."""
    if isinstance(subject, Original):
        try:
            check_original(subject)
        except Damaged as error:
            return Problem(str(error), storage_name(subject.sha256))
        return None
    content = type(subject).objects.filter(pk=subject.pk).values_list("content", flat=True).first()
    if content is None:
        return None
    if isinstance(subject, ResultTable):
        run = subject.run
        problem = Problem(f"The table {subject} of run {run.number} {REPAIR}", f"experiment {run.experiment_id}")
        return None if is_intact_zip(bytes(content)) else problem
    recording = subject.recording if isinstance(subject, Dataset) else None
    is_usable = is_whole(recording) if recording else hashlib.sha256(content).hexdigest() == subject.sha256
    return None if is_usable else Problem(f"{subject} {REPAIR}", f"experiment {subject.experiment_id}")


def is_whole(recording: Recording) -> bool:
    found = measure_recording(recording)
    Recording.objects.filter(pk=recording.pk, checksum=None).update(checksum=found)
    return found is not None and recording.checksum in (None, found)


def faults_of_backup(place: Path) -> Iterator[Problem]:
    with opened(place) as backup:
        objects, checks = backup.objects, RowChecks()
        faulty = sorted(each for each in backup.originals() | backup.values() if not objects.is_whole(each))
        yield from (damaged(objects.path(sha256)) for sha256 in faulty)
        for table in (table for table in checks.TABLES if backup.has(table) and not faulty):
            binary = backup.index["binary"].get(table, ())
            for row in backup.rows(table):
                checks.see(table, row | {name: objects.read(row[name]) for name in binary if row[name]})
    lost = [f"The original file with the checksum {sha256}" for sha256 in backup.index["lost"]]
    yield from (Problem(f"{name} {WAS_DAMAGED}", str(backup.path)) for name in (*checks.damaged(), *lost))

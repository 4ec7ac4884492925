"""Reading all that is stored against its checksums."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hfimaging.archive.models import Dataset, Original
from hfimaging.archive.originals import storage_name, stored_pieces
from hfimaging.archive.packing import layout_from_json
from hfimaging.backup.folder import opened
from hfimaging.runs.models import ResultTable
from inversion.common.problems import InputError, Problem, quoted

RESTORE = "is damaged. Restore a backup, and export the experiment from it."


def faults_of_portal() -> Iterator[Problem]:
    for original in {each.sha256: each for each in Original.objects.exclude(sha256="")}.values():
        if fault := _fault_of(original):
            yield lost(original, fault)
    for pk in Dataset.objects.values_list("pk", flat=True):
        dataset = Dataset.objects.filter(pk=pk).first()
        if dataset and not _is_whole(dataset):
            yield Problem(f"{dataset} {RESTORE}", f"experiment {dataset.experiment_id}")
    for pk in ResultTable.objects.values_list("pk", flat=True):
        table = ResultTable.objects.filter(pk=pk).first()
        if table and not _is_sound_zip(bytes(table.content)):
            yield Problem(
                f"The table {table} of run {table.run.number} {RESTORE}", f"experiment {table.run.experiment_id}"
            )


def lost(original: Original, fault: str = "missing or damaged") -> Problem:
    cure = "Copy the file of the same name from an earlier backup’s objects."
    return Problem(
        f"{quoted(original.path)} of upload {original.upload_id} is {fault}. {cure}", storage_name(original.sha256)
    )


def _fault_of(original: Original) -> str:
    digest = hashlib.sha256()
    try:
        for piece in stored_pieces(original):
            digest.update(piece)
    except FileNotFoundError:
        return "missing"
    return "" if digest.hexdigest() == original.sha256 else "damaged"


def _is_whole(dataset: Dataset) -> bool:
    if (recording := dataset.recording) is None:
        return hashlib.sha256(dataset.content).hexdigest() == dataset.sha256
    size = checksum = 0
    for samples in recording.blocks.values_list("samples", flat=True).iterator(32):
        size, checksum = size + len(samples), checksum + zlib.crc32(samples)
    return size == layout_from_json(recording.layout).total_bytes and recording.checksum in (None, checksum)


def _is_sound_zip(content: bytes) -> bool:
    with (
        suppress(zipfile.BadZipFile, zlib.error, EOFError, ValueError),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
    ):
        return archive.testzip() is None
    return False


def faults_of_backup(place: Path) -> Iterator[Problem]:
    with opened(place) as backup:
        for sha256 in sorted(backup.originals() | backup.values()):
            try:
                for _ in backup.objects.pieces(sha256):
                    pass
            except InputError as error:
                yield from error.problems

"""Divide the upload of a campaign into one upload for each of its tests."""

from collections.abc import Sequence
from dataclasses import dataclass

from hfimaging.archive import originals
from hfimaging.archive.models import Original, Upload
from hfimaging.jobs.queue import enqueue
from inversion.formats.campaign import tests_in
from inversion.formats.files import File, Scratch
from inversion.formats.reading import Reading
from inversion.formats.zips import expand_zips, listed_in_zips


@dataclass(frozen=True)
class Division:
    """The path, size and checksum of each test's files, by the name of its folder."""

    tests: dict[str, list[tuple[str, int, str]]]


def division_of(upload: Upload, files: Sequence[File], scratch: Scratch) -> Division | None:
    """Return the tests if a new experiment's upload holds several. Their files are stored, if they were in a zip."""
    if upload.experiment or upload.amends or upload.part_of or upload.unread or not tests_in(listed_in_zips(files)):
        return None
    reading = Reading(scratch=scratch)
    tests = tests_in(expand_zips(list(files), reading, ()))
    if reading.errors or not tests:
        return None
    stored = {file.sha256 for file in files}
    for file in (file for each in tests.values() for file in each):
        if file.sha256 not in stored:
            stored.add(originals.keep(originals.pieces_of(file.location), scratch))
    return Division({name: [(file.path, file.size, file.sha256) for file in own] for name, own in tests.items()})


def divide(upload: Upload, division: Division) -> None:
    """Make and queue the tests' uploads. The campaign's upload keeps only the files that belong to no test."""
    for name, files in division.tests.items():
        part = Upload.objects.create(
            project=upload.project, part_of=upload, label=name[:200], state=Upload.State.READING,
            preview=upload.preview, created_by=upload.created_by,
        )  # fmt: skip
        Original.objects.bulk_create(
            Original(upload=part, path=path, size=size, received=size, sha256=sha256) for path, size, sha256 in files
        )
        enqueue("import", [part.pk])
    upload.originals.filter(sha256__in=Original.objects.filter(upload__part_of=upload).values("sha256")).delete()
    upload.state = Upload.State.DIVIDED
    upload.save()
    upload.project.log(upload.created_by, f"uploaded {upload.label}, a campaign of {len(division.tests)} tests")

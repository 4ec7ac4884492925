"""The job that turns an upload into data: verify, read in scratch space, then store all of it or none."""

import hashlib
import json
import zipfile
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from django.conf import settings

import inversion.experiment as science
from hfimaging.archive import contents, versions
from hfimaging.archive.models import Dataset, Experiment, Recording, Upload
from hfimaging.archive.packing import layout_as_json
from hfimaging.archive.recordings import store_recording
from hfimaging.archive.upload_job import UploadJob, as_json
from hfimaging.jobs.queue import enqueue
from inversion.common.problems import InputError, Problem, abridged
from inversion.formats.files import File, Scratch
from inversion.formats.folder import read_files
from inversion.formats.reading import DAMAGE, Reading
from inversion.formats.recognise import TITLES
from inversion.methods.catalogue import SETTINGS

WAVEFORM_FILES = ("waveforms", "rig recording", "trace")
LISTED_PATHS = 6
PACKAGES = {
    contents.EXPORT_INDEX: "It is a whole experiment’s export. Drop it alone on a project, as an .eln file.",
    contents.INPUTS_INDEX: "It holds a run’s inputs, for `hfimaging analyze`. To move an experiment, use its Export.",
}


@dataclass(frozen=True)
class Outcome:
    reading: Reading
    recognised: list[dict[str, Any]]
    based_on: dict[str, Dataset]
    recording: tuple[Recording, str] | None


class Import(UploadJob[Outcome]):
    def work(self) -> Outcome:
        upload = Upload.objects.get(pk=self.subject)
        scratch = Scratch(settings.SCRATCH_DIR)
        try:
            files = self.verified(upload, scratch)
            _refuse_own_packages([file for file in files if file.path not in upload.unread])
            self.report("Reading the files", 0)
            based_on = versions.current_versions(upload.experiment)
            before = versions.load(upload.experiment, based_on.values()) if upload.experiment else science.Experiment()
            answers = {(each.signature, each.key): each.value for each in upload.project.answers.all()}
            reading = Reading(before, answers, scratch)
            read_files(files, reading, SETTINGS, upload.only or science.RECORDS, upload.unread)
            sound = not reading.errors and not reading.open_questions
            recording = self._recording(upload, reading, based_on) if sound and "waveforms" in reading.changed else None
            return Outcome(reading, _recognised(reading), based_on, recording)
        finally:
            scratch.close()

    def store(self, outcome: Outcome) -> None:
        upload, reading = Upload.objects.select_for_update().get(pk=self.subject), outcome.reading
        if upload.experiment and versions.lock(upload.experiment) != outcome.based_on:
            # Someone changed the experiment meanwhile, and the checks were made against what it was.
            enqueue("import", [upload.pk])
            return
        upload.problems = as_json(abridged(reading.problems))
        upload.questions = as_json(list(reading.questions.values()))
        upload.recognised = outcome.recognised
        if reading.errors or reading.open_questions:
            upload.state = Upload.State.FAILED if reading.errors else Upload.State.ASKING
        else:
            upload.state = Upload.State.IMPORTED
            _apply(upload, outcome)
        upload.save()
        self.drop_leftovers()

    def _recording(self, upload: Upload, reading: Reading, based_on: dict[str, Dataset]) -> tuple[Recording, str]:
        waveforms = reading.experiment.waveforms
        assert waveforms is not None
        # From the files' checksums, which spares a pass over gigabytes and shows a repeat before it is stored.
        hashes = [file.sha256 for file, kind in reading.kinds.items() if kind in WAVEFORM_FILES]
        answers = [question.answer for question in reading.questions.values() if question.table == "traces"]
        identity = [hashes, answers, reading.experiment.options.get("traces"), layout_as_json(waveforms.layout)]
        sha256 = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        current = based_on.get("waveforms")
        if current and current.recording and current.sha256 == sha256:
            return current.recording, sha256
        return store_recording(upload, waveforms, lambda done: self.report("Storing the waveforms", done)), sha256


def _refuse_own_packages(files: list[File]) -> None:
    """Read as mere zips, they would mix into other data or make an empty experiment."""
    cures = [_cure_of_package(file) for file in files]
    if cures and all(cures):
        raise InputError(*(Problem(cure, file.path) for cure, file in zip(cures, files, strict=True)))


def _cure_of_package(file: File) -> str:
    if file.suffix in (".eln", ".zip"):
        with suppress(*DAMAGE), zipfile.ZipFile(file.location) as archive:
            names = {PurePosixPath(name).name for name in archive.namelist()}
            return next((cure for index, cure in PACKAGES.items() if index in names), "")
    return ""


def _apply(upload: Upload, outcome: Outcome) -> None:
    data, changed = outcome.reading.experiment, outcome.reading.changed
    if upload.experiment is None:
        upload.experiment = Experiment.objects.create(
            project=upload.project,
            name=(upload.name or data.name or PurePosixPath(upload.label).stem)[:200],
            description=data.description[:20_000],
            created_by=upload.created_by,
        )
    upload.experiment.log(upload.created_by, f"uploaded {upload.label}")
    for kind in upload.only or contents.KINDS:
        if kind == contents.PROPERTIES or kind in changed:
            recording = outcome.recording if kind == "waveforms" else None
            versions.add_version(upload.experiment, kind, data, upload.created_by, upload, recording)


def _recognised(reading: Reading) -> list[dict[str, Any]]:
    files = defaultdict(list)
    for file, kind in reading.kinds.items():
        files[kind].append(file)
    return [
        {
            "kind": kind,
            "count": len(found),
            "size": sum(file.size for file in found),
            "paths": [file.path for file in found[:LISTED_PATHS]],
        }
        for kind in TITLES
        if (found := files[kind])
    ]

"""The job that turns an upload into data: verify, read in scratch space, then store all of it or none."""

import hashlib
import json
import re
import time
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from django.conf import settings

import inversion.experiment as science
from hfimaging.archive import contents, originals, versions
from hfimaging.archive.models import Dataset, Experiment, Original, Recording, Upload
from hfimaging.archive.recordings import layout_as_json, store_recording
from hfimaging.jobs.handlers import Handler
from hfimaging.jobs.queue import enqueue
from inversion.formats.files import File, Scratch, natural_order
from inversion.formats.folder import read_files
from inversion.formats.reading import Reading
from inversion.formats.recognise import TITLES
from inversion.methods import SETTINGS
from inversion.problems import Problem, abridged

WAVEFORM_FILES = ("waveforms", "rig recording", "trace")
LISTED_PATHS = 6


@dataclass(frozen=True)
class Outcome:
    reading: Reading
    recognised: list[dict[str, Any]]
    based_on: dict[str, Dataset]
    recording: tuple[Recording, str] | None


class Import(Handler[Outcome]):
    _reported = ("", 0.0)

    def work(self) -> Outcome:
        upload = Upload.objects.get(pk=self.subject)
        scratch = Scratch(settings.SCRATCH_DIR)
        try:
            files = self._verified(upload, scratch)
            self._report("Reading the files", 0)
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
        upload.problems = _as_json(abridged(reading.problems))
        upload.questions = _as_json(list(reading.questions.values()))
        upload.recognised = outcome.recognised
        if reading.errors or reading.open_questions:
            upload.state = Upload.State.FAILED if reading.errors else Upload.State.ASKING
        else:
            upload.state = Upload.State.IMPORTED
            _apply(upload, outcome)
        upload.save()
        self._drop_leftovers()

    def fail(self, reason: str) -> None:
        Upload.objects.filter(pk=self.subject).update(state=Upload.State.FAILED, problems=_as_json([Problem(reason)]))
        self._drop_leftovers()

    def _drop_leftovers(self) -> None:
        Recording.objects.filter(upload=self.subject, datasets=None).delete()

    def _verified(self, upload: Upload, scratch: Scratch) -> list[File]:
        everything = list(upload.originals.all())
        fresh = [original for original in everything if not original.sha256]
        total, done = sum(original.size for original in fresh) or 1, 0
        try:
            for original in fresh:
                self._report("Verifying checksums", done / total)
                original.sha256 = originals.join_pieces(original, scratch)
                done += original.size
        finally:
            joined = [original for original in fresh if original.sha256]
            Original.objects.bulk_update(joined, ["sha256"], batch_size=500)
            for original in joined:
                originals.discard_pieces(original)
        files = [File(each.path, originals.local_copy(each, scratch), each.sha256) for each in everything]
        return _corrections_placed(sorted(files, key=lambda file: natural_order(file.path)), upload)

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
        return store_recording(upload, waveforms, lambda done: self._report("Storing the waveforms", done)), sha256

    def _report(self, activity: str, progress: float) -> None:
        if activity != self._reported[0] or time.monotonic() > self._reported[1] + 0.5:
            self._reported = activity, time.monotonic()
            Upload.objects.filter(pk=self.subject).update(activity=activity, progress=progress)


def _corrections_placed(files: list[File], upload: Upload) -> list[File]:
    """A file added to an amended folder belongs inside that folder."""
    inside = [file for file in files if file.folders[:1] == (upload.label,)]
    if upload.amends is None or not inside:
        return files
    return [file if file in inside else replace(file, path=f"{upload.label}/{file.path}") for file in files]


def _apply(upload: Upload, outcome: Outcome) -> None:
    data, changed = outcome.reading.experiment, outcome.reading.changed
    if upload.experiment is None:
        upload.experiment = Experiment.objects.create(
            project=upload.project,
            name=(upload.name or data.name or PurePosixPath(upload.label).stem)[:200],
            description=data.description[:20_000],
            created_by=upload.created_by,
        )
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


def _as_json(items: list[Any]) -> Any:
    """PostgreSQL's JSON cannot hold a zero byte, which a damaged file may put into a message."""
    text = json.dumps([asdict(item) for item in items], ensure_ascii=False).encode(errors="replace").decode()
    return json.loads(re.sub(r"(?<!\\)((?:\\\\)*)\\u0000", r"\1 ", text))

"""The job that turns an upload into data. It verifies the files, reads them, and then stores all or nothing."""

import hashlib
import json
import zipfile
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from django.conf import settings

import inversion.experiment as science
from hfimaging.accounts.models import Change
from hfimaging.archive import contents, uploads, versions
from hfimaging.archive.dividing import Division, divide, division_of
from hfimaging.archive.head_start import take_over
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Dataset, Experiment, Recording, Upload
from hfimaging.archive.packing import layout_as_json
from hfimaging.archive.previewing import changes_by, is_risky, statement_in, warnings_about
from hfimaging.archive.recordings import store_recording
from hfimaging.archive.shortcut import Shortcut
from hfimaging.archive.sources import MERGED, Sources
from hfimaging.archive.upload_job import UploadJob, as_json
from hfimaging.jobs.queue import enqueue
from inversion.common.problems import InputError, Problem, abridged
from inversion.formats.accounts import accounts_of
from inversion.formats.clock_offsets import kinds_with_other_offset
from inversion.formats.files import File, Scratch
from inversion.formats.folder import read_files
from inversion.formats.passive.folder import EVENT_FILE
from inversion.formats.passive.surveys import SurveyWaveforms
from inversion.formats.reading import ATTACHMENT, DAMAGE, Answers, Reading
from inversion.formats.recognise import TITLES
from inversion.formats.traces.naming import IN_ORDER
from inversion.live.folder import without_unfinished_lines
from inversion.methods.catalogue import SETTINGS

FILES_OF = {"waveforms": ("waveforms", "rig recording", "trace"), "hits": ("hits", EVENT_FILE), "stream": ("stream",)}
"""The kinds of file from which each kind of recording is read."""
LISTED_PATHS = 6
NO_DATA = "No file was read as data, so the experiment is empty. The manual’s “Input files” lists the names to use."
PACKAGES = {
    contents.EXPORT_INDEX: "It is a whole experiment’s export. Drop it alone on a project, as an .eln file.",
    contents.INPUTS_INDEX: "It holds a run’s inputs, for `hfimaging analyze`. To move an experiment, use its Export.",
}


@dataclass(frozen=True)
class Outcome:
    reading: Reading
    recognised: list[dict[str, Any]]
    based_on: dict[str, Dataset]
    changes: list[Change]
    is_held: bool
    """Whether the upload must wait until someone agrees to the changes."""
    recordings: dict[str, tuple[Recording, str]]
    before: science.Experiment
    """The data that people had given before this upload."""
    main_name: str = ""


class Import(UploadJob[Outcome | Division]):
    def work(self) -> Outcome | Division:
        upload = Upload.objects.get(pk=self.subject)
        scratch = Scratch(settings.SCRATCH_DIR)
        try:
            files = self.verified(upload, scratch)
            _refuse_own_packages([file for file in files if file.path not in upload.unread])
            self.report("Reading the files", 0)
            if division := division_of(upload, files, scratch):
                return division
            based_on = versions.current_versions(upload.experiment)
            before = Sources(upload.experiment).as_given() if upload.experiment else science.Experiment()
            reading = Reading(
                before, _given(upload), scratch, remembered=remembered_answers(upload), confirms=upload.preview
            )
            reading.inherited, reading.clock_options = list(before.options), before.options if upload.only else None
            cut = set(upload.originals.filter(may_be_cut=True).values_list("sha256", flat=True))
            files = without_unfinished_lines(files, [file for file in files if file.sha256 in cut], reading)
            read_files(files, reading, SETTINGS, upload.only or science.RECORDS, upload.unread)
            if reading.errors or reading.open_questions:
                return Outcome(reading, _recognised(reading), based_on, [], False, {}, before)
            if set(reading.kinds.values()) <= {ATTACHMENT, "zip"} and not upload.experiment:
                reading.problems.append(Problem(NO_DATA, severity="warning"))
            reading.problems += warnings_about(upload, reading)
            kinds = [kind for kind in _kinds_given(upload, reading) if _differs(kind, reading, before, based_on)]
            changes = changes_by(upload, kinds, reading, before)
            is_agreed = upload.confirmed and changes == upload.changes
            is_held = (
                upload.preview and bool(upload.experiment) and not is_agreed and is_risky(changes, reading, before)
            )
            stored = {
                kind: self._recording(upload, reading, kind) for kind in kinds if kind in FILES_OF and not is_held
            }
            return Outcome(
                reading, _recognised(reading), based_on, changes, is_held, stored, before, _main_name(upload, reading)
            )
        finally:
            scratch.close()

    def store(self, outcome: Outcome | Division) -> None:
        upload = Upload.objects.select_for_update().get(pk=self.subject)
        if isinstance(outcome, Division):
            self.drop_leftovers()
            divide(upload, outcome)
            return
        reading = outcome.reading
        if upload.experiment and versions.lock(upload.experiment) != outcome.based_on:
            # Someone changed the experiment meanwhile, and the checks were made against its old state.
            enqueue("import", [upload.pk])
            return
        upload.problems = as_json(abridged(reading.problems))
        upload.questions = as_json(list(reading.questions.values()))
        upload.recognised, upload.changes, upload.confirmed = outcome.recognised, outcome.changes, False
        if reading.errors or reading.open_questions:
            upload.state = Upload.State.FAILED if reading.errors else Upload.State.ASKING
        elif outcome.is_held:
            upload.state = Upload.State.CONFIRMING
        else:
            upload.state = Upload.State.IMPORTED
            _apply(upload, outcome)
        upload.save()
        if upload.state == Upload.State.IMPORTED and not upload.only:
            _read_again_on_other_clocks(upload, outcome)
        self.drop_leftovers()

    def _recording(self, upload: Upload, reading: Reading, kind: str) -> tuple[Recording, str]:
        waveforms = getattr(reading.experiment, kind)
        start = take_over(upload, waveforms, reading.kinds)
        stored = store_recording(upload, waveforms, lambda done: self.report("Storing the waveforms", done), start)
        if shortcut := Shortcut.to(waveforms, reading.kinds):
            stored.shortcut = asdict(shortcut)
            stored.save(update_fields=["shortcut"])
        return stored, _recording_checksum(reading, kind)


def _given(upload: Upload) -> Answers:
    return {(name.split(":", 1)[0], name.split(":", 1)[1]): value for name, value in upload.answers.items()}


def remembered_answers(upload: Upload) -> Answers:
    return {(each.signature, each.key): each.value for each in upload.project.answers.all()}


def _recording_checksum(reading: Reading, kind: str) -> str:
    """Return a recording's checksum, computed from the checksums of its files.

    This avoids a pass over gigabytes, and reveals a repeated upload before it is stored.
    """
    data, layout = reading.experiment, getattr(reading.experiment, kind).layout
    if isinstance(surveys := getattr(data, kind), SurveyWaveforms):
        return surveys.checksum()
    files = [file for file, its_kind in reading.kinds.items() if its_kind in FILES_OF[kind]]
    # A commercial system keeps its stream in the file of its hits.
    files = files or [file for file, its_kind in reading.kinds.items() if its_kind == "hits"]
    hashes, tables = [file.sha256 for file in files], ("traces", kind) if kind == "waveforms" else (kind,)
    answers = [each.answer for each in reading.questions.values() if each.table in tables and each.answer != IN_ORDER]
    if layout.shape[1:3] != (1, 1):  # The file names then say which source and receiver a file holds.
        hashes += [file.path for file in files if reading.kinds[file] == "trace"]
    hints = {key: value for key, value in data.options.get(kind, {}).items() if key in ("array", "axes")}
    identity = [hashes, answers, hints or data.options.get(tables[0]), layout_as_json(layout)]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def _kinds_given(upload: Upload, reading: Reading) -> list[str]:
    return [kind for kind in upload.only or contents.KINDS if kind == contents.PROPERTIES or kind in reading.changed]


def _differs(kind: str, reading: Reading, before: science.Experiment, current: dict[str, Dataset]) -> bool:
    if kind in FILES_OF:
        return kind not in current or current[kind].sha256 != _recording_checksum(reading, kind)
    return contents.encode(kind, before) != contents.encode(kind, reading.experiment)


def _refuse_own_packages(files: list[File]) -> None:
    """Refuse exports and run inputs. Read as ordinary zips, they would corrupt or empty an experiment."""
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
    data = outcome.reading.experiment
    if upload.experiment is None:
        upload.experiment = Experiment.objects.create(
            project=upload.project,
            name=(upload.name or data.name or outcome.main_name)[:200],
            description=data.description[:20_000],
            created_by=upload.created_by,
        )
    upload.experiment.log(upload.created_by, f"uploaded {upload.label}", outcome.changes)
    kinds = [kind for kind in _kinds_given(upload, outcome.reading) if kind != contents.PROPERTIES]
    with changing(upload.experiment, upload.created_by, upload, quietly=True) as journal:
        journal.state(statement_in(upload, outcome.reading, outcome.before))
        # The merged kinds come last, because they may belong to a recording of this same upload.
        for kind in sorted(kinds, key=lambda kind: kind in MERGED):
            if kind in FILES_OF and kind not in outcome.recordings:
                # The same recording is noted again, so that it stays if the first upload of it is undone.
                journal.give_version(outcome.based_on[kind])
            elif kind == "logs":
                earlier = set(map(id, outcome.before.logs or ()))
                journal.give(
                    kind, replace(data, logs=tuple(each for each in data.logs or () if id(each) not in earlier))
                )
            else:
                journal.give(kind, data, outcome.recordings.get(kind))


def _read_again_on_other_clocks(upload: Upload, outcome: Outcome) -> None:
    """Read earlier uploads again, if this one gave their instrument another clock offset."""
    assert upload.experiment is not None
    moved = set(kinds_with_other_offset(outcome.before.options, outcome.reading.experiment.options))
    uploads.read_latest_again(upload.experiment, upload.created_by, moved - outcome.reading.changed)


def _main_name(upload: Upload, reading: Reading) -> str:
    """Return the name of the zip, or else of the largest file that was read as data."""
    ranks = {"zip": 2, ATTACHMENT: 0}
    main = max(reading.kinds, key=lambda file: (ranks.get(reading.kinds[file], 1), file.size), default=None)
    return PurePosixPath(main.path if main else upload.label).stem


def _recognised(reading: Reading) -> list[dict[str, Any]]:
    files, accounts = defaultdict(list), accounts_of(reading)
    for file, kind in reading.kinds.items():
        files[kind].append(file)
    return [
        {
            "kind": kind,
            "count": len(found),
            "size": sum(file.size for file in found),
            "paths": [file.path for file in found[:LISTED_PATHS]],
            "accounts": [{"paths": each.paths, "note": each.note} for each in accounts if each.kind == kind],
        }
        for kind in TITLES
        if (found := files[kind])
    ]

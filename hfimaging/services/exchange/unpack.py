"""The job that creates an experiment from an export. It stores the files first, and then all rows or none."""

import json
import re
import secrets
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from django.conf import settings
from django.db import IntegrityError, models, transaction

import inversion.experiment as science
from hfimaging.accounts.models import Activity, User
from hfimaging.archive import contents, labels, originals
from hfimaging.archive.models import Dataset, Experiment, JournalEntry, Original, Recording, Tag, Upload
from hfimaging.archive.recordings import store_recording
from hfimaging.archive.sources import Sources
from hfimaging.archive.upload_job import UploadJob, storable_json
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.live.view import view_of
from hfimaging.jobs.queue import enqueue
from hfimaging.live.feeding import TOPICS
from hfimaging.live.models import LiveTest, Topic
from hfimaging.outputs.snapshot import PairWaveforms
from hfimaging.review.models import Comment, Review
from hfimaging.runs.derived import mark_quoted_runs
from hfimaging.runs.models import ResultTable, Run
from hfimaging.services.exchange import manifest
from hfimaging.services.exchange.package import AGAIN, Package, root_of
from inversion.common.problems import InputError, Problem
from inversion.experiment import RECORDINGS
from inversion.formats.files import Scratch
from inversion.formats.reading import Reading, Source, Unreadable

M = TypeVar("M", bound=models.Model)
DAMAGED = f"It is damaged, or was changed after it was exported. {AGAIN}"


@dataclass
class Unpacked:
    manifest: manifest.Manifest
    properties: science.Experiment = field(default_factory=science.Experiment)
    sizes: dict[str, int] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)
    recordings: dict[str, Recording] = field(default_factory=dict)
    """The stored recordings. Like `sizes` and `contents`, they are keyed by their path in the export."""
    runs: dict[int, tuple[Any, dict[str, int]]] = field(default_factory=dict)
    """The thumbnail of each run and the number of rows in each of its tables, by the run's number."""
    journal: list[bytes] = field(default_factory=list)
    """The content of each entry."""


class Unpack(UploadJob[Unpacked | None]):
    def work(self) -> Unpacked | None:
        upload, reading = Upload.objects.get(pk=self.subject), Reading(scratch=Scratch(settings.SCRATCH_DIR))
        try:
            source = Source(self.verified(upload, reading.scratch)[0], reading)
            with suppress(Unreadable), source.damaged(DAMAGED), zipfile.ZipFile(source.file.location) as archive:
                root = root_of(archive)
                return self._unpacked(upload, Package(source, archive, root), reading.scratch) if root else None
            raise InputError(*reading.errors)
        finally:
            reading.scratch.close()

    def _unpacked(self, upload: Upload, package: Package, scratch: Scratch) -> Unpacked:
        found, records = Unpacked(package.manifest), []
        waveforms: dict[str, PairWaveforms] = {}
        files = {file.member: file.sha256 for each in found.manifest.uploads for file in each.files}
        for done, (member, sha256) in enumerate(files.items()):
            self.report("Storing the original files", done / len(files))
            found.sizes[member] = package.size(member)
            if originals.keep(package.pieces(member), scratch) != sha256:
                raise ValueError("The checksum differs")
        for dataset in found.manifest.datasets:
            if dataset.kind in RECORDINGS and dataset.sha256 != Dataset.NOTHING:
                if dataset.member not in waveforms:
                    with (location := scratch.new_path()).open("wb") as copy:
                        copy.writelines(package.pieces(dataset.member))
                    waveforms[dataset.member] = PairWaveforms(location, dataset.layout or {}, scratch)
                    found.recordings[dataset.member] = store_recording(
                        upload, waveforms[dataset.member], lambda done: self.report("Storing the waveforms", done)
                    )
                records.append(waveforms[dataset.member])
            else:
                records.append(package.record(dataset))
                found.contents[dataset.member] = package.read(dataset.member)
            if dataset.kind == contents.PROPERTIES:
                found.properties = package.experiment({dataset.kind: records[-1]})
        for run in found.manifest.runs:
            self.report("Checking the results", len(found.runs) / len(found.manifest.runs))
            result = package.result(run, records)
            footprint = PAGES[run.method].footprint(result) if run.state == "done" else None
            found.runs[run.number] = footprint, {name: len(table) for name, table in result.tables.items()}
            found.contents |= {table.member: package.read(table.member) for table in run.tables}
        found.journal = list(map(package.content_of, found.manifest.journal))
        if live := found.manifest.live:
            # This raises an error if the live page could not show the digests.
            json.dumps(view_of(dict(live.digests.items()), live.alarm), allow_nan=False)
        return found

    def store(self, outcome: Unpacked | None) -> None:
        upload = Upload.objects.select_for_update().get(pk=self.subject)
        if outcome is None:
            enqueue("import", [upload.pk])
            return
        try:
            with transaction.atomic():
                upload.experiment = _Rows(outcome, upload).experiment
                # An export of an earlier format has no journal, and gets one here.
                Sources(upload.experiment).as_given([contents.PROPERTIES])
                mark_quoted_runs(upload.experiment)
        except (IntegrityError, LookupError, ValueError, TypeError, AttributeError):
            raise InputError(Problem(DAMAGED, upload.label)) from None
        upload.experiment.log(upload.created_by, f"imported it from {upload.label}")
        upload.state, upload.problems = Upload.State.IMPORTED, []
        upload.save()
        self.drop_leftovers()
        # All that the export held is now stored in its own right.
        carrier = list(upload.originals.values_list("sha256", flat=True))
        upload.originals.all().delete()
        transaction.on_commit(lambda: originals.forget_unused(carrier))


def _without_links(digest: dict[str, Any]) -> Any:
    """Disable links and styles in a digest's text. Plotly would render them, and an export is not trusted."""
    return storable_json(json.loads(re.sub(r"<(?=a\b|span\b)", "< ", json.dumps(digest), flags=re.IGNORECASE)))


class _Rows:
    """The rows of an imported experiment.

    Its people get no accounts, so an export cannot act as a user of this portal.
    """

    def __init__(self, found: Unpacked, upload: Upload) -> None:
        self._found, told = found, found.manifest
        self._people = [
            User.objects.create_user(
                f"imported-{secrets.token_hex(8)}", first_name=name[:150], is_active=False, imported=True
            )
            for name in told.people
        ]
        self.experiment = self._made(
            Experiment, told, project=upload.project, name=upload.name or told.name, description=told.description
        )
        Tag.objects.bulk_create(Tag(experiment=self.experiment, name=name) for name in labels.tidy_tags(told.tags))
        labels.index_properties(self.experiment, found.properties)
        self._uploads: list[Upload] = []
        for each in told.uploads:
            self._uploads.append(self._upload(each))
        self._datasets = list(map(self._dataset, told.datasets))
        JournalEntry.objects.bulk_create(map(self._entry, told.journal, found.journal))
        if told.live:
            self._live_test(told.live)
        self._runs: dict[int, Run] = {}
        for run in sorted(told.runs, key=lambda each: each.number):
            self._run(run)
        Activity.objects.bulk_create(
            Activity(
                project=upload.project,
                experiment=self.experiment.pk,
                user=self._people[each.by],
                text=each.text,
                changes=each.model_dump()["changes"],
                created=each.created,
            )
            for each in told.activity
        )

    def _made(self, model: type[M], row: manifest.Made, *copied: str, **given: Any) -> M:
        everything: Any = model._default_manager
        made: M = everything.create(created_by=self._people[row.by], **row.model_dump(include=set(copied)), **given)
        # Creating a row stamps it with the present time.
        everything.filter(pk=made.pk).update(created=row.created)
        return made

    def _upload(self, row: manifest.Upload) -> Upload:
        copied = (
            "name",
            "label",
            "state",
            "unread",
            "only",
            "problems",
            "questions",
            "recognised",
            "answers",
            "changes",
            "preview",
        )
        amends = None if row.amends is None else self._uploads[row.amends]
        upload = self._made(
            Upload, row, *copied, project=self.experiment.project, experiment=self.experiment, amends=amends
        )
        sizes = self._found.sizes
        Original.objects.bulk_create(
            Original(
                upload=upload,
                size=sizes[file.member],
                received=sizes[file.member],
                **file.model_dump(exclude={"member"}),
            )
            for file in row.files
        )
        return upload

    def _dataset(self, row: manifest.Dataset) -> Dataset:
        return self._made(
            Dataset,
            row,
            *("kind", "version", "format", "sha256", "summary"),
            experiment=self.experiment,
            content=self._found.contents.get(row.member, b""),
            recording=self._found.recordings.get(row.member),
            upload=None if row.upload is None else self._uploads[row.upload],
        )

    def _entry(self, row: manifest.JournalEntry, content: bytes) -> JournalEntry:
        copied = {"kind", "action", "recording_checksum", "revives_uploads", "withdrawn", "created"}
        entry = JournalEntry(
            **row.model_dump(include=copied),
            experiment=self.experiment,
            dataset=None if row.dataset is None else self._datasets[row.dataset],
            upload=None if row.upload is None else self._uploads[row.upload],
            created_by=self._people[row.by],
        )
        entry.hold(content)
        return entry

    def _live_test(self, row: manifest.LiveTest) -> None:
        upload = self._uploads[row.upload]
        test = LiveTest.objects.create(
            experiment=self.experiment, upload=upload, alarm=row.alarm, rung=row.rung, replayed=row.replayed
        )
        digests: dict[str, Any] = dict(row.digests.items())
        Topic.objects.bulk_create(
            Topic(test=test, name=name, digest=_without_links(digests.get(name, {})), version=1) for name in TOPICS
        )

    def _run(self, row: manifest.Run) -> None:
        copied = (
            "number",
            "method",
            "settings",
            "software",
            "state",
            "parts_total",
            "parts_done",
            "conclusion",
            "error",
            "finished",
            "supplied_cautions",
        )
        trashed = {"trashed": row.trashed.created, "trashed_by": self._people[row.trashed.by]} if row.trashed else {}
        footprint, counts = self._found.runs[row.number]
        run = self._made(Run, row, *copied, experiment=self.experiment, footprint=footprint, **trashed)
        run.inputs.set([self._datasets[place] for place in row.inputs])
        run.uses.set([self._runs[number] for number in row.uses])
        self._runs[row.number] = run
        for table in row.tables:
            ResultTable.objects.create(
                run=run,
                name=table.name,
                rows=counts[table.name],
                format=table.format,
                content=self._found.contents[table.member],
            )
        for comment in row.comments:
            self._made(Comment, comment, "text", "sequence", "status", run=run)
        if review := row.review:
            reviewer = None if review.reviewer is None else self._people[review.reviewer]
            Review.objects.create(
                run=run, experiment=self.experiment, method=run.method, status=review.status, reviewer=reviewer,
                changed=review.created, changed_by=self._people[review.by],
            )  # fmt: skip

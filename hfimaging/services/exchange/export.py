"""Write an experiment's export. Runs and uploads that are still under way are left out."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel

from hfimaging.accounts.models import Activity, User
from hfimaging.archive import contents, originals
from hfimaging.archive.labels import tags_of
from hfimaging.archive.models import Dataset, Experiment, JournalEntry, Original, Upload
from hfimaging.archive.packing import unpack_tables
from hfimaging.archive.sources import Sources, content_of
from hfimaging.live.models import LiveTest
from hfimaging.outputs import snapshot
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.zipstream import Member, zipped
from hfimaging.review.steps import review_of
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import dataset_member
from hfimaging.services.exchange import manifest
from hfimaging.services.exchange.crate import crate_member, plain_path
from inversion.formats.writers import picks_csv

R = TypeVar("R", bound=BaseModel)


def export(experiment: Experiment) -> Iterator[bytes]:
    return zipped(_Export(experiment).members(), f"{experiment.slug}/")


class _Export:
    def __init__(self, experiment: Experiment) -> None:
        self._people: dict[User, int] = {}
        self._originals: dict[str, tuple[str, Original]] = {}
        self._taken: set[str] = set()
        self._day = experiment.date
        # They are read in this order, so that whatever a row points to is there even if the experiment changes
        # meanwhile.
        self._runs = list(experiment.runs.exclude(state__in=Run.ACTIVE).order_by("number"))
        self._journal = Sources(experiment).all_entries
        self._datasets = list(experiment.datasets.defer("content"))
        ended = experiment.uploads.exclude(state__in=Upload.UNDER_WAY)
        self._uploads = list(ended.filter(originals__isnull=False).distinct().order_by("created", "pk"))
        parts = {
            "uploads": [self._upload(number, each) for number, each in enumerate(self._uploads, 1)],
            "datasets": list(map(self._dataset, self._datasets)),
            "journal": [self._entry(number, each) for number, each in enumerate(self._journal, 1)],
            "live": self._live_test(experiment),
            "runs": list(map(self._run, self._runs)),
            "activity": [
                self._row(manifest.Activity, each, by=self._person(each.user))
                for each in Activity.objects.filter(experiment=experiment.pk).select_related("user").reverse()
            ],
            "by": self._person(experiment.created_by),
        }
        people = [person.name for person in self._people]
        self._manifest = self._row(
            manifest.Manifest, experiment, format=manifest.FORMAT, tags=tags_of(experiment), people=people, **parts
        )

    def _person(self, user: User) -> int:
        return self._people.setdefault(user, len(self._people))

    def _made(self, when: datetime, user: User) -> dict[str, Any]:
        return {"created": when, "by": self._person(user)}

    def _row(self, row: type[R], stored: Any, /, **given: Any) -> R:
        """Build a row of the manifest. Fields that are not given are copied from the stored row."""
        if "by" in row.model_fields and "by" not in given:
            given["by"] = self._person(stored.created_by)
        return row.model_validate(
            {name: getattr(stored, name) for name in row.model_fields if name not in given} | given
        )

    def _upload_place(self, pk: int | None) -> int | None:
        return next((place for place, each in enumerate(self._uploads) if each.pk == pk), None)

    def _upload(self, number: int, upload: Upload) -> manifest.Upload:
        files = []
        for original in upload.originals.exclude(sha256=""):
            path = f"originals/upload-{number}/{plain_path(original.path)}"
            if path.lower() in self._taken:
                path = f"originals/upload-{number}-{len(self._taken)}/{plain_path(original.path)}"
            self._taken.add(path.lower())
            member, _ = self._originals.setdefault(original.sha256, (path, original))
            files.append(self._row(manifest.File, original, member=member))
        return self._row(manifest.Upload, upload, amends=self._upload_place(upload.amends_id), files=files)

    def _path(self, dataset: Dataset) -> str:
        """Return a dataset's path without its extension. Restored waveforms share the file of their first version."""
        same = (each for each in self._datasets if dataset.recording_id and each.recording_id == dataset.recording_id)
        first = next(same, dataset)
        return f"data/{first.kind}-v{first.version}"

    def _dataset(self, dataset: Dataset) -> manifest.Dataset:
        member, layout = (
            self._path(dataset) + snapshot.ending(dataset.kind),
            dataset.recording and dataset.recording.layout,
        )
        return self._row(
            manifest.Dataset, dataset, upload=self._upload_place(dataset.upload_id), member=member, layout=layout
        )

    def _entry(self, number: int, entry: JournalEntry) -> manifest.JournalEntry:
        is_gift = entry.action == JournalEntry.Action.GIVE and entry.dataset is None
        return self._row(
            manifest.JournalEntry,
            entry,
            dataset=entry.dataset and self._datasets.index(entry.dataset),
            edit=content_of(entry).decode() if entry.action == JournalEntry.Action.EDIT else None,
            member=f"journal/{number}-{entry.kind}{snapshot.ending(entry.kind)}" if is_gift else None,
            upload=self._upload_place(entry.upload_id),
        )

    def _live_test(self, experiment: Experiment) -> manifest.LiveTest | None:
        test = LiveTest.objects.filter(experiment=experiment).first()
        if test is None or (place := self._upload_place(test.upload_id)) is None:
            return None
        return self._row(manifest.LiveTest, test, upload=place, digests=dict(test.topics.values_list("name", "digest")))

    def _run(self, run: Run) -> manifest.Run:
        review = review_of(run)
        return self._row(
            manifest.Run,
            run,
            inputs=[self._datasets.index(each) for each in run.inputs.only("pk")],
            uses=[each.number for each in run.uses.all() if each in self._runs],
            trashed=run.trashed and run.trashed_by and self._made(run.trashed, run.trashed_by),
            tables=[
                self._row(manifest.Table, each, member=f"runs/run-{run.number}/{each.name}.npz")
                for each in run.tables.defer("content")
            ],
            review=review
            and {"status": review.status, "reviewer": review.reviewer and self._person(review.reviewer)}
            | self._made(review.changed, review.changed_by),
            comments=[self._row(manifest.Comment, each) for each in run.comments.select_related("created_by")],
        )

    def _files(self) -> Iterator[Member]:
        yield Member.of(manifest.NAME, self._manifest.model_dump_json(indent=1))
        for path, original in self._originals.values():
            yield Member(path, originals.stored_pieces(original), original.size)
        for path, dataset in {self._path(each): each for each in self._datasets}.items():
            member = dataset_member(dataset, path)
            picks = contents.decode("picks", b"".join(member.pieces)) if dataset.kind == "picks" else None
            yield member
            if picks:
                yield Member.of(f"{path}.csv", picks_csv(picks))
        for entry, row in zip(self._journal, self._manifest.journal, strict=True):
            if row.member:
                yield Member.of(row.member, content_of(entry))
        for run in self._runs:
            for table in run.tables.defer("content"):
                yield Member.of(f"runs/run-{run.number}/{table.name}.npz", bytes(table.content))
                yield Member.of(
                    f"runs/run-{run.number}/{table.name}.csv", to_csv(unpack_tables(table.content)[table.name])
                )

    def members(self) -> Iterator[Member]:
        """Yield the files of the export. The crate's description comes last, when every checksum is known."""
        written = []
        for member in self._files():
            member.path = f"{manifest.FOLDER}/{member.path}"
            written.append(member)
            yield member
        yield crate_member(self._manifest, written, self._day)

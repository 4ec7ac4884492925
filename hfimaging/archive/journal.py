"""Write an experiment's journal. This is the only way in which people change its data."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from django.db import transaction

import inversion.experiment as science
from hfimaging.accounts.models import User
from hfimaging.archive import contents, versions
from hfimaging.archive.changes import changes_of
from hfimaging.archive.history import Action
from hfimaging.archive.models import Dataset, Experiment, JournalEntry, Recording, Upload
from hfimaging.archive.signals import sources_stored
from hfimaging.archive.sources import DERIVED_WITH_RUNS, MERGED, RECORDINGS_OF, Sources, recording_checksum
from hfimaging.archive.statements import Statement
from hfimaging.common.refusals import Damaged
from inversion.experiment import Rejection


class Journal:
    """The entries of one change. When the change ends, the data that follow from them are stored as new versions."""

    def __init__(self, experiment: Experiment, user: User, upload: Upload | None) -> None:
        self.experiment, self.user, self.upload = experiment, user, upload
        versions.lock(experiment)
        self.before = Sources(experiment)
        """The sources before this change."""
        self._latest_before = versions.latest_versions(experiment)
        self._moment = versions.next_moment(experiment)
        self._written: list[JournalEntry] = []
        self._changed_kinds: set[str] = set()

    def give(self, kind: str, data: science.Experiment, recording: tuple[Recording, str] | None = None) -> None:
        """Note that a person gave `data`'s record of this kind. Pass a recording already stored, with its checksum."""
        if kind in MERGED:
            # A file of corrections names events by their numbers, which mean nothing in another recording.
            self._write(kind, Action.GIVE, contents.encode(kind, data), is_tied=kind == "corrections")
        elif dataset := versions.add_version(self.experiment, kind, data, self.user, self.upload, recording):
            self.give_version(dataset)

    def give_version(self, dataset: Dataset) -> None:
        self._write(dataset.kind, Action.GIVE, dataset=dataset, is_tied=True)

    def edit(self, kind: str, edit: Any) -> None:
        self._write(kind, Action.EDIT, json.dumps(edit, allow_nan=False).encode(), is_tied=True)

    def state(self, statement: Statement) -> None:
        """Note these properties. An empty statement is skipped, unless it is the experiment's first."""
        if statement or not self._latest_before:
            self.edit(contents.PROPERTIES, statement)

    def revise_rejections(self, *, add: Collection[Rejection] = (), lift: Collection[Rejection] = ()) -> None:
        if add or lift:
            self.edit("rejections", {"add": sorted(add), "lift": sorted(lift)})

    def remove(self, kind: str) -> None:
        self._write(kind, Action.REMOVE)

    def restore(self, dataset: Dataset) -> None:
        kind = dataset.kind
        entry = self._write(kind, Action.RESTORE, dataset=dataset)
        if self.experiment.journal.filter(kind=kind, withdrawn__gt=dataset.created).exists():
            # Uploads that were undone come back only if the restored version needs them.
            then, now = Sources(self.experiment, until=dataset.created), Sources(self.experiment)
            entry.revives_uploads = then.checksum_as_given(kind) != now.checksum_as_given(kind)
            entry.save(update_fields=["revives_uploads"])

    def withdraw(self, uploads: Collection[Upload]) -> None:
        entries = self.experiment.journal.filter(upload__in=uploads, withdrawn=None)
        self._changed_kinds.update(entries.values_list("kind", flat=True))
        entries.update(withdrawn=self._moment)

    def _write(
        self, kind: str, action: str, content: bytes = b"", dataset: Dataset | None = None, *, is_tied: bool = False
    ) -> JournalEntry:
        entry = JournalEntry(experiment=self.experiment, kind=kind, action=action, dataset=dataset, upload=self.upload)
        entry.created, entry.created_by = self._moment, self.user
        if is_tied and kind in RECORDINGS_OF:
            entry.recording_checksum = recording_checksum(kind, versions.current_versions(self.experiment))
        entry.hold(content)
        entry.save()
        self._written.append(entry)
        self._changed_kinds.add(kind)
        return entry

    @contextmanager
    def deriving(self, kind: str) -> Iterator[None]:
        """Ignore damaged data of a kind that this change does not touch. That kind then stays as it is."""
        with suppress(*([] if kind in self._changed_kinds else [Damaged])):
            yield

    def store(self, kind: str, data: science.Experiment, sources: Sources) -> None:
        """Make `data`'s record of this kind the current version."""
        versions.add_version(self.experiment, kind, data, self.user, self.upload, like=sources.likely_versions(kind))

    def store_record(self, kind: str, record: Any, sources: Sources) -> None:
        self.store(kind, replace(science.Experiment(), **{kind: record}), sources)

    def store_given(self, kind: str, sources: Sources) -> None:
        if given := sources.given_dataset(kind):
            versions.copy_version(given, self.user)
        else:
            self.store_record(kind, None, sources)

    def derive(self) -> None:
        """Store the new version of each changed kind, after the kinds that it depends on."""
        sources = Sources(self.experiment)
        for kind in contents.KINDS:
            if kind in self._changed_kinds and kind not in (*MERGED, *DERIVED_WITH_RUNS):
                self.store_given(kind, sources)
        sources = Sources(self.experiment)
        merged = {"logs": sources.logs, "rejections": sources.rejections, "corrections": sources.corrections}
        for kind, replay in merged.items():
            if self._changed_kinds & {kind, *RECORDINGS_OF.get(kind, ())}:
                with self.deriving(kind):
                    self.store_record(kind, replay(), sources)
        sources_stored.send(Journal, journal=self)
        self._share_contents()

    def _share_contents(self) -> None:
        """Let an entry point to the new version where the two are equal, so that the content is stored once."""
        current = versions.current_versions(self.experiment)
        for entry in self._written:
            if entry.action == Action.GIVE and entry.kind in current and current[entry.kind].sha256 == entry.sha256:
                entry.dataset = current[entry.kind]
                entry.hold(b"")
                entry.save()

    def log_new_versions(self) -> None:
        restored = {each.kind: each.dataset for each in self._written if each.action == Action.RESTORE}
        for dataset in sorted(versions.latest_versions(self.experiment).values(), key=lambda each: each.pk):
            if dataset == (earlier := self._latest_before.get(dataset.kind)):
                continue
            title, source = contents.TITLES[dataset.kind].lower(), restored.get(dataset.kind)
            verb = f"restored version {source.version} as" if source else "saved"
            text = f"removed the {title}" if dataset.is_removal else f"{verb} version {dataset.version} of the {title}"
            changes = []
            with suppress(Damaged):
                before, after = (versions.load(self.experiment, filter(None, [each])) for each in (earlier, dataset))
                changes = changes_of([dataset.kind], before, after)
            self.experiment.log(self.user, text, changes)


@contextmanager
def changing(
    experiment: Experiment, user: User, upload: Upload | None = None, *, quietly: bool = False
) -> Iterator[Journal]:
    """Lock the experiment for one change. Unless it is made `quietly`, each new version gets a line in the log."""
    with transaction.atomic():
        journal = Journal(experiment, user, upload)
        yield journal
        journal.derive()
        if not quietly:
            journal.log_new_versions()


def derive_again(experiment: Experiment, user: User) -> None:
    """Update the derived data after a run has ended, or was reviewed, trashed or restored."""
    with changing(experiment, user):
        pass

"""An experiment's data, version by version."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Any

from django.db import transaction

import inversion.experiment as science
from hfimaging.accounts.models import User
from hfimaging.archive import contents
from hfimaging.archive.changes import changes_of
from hfimaging.archive.labels import index_properties
from hfimaging.archive.models import Dataset, Experiment, Recording, Upload
from hfimaging.archive.recordings import StoredWaveforms
from hfimaging.refusals import ASK_FOR_REPAIR, Conflict, Damaged


def latest_versions(experiment: Experiment) -> dict[str, Dataset]:
    """Removals among them."""
    latest = {each.kind: each for each in experiment.datasets.defer("content").order_by("version")}
    return {kind: latest[kind] for kind in contents.KINDS if kind in latest}


def current_versions(experiment: Experiment | None) -> dict[str, Dataset]:
    latest = latest_versions(experiment) if experiment else {}
    return {kind: dataset for kind, dataset in latest.items() if not dataset.is_removal}


def load(experiment: Experiment, datasets: Iterable[Dataset]) -> science.Experiment:
    data = {dataset.kind: _decoded(dataset.pk, dataset.created) for dataset in datasets}
    named = science.Experiment(experiment.name, experiment.description)
    return replace(named.with_properties(data.pop(contents.PROPERTIES, {})), **data)


def load_current(experiment: Experiment, kinds: Collection[str] = science.RECORDS) -> science.Experiment:
    """The properties, and the records of those kinds."""
    versions = current_versions(experiment)
    return load(experiment, [each for kind, each in versions.items() if kind in (contents.PROPERTIES, *kinds)])


@lru_cache(maxsize=24)
def _decoded(pk: int, created: datetime) -> Any:
    """A dataset never changes. Its date is in the key because a restored database uses keys again."""
    dataset = Dataset.objects.get(pk=pk)
    if dataset.recording:
        return StoredWaveforms(dataset.recording)
    if hashlib.sha256(dataset.content).hexdigest() != dataset.sha256:
        title = contents.TITLES[dataset.kind].lower()
        raise Damaged(f"Version {dataset.version} of the {title} is damaged. {ASK_FOR_REPAIR}")
    return contents.decode(dataset.kind, dataset.content)


def lock(experiment: Experiment) -> dict[str, Dataset]:
    """The current versions, which stay current until the transaction ends."""
    Experiment.objects.select_for_update().get(pk=experiment.pk)
    return current_versions(experiment)


def expect(experiment: Experiment, kind: str, version: str | int | None) -> None:
    """Locks it, and refuses if the version that a user saw is no longer current."""
    lock(experiment)
    current = latest_versions(experiment).get(kind)
    if version is not None and current and str(version) != str(current.version):
        title = contents.TITLES[kind].lower()
        raise Conflict(
            f"{current.created_by} has changed the {title} meanwhile, so nothing was done. Look at them, and try again."
        )


@transaction.atomic
def add_version(
    experiment: Experiment,
    kind: str,
    data: science.Experiment,
    user: User,
    upload: Upload | None = None,
    recording: tuple[Recording, str] | None = None,
    *,
    quietly: bool = False,
) -> Dataset:
    """Keeps `data`'s record of that kind, or its absence, unless that is current. Waveforms come stored."""
    content = b"" if recording else contents.encode(kind, data)
    stored, sha256 = recording or (None, hashlib.sha256(content).hexdigest())
    draft = Dataset(kind=kind, format=contents.FORMAT, content=content, recording=stored, sha256=sha256, upload=upload)
    return _append(experiment, draft, data, user, "" if upload or quietly else "saved")


def copy_version(dataset: Dataset, user: User, *, quietly: bool = False) -> Dataset:
    """Makes it current again, bit for bit, so that the runs which used it are up to date again too."""
    draft = Dataset(**Dataset.objects.values("kind", "format", "content", "recording_id", "sha256").get(pk=dataset.pk))
    verb = "" if quietly else f"restored version {dataset.version} as"
    return _append(dataset.experiment, draft, load(dataset.experiment, [dataset]), user, verb)


@transaction.atomic
def _append(experiment: Experiment, draft: Dataset, data: science.Experiment, user: User, verb: str) -> Dataset:
    """With a `verb`, it writes a line in the log."""
    lock(experiment)
    kind, latest = draft.kind, latest_versions(experiment).get(draft.kind)
    if latest and latest.sha256 == draft.sha256:
        return latest
    if kind == contents.PROPERTIES:
        index_properties(experiment, data)
    draft.experiment, draft.version = experiment, latest.version + 1 if latest else 1
    draft.summary, draft.created_by = contents.summarise(kind, data), user
    draft.save()
    if verb:
        title, before = contents.TITLES[kind].lower(), load(experiment, [latest] if latest else [])
        text = f"removed the {title}" if draft.is_removal else f"{verb} version {draft.version} of the {title}"
        experiment.log(user, text, changes_of([kind], before, data))
    return draft

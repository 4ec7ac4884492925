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
from hfimaging.archive.labels import index_properties
from hfimaging.archive.models import Dataset, Experiment, Recording, Upload
from hfimaging.archive.recordings import StoredWaveforms
from hfimaging.refusals import Conflict


def current_versions(experiment: Experiment | None) -> dict[str, Dataset]:
    if experiment is None:
        return {}
    latest = {each.kind: each for each in experiment.datasets.defer("content").order_by("version")}
    return {kind: latest[kind] for kind in contents.KINDS if kind in latest}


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
    return StoredWaveforms(dataset.recording) if dataset.recording else contents.decode(dataset.kind, dataset.content)


def lock(experiment: Experiment) -> dict[str, Dataset]:
    """The current versions, which stay current until the transaction ends."""
    Experiment.objects.select_for_update().get(pk=experiment.pk)
    return current_versions(experiment)


def expect(experiment: Experiment, kind: str, version: str | int | None) -> None:
    """Locks it, and refuses if the version that a user saw is no longer current."""
    current = lock(experiment).get(kind)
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
) -> Dataset:
    """Keeps `data`'s record of that kind, unless it equals the current one. Waveforms come stored, with a checksum."""
    content = b"" if recording else contents.encode(kind, data)
    stored, sha256 = recording or (None, hashlib.sha256(content).hexdigest())
    current = lock(experiment).get(kind)
    if current and current.sha256 == sha256:
        return current
    if kind == contents.PROPERTIES:
        index_properties(experiment, data)
    dataset = Dataset.objects.create(
        experiment=experiment,
        kind=kind,
        version=current.version + 1 if current else 1,
        format=contents.FORMAT,
        content=content,
        recording=stored,
        sha256=sha256,
        summary=contents.summarise(kind, data),
        upload=upload,
        created_by=user,
    )
    if upload is None:
        experiment.log(user, f"saved version {dataset.version} of the {contents.TITLES[kind].lower()}")
    return dataset

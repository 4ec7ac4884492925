"""Read and store the versions of an experiment's data."""

import hashlib
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from django.db.models import Max
from django.utils import timezone

import inversion.experiment as science
from hfimaging.accounts.models import User
from hfimaging.archive import contents
from hfimaging.archive.labels import index_properties
from hfimaging.archive.models import Dataset, Experiment, Recording, Upload
from hfimaging.archive.recordings import StoredWaveforms
from hfimaging.common.refusals import ASK_FOR_REPAIR, Conflict, Damaged


def latest_versions(experiment: Experiment) -> dict[str, Dataset]:
    """Return the latest version of each kind, including versions that remove their kind."""
    latest = {each.kind: each for each in experiment.datasets.defer("content").order_by("version")}
    return {kind: latest[kind] for kind in contents.KINDS if kind in latest}


def current_versions(experiment: Experiment | None) -> dict[str, Dataset]:
    latest = latest_versions(experiment) if experiment else {}
    return {kind: dataset for kind, dataset in latest.items() if not dataset.is_removal}


def load(experiment: Experiment, datasets: Iterable[Dataset]) -> science.Experiment:
    data = {dataset.kind: record_of(dataset) for dataset in datasets}
    named = science.Experiment(experiment.name, experiment.description)
    return replace(named.with_properties(data.pop(contents.PROPERTIES, {})), **data)


def load_current(experiment: Experiment, kinds: Collection[str] = science.RECORDS) -> science.Experiment:
    """Return the experiment with its current properties, and the current records of these kinds."""
    versions = current_versions(experiment)
    return load(experiment, [each for kind, each in versions.items() if kind in (contents.PROPERTIES, *kinds)])


def record_of(dataset: Dataset) -> Any:
    return _decoded(dataset.pk, dataset.created)


@lru_cache(maxsize=64)
def _decoded(pk: int, created: datetime) -> Any:
    """Return a dataset's record. The date is part of the cache key, because a restored database reuses ids."""
    dataset = Dataset.objects.get(pk=pk)
    if dataset.recording:
        return StoredWaveforms(dataset.recording)
    if hashlib.sha256(dataset.content).hexdigest() != dataset.sha256:
        title = contents.TITLES[dataset.kind].lower()
        raise Damaged(f"Version {dataset.version} of the {title} is damaged. {ASK_FOR_REPAIR}")
    return contents.decode(dataset.kind, dataset.content)


def lock(experiment: Experiment) -> dict[str, Dataset]:
    """Lock the experiment and return its current versions, which stay current until the transaction ends."""
    Experiment.objects.select_for_update().get(pk=experiment.pk)
    return current_versions(experiment)


def expect(experiment: Experiment, kind: str, version: str | int | None) -> None:
    """Lock the experiment, and raise Conflict if the version that a user saw is no longer current."""
    lock(experiment)
    current = latest_versions(experiment).get(kind)
    if version is not None and current and str(version) != str(current.version):
        title = contents.TITLES[kind].lower()
        raise Conflict(
            f"{current.created_by} has changed the {title} meanwhile, so nothing was done. Look at them, and try again."
        )


def next_moment(experiment: Experiment) -> datetime:
    """Return the present time, or just after the last change if that was made on a machine whose clock runs ahead."""
    last = [rows.aggregate(last=Max("created"))["last"] for rows in (experiment.datasets, experiment.journal)]
    return max([timezone.now(), *(moment + timedelta(microseconds=1) for moment in last if moment)])


def add_version(
    experiment: Experiment,
    kind: str,
    data: science.Experiment,
    user: User,
    upload: Upload | None = None,
    recording: tuple[Recording, str] | None = None,
    *,
    like: Iterable[Dataset] = (),
) -> Dataset | None:
    """Store `data`'s record of a kind, or its absence, unless that is current. Only the journal calls this.

    An earlier release may have laid out the same values in other bytes. If the current version or one of those in
    `like` holds the same values, its bytes are kept, so that the runs which used it stay up to date.
    """
    content = b"" if recording else contents.encode(kind, data)
    stored, sha256 = recording or (None, hashlib.sha256(content).hexdigest())
    latest = latest_versions(experiment).get(kind)
    if sha256 == (latest.sha256 if latest else Dataset.NOTHING):
        return latest
    for earlier in filter(None, [latest, *like] if content else []):
        with suppress(Damaged):
            if earlier.sha256 != sha256 and contents.encode(kind, load(experiment, [earlier])) == content:
                return copy_version(earlier, user)
    draft = Dataset(kind=kind, format=contents.FORMAT, content=content, recording=stored, sha256=sha256, upload=upload)
    return _append(experiment, draft, data, user)


def copy_version(dataset: Dataset, user: User) -> Dataset:
    """Make a version current again, bit for bit, so that the runs which used it are up to date again too."""
    if (latest := latest_versions(dataset.experiment)[dataset.kind]).sha256 == dataset.sha256:
        return latest
    draft = Dataset(**Dataset.objects.values("kind", "format", "content", "recording_id", "sha256").get(pk=dataset.pk))
    return _append(dataset.experiment, draft, load(dataset.experiment, [dataset]), user)


def _append(experiment: Experiment, draft: Dataset, data: science.Experiment, user: User) -> Dataset:
    kind, latest = draft.kind, latest_versions(experiment).get(draft.kind)
    if kind == contents.PROPERTIES:
        index_properties(experiment, data)
    draft.experiment, draft.version = experiment, latest.version + 1 if latest else 1
    draft.summary, draft.created_by, earliest = contents.summarise(kind, data), user, next_moment(experiment)
    draft.save()
    if draft.created < earliest:
        draft.created = earliest
        draft.save(update_fields=["created"])
    return draft

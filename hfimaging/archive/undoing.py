"""Going back: an earlier version, a kind of data or a log removed, an upload undone. Each only adds versions."""

from dataclasses import replace
from typing import Any

import numpy as np
from django.db import transaction

import inversion.experiment as science
from hfimaging.accounts.models import User
from hfimaging.archive import contents, versions
from hfimaging.archive.changes import changes_of, differing, flattened, nested
from hfimaging.archive.models import Dataset, Experiment, Upload
from hfimaging.refusals import Conflict
from inversion.common.problems import InputError, Problem, quoted
from inversion.common.words import listed
from inversion.formats.checks import check_experiment


def refuse_misfit(data: science.Experiment, lead: str) -> None:
    if errors := [problem for problem in check_experiment(data) if problem.severity == "error"]:
        raise InputError(Problem(f"{lead} {errors[0].message}"))


@transaction.atomic
def restore_version(dataset: Dataset, user: User, seen: str | int | None = None) -> Dataset:
    """`seen` is the version that the user took to be the latest."""
    experiment, title = dataset.experiment, contents.TITLES[dataset.kind].lower()
    versions.expect(experiment, dataset.kind, seen)
    data = versions.load(experiment, (versions.current_versions(experiment) | {dataset.kind: dataset}).values())
    refuse_misfit(data, f"The {title} of version {dataset.version} no longer fit the experiment.")
    return versions.copy_version(dataset, user)


@transaction.atomic
def remove_kind(experiment: Experiment, kind: str, user: User, seen: str | int | None = None) -> None:
    if kind == contents.PROPERTIES:
        raise InputError(Problem("The properties cannot be removed. Clear them in their form."))
    versions.expect(experiment, kind, seen)
    if kind in versions.current_versions(experiment):
        versions.add_version(experiment, kind, science.Experiment(), user)


@transaction.atomic
def remove_log(experiment: Experiment, name: str, user: User) -> list[str]:
    """With the pressure or the strains, if they were read from it. Returns the titles of those."""
    versions.lock(experiment)
    data = versions.load_current(experiment, ["logs", "pressure", "strain"])
    if not (gone := [channel for channel in data.logs or () if channel.log == name]):
        raise Conflict(f"The experiment has no log {quoted(name)}.")
    kept = tuple(channel for channel in data.logs or () if channel.log != name)
    versions.add_version(experiment, "logs", replace(data, logs=kept), user)
    series = {"pressure": data.pressure and data.pressure.upstream, "strain": data.strain and data.strain.stress}
    derived = [kind for kind, values in series.items() if _holds(gone, values) and not _holds(kept, values)]
    for kind in derived:
        remove_kind(experiment, kind, user)
    return [contents.TITLES[kind].lower() for kind in derived]


def _holds(channels: Any, values: Any) -> bool:
    return values is not None and any(np.array_equal(each.values, values, equal_nan=True) for each in channels)


def can_be_withdrawn(upload: Upload) -> bool:
    """The upload that made an experiment cannot: the experiment goes to the trash instead."""
    if upload.state != Upload.State.IMPORTED:
        return upload.state == Upload.State.CONFIRMING
    return upload.datasets.exists() and not upload.datasets.filter(kind=contents.PROPERTIES, version=1).exists()


@transaction.atomic
def withdraw(upload: Upload, user: User) -> list[str]:
    """Declines an upload, or undoes it. What has changed again since stays; returns the titles of that."""
    upload = Upload.objects.select_for_update().get(pk=upload.pk)
    if upload.experiment is None or not can_be_withdrawn(upload):
        raise Conflict(
            "Only an upload that changed an experiment, or waits to, can be withdrawn. "
            "To be rid of a whole experiment, move it to the trash."
        )
    left = _undo(upload, upload.experiment, user) if upload.state == Upload.State.IMPORTED else []
    upload.state = Upload.State.WITHDRAWN
    upload.save(update_fields=["state"])
    return left


def _undo(upload: Upload, experiment: Experiment, user: User) -> list[str]:
    was = versions.lock(experiment)
    before, latest, left = versions.load(experiment, was.values()), versions.latest_versions(experiment), []
    for brought in upload.datasets.defer("content"):
        earlier = experiment.datasets.defer("content").filter(kind=brought.kind, version=brought.version - 1).first()
        if latest[brought.kind].sha256 == brought.sha256:
            if earlier:
                versions.copy_version(earlier, user, quietly=True)
            else:
                versions.add_version(experiment, brought.kind, science.Experiment(), user, quietly=True)
        elif brought.kind == contents.PROPERTIES and earlier:
            versions.add_version(experiment, brought.kind, _reverted(before, brought, earlier), user, quietly=True)
        else:
            left.append(contents.TITLES[brought.kind].lower())
    now = versions.current_versions(experiment)
    if not (undone := differing(was, now)):
        raise Conflict(f"The {listed(left or ['properties'])} changed again since. Restore the version that you want.")
    after = versions.load(experiment, now.values())
    refuse_misfit(after, "Nothing was undone: what came before would not fit what has been added since.")
    experiment.log(user, f"undid the upload of {upload.label}", changes_of(undone, before, after))
    return left


def _reverted(present: science.Experiment, brought: Dataset, earlier: Dataset) -> science.Experiment:
    """The present properties, with the earlier value wherever the upload's still stands."""
    now = flattened(present.properties())
    new, old = (flattened(versions.load(each.experiment, [each]).properties()) for each in (brought, earlier))
    now |= {path: old.get(path) for path in differing(old, new) if now.get(path) == new.get(path)}
    return present.with_properties(nested({path: value for path, value in now.items() if value is not None}))

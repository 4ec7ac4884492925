"""Restore an earlier version, remove data, or undo an upload. Each of these adds versions and deletes nothing."""

from django.db import transaction

import inversion.experiment as science
from hfimaging.accounts.models import User
from hfimaging.archive import contents, uploads, versions
from hfimaging.archive.changes import changes_of, differing
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.journal import Journal, changing
from hfimaging.archive.models import Dataset, Experiment, Upload
from hfimaging.archive.sources import DERIVED_WITH_RUNS, SERIES_IN_LOGS, Sources, recording_checksum
from hfimaging.archive.statements import statement_of
from hfimaging.common.refusals import Conflict
from inversion.common.problems import InputError, Problem, quoted
from inversion.common.quantities import EntryError
from inversion.experiment import Rejection
from inversion.formats.checks import check_experiment
from inversion.formats.clock_offsets import kinds_with_other_offset

TIMED_BY_THE_CLOCK = ("sequences", "pressure", "logs", "strain", "tilts", "emissions", "velocities")
"""The kinds whose files may give dates, which are stored as seconds since time zero."""
MISFIT = "Nothing was undone: what came before would not fit what has been added since."


def refuse_misfit(experiment: Experiment, lead: str) -> None:
    """Raise InputError if the current data contradict each other. The caller's transaction then changes nothing."""
    if errors := [each for each in check_experiment(versions.load_current(experiment)) if each.severity == "error"]:
        raise InputError(Problem(f"{lead} {errors[0].message}"))


@transaction.atomic
def restore_version(dataset: Dataset, user: User, seen: str | int | None = None) -> Dataset:
    """Restore a version and return the new current one. `seen` is the latest version that the user saw.

    The result equals the restored version, unless that holds edits which were made on another recording.
    """
    experiment, kind = dataset.experiment, dataset.kind
    versions.expect(experiment, kind, seen)
    if (latest := versions.latest_versions(experiment)[kind]).sha256 == dataset.sha256:
        return latest
    with transaction.atomic():
        rewound = _rewound(dataset, user)
        # The version may come from runs that no longer count. It is then stored as data that the user gave.
        is_short = rewound.sha256 != dataset.sha256 and kind in DERIVED_WITH_RUNS and _is_of_present_recording(dataset)
        instead = versions.load(experiment, [rewound])
        transaction.set_rollback(is_short)
    restored = _rewound(dataset, user, instead) if is_short else rewound
    title = contents.TITLES[kind].lower()
    refuse_misfit(experiment, f"The {title} of version {dataset.version} no longer fit the experiment.")
    return restored


def _rewound(dataset: Dataset, user: User, instead: science.Experiment | None = None) -> Dataset:
    """Write the restoration. If that alone would not give the version, `instead` is what it would give."""
    experiment = dataset.experiment
    with changing(experiment, user) as journal:
        journal.restore(dataset)
        if instead and dataset.kind == PROPERTIES:
            journal.state(statement_of(instead, versions.load(experiment, [dataset])))
        elif instead and not dataset.is_removal:
            journal.give_version(dataset)
        if dataset.kind == "picks":
            _match_rejections_to_deletions(journal)
    return versions.latest_versions(experiment)[dataset.kind]


def _match_rejections_to_deletions(journal: Journal) -> None:
    """Lift the rejection of each deleted pick that comes back, because deleting had rejected it."""
    before, now = journal.before.picks().deleted, Sources(journal.experiment).picks().deleted
    add, lift = (list(map(Rejection.of_pick, keys)) for keys in (now - before, before - now))
    journal.revise_rejections(add=add, lift=lift)


def _is_of_present_recording(dataset: Dataset) -> bool:
    earlier = dataset.experiment.datasets.filter(created__lte=dataset.created).defer("content")
    latest = {each.kind: each for each in earlier}
    then = recording_checksum(dataset.kind, {kind: each for kind, each in latest.items() if not each.is_removal})
    return then in ("", recording_checksum(dataset.kind, versions.current_versions(dataset.experiment)))


@transaction.atomic
def remove_kind(experiment: Experiment, kind: str, user: User, seen: str | int | None = None) -> None:
    if kind == PROPERTIES:
        raise InputError(Problem("The properties cannot be removed. Clear them in their form."))
    versions.expect(experiment, kind, seen)
    if kind in versions.current_versions(experiment):
        with changing(experiment, user) as journal:
            journal.remove(kind)


@transaction.atomic
def remove_log(experiment: Experiment, name: str, user: User) -> list[str]:
    """Remove a log, and the pressure or strains that were read from it. Return the titles of those kinds."""
    before = versions.lock(experiment)
    if not any(channel.log == name for channel in versions.load_current(experiment, ["logs"]).logs or ()):
        raise Conflict(f"The experiment has no log {quoted(name)}.")
    with changing(experiment, user) as journal:
        # The logs come last, because the other kinds look for their values in the logs as they were before.
        for kind in (*SERIES_IN_LOGS, "logs"):
            journal.edit(kind, {"removed_log": name})
    gone = before.keys() - versions.current_versions(experiment).keys()
    return [contents.TITLES[kind].lower() for kind in SERIES_IN_LOGS if kind in gone]


def can_be_withdrawn(upload: Upload) -> bool:
    """Return whether an upload can be withdrawn. The one that created its experiment cannot be."""
    if upload.state != Upload.State.IMPORTED:
        return upload.is_stuck
    return upload.entries.exists() and not upload.datasets.filter(kind=PROPERTIES, version=1).exists()


@transaction.atomic
def withdraw(upload: Upload, user: User) -> list[str]:
    """Decline, dismiss or undo an upload. Return the titles of the kinds that later changes had replaced already."""
    upload = Upload.objects.select_for_update().get(pk=upload.pk)
    if not can_be_withdrawn(upload):
        raise Conflict(
            "Only an upload that changed an experiment, or was not imported, can be withdrawn. "
            "To remove a whole experiment, move it to the trash."
        )
    left = _undo(upload, upload.experiment, user) if upload.experiment and upload.state == Upload.State.IMPORTED else []
    Upload.objects.filter(pk=upload.pk).update(state=Upload.State.WITHDRAWN)
    return left


def _undo(upload: Upload, experiment: Experiment, user: User) -> list[str]:
    was, readings = versions.lock(experiment), _with_later_readings(upload)
    try:
        with changing(experiment, user, quietly=True) as journal:
            journal.withdraw(readings)
    except EntryError as error:
        raise InputError(Problem(f"{MISFIT} {error}")) from None
    refuse_misfit(experiment, MISFIT)
    ended = Upload.objects.filter(pk__in=[each.pk for each in readings]).exclude(state__in=Upload.UNDER_WAY)
    ended.update(state=Upload.State.WITHDRAWN)
    now = versions.current_versions(experiment)
    undone = differing(*({kind: each.sha256 for kind, each in found.items()} for found in (was, now)))
    before, after = (versions.load(experiment, found.values()) for found in (was, now))
    experiment.log(user, f"undid the upload of {upload.label}", changes_of(undone, before, after))
    _read_later_uploads_again(upload, before, after, user)
    given = {entry.kind: entry.dataset.sha256 if entry.dataset else entry.sha256 for entry in upload.entries.all()}
    left = [kind for kind in now if kind in given and kind not in undone and now[kind].sha256 != given[kind]]
    return [contents.TITLES[kind].lower() for kind in left if kind != PROPERTIES]


def _with_later_readings(upload: Upload) -> list[Upload]:
    """Return the upload, and those that read its files again."""
    return [upload, *(each for later in upload.amendments.all() if later.only for each in _with_later_readings(later))]


def _read_later_uploads_again(
    undone: Upload, before: science.Experiment, after: science.Experiment, user: User
) -> None:
    """Read later uploads again, because they were read with the undone upload's options and time zero."""
    assert undone.experiment is not None
    affected = set(uploads.kinds_of_hints(differing(before.options, after.options)))
    affected.update(kinds_with_other_offset(before.options, after.options))
    affected.update(TIMED_BY_THE_CLOCK if before.started != after.started else ())
    uploads.read_latest_again(undone.experiment, user, affected, since=undone.created)

"""The commands `hfimaging backup`, `restore` and `verify`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings

from hfimaging.archive.models import Experiment
from hfimaging.cli.terminal import refuse, say
from hfimaging.services.backup import orphans, verifying
from hfimaging.services.backup.folder import writing
from hfimaging.services.backup.pruning import prune
from hfimaging.services.backup.repairing import repair
from hfimaging.services.backup.restoring import restore_backup
from hfimaging.services.backup.saving import save_backup
from inversion.common.problems import InputError, Problem
from inversion.common.words import counted


@contextmanager
def _files(place: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        refuse(f"{error.strerror}. Fix that, and run the same command again.", error.filename or place or "")


def _report(faults: Iterable[Problem]) -> None:
    if found := list(faults):
        raise InputError(*found)


def back_up(folder: Path, keep: int | None) -> None:
    if folder.resolve().is_relative_to(settings.DATA_DIR):
        say(f"warning: {folder}: It is in the data directory, and would be lost with it.", aside=True)
    with _files(folder), writing(folder):
        path, is_usable = save_backup(folder)
        say(f"Backed up {counted(Experiment.objects.count(), 'experiment')} as {path}")
        if not keep:
            return _report([] if is_usable else (fault.problem for fault in verifying.faults_of_portal()))
        # An older backup may hold the last good copy of whatever is damaged.
        if faults := [fault.problem for fault in verifying.faults_of_portal()]:
            raise InputError(*faults, Problem("The older backups stay until that is repaired."))
        say(f"Removed {counted(prune(folder, keep), 'older backup')}")


def restore(place: Path) -> None:
    with _files(place):
        path, faults = restore_backup(place)
    say(
        f"Restored {counted(Experiment.objects.count(), 'experiment')} from {path}"
        + ", except for this:" * bool(faults)
    )
    _report(faults)


def verify_backup(place: Path) -> None:
    with _files(place):
        _report(verifying.faults_of_backup(place))
    say("The backup is intact.")


def _unrepaired(backups: Path | None) -> Iterator[Problem]:
    for fault in list(verifying.faults_of_portal()):
        what = fault.problem.message.split(". ")[0]
        if backups is None:
            yield fault.problem
        elif repair(fault.subject, backups):
            say(f"Repaired: {fault.problem.file}: {what.replace(' is ', ' was ')}.")
        else:
            yield Problem(
                f"{what}, and no backup there has an intact copy. Upload or run it again.", fault.problem.file
            )


def verify_portal(remove_orphans: bool, backups: Path | None) -> None:
    with _files(None):
        if orphans.is_importing():
            say("warning: An import is under way, so orphans are not looked for.", aside=True)
        else:
            for orphan in list(orphans.orphans()):
                if remove_orphans:
                    orphan.remove()
                outcome = "It is removed." if remove_orphans else "--remove-orphans removes it."
                say(f"warning: {orphan.name}: Nothing refers to it. {outcome}", aside=True)
        _report(_unrepaired(backups))
    say("Every original, dataset and result matches its checksum.")

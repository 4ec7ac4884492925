"""`hfimaging backup`, `restore` and `verify`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hfimaging.archive.models import Experiment
from hfimaging.backup import orphans, verifying
from hfimaging.backup.restoring import restore_backup
from hfimaging.backup.saving import save_backup
from hfimaging.cli.terminal import refuse, say
from inversion.common.problems import InputError, Problem
from inversion.common.words import counted


@contextmanager
def _files(place: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        refuse(f"{error.strerror}. Mend that, and run the same command again.", error.filename or place or "")


def _report(faults: Iterable[Problem]) -> None:
    if found := list(faults):
        raise InputError(*found)


def back_up(folder: Path) -> None:
    with _files(folder):
        path, lost = save_backup(folder)
    say(f"Backed up {counted(Experiment.objects.count(), 'experiment')} as {path}")
    _report(map(verifying.lost, lost))


def restore(place: Path) -> None:
    with _files(place):
        path = restore_backup(place)
    say(f"Restored {counted(Experiment.objects.count(), 'experiment')} from {path}")


def verify_backup(place: Path) -> None:
    with _files(place):
        _report(verifying.faults_of_backup(place))
    say("The backup is whole.")


def verify_portal(remove_orphans: bool) -> None:
    with _files(None):
        if orphans.is_importing():
            say("warning: An import is under way, so orphans are not looked for.", aside=True)
        else:
            for orphan in list(orphans.orphans()):
                if remove_orphans:
                    orphan.remove()
                outcome = "It is removed." if remove_orphans else "--remove-orphans removes it."
                say(f"warning: {orphan.name}: Nothing refers to it. {outcome}", aside=True)
        _report(verifying.faults_of_portal())
    say("Every original, dataset and result matches its checksum.")

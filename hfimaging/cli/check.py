"""The command `hfimaging check`, which says how a folder is read and what can be run on it."""

from pathlib import Path

from hfimaging.cli.terminal import say
from inversion.common.problems import InputError, Problem, abridged
from inversion.common.words import listed
from inversion.formats.accounts import accounts_of
from inversion.formats.campaign import tests_in
from inversion.formats.files import File, list_files
from inversion.formats.folder import read_files
from inversion.formats.reading import Reading
from inversion.formats.recognise import TITLES
from inversion.methods.catalogue import SETTINGS, readiness


def check_folder(folder: Path) -> None:
    """Print the account of each test in a folder. Raise InputError with every error and open question."""
    files, faults = list_files(folder), []
    for name, members in (tests_in(files) or {"": files}).items():
        if name:
            say(f"\n== {name}")
        faults += [Problem(each.message, f"{name}/{each.file}".strip("/"), each.line) for each in _check(members)]
    if faults:
        raise InputError(*faults)


def _check(files: list[File]) -> list[Problem]:
    read_files(files, reading := Reading(), SETTINGS)
    accounts = accounts_of(reading)
    for kind in dict.fromkeys(each.kind for each in accounts):
        say(TITLES[kind])
        for account in (each for each in accounts if each.kind == kind):
            say(f"  {', '.join(account.paths)}: {account.note}")
    notes = {(path, each.note) for each in accounts for path in each.paths}
    for problem in abridged([each for each in reading.problems if (each.file, each.message) not in notes]):
        if problem.severity == "warning":
            say(f"warning: {problem}", aside=True)
    questions = [Problem(f"{each.prompt} {each.cure}", each.file) for each in reading.open_questions]
    if not (reading.errors or questions):
        missing = readiness(reading.experiment)
        say(f"Methods that can run: {', '.join(name for name in missing if not missing[name]) or 'none'}")
        for name in (name for name in missing if missing[name]):
            say(f"  {name} needs: {listed(missing[name])}")
    return [*abridged(reading.errors), *questions]

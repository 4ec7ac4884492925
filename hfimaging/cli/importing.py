"""The parts that `hfimaging upload` and `hfimaging import` share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from hfimaging.cli.terminal import refuse, say
from hfimaging.common.demo_names import DEMO_CAMPAIGN
from inversion.common.problems import InputError, Problem, quoted
from inversion.formats.files import File, list_files

if TYPE_CHECKING:
    from hfimaging.client.api import Client

T = TypeVar("T")


def files_to_send(folder: Path) -> list[File]:
    """Return the files with paths that begin with the folder's own name, as a browser sends them."""
    prefix = f"{folder.resolve().name}/" if folder.is_dir() else ""
    return [replace(file, path=prefix + file.path) for file in list_files(folder)]


def choose_project(wanted: str | None, projects: Mapping[int, str]) -> int:
    """Return the id of the project with this name or number, among those that the user can edit."""
    matching = [pk for pk, name in projects.items() if wanted is None or name.casefold() == wanted.casefold()]
    matching = matching or [pk for pk in projects if str(pk) == wanted]
    # Scripts that were written for a portal with one demo project still need not name it.
    matching = [pk for pk in matching if projects[pk] != DEMO_CAMPAIGN] or matching
    if len(matching) == 1:
        return matching[0]
    if not projects:
        refuse("There is no project that you can add to. Make one in the portal, or ask to be an editor.")
    refuse(f"Choose a project with --project: {', '.join(f'{quoted(name)} ({pk})' for pk, name in projects.items())}.")


def report_changes(changes: Iterable[Mapping[str, str]], page: str, is_held: bool = False) -> None:
    """Print the changes that an upload makes to an existing experiment. `page` is the upload's address."""
    lines = [f"{each['what']}: {each['old'] or 'none'} → {each['new'] or 'none'}" for each in changes]
    if lines:
        last = f"Nothing has changed yet. Confirm or decline it at {page}" if is_held else f"To undo that, see {page}"
        for line in (*lines, last):
            say(line, aside=not is_held)


def report_import(
    problems: list[Problem], questions: Iterable[tuple[str, str, str, str | None]], page: str, is_held: bool = False
) -> None:
    """Print the outcome of an import. Each question is a file, a prompt, a cure and any remembered answer."""
    errors = [problem for problem in problems if problem.severity == "error"]
    for problem in problems:
        if problem.severity == "warning":
            say(f"warning: {problem}", aside=True)
    for file, prompt, cure, answer in questions:
        if answer is None:
            errors.append(Problem(f"{prompt} {cure}", file))
        else:
            say(f"note: {file}: {prompt} The project remembers, or assumes: {answer}", aside=True)
    if errors:
        raise InputError(*errors, Problem(f"Nothing was imported. The files are kept, and can be corrected at {page}"))
    if not is_held:
        say(f"Imported: {page}")


def project_on_portal(client: "Client", wanted: str | None) -> int:
    """Return the id of the wanted project, among those on a portal that the token may edit."""
    editable = {each["id"]: each["name"] for each in client.call("GET", "/projects") if each["role"] != "viewer"}
    return choose_project(wanted, editable)


def report_each(uploads: Iterable[T], report: Callable[[T], None]) -> None:
    """Report on every upload of a campaign, and only then raise the errors of those that failed."""
    problems: list[Problem] = []
    for upload in uploads:
        try:
            report(upload)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)

"""The commands that an administrator runs on the server itself."""

from dataclasses import replace
from pathlib import Path

from django.conf import settings

from hfimaging.accounts.credentials import local_administrator, sign_in_path
from hfimaging.accounts.models import Project, User
from hfimaging.accounts.projects import create_project
from hfimaging.archive.models import Experiment, Upload
from hfimaging.archive.uploads import Destination, import_now, take_files
from hfimaging.cli.importing import choose_project, files_to_send, report_changes, report_each, report_import
from hfimaging.cli.terminal import refuse, say
from inversion.common.problems import Problem, Question, quoted


def user_named(username: str | None) -> User:
    if username is None:
        return local_administrator()
    return User.objects.named(username).filter(is_active=True).first() or refuse(f"Nobody is named {quoted(username)}.")


def link_for(user: User, port: int) -> str:
    return (settings.PUBLIC_URL or f"http://127.0.0.1:{port}") + sign_in_path(user)


def _project_for(user: User, wanted: str | None, may_make: bool) -> Project:
    """Return the wanted project. A user's first project is created without asking, since no typo is possible."""
    projects = Project.objects.permitted(user, "edit")
    names = dict(projects.values_list("pk", "name"))
    is_known = any((wanted or "").casefold() in (str(pk), name.casefold()) for pk, name in names.items())
    if (may_make or not names) and not is_known:
        if not wanted or not wanted.strip():
            refuse("Name the project to make with --project.")
        say(f"Making the project {quoted(wanted)}.", aside=True)
        return create_project(user, wanted.strip()[:200])
    return projects.get(pk=choose_project(wanted, names))


def import_folder(
    folder: Path, username: str | None, project: str | None, experiment: int | None, name: str, may_make: bool
) -> None:
    user, files = user_named(username), files_to_send(folder)
    if experiment is None:
        destination = Destination(_project_for(user, project, may_make))
    else:
        found = Experiment.objects.permitted(user, "edit").filter(pk=experiment).first()
        if found is None:
            refuse(f"{user} can edit no experiment {experiment}. Check the number, or name a member with --user.")
        destination = Destination(found.project, found)
    say("Copying the files into the archive…", aside=True)
    upload = take_files(user, replace(destination, name=name[:200]), files)
    say("Reading them…", aside=True)
    report_each(import_now(upload), _report)


def _report(upload: Upload) -> None:
    questions = [Question(**each) for each in upload.questions]
    report_import(
        [Problem(**each) for each in upload.problems],
        [(each.file, each.prompt, each.cure, each.answer) for each in questions],
        settings.PUBLIC_URL
        + (
            upload.experiment if upload.state == Upload.State.IMPORTED and upload.experiment else upload
        ).get_absolute_url(),
    )
    report_changes(upload.changes, settings.PUBLIC_URL + upload.get_absolute_url())

"""What an administrator does on the server itself."""

import time
from dataclasses import replace
from pathlib import Path

from django.conf import settings

from hfimaging.accounts.credentials import local_administrator, sign_in_path
from hfimaging.accounts.models import Project, User
from hfimaging.archive.models import Experiment, Upload
from hfimaging.archive.uploads import Destination, take_files
from hfimaging.cli.importing import choose_project, files_to_send, report_changes, report_import
from hfimaging.cli.terminal import refuse, say
from hfimaging.jobs.attempts import execute
from hfimaging.jobs.models import Job
from inversion.common.problems import Problem, Question, quoted


def user_named(username: str | None) -> User:
    if username is None:
        return local_administrator()
    return User.objects.filter(username=username, is_active=True).first() or refuse(
        f"Nobody is named {quoted(username)}."
    )


def link_for(user: User, port: int) -> str:
    return (settings.PUBLIC_URL or f"http://127.0.0.1:{port}") + sign_in_path(user)


def import_folder(folder: Path, username: str | None, project: str | None, experiment: int | None, name: str) -> None:
    user = user_named(username)
    if experiment is None:
        projects = Project.objects.permitted(user, "edit")
        destination = Destination(projects.get(pk=choose_project(project, dict(projects.values_list("pk", "name")))))
    else:
        found = Experiment.objects.permitted(user, "edit").filter(pk=experiment).first()
        if found is None:
            refuse(f"{user} can edit no experiment {experiment}. Check the number, or name a member with --user.")
        destination = Destination(found.project, found)
    say("Copying the files into the archive…", aside=True)
    upload = take_files(user, replace(destination, name=name[:200]), files_to_send(folder))
    say("Reading them…", aside=True)
    while upload.state == Upload.State.READING:
        # Done here unless a worker is quicker, so that it needs none.
        for job in Job.objects.filter(kind__in=("import", "unpack"), subject=upload.pk, state=Job.State.QUEUED):
            execute(job.pk)
        time.sleep(0.1)
        upload.refresh_from_db()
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

"""A project of synthetic experiments, so that a new portal has something to show."""

from django.conf import settings
from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.accounts.projects import DEMO_PROJECT, create_project
from hfimaging.archive.uploads import Destination, take_files
from hfimaging.jobs.attempts import execute
from hfimaging.jobs.models import Job
from hfimaging.runs.everything import start_everything
from inversion.formats.files import Scratch, list_files
from inversion.synthetic.demos import DEMOS


@transaction.atomic
def add_demo(user: User) -> None:
    """Import the synthetic experiments like any upload, and queue their runs. A second call does nothing."""
    if user.memberships.filter(project__name=DEMO_PROJECT).exists():
        return
    project = create_project(user, DEMO_PROJECT, "Synthetic experiments. None of this was measured on rock.")
    scratch = Scratch(settings.SCRATCH_DIR)
    for name, write in DEMOS.items():
        parent = scratch.new_path()
        write(parent / name)
        upload = take_files(user, Destination(project), list_files(parent))
        execute(Job.objects.get(kind="import", subject=upload.pk).pk)
        upload.refresh_from_db()
        assert upload.experiment, upload.problems
        start_everything(upload.experiment, user)
    scratch.close()

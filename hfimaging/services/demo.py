"""A project of synthetic experiments, so that a new portal has something to show."""

from django.conf import settings
from django.db import transaction

from hfimaging.accounts.models import Project, User
from hfimaging.accounts.projects import create_project
from hfimaging.archive.uploads import Destination, import_now, take_files
from hfimaging.common.demo_names import DEMO_CAMPAIGN, DEMO_PROJECT
from hfimaging.runs.everything import start_everything
from inversion.formats.files import Scratch, list_files
from inversion.synthetic.demos import DEMOS, SAMPLES

WORDS = "Synthetic experiments. None of this was measured on rock."


def add_demo(user: User) -> None:
    """Import the synthetic experiments like any upload, and queue their runs. A second call adds nothing.

    Each is committed on its own, so a worker can analyse one while the next is simulated. The campaign comes last.
    Until it is there, a call goes on where an interrupted one stopped.
    """
    if _project_of(user, DEMO_CAMPAIGN):
        return
    demo = _project_of(user, DEMO_PROJECT) or create_project(user, DEMO_PROJECT, WORDS)
    if demo.description != WORDS:
        return  # People have made this project their own.
    scratch = Scratch(settings.SCRATCH_DIR)
    for name, write in SAMPLES.items():
        if demo.uploads.filter(label=name).exists():
            continue
        write((parent := scratch.new_path()) / name)
        with transaction.atomic():
            project = demo if name in DEMOS else create_project(user, DEMO_CAMPAIGN, WORDS)
            for upload in import_now(take_files(user, Destination(project), list_files(parent))):
                assert upload.experiment, upload.problems
                start_everything(upload.experiment, user)
    scratch.close()


def _project_of(user: User, name: str) -> Project | None:
    return Project.objects.filter(memberships__user=user, name=name).first()

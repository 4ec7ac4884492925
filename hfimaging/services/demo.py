"""A project of synthetic experiments, so that a new portal has something to show."""

from django.conf import settings
from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.accounts.projects import DEMO_PROJECT, create_project
from hfimaging.archive.uploads import Destination, import_now, take_files
from hfimaging.runs.everything import start_everything
from inversion.formats.files import Scratch, list_files
from inversion.synthetic.demos import DEMOS, SAMPLES

CAMPAIGN_PROJECT = "Demo campaign"


@transaction.atomic
def add_demo(user: User) -> None:
    """Import the synthetic experiments like any upload, and queue their runs. A second call does nothing."""
    if user.memberships.filter(project__name=DEMO_PROJECT).exists():
        return
    words, scratch = "Synthetic experiments. None of this was measured on rock.", Scratch(settings.SCRATCH_DIR)
    demo, campaign = (create_project(user, name, words) for name in (DEMO_PROJECT, CAMPAIGN_PROJECT))
    for name, write in SAMPLES.items():
        parent = scratch.new_path()
        write(parent / name)
        for upload in import_now(
            take_files(user, Destination(demo if name in DEMOS else campaign), list_files(parent))
        ):
            assert upload.experiment, upload.problems
            start_everything(upload.experiment, user)
    scratch.close()

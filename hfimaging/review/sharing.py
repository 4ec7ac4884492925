"""Read-only links to one run, for a reviewer who has no account."""

from django.db import transaction
from django.urls import reverse

from hfimaging.accounts.credentials import new_secret, opened_by
from hfimaging.accounts.models import User
from hfimaging.common.refusals import Conflict
from hfimaging.review.models import ShareLink
from hfimaging.runs.models import Run

USUAL_DAYS, MOST_DAYS = 90, 730


@transaction.atomic
def share(run: Run, by: User, name: str, days: int) -> tuple[ShareLink, str]:
    """Return a new link to the run, and its path. The path cannot be shown again later."""
    if run.state != Run.State.DONE:
        raise Conflict("Only a run that has results can be shared.")
    secret, fields = new_secret(days)
    run.experiment.log(by, f"shared run {run.number} with {name}")
    return run.links.create(name=name, created_by=by, **fields), reverse("shared", args=[secret])


@transaction.atomic
def revoke(link: ShareLink, by: User) -> None:
    link.run.experiment.log(by, f"revoked the link of {link.name} to run {link.run.number}")
    link.delete()


def shared_run(secret: str) -> Run | None:
    return Run.objects.kept().filter(links__in=ShareLink.objects.filter(opened_by(secret))).first()

"""Comment on a run, and move it from draft to accepted."""

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from hfimaging.accounts.models import Membership, Project, User
from hfimaging.archive import versions
from hfimaging.archive.journal import derive_again
from hfimaging.common.refusals import Conflict
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.page import Control
from hfimaging.review.models import Comment, Review, Status
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from inversion.common.problems import InputError, Problem

VERBS = {
    Status.DRAFT: "made run {} a draft again",
    Status.IN_REVIEW: "asked for a review of run {}",
    Status.ACCEPTED: "accepted run {}",
    Status.REJECTED: "rejected run {}",
}


def review_of(run: Run) -> Review | None:
    return Review.objects.filter(run=run).select_related("changed_by", "reviewer").first()


def slider_of(run: Run) -> Control | None:
    """Return the run's slider, to whose positions a comment can be pinned, or None."""
    controls = PAGES[run.method].controls(result_of(run)) if run.state == Run.State.DONE else []
    return next((control for control in controls if control.slider), None)


@transaction.atomic
def add_comment(run: Run, by: User, text: str, sequence: int | None = None) -> Comment:
    if not text.strip():
        raise InputError(Problem("The comment is empty. Write something."))
    if sequence is not None and not ((slider := slider_of(run)) and str(sequence) in slider.options):
        raise InputError(Problem(f"This run has no sequence {sequence}. Choose one of its sequences, or none."))
    run.experiment.log(by, f"commented on run {run.number}")
    return run.comments.create(text=text.strip(), sequence=sequence, created_by=by)


def open_to(run: Run, review: Review | None, user: User) -> list[Status]:
    """Return the statuses that the user may set. Editors ask for a review. Owners and the reviewer decide."""
    project, now = run.experiment.project, review.status if review else Status.DRAFT
    if run.state != Run.State.DONE:
        return []
    allowed = set()
    if now != Status.ACCEPTED and project.allows(user, "edit"):
        allowed |= {Status.DRAFT, Status.IN_REVIEW}
    if project.allows(user, "manage"):
        allowed |= set(Status)
    elif review and review.reviewer == user:
        allowed |= {Status.ACCEPTED, Status.REJECTED}
    return [status for status in Status if status in allowed and status != now]


@transaction.atomic
def set_status(
    run: Run, by: User, status: Status, text: str = "", reviewer: User | None = None, was: str | None = None
) -> None:
    """Change a run's status. `was` is the status that the user saw.

    Accepting a run turns the previously accepted run of the same method into a draft.
    """
    versions.lock(run.experiment)
    review = review_of(run)
    now = Status(review.status) if review else Status.DRAFT
    if status == now or was not in (None, now):
        who = f", by {review.changed_by}" if review else ""
        raise Conflict(f"{run} is {now.label.lower()} by now{who}. Nothing was changed.")
    if not Run.objects.kept().filter(pk=run.pk, state=Run.State.DONE).exists():
        raise Conflict("Only a run that has results can be reviewed.")
    if status not in open_to(run, review, by):
        raise PermissionDenied(
            "Editors ask for a review. Only an owner, or the member who was asked, accepts or rejects."
        )
    if status != Status.IN_REVIEW:
        reviewer = review.reviewer if review and status != Status.DRAFT else None
    elif reviewer and (reviewer == by or not reviewer.is_active or not run.experiment.project.allows(reviewer, "view")):
        raise InputError(Problem("Ask another member of the project to review it."))
    if status == Status.ACCEPTED:
        for earlier in Run.objects.filter(experiment=run.experiment, method=run.method, review__status=Status.ACCEPTED):
            _record(earlier, by, Status.DRAFT, f"Run {run.number} is accepted in its place.", None)
    _record(run, by, status, text.strip(), reviewer)
    derive_again(run.experiment, by)


def _record(run: Run, by: User, status: Status, text: str, reviewer: User | None) -> None:
    fields = {"experiment": run.experiment, "method": run.method, "status": status, "reviewer": reviewer}
    Review.objects.update_or_create(run=run, defaults=fields | {"changed": timezone.now(), "changed_by": by})
    run.comments.create(text=text, status=status, created_by=by)
    run.experiment.log(by, VERBS[status].format(run.number))


def awaiting(user: User) -> QuerySet[Run]:
    """Return the runs that the user was asked to review. An owner also gets those that have no active reviewer."""
    still_there = Membership.objects.filter(
        project=OuterRef("experiment__project"), user=OuterRef("review__reviewer"), user__is_active=True
    )
    owned = Q(experiment__project__in=Project.objects.permitted(user, "manage")) & ~Exists(still_there)
    asked = Run.objects.permitted(user).filter(review__status=Status.IN_REVIEW)
    return asked.filter(Q(review__reviewer=user) | owned).order_by("review__changed")

from datetime import datetime
from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import User
from hfimaging.api.common import Name, Paged, Paging, Secret, Strict
from hfimaging.api.runs import RunInFull, RunOut, in_full, paged
from hfimaging.common.storable import Text
from hfimaging.review import sharing, steps
from hfimaging.review.models import Comment, ShareLink, Status
from hfimaging.runs.models import Run

router = Router(tags=["reviews"])


class CommentIn(Strict):
    text: Text = Field(min_length=1, max_length=10_000)
    sequence: int | None = Field(None, ge=0, lt=2**31, description="The sequence or time step to comment on.")


class CommentOut(Schema):
    id: int
    text: str
    sequence: int | None
    status: str = Field(description="The new status, if the comment records a change of status.")
    created: datetime
    created_by: str

    @staticmethod
    def resolve_created_by(comment: Comment) -> str:
        return str(comment.created_by)


class StatusIn(Strict):
    status: Status
    was: Status | None = Field(None, description="The status you last saw. If it differs now, nothing is changed.")
    text: Text = Field("", max_length=10_000)
    reviewer: Name | None = Field(
        None, max_length=150, description="The username of the member to ask. Null asks the owners."
    )


class LinkIn(Strict):
    name: Name = Field(max_length=100, description="The name of the person who gets the link.")
    days: int = Field(sharing.USUAL_DAYS, ge=1, le=sharing.MOST_DAYS)


@router.get("/reviews", response=Paged[RunOut])
def list_reviews(request: HttpRequest, paging: Query[Paging]) -> dict[str, Any]:
    """List the runs that wait for your review, oldest first."""
    return paged(steps.awaiting(user_of(request)), paging)


@router.get("/runs/{int:run}/comments", response=list[CommentOut])
def list_comments(request: HttpRequest, run: int) -> list[Comment]:
    """List a run's comments and changes of status, oldest first."""
    return list(fetch(request, Run, run).comments.select_related("created_by"))


@router.post("/runs/{int:run}/comments", response=CommentOut)
def make_comment(request: HttpRequest, run: int, given: CommentIn) -> Comment:
    """Add a comment to a run. Any member of the project may do this."""
    return steps.add_comment(fetch(request, Run, run), user_of(request), given.text, given.sequence)


@router.post("/runs/{int:run}/status", response=RunInFull)
def change_status(request: HttpRequest, run: int, given: StatusIn) -> dict[str, Any]:
    """Change a run's status. Editors ask for a review. Owners and the chosen reviewer accept or reject."""
    found = fetch(request, Run, run)
    reviewer = (
        get_object_or_404(User.objects.named(given.reviewer), memberships__project=found.experiment.project_id)
        if given.reviewer
        else None
    )
    steps.set_status(found, user_of(request), given.status, given.text, reviewer, given.was)
    return in_full(run)


@router.post("/runs/{int:run}/links", response=Secret)
def make_link(request: HttpRequest, run: int, given: LinkIn) -> Secret:
    """Create a read-only link to a run, for someone without an account."""
    link, path = sharing.share(fetch(request, Run, run, "edit"), user_of(request), given.name, given.days)
    return Secret(id=link.pk, url=request.build_absolute_uri(path))


@router.delete("/links/{int:link}", response={204: None})
def delete_link(request: HttpRequest, link: int) -> None:
    """Revoke a link."""
    sharing.revoke(fetch(request, ShareLink, link, "edit"), user_of(request))

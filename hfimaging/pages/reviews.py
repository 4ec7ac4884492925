"""Comment on a run, change its status, and share it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import User
from hfimaging.pages.new_links import show_once
from hfimaging.pages.refusals import cleaned
from hfimaging.review import sharing, steps
from hfimaging.review.models import ShareLink, Status
from hfimaging.runs.models import Run

BUTTONS = {
    Status.IN_REVIEW: "Ask for a review",
    Status.ACCEPTED: "Accept",
    Status.REJECTED: "Reject",
    Status.DRAFT: "Make it a draft",
}


class ReviewForm(forms.Form):
    text = forms.CharField(label="Comment", max_length=10_000, required=False)
    status = forms.ChoiceField(choices=Status.choices, required=False)
    reviewer = forms.ModelChoiceField(User.objects.all(), required=False)
    pinned = forms.IntegerField(min_value=0, max_value=2**31 - 1, required=False)


class ShareForm(forms.Form):
    name = forms.CharField(max_length=100)
    days = forms.IntegerField(min_value=1, max_value=sharing.MOST_DAYS)


def review_context(request: HttpRequest, run: Run) -> dict[str, Any]:
    """Return the context of parts/review.html."""
    user, review = user_of(request), steps.review_of(run)
    open_to = steps.open_to(run, review, user)
    return {
        "review": review,
        "comments": run.comments.select_related("created_by"),
        "buttons": [(status, label) for status, label in BUTTONS.items() if status in open_to],
        "reviewers": Status.IN_REVIEW in open_to
        and User.objects.filter(memberships__project=run.experiment.project_id, is_active=True).exclude(pk=user.pk),
        "slider": steps.slider_of(run),
        "unsent": request.session.pop(f"unsent-{run.pk}", ""),
        "usual_days": sharing.USUAL_DAYS,
    }


@require_POST
def respond(request: HttpRequest, pk: int) -> HttpResponse:
    """Add a comment, change the status, or do both."""
    run, user, key = fetch(request, Run, pk), user_of(request), f"unsent-{pk}"
    # If this is refused, the page that it goes back to offers the text again.
    request.session[key] = request.POST.get("text", "").replace("\0", "")[:20_000]
    given = cleaned(ReviewForm(request.POST))
    # A pinned text is a comment of its own, beside the change of status.
    apart = not given["status"] or (given["text"] and given["pinned"] is not None)
    with transaction.atomic():
        if given["status"]:
            reason = "" if apart else given["text"]
            steps.set_status(run, user, Status(given["status"]), reason, given["reviewer"], request.POST.get("was"))
        if apart:
            steps.add_comment(run, user, given["text"], given["pinned"])
    del request.session[key]
    return redirect(run.get_absolute_url() + "#review")


def awaiting(request: HttpRequest) -> HttpResponse:
    user, related = user_of(request), ("experiment__project", "review__changed_by", "review__reviewer")
    mine = (
        Run.objects.permitted(user)
        .filter(review__status=Status.IN_REVIEW, review__changed_by=user)
        .exclude(pk__in=steps.awaiting(user).values("pk"))
    )
    return render(
        request,
        "reviews.html",
        {"awaiting": steps.awaiting(user).select_related(*related), "asked": mine.select_related(*related)},
    )


@require_POST
def share(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, Run, pk, "edit")
    link, path = sharing.share(run, user_of(request), **cleaned(ShareForm(request.POST)))
    show_once(request, link.name, path)
    return redirect(run)


@require_POST
def revoke(request: HttpRequest, pk: int) -> HttpResponse:
    link = fetch(request, ShareLink, pk, "edit")
    sharing.revoke(link, user_of(request))
    messages.success(request, "The link no longer works.")
    return redirect(link.run)

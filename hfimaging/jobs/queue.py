"""Add jobs, and find the jobs that the broker or a worker lost."""

import logging
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Now

from hfimaging.jobs.celery import messages_waiting, send
from hfimaging.jobs.handlers import handler_class
from hfimaging.jobs.models import Job, Worker

log = logging.getLogger(__name__)

RESENT_AT_ONCE = 200
KEPT = timedelta(days=14)


def one_lease_from_now() -> Any:
    """Return the end of a lease by the database's clock, which is the only clock that all machines share."""
    return Now() + timedelta(seconds=settings.JOB_LEASE_SECONDS)


def enqueue(kind: str, subjects: Iterable[int], *, is_long: bool = False, is_live: bool = False) -> list[Job]:
    jobs = Job.objects.bulk_create(
        Job(kind=kind, subject=subject, is_long=is_long, is_live=is_live, turn=turn, due=one_lease_from_now())
        for turn, subject in enumerate(subjects)
    )
    transaction.on_commit(lambda: _wake_workers(jobs))
    return jobs


def _wake_workers(jobs: Iterable[Job]) -> None:
    for job in jobs:
        if not send(str(job.pk), job.is_long, job.is_live):
            return


def sweep() -> None:
    """Queue lost jobs again, and delete old rows.

    Every worker may do this at once, since each update is conditional.
    """
    for job in Job.objects.filter(state=Job.State.RUNNING, due__lt=Now()):
        with transaction.atomic():
            expired = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING, attempt=job.attempt, due__lt=Now())
            if job.attempt - job.waits < settings.JOB_ATTEMPTS:
                expired.update(state=Job.State.QUEUED)
            elif expired.update(state=Job.State.FAILED, reason=f"Its worker stopped {job.attempt} times."):
                log.error("Gave up on %s after %d attempts", job, job.attempt)
                handler_class(job.kind)(job.subject).fail(
                    f"The worker stopped {job.attempt} times while doing this. It may be short of memory: "
                    "ask the administrator to look at its log."
                )
    for is_long, is_live in ((False, True), (False, False), (True, False)):
        _resend(is_long, is_live)
    Job.objects.filter(state__in=(Job.State.DONE, Job.State.FAILED), due__lt=Now() - KEPT).delete()
    Worker.objects.filter(due__lt=Now() - KEPT).delete()


def _resend(is_long: bool, is_live: bool) -> None:
    """Send as many messages as the queue lacks. Any message starts any waiting job of its queue."""
    waiting = Job.objects.filter(state=Job.State.QUEUED, is_long=is_long, is_live=is_live)
    stale = waiting.filter(due__lte=Now())
    if stale.exists() and (held := messages_waiting(is_long, is_live)) is not None:
        first = list(stale.order_by("due")[: min(max(waiting.count() - held, 0), RESENT_AT_ONCE)])
        _wake_workers(job for job in first if stale.filter(pk=job.pk).update(due=one_lease_from_now()))


def live_workers() -> QuerySet[Worker]:
    return Worker.objects.filter(due__gt=Now())

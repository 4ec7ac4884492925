"""Adding jobs, and finding those that the broker or a worker lost."""

import logging
from collections.abc import Iterable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models.functions import Now

from hfimaging.jobs.celery import EXECUTE, send
from hfimaging.jobs.handlers import handler_class
from hfimaging.jobs.models import Job

log = logging.getLogger(__name__)

RESENT_AT_ONCE = 50


def one_lease_from_now() -> Any:
    """On the database's clock, the only one that all machines share."""
    return Now() + timedelta(seconds=settings.JOB_LEASE_SECONDS)


def enqueue(kind: str, subjects: Iterable[int]) -> list[Job]:
    jobs = Job.objects.bulk_create(Job(kind=kind, subject=subject, due=one_lease_from_now()) for subject in subjects)
    transaction.on_commit(lambda: _wake_workers([job.pk for job in jobs]))
    return jobs


def _wake_workers(ids: Iterable[UUID]) -> None:
    for pk in ids:
        if not send(EXECUTE, str(pk)):
            return


def sweep() -> None:
    """Safe to run on every worker at once: each step is a conditional update."""
    for job in Job.objects.filter(state=Job.State.RUNNING, due__lt=Now()):
        with transaction.atomic():
            expired = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING, attempt=job.attempt, due__lt=Now())
            if job.attempt < settings.JOB_ATTEMPTS:
                expired.update(state=Job.State.QUEUED)
            elif expired.update(state=Job.State.FAILED):
                log.error("Gave up on %s after %d attempts", job, job.attempt)
                handler_class(job.kind)(job.subject).fail(
                    f"The worker stopped {job.attempt} times while doing this. It may be short of memory: "
                    "ask the administrator to look at its log."
                )
    stale = Job.objects.filter(state=Job.State.QUEUED, due__lte=Now())
    ids = stale.order_by("created").values_list("pk", flat=True)[:RESENT_AT_ONCE]
    _wake_workers(pk for pk in list(ids) if stale.filter(pk=pk).update(due=one_lease_from_now()))

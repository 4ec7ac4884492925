"""One worker's attempt at one job. It claims the job, renews the lease, and reports only if it still holds the job."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from celery.exceptions import SoftTimeLimitExceeded
from django.conf import settings
from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.db.models import QuerySet

from hfimaging.common.refusals import DISK_IS_FULL, Damaged, StorageAway, is_disk_full
from hfimaging.jobs.handlers import handler_class
from hfimaging.jobs.models import Job
from hfimaging.jobs.queue import one_lease_from_now
from inversion.common.problems import InputError

log = logging.getLogger(__name__)


def answer(pk: str) -> None:
    """Run the next waiting job of the message's queue, which need not be the job that the message names.

    Jobs are taken by their position in their run, so a run of one part does not wait behind a run of a thousand.
    """
    lane = Job.objects.filter(pk=pk).values("is_long", "is_live").first() or {"is_long": False, "is_live": False}
    waiting = Job.objects.filter(state=Job.State.QUEUED, **lane).order_by("turn", "created")
    while first := waiting.values_list("pk", flat=True).first():
        if job := claim(first):
            return carry_out(job)


def execute(pk: UUID | str) -> None:
    """Run a job, unless it is already taken or over. A message may therefore arrive any number of times."""
    if job := claim(pk):
        carry_out(job)


def claim(pk: UUID | str) -> Job | None:
    job = Job.objects.filter(pk=pk, state=Job.State.QUEUED).first()
    if job is None:
        return None
    waiting = Job.objects.filter(pk=pk, state=Job.State.QUEUED, attempt=job.attempt)
    job.attempt += 1
    return job if waiting.update(state=Job.State.RUNNING, attempt=job.attempt, due=one_lease_from_now()) else None


def carry_out(job: Job) -> None:
    ours = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING, attempt=job.attempt)
    handler, public = handler_class(job.kind)(job.subject), ""
    try:
        with _heartbeat(ours):
            outcome = handler.work()
        with transaction.atomic():
            if ours.update(state=Job.State.DONE):
                handler.store(outcome)
        return
    except (OperationalError, InterfaceError) as error:
        if not is_disk_full(error):
            # The database is away, which is not the job's fault: the lease will end and the job be tried again.
            log.exception("Lost the database during %s", job)
            return
        reason = DISK_IS_FULL
    except SoftTimeLimitExceeded:
        reason = f"It reached the time limit of {settings.JOB_TIME_LIMIT_SECONDS / 60:g} minutes. Ask for less at once."
    except (InputError, Damaged) as error:
        reason, public = str(error), "Its files or settings were refused."
    except StorageAway as error:
        log.warning("%s waits: %s", job, error.strerror)
        if job.waits < settings.JOB_WAITS:
            # When its lease ends, the sweeper queues it again.
            ours.update(waits=job.waits + 1)
            handler.wait()
            return
        reason = f"{error.strerror}. Tell the administrator, and try again when it is back."
    except OSError as error:
        log.exception("%s failed", job)
        reason = f"The server could not read or write a file ({error.strerror}). Tell the administrator."
        reason = DISK_IS_FULL if is_disk_full(error) else reason
    except Exception as error:
        log.exception("%s failed", job)
        reason = f"hfimaging had an internal error ({type(error).__name__}). The worker’s log has the details."
    with transaction.atomic():
        if ours.update(state=Job.State.FAILED, reason=(public or reason)[:300]):
            handler.fail(reason)


@contextmanager
def _heartbeat(ours: QuerySet[Job]) -> Iterator[None]:
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(settings.JOB_LEASE_SECONDS / 4):
            try:
                ours.update(due=one_lease_from_now())
            except (DatabaseError, InterfaceError):
                log.warning("A heartbeat did not reach the database")
            finally:
                connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()

from datetime import timedelta

import pytest
from celery.exceptions import SoftTimeLimitExceeded
from django.db import OperationalError
from django.utils import timezone

from hfimaging.jobs import attempts, queue
from hfimaging.jobs.celery import messages_waiting
from hfimaging.jobs.models import Job
from hfimaging.runs.lifecycle import cancel_run, start_run
from hfimaging.runs.models import Part
from hfimaging.runs.work import ComputePart
from tests.portal.helpers import settle


@pytest.fixture
def started(lab, experiment):
    return start_run(experiment, "fronts", {"evidence": "sampled", "sequences": "1-3", "evidence_error": 1}, lab.editor)


def first_part():
    return Job.objects.filter(kind="part").order_by("subject").first()


def let_leases_end():
    Job.objects.update(due=timezone.now() - timedelta(seconds=5))
    queue.sweep()


def test_a_run_is_split_and_a_repeated_message_counts_once(started):
    for _ in range(2):
        attempts.execute(first_part().pk)
    started.refresh_from_db()
    assert (started.state, started.parts_done, started.parts_total, first_part().attempt) == ("running", 1, 2, 1)
    assert settle(started).state == "done"
    assert not Part.objects.filter(output=None).exists()


def test_a_claimed_job_is_left_alone_while_its_lease_lasts(started):
    assert attempts.claim(first_part().pk)
    queue.sweep()
    assert attempts.claim(first_part().pk) is None


def test_only_the_current_attempt_may_report(started):
    stale = attempts.claim(first_part().pk)
    let_leases_end()
    current = attempts.claim(stale.pk)
    attempts.carry_out(stale)
    assert first_part().state == "running"
    attempts.carry_out(current)
    assert (settle(started).state, started.parts_done) == ("done", 2)


def test_a_job_that_keeps_losing_its_worker_fails_its_run(started):
    for _ in range(3):
        assert attempts.claim(first_part().pk)
        let_leases_end()
    assert settle(started).state == "failed"
    assert "stopped 3 times" in started.error


@pytest.mark.parametrize(
    ("error", "reason"), [(SoftTimeLimitExceeded(), "time limit"), (KeyError("secret"), "(KeyError)")]
)
def test_an_error_in_a_part_ends_the_run_with_a_reason(started, monkeypatch, error, reason):
    def work(self):
        raise error

    monkeypatch.setattr(ComputePart, "work", work)
    assert settle(started).state == "failed"
    assert reason in started.error and "secret" not in started.error


def test_losing_the_database_costs_an_attempt_and_not_the_run(started, monkeypatch):
    def work(self):
        raise OperationalError

    with monkeypatch.context() as patch:
        patch.setattr(ComputePart, "work", work)
        attempts.execute(first_part().pk)
    let_leases_end()
    assert settle(started).state == "done"


def test_a_run_cancelled_in_the_middle_of_a_part_stays_cancelled(started, monkeypatch):
    compute = ComputePart.work

    def work(self):
        outcome = compute(self)
        cancel_run(started, started.created_by)
        return outcome

    monkeypatch.setattr(ComputePart, "work", work)
    assert (settle(started).state, started.parts_done, started.tables.count()) == ("cancelled", 0, 0)


def test_a_finished_run_cannot_be_cancelled(run):
    cancel_run(run, run.created_by)
    assert settle(run).state == "done"


def test_waiting_jobs_are_sent_again_only_if_the_broker_lacks_them(db):
    held = messages_waiting(is_long=True)
    queue.enqueue("footprint", range(held + 20), is_long=True)
    for _ in range(4):
        let_leases_end()
    assert messages_waiting(is_long=True) == held + 20

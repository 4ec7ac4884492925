"""A real Celery worker on the real broker, sharing the test's database."""

import os
import signal
import socket
from pathlib import Path

import pytest
from django.db import connection

from hfimaging.jobs import celery
from hfimaging.jobs.models import Job
from hfimaging.outputs.csv_text import to_csv
from hfimaging.runs.lifecycle import start_run
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from inversion import analyze, read_folder
from tests.portal.helpers import imported
from tests.system.processes import running, wait_for, with_database

SLOW = {"evidence": "sampled", "evidence_error": 0.005, "sequences": "1-4"}
pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def worker(tmp_path):
    name = connection.settings_dict["NAME"]
    url = f"sqlite:///{name}" if connection.vendor == "sqlite" else with_database(os.environ["DATABASE_URL"], name)
    env = os.environ | {
        "DATABASE_URL": url,
        "DJANGO_SETTINGS_MODULE": "hfimaging.settings",
        "HFIMAGING_JOB_LEASE_S": "3",
    }
    return lambda: running(["worker", "--processes=2"], env, tmp_path / "worker.log")


def ended(run):
    wait_for(lambda: Run.objects.filter(pk=run.pk).exclude(state__in=Run.ACTIVE).exists())
    run.refresh_from_db()
    return run


def test_a_killed_workers_jobs_are_done_again_with_the_same_numbers(lab, folder, worker):
    expected = analyze(read_folder(folder), "fronts", **SLOW)["fronts"]
    run = start_run(imported(lab, folder).experiment, "fronts", SLOW, lab.editor)
    with worker() as first:
        wait_for(lambda: Job.objects.filter(state="running").count() == 2)
        os.killpg(first.pid, signal.SIGKILL)
    with worker():
        assert ended(run).state == "done"
    assert to_csv(result_of(run).tables["fronts"]) == to_csv(expected)
    # Each part outlasts the lease, so without heartbeats there would be third attempts.
    assert list(Job.objects.filter(kind="part").values_list("attempt", flat=True)) == [2, 2]


def test_a_run_started_while_the_broker_is_away_is_found_by_the_sweeper(lab, folder, worker, monkeypatch, settings):
    experiment, settings.JOB_LEASE_SECONDS = imported(lab, folder).experiment, 1
    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        away = celery.Celery(broker=f"redis://127.0.0.1:{closed.getsockname()[1]}", set_as_current=False)
        away.conf.update(task_publish_retry=False, broker_transport_options={"max_retries": 0})
        patch.setattr(celery, "app", away)
        run = start_run(experiment, "fronts", {}, lab.editor)
    with worker():
        assert ended(run).state == "done"


def test_a_worker_in_its_own_session_gives_way_to_other_sessions(lab, folder, worker):
    """Linux shares the cores among sessions first, so the niceness of the worker's processes is not enough."""
    run = start_run(imported(lab, folder).experiment, "fronts", {}, lab.editor)
    with worker() as process:
        assert ended(run).state == "done"
        # A kernel without this file does not group processes by session.
        group = Path(f"/proc/{process.pid}/autogroup")
        assert not group.exists() or int(group.read_text().split()[-1]) > 0

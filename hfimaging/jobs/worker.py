"""The Celery worker: it executes jobs, and now and then asks for a sweep."""

import sys
from typing import Any

from celery import bootsteps
from django.conf import settings
from django.db import connections

from hfimaging.jobs import attempts, handlers, queue
from hfimaging.jobs.celery import EXECUTE, SWEEP, app, send


class SweepTimer(bootsteps.StartStopStep):
    """The sweep itself runs in a child, so the forking parent never holds a database connection."""

    requires = ("celery.worker.components:Timer", "celery.worker.components:Pool")

    def start(self, worker: Any) -> None:
        send(SWEEP)
        worker.timer.call_repeatedly(settings.JOB_LEASE_SECONDS / 4, send, (SWEEP,))


def run_worker(processes: int) -> None:
    app.task(name=EXECUTE)(attempts.execute)
    app.task(name=SWEEP)(queue.sweep)
    app.steps["worker"].add(SweepTimer)
    # Imported before the fork, the science is loaded once for all the children.
    handlers.load_all()
    connections.close_all()
    pool = ["--pool=prefork", f"--concurrency={processes}"] if sys.platform == "linux" else ["--pool=solo"]
    app.start(["--quiet", "worker", *pool, "--without-gossip", "--without-mingle", "--without-heartbeat"])

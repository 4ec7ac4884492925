"""A worker is three Celery pools, and a process that watches them, reports that it is alive, and finds lost jobs.

The main pool takes long and short jobs. The express pool takes only short jobs and imports, so that long jobs cannot
block those. The live pool serves only running tests.
"""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path

from django.conf import settings
from django.db import Error, connections
from django.db.models.functions import Now

import hfimaging
from hfimaging.common.child_processes import follow_parent
from hfimaging.jobs import attempts, handlers, queue
from hfimaging.jobs.celery import EXECUTE, LIVE_QUEUE, LONG_QUEUE, SHORT_QUEUE, app, broker_answers
from hfimaging.jobs.models import Worker

log = logging.getLogger(__name__)

NICENESS, LIVE_NICENESS = 19, 5
"""The process priorities. Pages must answer at once even while every core computes, and a running test comes next."""


def run_worker(processes: int) -> None:
    app.task(name=EXECUTE)(attempts.answer)
    # The science is imported before the fork, so it is loaded once for all the children.
    handlers.load_all()
    gc.freeze()
    # Otherwise each pool would run Django's system checks, which import all the pages.
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
    _lower_session_priority()
    stop, name = threading.Event(), f"{socket.gethostname()}:{os.getpid()}"
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    kinds = (processes, f"{SHORT_QUEUE},{LONG_QUEUE}"), (1, SHORT_QUEUE), (1, LIVE_QUEUE)
    pools, next_beat = {kind: _start(*kind) for kind in kinds}, 0.0
    while not stop.wait(0.1):
        if time.monotonic() > next_beat:
            next_beat = time.monotonic() + settings.JOB_LEASE_SECONDS / 4
            for kind in [kind for kind, pool in pools.items() if not pool.is_alive()]:
                log.error("A pool stopped, and is started again")
                pools[kind] = _start(*kind)
            _beat(name, processes)
    for pool in pools.values():
        pool.terminate()
    with suppress(Error):
        Worker.objects.filter(name=name).delete()
    for pool in pools.values():
        pool.join()


def _lower_session_priority() -> None:
    """Give the worker's own session the priority of its most urgent pool.

    Linux may share the cores equally among sessions (its "autogroup"), and a process's niceness then counts only
    within its session. A session that the worker shares with a shell is left alone.
    """
    if sys.platform == "linux" and os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(LIVE_NICENESS))


def _beat(name: str, processes: int) -> None:
    """Report that the worker is alive, unless the broker cannot reach it, and look for lost jobs."""
    due = queue.one_lease_from_now() if broker_answers() else Now()
    alive = {"processes": processes, "software": hfimaging.__version__, "due": due}
    try:
        Worker.objects.update_or_create(name=name, defaults=alive)
        queue.sweep()
    except Error as error:
        log.warning("The database does not answer: %s", str(error).strip())
        connections.close_all()


def _start(processes: int, queues: str) -> BaseProcess:
    connections.close_all()
    pool = multiprocessing.get_context("fork").Process(target=_run_pool, args=(processes, queues))
    pool.start()
    return pool


def _run_pool(processes: int, queues: str) -> None:
    follow_parent(signal.SIGKILL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.nice(LIVE_NICENESS if queues == LIVE_QUEUE else NICENESS)
    kind = ["--pool=prefork", f"--concurrency={processes}"] if sys.platform == "linux" else ["--pool=solo"]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", *kind, f"--queues={queues}", *alone])

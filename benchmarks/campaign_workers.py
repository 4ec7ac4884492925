"""“Analyse everything” on a campaign of twelve picked tests, with two workers against one.

Each portal has its own PostgreSQL and Redis. A worker also keeps a process for short jobs, so each worker is tied to
one core. With two workers the database has to share those two cores, so one worker is timed twice: sharing its core
with the database, and leaving the other core to it. Linux only.
"""

import os
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.common import compare, picked_experiment, write_picked
from tests.drills.services import Postgres, Redis, started
from tests.system.processes import descendants, hfimaging, running, serving, wait_for

TESTS, START_SECONDS, TURNS = 12, 6, 3


def analyse_everything(portal):
    """Return the seconds from the request until the last run has ended."""
    start = datetime.now(UTC)
    portal.api("POST", "/projects/1/campaign").raise_for_status()
    wait_for(lambda: time.sleep(0.5) or not portal.api("GET", "/projects/1/campaign").json()["busy"], 900)
    runs = [portal.api("GET", f"/experiments/{number + 1}/runs").json()["items"][0] for number in range(TESTS)]
    return (max(datetime.fromisoformat(run["finished"]) for run in runs) - start).total_seconds()


def with_workers(count, cores, campaign):
    os.sched_setaffinity(0, cores)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        urls = {"DATABASE_URL": stack.enter_context(started(Postgres)).url}
        urls["REDIS_URL"] = stack.enter_context(started(Redis)).url
        portal = stack.enter_context(serving(scratch, "--no-worker", **urls))
        portal.make_project()
        hfimaging("import", campaign, env=portal.env).check_returncode()
        for core in cores[:count]:
            worker = stack.enter_context(running(["worker", "--processes=1"], portal.env, scratch / f"{core}.log"))
            time.sleep(START_SECONDS)
            for pid in (worker.pid, *descendants(worker.pid)):
                os.sched_setaffinity(pid, {core})
        assert portal.token
        return analyse_everything(portal)


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    hfimaging("compile")
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(TESTS):
            write_picked(Path(scratch, f"T{number + 1}"), picked_experiment(200 + number, 185))
        both = sorted(os.sched_getaffinity(0))[:2]
        # In turns, since the machine's speed drifts.
        cases = (1, both[:1]), (2, both), (1, both)
        one, two, helped = np.median([[with_workers(*each, scratch) for each in cases] for _ in range(TURNS)], axis=0)
    compare("Two workers on two cores", two, one, "one worker on one core")
    compare("Two workers on two cores", two, helped, "one worker, with the other core for the database")


if __name__ == "__main__":
    main()

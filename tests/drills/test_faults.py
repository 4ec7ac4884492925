"""Real processes are killed under a run. It must end once with an undisturbed run's numbers, or say why not."""

import os
import signal
import time
import zlib
from contextlib import closing, suppress
from pathlib import Path

import psycopg2
import pytest
from celery import Celery

from hfimaging.outputs.csv_text import to_csv
from inversion import analyze, read_folder
from tests.drills.services import free_port, is_open
from tests.system.processes import Portal, descendants, hfimaging, own_environment, running, serving, wait_for

LEASE = 2
SLOW = {"evidence": "sampled", "evidence_error": 0.005, "sequences": "1-4"}
ENDLESS = {"steps": 50_000}


class Site:
    def __init__(self, portal, folder, expected):
        self.portal, self._expected = portal, expected
        portal.make_project()
        hfimaging("import", folder, env=portal.env).check_returncode()

    def worker(self, processes=2):
        return running(["worker", f"--processes={processes}"], self.portal.env, self.portal.log.with_name("worker.log"))

    def start(self, settings=SLOW, method="fronts"):
        return self.portal.api("POST", "/experiments/1/runs", json={"method": method, "settings": settings}).json()[
            "id"
        ]

    def run(self, run):
        return self.portal.api("GET", f"/runs/{run}").json()

    def ended(self, run):
        return wait_for(lambda: (told := self.run(run))["state"] not in ("queued", "running") and told)

    def sql(self, query):
        with closing(psycopg2.connect(self.portal.env["DATABASE_URL"])) as connection, connection.cursor() as cursor:
            cursor.execute(query)
            return [row[0] for row in cursor.fetchall()]

    def wait_for_parts(self, count, attempt=1):
        query = f"SELECT id FROM jobs_job WHERE kind = 'part' AND state = 'running' AND attempt = {attempt}"
        wait_for(lambda: len(self.sql(query)) >= count)

    def assert_idle(self):
        wait_for(lambda: not self.sql("SELECT id FROM jobs_job WHERE state IN ('queued', 'running')"))

    def assert_undisturbed(self, run):
        assert self.ended(run)["state"] == "done"
        assert self.portal.api("GET", f"/runs/{run}/tables/fronts.csv").text == self._expected
        assert self.sql(f"SELECT parts_done - parts_total FROM runs_run WHERE id = {run}") == [0]
        assert self.sql(f"SELECT state FROM jobs_job WHERE kind = 'finish' AND subject = {run}") == ["done"]
        self.assert_idle()


@pytest.fixture(scope="module")
def expected(small_folder):
    return to_csv(analyze(read_folder(small_folder), "fronts", **SLOW)["fronts"])


@pytest.fixture(scope="module")
def services(postgres, broker):
    return {"DATABASE_URL": postgres.url, "REDIS_URL": broker.url, "HFIMAGING_JOB_LEASE_S": str(LEASE)}


@pytest.fixture(scope="module")
def site(tmp_path_factory, services, small_folder, expected):
    with serving(tmp_path_factory.mktemp("site"), "--no-worker", **services) as portal:
        yield Site(portal, small_folder, expected)


def kill_children(worker):
    """The processes that compute, as the kernel kills one that takes too much memory."""
    for child in (child for pool in descendants(worker.pid, 1) for child in descendants(pool)):
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)


def is_alive(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_a_workers_children_are_killed(site):
    with site.worker() as worker:
        run = site.start()
        site.wait_for_parts(2)
        kill_children(worker)
        site.assert_undisturbed(run)


def test_the_whole_worker_is_killed_and_the_page_says_that_none_is_alive(site):
    with site.worker() as worker:
        run = site.start()
        site.wait_for_parts(2)
        family = descendants(worker.pid)
        worker.kill()
        wait_for(lambda: not any(map(is_alive, family)), 20)
    wait_for(lambda: "No worker is running" in site.portal.page(f"/runs/{run}/"), 20)
    assert "Silent for" in site.portal.page("/status/")
    with site.worker():
        site.assert_undisturbed(run)
        assert "No worker is running" not in site.portal.page("/status/")


def test_redis_is_restarted_empty(site, broker):
    with site.worker(1):
        runs = [site.start(), site.start()]
        site.wait_for_parts(1)
        broker.crash()
        broker.start()
        for run in runs:
            site.assert_undisturbed(run)


def test_the_broker_is_down_at_submission(site, broker):
    with site.worker():
        wait_for(lambda: "No worker is running" not in site.portal.page("/status/"))
        broker.crash()
        run = site.start()
        time.sleep(2 * LEASE)
        assert (site.run(run)["state"], "broker does not answer" in site.portal.page("/status/")) == ("queued", True)
        broker.start()
        site.assert_undisturbed(run)


def test_messages_are_delivered_again(site, broker):
    def deliver_again():
        with Celery(broker=broker.url, set_as_current=False) as sender:
            for job in jobs:
                for lane in ("", "-long"):
                    sender.send_task("hfimaging.execute", [job], queue=site.portal.env["HFIMAGING_QUEUE"] + lane)

    run, jobs = site.start(), site.sql("SELECT id::text FROM jobs_job WHERE state = 'queued'")
    deliver_again()
    with site.worker(3):
        site.wait_for_parts(2)
        deliver_again()
        site.ended(run)
        deliver_again()
        site.assert_undisturbed(run)
    assert site.sql(f"SELECT attempt FROM jobs_job WHERE id IN {tuple(jobs)}") == [1, 1]


@pytest.mark.parametrize("away", [0, 4 * LEASE], ids=["briefly", "until the parts have ended"])
def test_postgres_crashes_in_the_middle_of_a_run(site, postgres, away):
    with site.worker():
        run = site.start()
        site.wait_for_parts(2)
        postgres.crash()
        try:
            assert site.portal.api("GET", f"/runs/{run}").status_code == 503
            assert "The database does not answer" in site.portal.page(f"/runs/{run}/")
            time.sleep(away)
        finally:
            postgres.start()
        site.assert_undisturbed(run)


def test_a_job_kills_its_worker_every_time(site):
    with site.worker() as worker:
        run = site.start(ENDLESS, "mcmc")
        for attempt in (1, 2, 3):
            site.wait_for_parts(1, attempt)
            kill_children(worker)
        assert "The worker stopped 3 times" in site.ended(run)["error"]
        assert "Its worker stopped 3 times" in site.portal.page("/status/")
        site.assert_undisturbed(site.start())


def test_long_jobs_starve_neither_a_short_one_nor_an_import(site, folder):
    with site.worker(1):
        endless = [site.start(ENDLESS, "mcmc") for _ in range(3)]
        site.wait_for_parts(1)
        sent = hfimaging("upload", folder, "--url", site.portal.url, "--token", site.portal.token)
        assert (sent.returncode, site.ended(site.start({}))["state"]) == (0, "done")
        assert [site.portal.api("POST", f"/runs/{run}/cancel").json()["state"] for run in endless] == ["cancelled"] * 3
        site.assert_idle()


def test_the_disk_fills_during_an_upload(site):
    api, content = site.portal.api, os.urandom(200_000)
    upload = api("POST", "/uploads", json={"project": 1, "files": [{"path": "film.mp4", "size": len(content)}]}).json()
    file = upload["files"][0]["id"]

    def put(start, end):
        query = {"offset": start, "crc32": zlib.crc32(content[:end])}
        return api("PUT", f"/uploads/{upload['id']}/files/{file}", params=query, data=content[start:end])

    put(0, 100_000)
    # The kernel answers each write to /dev/full as a full disk does. With no piece to extend, the chunk goes there.
    piece = Path(site.portal.env["HFIMAGING_DATA_DIR"], "files", "incoming", str(file), "0")
    aside = piece.rename(piece.with_name("aside"))
    (full := piece.with_name("100000")).symlink_to("/dev/full")
    refused = put(100_000, None)
    assert (refused.status_code, "disk is full" in refused.json()["detail"]) == (507, True)
    full.unlink()
    # A disk that fills while the piece is extended leaves a part of the chunk in it.
    aside.rename(piece).write_bytes(content[:100_000] + bytes(30_000))
    assert put(100_000, None).json()["received"] == len(content)
    api("POST", f"/uploads/{upload['id']}/finish")
    with site.worker():
        wait_for(lambda: api("GET", f"/uploads/{upload['id']}").json()["state"] == "imported")
    assert api("GET", f"/files/{file}").content == content


@pytest.mark.parametrize("on_postgres", [False, True])
def test_serve_is_killed_and_started_again(tmp_path, services, small_folder, expected, on_postgres):
    port, chosen = free_port(), services if on_postgres else services | {"DATABASE_URL": "", "REDIS_URL": ""}
    command = ["serve", f"--port={port}", "--processes=2"]
    with own_environment(tmp_path / "data", **chosen) as env:
        with running(command, env, tmp_path / "first.log") as first:
            site = Site(Portal(first, env, tmp_path / "first.log"), small_folder, expected)
            run = site.start()
            wait_for(lambda: site.run(run)["state"] == "running")
            family = descendants(first.pid)
            first.kill()
            wait_for(lambda: not is_open(port), 20)
        with running(command, env, tmp_path / "second.log"):
            wait_for(lambda: is_open(port))
            assert site.ended(run)["state"] == "done"
            assert site.portal.api("GET", f"/runs/{run}/tables/fronts.csv").text == expected
            wait_for(lambda: not any(map(is_alive, family)), 20)

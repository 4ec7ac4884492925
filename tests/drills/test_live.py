"""Each party to a running test is killed in turn. The test must end as an upload of its folder does."""

import hashlib
import json
import os
import re
import signal
import socket
import threading
import zlib
from contextlib import ExitStack, suppress
from functools import partial

import pandas as pd
import pytest
from playwright.sync_api import expect

from hfimaging.outputs.csv_text import to_csv
from inversion import analyze, read_folder
from tests.drills.services import free_port, is_open
from tests.playing import RADII_MM, files_after, grow, write_slowly
from tests.system.processes import Portal, hfimaging, own_environment, running, serving, wait_for


class Network:
    """A relay on the loopback, between the follower and its portal. It can go down, or lose the answers alone."""

    def __init__(self, port):
        self.is_up = self.answers = True
        self.listener, self._port = socket.create_server(("127.0.0.1", 0)), port
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while near := self.listener.accept()[0]:
                try:
                    far = socket.create_connection(("127.0.0.1", self._port))
                except OSError:
                    near.close()
                    continue
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source, target, is_answer):
        with suppress(OSError), source:
            while (data := source.recv(1 << 20)) and self.is_up and (self.answers or not is_answer):
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def test_each_party_is_killed_in_mid_test(tmp_path, postgres, broker, tab):
    services = {"DATABASE_URL": postgres.url, "REDIS_URL": broker.url, "HFIMAGING_JOB_LEASE_S": "2"}
    port, folder, lives = free_port(), grow(tmp_path / "rig", 2), {}
    with own_environment(tmp_path / "data", **services) as env, ExitStack() as stack:

        def start(party, *arguments):
            log = tmp_path / f"{party}.log"
            lives[party] = stack.enter_context(running([party, *arguments], env, log)), arguments
            return log

        def kill(party):
            lives[party][0].kill()
            lives[party][0].wait()

        def revive(party):
            start(party, *lives[party][1])

        def reaches(sequence):
            expect(tab.locator("[data-figure=front] [data-note]")).to_have_text(f"Sequence {sequence}")
            assert float(tab.locator(".value").first.inner_text().split()[0]) == pytest.approx(
                RADII_MM[sequence], abs=2
            )

        log = start("serve", f"--port={port}", "--no-worker")
        portal, network, status = Portal(lives["serve"][0], env, log), Network(port), tab.get_by_role("status")
        stack.callback(network.listener.close)
        portal.make_project()
        start("worker", "--processes=1")
        start("follow", folder, "--url", network.url, "--token", portal.token)
        wait_for(lambda: portal.api("GET", "/experiments/1/live").ok)
        tab.goto(portal.link)
        tab.goto(f"{portal.url}/experiments/1/")
        # On a slow machine, the page has begun to warn of the silent rig before the analysis gets there.
        expect(status).to_have_text(re.compile(r"(^Up to date with|The analysis has reached) sequence 2\.$"))

        grow(folder, 3, short=100_000)
        kill("follow")
        grow(folder, 4)
        expect(status).to_contain_text("The rig is lost")
        revive("follow")
        reaches(4)

        # The worker dies while it analyses the sequence.
        grow(folder, 5)
        wait_for(lambda: portal.api("GET", "/experiments/1/live").json()["received_bytes"] > 5 * 32 * 32 * 720 * 2)
        os.killpg(lives["worker"][0].pid, signal.SIGKILL)
        expect(status).to_contain_text("No worker is running")
        revive("worker")
        reaches(5)

        # The portal takes a piece, and the follower never hears so.
        network.answers = False
        grow(folder, 6)
        wait_for(lambda: "cannot be reached" in (tmp_path / "follow.log").read_text())
        network.is_up = False
        expect(status).to_contain_text("The rig is lost")
        network.is_up = network.answers = True
        reaches(6)

        kill("serve")
        wait_for(lambda: not is_open(port))
        grow(folder, 7)
        expect(status).to_contain_text("cannot reach the portal")
        revive("serve")
        reaches(7)

        for service in (postgres, broker):
            service.crash()
        grow(folder, 8)
        for service in (postgres, broker):
            service.start()
        reaches(8)
        tab.errors.clear()
        shown = json.loads(portal.page("/experiments/1/live/state"))["view"]["figures"]["history"]["data"]
        assert next(each["x"] for each in shown if each["name"] == "Fracture") == [16, 20, 24, 28, 32]

        portal.api("POST", "/experiments/1/live/end", json={})
        assert lives["follow"][0].wait(100) == 0
        run = wait_for(lambda: finished(portal, "autopick"))
        kept = {each["path"]: each["sha256"] for each in portal.api("GET", "/experiments/1/live").json()["files"]}
        assert kept == {f"rig/{path}": hashlib.sha256(each).hexdigest() for path, each in files_after(8).items()}
        assert portal.api("GET", "/experiments").json()["count"] == 1
        expected = to_csv(analyze(read_folder(folder), "autopick")["fronts"])
        assert portal.api("GET", f"/runs/{run}/tables/fronts.csv").text == expected
        tab.goto("about:blank")
        tab.errors.clear()


def finished(portal, method):
    runs = portal.api("GET", "/experiments/1/runs").json()["items"]
    return next((each["id"] for each in runs if (each["method"], each["state"]) == (method, "done")), None)


def test_long_runs_do_not_hold_a_test_up_and_a_changed_file_is_sent_again(tmp_path, small_folder):
    folder, large = grow(tmp_path / "rig", 4), bytearray(12 << 20)
    (folder / "film.mp4").write_bytes(large)
    with serving(tmp_path) as portal:
        portal.make_project()
        hfimaging("import", small_folder, env=portal.env).check_returncode()
        endless = {"method": "mcmc", "settings": {"steps": 50_000}}
        runs = [portal.api("POST", "/experiments/1/runs", json=endless).json()["id"] for _ in range(3)]
        with running(
            ["follow", folder, "--url", portal.url, "--token", portal.token], portal.env, tmp_path / "log"
        ) as rig:
            wait_for(lambda: portal.api("GET", "/experiments/2/live").json().get("sequences_analysed") == 4)
            assert "done" not in {portal.api("GET", f"/runs/{run}").json()["state"] for run in runs}
            # In its middle, where only the last check looks.
            large[6 << 20] = 1
            with (folder / "film.mp4").open("r+b") as film:
                film.write(large)
            portal.api("POST", "/experiments/2/live/end", json={})
            assert rig.wait(100) == 0
        wait_for(lambda: portal.api("GET", "/experiments/2/live").json()["phase"] == "ended")
        kept = {each["path"]: each["sha256"] for each in portal.api("GET", "/experiments/2/live").json()["files"]}
        assert kept["rig/film.mp4"] == hashlib.sha256(large).hexdigest()


def test_a_played_sample_is_followed_with_no_server(tmp_path):
    folder, out = tmp_path / "slate", tmp_path / "out"
    with running(["sample", "slate", "--live", "--every-s=0.3", "--out", folder], None, tmp_path / "log"):
        wait_for((folder / "sensors.csv").exists)
        hfimaging("follow", folder, "--out", out, "--until-quiet-s=5").check_returncode()
    whole = read_folder(folder)
    assert (out / "fronts.csv").read_text() == to_csv(analyze(whole, "autopick")["fronts"])
    assert len(pd.read_csv(out / "events.csv")) == whole.hits.layout.sequences


def test_a_rigs_next_test_in_the_same_folder_becomes_another_experiment(tmp_path):
    def logged(first, count):
        return ("time_s,pressure_MPa\n" + "".join(f"{n},{first + n / 100}\n" for n in range(count))).encode()

    def holds(number, content):
        files = portal.api("GET", f"/experiments/{number}/live").json().get("files")
        return files and (files[0]["received"], files[0]["crc32"]) == (len(content), zlib.crc32(content))

    (folder := tmp_path / "rig").mkdir()
    tests = [logged(10, 300), logged(20, 5), logged(30, 50), logged(30, 50)]
    with serving(tmp_path) as portal:
        portal.make_project()
        follow = ["follow", folder, "--url", portal.url, "--token", portal.token]
        # The second test begins under the follower's eyes, the third while it is away, and the fourth by its name.
        for numbers, options in (((1, 2), []), ((3,), []), ((4,), ["--name", "Fourth"])):
            (folder / "pressure.csv").write_bytes(tests[numbers[0] - 1])
            with running([*follow, *options], portal.env, tmp_path / "log"):
                for number in numbers:
                    (folder / "pressure.csv").write_bytes(tests[number - 1])
                    wait_for(partial(holds, number, tests[number - 1]))
        assert all(holds(number, content) for number, content in enumerate(tests, 1))
        assert portal.api("GET", "/experiments/4").json()["name"] == "Fourth"
        wait_for(lambda: portal.api("GET", "/experiments/3/live").json()["phase"] == "ended")


def test_a_large_recording_made_at_its_full_size_rings_the_alarm_in_the_portal(tmp_path):
    folder, whole = grow(tmp_path / "rig", 2), files_after(8)["140530.bin"]
    os.truncate(folder / "140530.bin", 40 << 20)
    with serving(tmp_path) as portal:
        portal.make_project()
        follow = ["follow", folder, "--url", portal.url, "--token", portal.token, "--alarm-mm=60"]
        with running([*follow, "--out", tmp_path / "out"], portal.env, tmp_path / "log"):
            wait_for(lambda: portal.api("GET", "/experiments/1/live").json().get("sequences_analysed") == 2)
            write_slowly(folder / "140530.bin", whole)
            wait_for(lambda: portal.api("GET", "/experiments/1/live").json()["sequences_analysed"] == 8)
            assert "has reached the alarm at 60 mm" in portal.page("/experiments/1/live/state")
            sent = {each["path"]: each["received"] for each in portal.api("GET", "/experiments/1/live").json()["files"]}
            assert sent["rig/140530.bin"] == len(whole)
            history = tmp_path / "out" / "history.csv"
            wait_for(lambda: history.exists() and pd.read_csv(history).sequence.max() == 8)

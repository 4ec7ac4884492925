"""From a sequence's last byte to its front drawn in Chromium, through a follower, PostgreSQL, Redis and a worker.

First at 32 x 32 x 8,000, beside the bare cost of sending, storing and picking a sequence. Then for 1,000 sequences of
720 samples, whose small size shows any cost that grows with the test all the better. It starts its own servers.
"""

import json
import os
import re
import socket
import statistics
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.autopick_speed import FULL
from benchmarks.common import compare, seconds
from inversion import analyze, read_folder
from inversion.synthetic import rig
from inversion.synthetic.waveforms import Rig, Simulator
from tests.drills.services import Postgres, Redis, started
from tests.growing import INTACT, growing
from tests.samples import BLOCK, DESCRIPTION, as_fronts, recorded_experiment, write
from tests.system.browsing import launch_chromium
from tests.system.processes import descendants, running, serving, wait_for

RIGS_PACE = 4
DRAWN = """sequence => document.querySelector('[data-figure=front] [data-note]').textContent == `Sequence ${sequence}`
    && document.querySelector('[data-figure=front]').ariaBusy == 'false'"""


class Watched:
    def __init__(self, folder, portal, page):
        self.folder, self.portal, self.page, self.count = folder, portal, page, 0

    def add(self, samples):
        """Seconds until its front is drawn."""
        self.count += 1
        with (self.folder / "pressure.csv").open("a") as log, (self.folder / "sequences.csv").open("a") as times:
            log.writelines(f"{RIGS_PACE * (self.count - 1) + second},{20 + second}\n" for second in range(RIGS_PACE))
            times.write(f"{self.count},{RIGS_PACE * self.count}\n")
        with (self.folder / "120000.bin").open("ab") as recording:
            recording.write(samples.data)
        start = time.perf_counter()
        if self.count > INTACT:
            self.page.wait_for_function(DRAWN, arg=self.count, polling=20, timeout=200_000)
        return time.perf_counter() - start

    def sizes(self):
        """Of the page's data in kB, and of the worker's checkpoint and the largest process in MB."""
        statuses = (Path(f"/proc/{each}/status").read_text() for each in descendants(self.portal.process.pid))
        memory = max(int(re.search(r"VmRSS:\s*(\d+)", status)[1]) for status in statuses)
        checkpoint = next(Path(self.portal.env["HFIMAGING_DATA_DIR"]).glob("scratch/*/watch-*"))
        sent = len(self.portal.page("/experiments/1/live/state"))
        kept = checkpoint.stat().st_size
        return f"page {sent / 1e3:.0f} kB, checkpoint {kept / 1e6:.1f} MB, process {memory / 1e3:.0f} MB"


@contextmanager
def watched(recorder, frequency):
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres, redis = (stack.enter_context(started(kind)) for kind in (Postgres, Redis))
        portal = stack.enter_context(serving(scratch, DATABASE_URL=postgres.url, REDIS_URL=redis.url))
        portal.make_project()
        files = {
            "experiment.toml": DESCRIPTION.replace("[acoustics]", f"[acoustics]\nfrequency_Hz = {frequency}"),
            "120000.json": json.dumps(rig.header(BLOCK, datetime(2020, 1, 1), recorder.samples, round(recorder.rate))),
            "120000.bin": bytes(8),
            "sequences.csv": "sequence,time_s\n",
            "pressure.csv": "time_s,pressure_MPa\n",
        }
        follow = ["follow", write(scratch / "rig", files), "--url", portal.url, "--token", portal.token]
        stack.enter_context(running(follow, portal.env, scratch / "follow.log"))
        wait_for(lambda: portal.api("GET", "/experiments/1/live").ok)
        browser = launch_chromium(stack.enter_context(sync_playwright()))
        page = browser.new_context(viewport={"width": 1440, "height": 900}, bypass_csp=True).new_page()
        page.goto(portal.link)
        page.goto(f"{portal.url}/experiments/1/live/")
        yield Watched(scratch / "rig", portal, page)


def send_and_store(content, path):
    """Over a bare socket on the loopback, into a file."""

    def take():
        with listener.accept()[0] as near, path.open("wb") as file:
            while piece := near.recv(1 << 20):
                file.write(piece)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (taker := threading.Thread(target=take)).start()
        with socket.create_connection(listener.getsockname()) as far:
            far.sendall(content)
        taker.join()


def full_size():
    simulator, truths = Simulator(recorded_experiment(750e3), FULL), growing(24)
    with watched(FULL, 750e3) as test:
        waits = [test.add(simulator.sequence(number, as_fronts(fronts))) for number, fronts in enumerate(truths, 1)]
        experiment = read_folder(test.folder)
        analyze(experiment, "autopick")
        picking = seconds(lambda: analyze(experiment, "autopick")) / len(truths)
        content = simulator.sequence(1, {}).tobytes()
        bare = picking + seconds(lambda: send_and_store(content, test.folder.parent / "bare"), 9)
    first, *later = waits[INTACT:]
    compare("A front at 32 x 32 x 8,000, median", ours := statistics.median(later), bare, "bare")
    print(f"  goal {3 * bare + 1:.2f} s; {ours / RIGS_PACE:.2f} of the rig's pace; longest {max(later):.2f} s")
    print(f"  the first front, with the calibration and the search everywhere: {first:.2f} s")


def long_test(count=1000, shapes=50):
    recorder, rng = Rig(), np.random.default_rng(0)
    simulator, waits = Simulator(recorded_experiment(), replace(recorder, noise=0)), []
    truths = growing(shapes, smallest=0.05, largest=0.07)
    clean = [simulator.sequence(number, as_fronts(fronts)) for number, fronts in enumerate(truths, 1)]
    with watched(recorder, 500e3) as test:
        for index in range(count):
            samples = clean[min(index, INTACT + (index - INTACT) * shapes // count) if index >= INTACT else index]
            waits.append(test.add(samples + rng.integers(-25, 26, samples.shape, np.int16)))
            if index + 1 in (30, count):
                print(f"After {index + 1} sequences: {test.sizes()}", flush=True)
    compare(f"Sequences up to {count}", statistics.median(waits[-21:]), statistics.median(waits[9:30]), "around 20")


if __name__ == "__main__":
    full_size()
    long_test()

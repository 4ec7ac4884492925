"""Thirty people browse the demo: first on an idle portal, then while two workers compute and 2 GB are uploaded."""

import os
import random
import re
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.common import write_noise_recording
from tests.system.processes import HFIMAGING, running, serving, session, wait_for

USERS, PAUSE_SECONDS, IDLE_SECONDS = 30, 5, 45
LINKS = f"""
from hfimaging.accounts import credentials, models
for number in range({USERS}):
    user = models.User.objects.create_user(f"user{{number}}")
    models.Membership.objects.create(project_id=1, user=user, role="viewer")
    print(credentials.sign_in_path(user))
"""


def pages_of(portal):
    """Each with the figures that a browser would then ask for."""
    runs = [run["page"] for pk in range(1, 6) for run in portal.api("GET", f"/experiments/{pk}/runs").json()["items"]]
    paths = ["/", "/experiments/", "/projects/1/", "/reviews/", *(f"/experiments/{pk}/" for pk in range(1, 6)), *runs]
    return [[path, *re.findall(r'data-url="([^"]+)"', portal.page(path))] for path in paths]


def browse(portal, browsers, pages, meanwhile):
    """Every request's seconds, and how many failed."""
    stop = threading.Event()

    def person(number):
        rng, answers = random.Random(number), []
        while not stop.wait(rng.expovariate(1 / PAUSE_SECONDS)):
            for path in rng.choice(pages):
                start = time.perf_counter()
                status = browsers[number].get(portal.url + path, allow_redirects=False).status_code
                answers.append((time.perf_counter() - start, status != 200))
        return answers

    with ThreadPoolExecutor(USERS) as people:
        results = people.map(person, range(USERS))
        try:
            meanwhile()
        finally:
            stop.set()
        taken, failed = np.concatenate([each for each in results if each]).T
    return taken, int(failed.sum())


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        portal = stack.enter_context(serving(scratch, "--no-worker", "--demo"))
        for number in (1, 2):
            stack.enter_context(running(["worker", "--processes=1"], portal.env, scratch / f"worker{number}.log"))
        recording = write_noise_recording(scratch / "recording", 122)
        wait_for(lambda: "hx-trigger" not in portal.page("/"), 600)
        pages, browsers = pages_of(portal), [session() for _ in range(USERS)]
        for browser, link in zip(browsers, portal.python(LINKS).split(), strict=True):
            browser.get(portal.url + link)
        os.sync()

        def work():
            sampling = {"method": "mcmc", "settings": {"steps": 50_000}}
            runs = [portal.api("POST", "/experiments/2/runs", json=sampling).json()["id"] for _ in range(12)]
            start = time.perf_counter()
            subprocess.run([*HFIMAGING, "upload", recording, "--url", portal.url, "--token", portal.token], check=True)
            print(f"The upload and its import took {time.perf_counter() - start:.0f} s")
            assert portal.api("GET", f"/runs/{runs[-1]}").json()["state"] != "done", "The workers ran out of work"

        browse(portal, browsers, pages, lambda: time.sleep(20))
        phases = [browse(portal, browsers, pages, each) for each in (lambda: time.sleep(IDLE_SECONDS), work)]
        for name, (taken, failed) in zip(("idle", "loaded"), phases, strict=True):
            middle, high = 1e3 * np.percentile(taken, [50, 95])
            print(
                f"{name}: {len(taken)} requests, {failed} failed; median {middle:.0f} ms, 95th percentile {high:.0f} ms"
            )
        print(f"ratio {np.percentile(phases[1][0], 95) / np.percentile(phases[0][0], 95):.2f}")


if __name__ == "__main__":
    main()

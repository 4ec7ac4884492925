"""A 2 GB experiment from the end of its upload to every result, beside reading and band-passing its file once.

It starts its own PostgreSQL and Redis, and a worker of two processes. Give a folder to keep the recording in, so
that a second run need not simulate it again.
"""

import os
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft

from benchmarks.autopick_speed import write_recording
from benchmarks.common import RECEIVERS, SAMPLES, SOURCES, compare, seconds
from inversion.signals.filters import band_gain
from tests.drills.services import Postgres, Redis, started
from tests.growing import growing
from tests.system.processes import hfimaging, serving, wait_for

SEQUENCES = 120
SMALL_TESTS = 3
LARGE = f"/experiments/{SMALL_TESTS + 1}"


def read_and_band_pass(path):
    gain = band_gain(fft.rfftfreq(SAMPLES, 2e-8), 3e5, 1.3e6).astype(np.float32)
    with path.open("rb") as file:
        file.read(8)
        while (counts := np.fromfile(file, "<i2", SOURCES * RECEIVERS * SAMPLES)).size:
            fft.irfft(fft.rfft(counts.reshape(-1, SAMPLES).astype(np.float32)) * gain)


def full_recording(folder):
    """Return the folder, with the recording simulated in it unless it is already there."""
    if not folder.exists():
        # With the densities and the fluid's velocity, `transmission` measures widths and so times every shot.
        description = write_recording(folder, growing(SEQUENCES - 3)) / "experiment.toml"
        with_density = description.read_text().replace("[rock]", "[rock]\ndensity_kg_m3 = 2700")
        description.write_text(f"{with_density}\n[fluid]\nvp_m_s = 1900\ndensity_kg_m3 = 1250\n")
    return folder


def bring_up_to_date(portal):
    """Return the new runs, oldest first, when all have ended. It asks as often as the experiment's page does."""
    known = portal.api("GET", f"{LARGE}/runs").json()["count"]
    portal.api("POST", f"{LARGE}/results")
    while portal.api("GET", f"{LARGE}/results").json()["busy"]:
        time.sleep(0.7)
    runs = [run for run in portal.api("GET", f"{LARGE}/runs").json()["items"] if run["number"] > known]
    assert all(run["state"] == "done" for run in runs)
    return runs[::-1]


def seconds_until(moment, start):
    return (datetime.fromisoformat(moment) - start).total_seconds()


def after_correction(portal, sequence):
    """Move one pick of a sequence, and return the seconds until every result is up to date again."""
    picks = pd.DataFrame(portal.api("GET", f"{LARGE}/picks").json())
    pick = picks[picks["sequence"] == sequence].to_dict("records")[0]
    edit = {key: pick[key] for key in ("sequence", "source", "receiver", "front", "phase")}
    edit |= {"was_s": pick["time_s"], "time_s": pick["time_s"] + 0.2e-6}
    portal.api("PATCH", f"{LARGE}/picks", json={"edits": [edit]}).raise_for_status()
    start = datetime.now(UTC)
    return seconds_until(bring_up_to_date(portal)[-1]["finished"], start)


def warm_up(portal, folder):
    """Analyse a few small tests at once, so that the worker's processes have loaded their code, as in a lab."""
    hfimaging("sample", "marble", "--out", folder).check_returncode()
    (folder / "picks.csv").unlink(missing_ok=True)
    for _ in range(SMALL_TESTS):
        hfimaging("upload", folder, "--url", portal.url, "--token", portal.token).check_returncode()
    paths = [f"/experiments/{number + 1}/results" for number in range(SMALL_TESTS)]
    for path in paths:
        portal.api("POST", path).raise_for_status()
    wait_for(lambda: not any(portal.api("GET", path).json()["busy"] for path in paths))


def main(folder, scratch):
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    hfimaging("compile")
    with (
        started(Postgres) as postgres,
        started(Redis) as redis,
        serving(scratch, DATABASE_URL=postgres.url, REDIS_URL=redis.url) as portal,
    ):
        portal.make_project()
        warm_up(portal, scratch / "small")
        bare = seconds(lambda: read_and_band_pass(folder / "120000.bin"), 3)
        command = "upload", folder, "--url", portal.url, "--token", portal.token, "--no-wait"
        sending = seconds(lambda: hfimaging(*command).check_returncode())
        ended = datetime.now(UTC)
        while portal.api("GET", f"/uploads/{SMALL_TESTS + 1}").json()["state"] == "reading":
            time.sleep(0.1)
        imported = (datetime.now(UTC) - ended).total_seconds()
        runs = bring_up_to_date(portal)
        ours = seconds_until(runs[-1]["finished"], ended)
        corrections = [after_correction(portal, sequence) for sequence in (40, 50, 60, 90)]
        # Under another name the same bytes are only an attachment, so nothing is stored while they arrive.
        (scratch / "film.mp4").symlink_to((folder / "120000.bin").resolve())
        plain = seconds(lambda: hfimaging("upload", scratch / "film.mp4", *command[2:]).check_returncode())
    compare("To every result", ours, bare, "reading and band-passing")
    compare("The upload", sending, plain, "one that is not stored on the way")
    print(f"  The import ended {imported:.1f} s after the upload.")
    for run in runs:
        first, last = (seconds_until(run[key], ended) for key in ("created", "finished"))
        print(f"  {run['method']}: from {first:.1f} to {last:.1f} s")
    # The first correction hands the fronts over from `autopick` to `fronts`, which has nothing to reuse yet.
    compare("After the first corrected pick", corrections[0], ours - imported, "the first analysis")
    compare("After each further one", np.median(corrections[1:]), ours - imported, "the first analysis")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(full_recording(Path(sys.argv[1] if sys.argv[1:] else f"{temporary}/full")), Path(temporary))

"""A 2 GB experiment from the end of its upload to every result, beside reading and band-passing its file once.

It starts its own PostgreSQL and Redis, and a worker of two processes.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import fft

from benchmarks.autopick_speed import write_recording
from benchmarks.common import RECEIVERS, SAMPLES, SOURCES, compare, seconds
from inversion.signals.filters import band_gain
from tests.drills.services import Postgres, Redis, started
from tests.growing import growing
from tests.system.processes import hfimaging, serving, wait_for

SEQUENCES = 120


def read_and_band_pass(path):
    gain = band_gain(fft.rfftfreq(SAMPLES, 2e-8), 3e5, 1.3e6).astype(np.float32)
    with path.open("rb") as file:
        file.read(8)
        while (counts := np.fromfile(file, "<i2", SOURCES * RECEIVERS * SAMPLES)).size:
            fft.irfft(fft.rfft(counts.reshape(-1, SAMPLES).astype(np.float32)) * gain)


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    hfimaging("compile")
    with (
        tempfile.TemporaryDirectory() as scratch,
        started(Postgres) as postgres,
        started(Redis) as redis,
        serving(Path(scratch), DATABASE_URL=postgres.url, REDIS_URL=redis.url) as portal,
    ):
        folder = write_recording(Path(scratch, "full"), growing(SEQUENCES - 3))
        with (folder / "experiment.toml").open("a") as description:
            description.write("\n[fluid]\nvp_m_s = 1900\ndensity_kg_m3 = 1250\n")
        portal.make_project()
        bare = seconds(lambda: read_and_band_pass(folder / "120000.bin"), 3)
        hfimaging("upload", folder, "--url", portal.url, "--token", portal.token, "--no-wait").check_returncode()
        start = time.perf_counter()
        wait_for(lambda: time.sleep(0.3) or portal.api("GET", "/uploads/1").json()["state"] == "imported", 900)
        imported = time.perf_counter() - start
        portal.api("POST", "/experiments/1/results")
        wait_for(lambda: time.sleep(0.5) or not portal.api("GET", "/experiments/1/results").json()["busy"], 900)
        ours, runs = time.perf_counter() - start, portal.api("GET", "/experiments/1/runs").json()["items"]
    compare("To every result", ours, bare, "reading and band-passing")
    print(f"  import: {imported:.1f} s")
    for run in reversed(runs):
        taken = np.datetime64(run["finished"].rstrip("Z")) - np.datetime64(run["created"].rstrip("Z"))
        print(f"  {run['method']}: {run['state']}, {taken / np.timedelta64(1, 's'):.1f} s")


if __name__ == "__main__":
    main()

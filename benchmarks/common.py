import statistics
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from tests.samples import rig_header

SOURCES, RECEIVERS, SAMPLES = 32, 32, 8000


def seconds(work, repeats=1):
    """The median."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def compare(what, ours, baseline, of):
    print(f"{what}: {ours:.4g} s; {of}: {baseline:.4g} s; ratio {ours / baseline:.3g}", flush=True)


def peak_megabytes(pid):
    """Of a process and of each of its descendants. Linux only."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    children = [
        child for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]
    return [int(status["VmHWM"].split()[0]) * 1.024e-3, *(peak for child in children for peak in peak_megabytes(child))]


def write_noise_recording(folder, sequences):
    """A full-size recording of the rig's. Noise is the worst case: nothing can compress it."""
    folder.mkdir()
    (folder / "120000.json").write_text(rig_header(SOURCES, RECEIVERS, SAMPLES, datetime(2020, 1, 1, 12)))
    rng = np.random.default_rng(0)
    with (folder / "120000.bin").open("wb") as file:
        file.write(bytes(8))
        for _ in range(sequences):
            file.write(rng.integers(-4000, 4000, (SOURCES, RECEIVERS, SAMPLES), "<i2").data)
    return folder

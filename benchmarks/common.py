import re
import statistics
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from inversion.experiment import Picks
from inversion.formats import writers
from inversion.physics.rays import Rays
from inversion.synthetic.demos import gabbro_front
from tests.samples import DESCRIPTION, recorded_experiment, rig_header, write
from tests.system.processes import descendants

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
    statuses = (Path(f"/proc/{each}/status").read_text() for each in (pid, *descendants(pid)))
    return [int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1.024e-3 for status in statuses if "VmHWM" in status]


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


def picked_experiment(sequences, picks):
    """Synthetic picks of a growing fracture, like the paper's gabbro. Many picks repeat the pairs in other phases."""
    experiment, rng = recorded_experiment(750e3, acoustics={"picking_error_us": 0.5}), np.random.default_rng(0)
    paths = rng.permutation(1024) if picks > 1024 else rng.choice(1024, picks, replace=False)
    source, receiver = (np.resize(index + 1, picks) for index in np.divmod(paths, 32))
    phase = np.where(np.arange(picks) >= 1024, "SdP", np.where(np.arange(picks) % 5 == 0, "PdS", "PdP"))
    rays, parts = Rays.between(experiment, source, receiver, phase), []
    for sequence in range(1, sequences + 1):
        time = rays.arrivals(gabbro_front(0.03 + 0.97 * sequence / sequences))[0] + rng.normal(0, 0.5e-6, picks)
        labels = {"sequence": np.full(picks, sequence), "front": np.full(picks, "fracture"), "phase": phase}
        parts.append(Picks.by_people(source=source, receiver=receiver, time=time.round(10), **labels))
    return replace(experiment, picks=Picks.joined(parts))


def write_picked(folder, experiment):
    description = DESCRIPTION.split("[fronts]")[0]
    files = {
        "transducers.csv": writers.transducers_csv(experiment.transducers),
        "picks.csv": writers.picks_csv(experiment.picks),
    }
    return write(folder, {"experiment.toml": description, **files})

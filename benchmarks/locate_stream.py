"""Scanning 16 channels at 10 MHz, against reading them and summing their squares; and the memory that it takes."""

import os
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import compare, peak_megabytes, seconds
from inversion import analyze, read_folder
from inversion.methods.locate.network import Network
from inversion.methods.locate.scanning import find_triggers
from inversion.methods.locate.settings import LocateSettings
from tests.listening import Cloud

RATE, GAP, EVENTS = 10_000_000, 100_000, 9
"""A tenth of a second, which is repeated."""


def write_stream(folder, duration):
    cloud, repeats = Cloud(EVENTS), round(duration * 10)
    tenth, path = cloud.as_stream(GAP)[0], cloud.write(folder, np.zeros(0), name="stream") / "stream.npz"
    np.savez(path, sampling_rate_Hz=RATE)
    with zipfile.ZipFile(path, "a") as archive, archive.open("waveforms.npy", "w", force_zip64=True) as out:
        shape = (len(tenth), repeats * tenth.shape[1])
        np.lib.format.write_array_header_1_0(out, {"descr": "<i2", "fortran_order": False, "shape": shape})
        for trace in tenth:
            for _ in range(repeats):
                out.write(trace.data)
    return path


def read_and_square(path):
    with path.open("rb", buffering=0) as file:
        while len(samples := np.fromfile(file, "<i2", 1 << 18).astype(np.float32)):
            samples @ samples


def main(duration):
    with TemporaryDirectory() as scratch:
        path = write_stream(Path(scratch), duration)
        Path("/proc/self/clear_refs").write_text("5")  # The peak so far is the simulator's.
        experiment = read_folder(scratch)
        network, pieces = Network.of(experiment, LocateSettings()), range(experiment.stream.layout.sequences)
        found = analyze(experiment, "locate")["summary"]["n_located"][0]
        scan = seconds(lambda: find_triggers(experiment.stream, network, pieces), 3)
        compare("The scan", scan, seconds(lambda: read_and_square(path), 3), "a read and a sum of squares")
        compare("The whole method", seconds(lambda: analyze(experiment, "locate")), duration, "real time")
    print(f"{found:,} of {round(10 * duration * EVENTS):,} events located, in {peak_megabytes(os.getpid())[0]:.0f} MB")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 2)

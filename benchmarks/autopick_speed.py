"""`autopick` on a full-size recording, beside a bare FFT band-pass of the same traces."""

import json
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
from scipy import fft

from benchmarks.common import compare, seconds
from inversion import analyze, read_folder
from inversion.signals.filters import band_gain
from inversion.synthetic import rig
from inversion.synthetic.waveforms import Rig, Simulator
from tests.growing import errors, growing
from tests.samples import BLOCK, DESCRIPTION, as_fronts, recorded_experiment, write

FULL = Rig(rate=50e6, samples=8000, noise=0.001, quality=1, jitter=20e-9, delays=0.1e-6)
PEAK = (
    "import inversion as i, sys; i.analyze(i.read_folder(sys.argv[1]), 'autopick'); "
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
)


def write_recording(folder, truths):
    description = DESCRIPTION.replace("[acoustics]", "[acoustics]\nfrequency_kHz = 750\ndelay_us = 3")
    write(folder, {"experiment.toml": description, "120000.json": json.dumps(rig.header(BLOCK, datetime(2020, 1, 1)))})
    simulator = Simulator(recorded_experiment(750e3), FULL)
    with (folder / "120000.bin").open("wb") as file:
        file.write(bytes(8))
        for number, fronts in enumerate(truths, 1):
            file.write(simulator.sequence(number, as_fronts(fronts)).tobytes())
    return folder


def main():
    for count in (27, 117):
        truths = growing(count)
        with tempfile.TemporaryDirectory() as scratch:
            folder = write_recording(Path(scratch), truths)
            experiment = read_folder(folder)
            found = errors(analyze(experiment, "autopick"), truths)
            traces, gain = experiment.waveforms.sequence(1), band_gain(fft.rfftfreq(8000, 2e-8), 3e5, 1.3e6)
            bare = seconds(lambda traces=traces, gain=gain: fft.irfft(fft.rfft(traces) * gain), 15)
            ours = seconds(lambda experiment=experiment: analyze(experiment, "autopick")) / len(truths)
            compare(
                f"{len(truths)} sequences: reading, picks and fronts, a sequence",
                ours,
                bare,
                "float32 band-pass in memory",
            )
            peak = int(subprocess.check_output([sys.executable, "-c", PEAK, folder])) * 1.024e-3
            print(
                f"  peak memory {peak:.0f} MB; {len(found)} of {count} fronts, "
                f"median error {1e3 * np.median(list(found.values())):.2f} mm"
            )


if __name__ == "__main__":
    main()

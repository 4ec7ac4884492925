"""`velocities` and `autopick` on 120 full-size sequences, in CPU time, beside reading and band-passing them once.

Give a folder to keep the recording in, so that a second run need not simulate it again.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import compare
from benchmarks.whole_experiment import full_recording, read_and_band_pass
from inversion import analyze, read_folder
from tests.samples import write_recording as write_small_recording
from tests.samples import write_small_experiment


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def main(folder, scratch):
    small, experiment = read_folder(write_small_recording(write_small_experiment(scratch))), read_folder(folder)
    bare = cpu_seconds(lambda: read_and_band_pass(folder / "120000.bin"))
    for method in ("velocities", "autopick"):
        analyze(small, method)  # This compiles or loads the kernels.
        compare(
            method, cpu_seconds(lambda method=method: analyze(experiment, method)), bare, "reading and band-passing"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(full_recording(Path(sys.argv[1] if sys.argv[1:] else f"{temporary}/full")), Path(temporary, "small"))

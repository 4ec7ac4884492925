"""The whole `hfimaging analyze` command beside a bare Python that loads one cached kernel.

It runs on 60 synthetic sequences, or on a folder that you give. Then comes the first run after an install, with an
empty cache.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import compare, picked_experiment, seconds, write_picked
from inversion import analyze, read_folder
from tests.system.processes import hfimaging

BARE = """
import numba, numpy, pandas

@numba.njit(cache=True)
def total(values):
    return values.sum()

total(numpy.ones(3))
"""
TURNS = 9


def main():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    with tempfile.TemporaryDirectory() as scratch:
        (script := Path(scratch, "bare.py")).write_text(BARE)
        folder = Path(sys.argv[1]) if sys.argv[1:] else write_picked(Path(scratch, "block"), picked_experiment(60, 185))
        command, experiment = ("analyze", folder, "--out", Path(scratch, "out")), read_folder(folder)
        runs = (
            lambda: hfimaging(*command).check_returncode(),
            lambda: subprocess.run([sys.executable, script], check=True),
        )
        # In turns, since the machine's speed drifts. The first turn fills the caches.
        ours, bare = map(statistics.median, zip(*[list(map(seconds, runs)) for _ in range(1 + TURNS)][1:], strict=True))
        compare("hfimaging analyze", ours, bare, "a bare Python")
        print(f"  of which the computation is {seconds(lambda: analyze(experiment, 'fronts'), 5):.2f} s")
        cold = seconds(lambda: hfimaging(*command, env=os.environ | {"NUMBA_CACHE_DIR": f"{scratch}/cache"}))
        compare("With nothing compiled", cold, ours, "compiled")


if __name__ == "__main__":
    main()

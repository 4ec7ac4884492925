"""How far `autopick`'s fronts are from the truth on synthetic recordings, as the noise rises and under a rig's
faults.
"""

import sys

import numpy as np

from inversion import analyze
from inversion.synthetic.waveforms import Rig
from tests.growing import FAULTY, INTACT, errors, growing, recording


def trial(name, frequency, rig, **shape):
    truths = growing(**shape)
    tables = analyze(recording(truths, frequency, rig), "autopick")
    line = f"{name:32} {frequency / 1e3:4.0f} kHz  picks in intact rock: {(tables['picks'].sequence <= INTACT).sum()}"
    for front in ("fracture", "fluid"):
        found = 1e3 * np.array(list(errors(tables, truths, front).values()))
        line += f" | {front} {len(found):2}/{sum(front in each for each in truths):2}"
        line += f" median {np.median(found):.2f} worst {found.max():.2f} mm" if found.size else ""
    print(line, flush=True)


def main(frequencies):
    for frequency in frequencies:
        for noise in (0.002, 0.01, 0.02, 0.04, 0.08, 0.16):
            trial(f"noise {noise:.1%} of the direct wave", frequency, Rig(noise=noise))
        trial("every fault", frequency, FAULTY)
        trial("every fault, tilted ellipse", frequency, FAULTY, dip=12, stretch=0.15, offset=0.008)
        trial("every fault, fluid lag", frequency, FAULTY, dip=4, lag=0.5)


if __name__ == "__main__":
    main([1e3 * float(each) for each in sys.argv[1:]] or [300e3, 750e3])

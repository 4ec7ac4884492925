"""How far `autopick`'s fronts are from the truth on synthetic recordings, and whether their errors say so."""

import sys

import numpy as np

from inversion import analyze
from inversion.synthetic.waveforms import Rig
from tests.growing import FAULTY, INTACT, errors, growing, recording, stated_errors

TRIALS = {
    **{f"Noise at {100 * noise:g} % of the direct wave": (Rig(noise=noise), {}) for noise in (0.0005, 0.002, 0.006)},
    "Faults": (FAULTY, {}),
    "Faults, an ellipse that dips 40°": (FAULTY, {"dip": 40, "stretch": 0.15, "offset": 0.008}),
    "Q of 3, vertical": (Rig(quality=3, noise=1e-4), {"dip": 90}),
    "Reaching a face": (Rig(), {"offset": 0.045}),
    "Faults, a lag of half the radius": (FAULTY, {"dip": 4, "lag": 0.5}),
    "A lag of a quarter": (Rig(), {"dip": 4, "lag": 0.25}),
}


def main(frequencies):
    ratios = []
    for frequency in frequencies:
        for name, (rig, shape) in TRIALS.items():
            truths = growing(**shape)
            tables = analyze(recording(truths, frequency, rig), "autopick")
            line = f"{name:36} {frequency / 1e3:4.0f} kHz  in intact rock: {(tables['picks'].sequence <= INTACT).sum()}"
            for front in ("fracture", "fluid"):
                if found := errors(tables, truths, front):
                    true, stated = (
                        np.array([each[n] for n in found]) for each in (found, stated_errors(tables, front))
                    )
                    ratios += list(true / stated)
                    line += f" | {front} {len(found):2}: {1e3 * np.median(true):.1f}, {1e3 * true.max():.1f}"
                    line += f"; stated {1e3 * np.median(stated):.1f} mm"
            print(line, flush=True)
    print(
        f"True over stated error in {len(ratios)} fronts, at 50, 90 and 100 %:",
        np.quantile(ratios, [0.5, 0.9, 1]).round(2),
    )


if __name__ == "__main__":
    main([1e3 * float(each) for each in sys.argv[1:]] or [300e3, 750e3])

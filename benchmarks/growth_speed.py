"""The model of `growth` against the solver of the full equations, and a whole fit against `fronts`.

Give a folder to time the fit on another experiment than the synthetic marble.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import compare, seconds
from inversion import analyze, read_folder
from inversion.methods.catalogue import METHODS, with_results
from inversion.physics import radial_growth as rows
from inversion.synthetic.demos import write_marble
from tests.growth_cases import CASES

RINGS = 40
"""With so many rings the full solver's own error in the radius is about 1 %."""


def forward_models():
    ratios = []
    for name, case in CASES.items():
        solved, (time, fast) = [], case.fast()
        try:
            slow = seconds(lambda case=case, solved=solved: solved.append(case.full(RINGS)))
        except AssertionError:
            print(f"{name:26} The full solver does not converge with {RINGS} rings.")
            continue
        when = np.linspace(0.2, 1, 20) * min(case.end or case.stop, solved[0].time.max())
        errors = np.interp(when, time, fast[:, rows.RADIUS]) / np.interp(when, solved[0].time, solved[0].radius) - 1
        ratios.append(slow / seconds(case.fast, 9))
        print(
            f"{name:26} {ratios[-1]:7,.0f} times faster; RMS error of the radius "
            f"{100 * np.sqrt(np.mean(errors**2)):.1f} %"
        )
    print(f"The median is {np.median(ratios):,.0f} times.")


def whole_fit(folder):
    experiment, method = read_folder(folder), METHODS["growth"]
    settings = method.configure(experiment, {"use_widths": False})
    ready = with_results(experiment, method, settings)
    method.run(ready, settings)
    fronts = seconds(lambda: analyze(experiment, "fronts"), 3)
    compare("A fit with its intervals", seconds(lambda: method.run(ready, settings), 3), fronts, "fronts")


if __name__ == "__main__":
    forward_models()
    with tempfile.TemporaryDirectory() as scratch:
        if not sys.argv[1:]:
            write_marble(Path(scratch))
        whole_fit(sys.argv[1] if sys.argv[1:] else scratch)

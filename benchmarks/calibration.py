"""How often the 90 % intervals hold the truth, and which model is chosen for each true one."""

import sys

import pandas as pd

from tests.calibration import MODELS, calibrate

if __name__ == "__main__":
    found = calibrate(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, seed=0, sampled="unsampled" not in sys.argv)
    print((100 * found.coverage).round(1).to_string())
    for way, counts in found.chosen.items():
        print(f"\n{way}: rows are true models, columns chosen ones\n{pd.DataFrame(counts, MODELS, MODELS)}")

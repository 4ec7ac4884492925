"""Picking and locating 16-channel events, against ObsPy's AIC picker with SciPy's least_squares. It needs ObsPy."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import optimize, signal

from benchmarks.common import compare, seconds
from inversion import analyze, read_folder
from inversion.synthetic.emissions import Listener
from tests.listening import SENSORS, SIZE, VP, Cloud

BASELINE_EVENTS, SMOOTH_US = 300, 0.3


def plainly(records, rate):
    """Band-pass, the least AIC up to each trace's peak, and a robust fit from the middle of the block."""
    from obspy.signal.trigger import aic_simple

    sections, places = signal.butter(2, [100e3, 1e6], "band", fs=rate, output="sos"), []
    for record in records:
        traces = signal.sosfilt(sections, record.astype(float))
        ends = np.maximum(np.abs(traces).argmax(axis=1), 30)
        times = np.array(
            [10 + aic_simple(trace[:end])[10:-2].argmin() for trace, end in zip(traces, ends, strict=True)]
        )
        times = 1e6 * times / rate

        def residuals(unknowns, times=times):
            return 1e3 * np.linalg.norm(1e3 * SENSORS.position - unknowns[:3], axis=1) / VP + unknowns[3] - times

        start = [*500 * SIZE, times.min() - 10]
        places.append(1e-3 * optimize.least_squares(residuals, start, loss="soft_l1", f_scale=SMOOTH_US).x[:3])
    return np.array(places)


def main(count):
    cloud = Cloud(count, Listener(noise=20, rumble=300))
    with TemporaryDirectory() as scratch:
        experiment = read_folder(cloud.write(Path(scratch)))
        ours = cloud.misses(analyze(experiment, "locate")["events"])
        some = cloud.records[0][:: count // BASELINE_EVENTS]
        theirs = np.linalg.norm(plainly(some, cloud.listener.rate) - cloud.places[:: count // BASELINE_EVENTS], axis=1)
        baseline = seconds(lambda: plainly(some, cloud.listener.rate), 3) / len(some)
        compare("The baseline, an event", baseline, seconds(lambda: analyze(experiment, "locate"), 3) / count, "ours")
    for name, misses in (("Ours", ours), ("The baseline", theirs)):
        median, most = 1e3 * np.nanquantile(misses, [0.5, 0.9])
        print(f"{name}: {np.isfinite(misses).mean():.1%} located; {median:.2f} mm off, nine in ten within {most:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)

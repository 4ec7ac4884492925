"""The peak memory of `autopick` on a long recording, which is made up as it is read and so needs no disk."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from inversion import analyze
from inversion.synthetic.waveforms import ArrayWaveforms, Rig
from tests.growing import INTACT, growing, recording


class Slowed(ArrayWaveforms):
    """Shows each of a few growing sequences many times."""

    def __init__(self, short, sequences):
        super().__init__(short.counts, 1 / short.layout.step[0])
        clock = {name: np.full(sequences, getattr(short.layout, name)[0]) for name in ("start", "step")}
        self.layout = replace(short.layout, sequences=sequences, **clock)
        self.shown = np.r_[np.arange(INTACT), np.linspace(INTACT, len(short.counts) - 0.01, sequences - INTACT)]

    def block(self, sequences, sources, receivers):
        index = int(self.shown[sequences.start])
        return super().block(range(index, index + 1), sources, receivers)


def main(sequences):
    experiment = recording(growing(12), 750e3, Rig())
    tables = analyze(replace(experiment, waveforms=Slowed(experiment.waveforms, sequences)), "autopick")
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1.024e-3
    print(f"{sequences} sequences: {len(tables['summary'])} fronts, {len(tables['picks']):,} picks, {peak:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3000)

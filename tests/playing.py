"""A small synthetic test, and a rig that writes it."""

import json
import os
import time
from functools import cache

import numpy as np

from inversion.formats import writers
from inversion.synthetic import rig
from inversion.synthetic.playing import STARTED
from inversion.synthetic.waveforms import Rig
from tests import samples
from tests.growing import growing, recording

TRUTHS = growing(count=5, smallest=0.04, largest=0.08)
RADII_MM = {4: 40, 5: 50, 6: 60, 7: 70, 8: 80}
PACE, RIG = 4, Rig(dead_receivers=(3,))
TOML = """name = "Block <b>7</b>"
[specimen]
size_mm = [250, 250, 250]
notch_mm = [125, 125, 126]
[rock]
vp_m_s = {vp}
density_kg_m3 = 2700
[fluid]
vp_m_s = 1900
density_kg_m3 = 1250
[acoustics]
frequency_Hz = 500e3
picking_error_us = 0.4
"""


@cache
def counts():
    return recording(TRUTHS, 500e3, RIG).waveforms.counts


def set_up():
    return {
        "experiment.toml": TOML.format(vp=samples.VP).encode(),
        "transducers.csv": writers.transducers_csv(rig.transducers(samples.BLOCK)).encode(),
    }


def files_after(count, recorded=None):
    """All that the rig has written once that sequence is over. The pressure rises by 1 MPa a sequence."""
    header = rig.header(samples.BLOCK, STARTED, RIG.samples, round(RIG.rate))
    steps = np.arange(1, count + 1)
    return set_up() | {
        "140530.json": json.dumps(header).encode(),
        "sequences.csv": ("sequence,time_s\n" + "".join(f"{n},{PACE * n}\n" for n in steps)).encode(),
        "pressure.csv": ("time_s,pressure_MPa\n0,0\n" + "".join(f"{PACE * n},{n}\n" for n in steps)).encode(),
        "140530.bin": bytes(8) + (counts() if recorded is None else recorded)[:count].tobytes(),
    }


def grow(folder, count, recorded=None, short=0):
    """Appends, as a rig does. The recording stops `short` bytes before its sequence's end."""
    folder.mkdir(exist_ok=True)
    for name, content in files_after(count, recorded).items():
        with (folder / name).open("ab") as file:
            file.write(content[file.tell() : len(content) - short * name.endswith(".bin")])
    return folder


def write_slowly(location, content):
    """Overwrites a file as one long write does: the file gets its new date when the write begins."""
    with location.open("r+b", buffering=0) as file:
        file.write(content[:-1000])
        begun = location.stat()
        time.sleep(1)
        file.write(content[-1000:])
        os.utime(location, ns=(begun.st_atime_ns, begun.st_mtime_ns))

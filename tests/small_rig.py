"""Synthetic recordings of a rig with few transducers, on which `autopick` takes about a second."""

from dataclasses import replace
from functools import cache
from io import BytesIO

import numpy as np

from inversion.formats import writers
from inversion.synthetic import rig
from inversion.synthetic.emissions import sensors_on_block
from inversion.synthetic.waveforms import Rig
from tests.listening import Cloud, straight_arrivals
from tests.samples import BLOCK, DESCRIPTION, DIP, VP, recorded_experiment, simulate, true_shape

CHANNELS = (1, 3, 6, 8, 9, 11, 12, 14, 17, 19, 20, 22, 25, 27, 28, 30)
SEEDS = {"dipping": 7, "level": 6, "absent": 1}
SEQUENCES, RATE, COARSENESS = 4, 4e6, 16


def small_transducers():
    every = rig.transducers(BLOCK)
    chosen = every[np.isin(every.channel, CHANNELS)]
    return replace(chosen, channel=np.searchsorted(CHANNELS, chosen.channel) + 1)


@cache
def small_waveforms(fracture="dipping"):
    """Return the bytes of waveforms.npz. The fracture is `level`, `dipping` or `absent`."""
    experiment = replace(recorded_experiment(), transducers=small_transducers())
    dip = DIP if fracture == "dipping" else 0
    grown = [{} if fracture == "absent" else {"fracture": true_shape(n, dip=dip)} for n in range(2, SEQUENCES + 1)]
    counts = simulate(experiment, [{}, *grown], Rig(rate=RATE, samples=320, seed=SEEDS[fracture])).counts
    # Coarse counts compress well, which keeps the frozen samples small.
    coarse, content = np.rint(counts / COARSENESS).astype(np.int16), BytesIO()
    np.savez_compressed(content, waveforms=coarse, sampling_rate_Hz=RATE, volts_per_count=COARSENESS / 32760)
    return content.getvalue()


def small_rig_files(fracture="dipping"):
    return {
        "experiment.toml": DESCRIPTION.replace("[acoustics]", "[acoustics]\nfrequency_kHz = 500").encode(),
        "transducers.csv": writers.transducers_csv(small_transducers()).encode(),
        "sequences.csv": b"sequence,time_s\n" + b"".join(b"%d,%d\n" % (n, 10 * n) for n in range(1, SEQUENCES + 1)),
        "waveforms.npz": small_waveforms(fracture),
    }


def arrival_files(shift=0.0):
    """Return sensors and the arrivals of eight events, in a cloud that lies `shift` metres along each axis."""
    sensors = sensors_on_block(BLOCK)
    arrivals = straight_arrivals(Cloud(count=8).places + 0.05 + shift, 1e-7, sensors, vp=VP)
    return {"sensors.csv": writers.sensors_csv(sensors).encode(), "arrivals.csv": arrivals.encode()}

"""Small synthetic inputs. Their arrivals come from a brute-force search, not from the code under test."""

import json
import warnings
from dataclasses import replace
from datetime import datetime

import numpy as np
from scipy.spatial.transform import Rotation

from inversion import InputError, read_folder
from inversion.experiment import Experiment
from inversion.formats import writers
from inversion.physics.front import PlanarFront
from inversion.synthetic import rig, waveforms
from inversion.synthetic.pressure import simulate_line
from inversion.synthetic.waveforms import Rig

PEOPLE = ("owner", "editor", "viewer", "outsider")
VP, VS, NOISE = 6000.0, 3400.0, 0.4e-6
BLOCK = np.full(3, 0.25)
STARTED = datetime(2020, 3, 14, 23, 58, 0)
SPEED, LAG, DIP, AZIMUTH = 0.5e-3, 0.015, np.radians(5), 0.7

DESCRIPTION = f"""name = "Small block"

[specimen]
size_mm = [250, 250, 250]
notch_mm = [125, 125, 126]

[rock]
vp_m_s = {VP}
vs_m_s = {VS}

[acoustics]
picking_error_us = {NOISE * 1e6:g}

[fronts]
dip_std_deg = 5
"""


def rim(shape, count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    local = np.c_[np.exp(shape[0]) * np.cos(angles), np.exp(shape[1]) * np.sin(angles), 0 * angles]
    for order, (cos, sin) in enumerate(np.reshape(shape[8:], (-1, 2)), 2):
        local *= np.exp(cos * np.cos(order * angles) + sin * np.sin(order * angles))[:, None]
    return Rotation.from_euler("ZXZ", [shape[7], shape[6], shape[5]]).apply(local) + shape[2:5]


def brute_force_times(shape, sources, receivers, slowness, count=3000):
    points = rim(shape, count)
    legs = [np.linalg.norm(ends[:, None] - points, axis=2) for ends in (sources, receivers)]
    return (slowness[:, :1] * legs[0] + slowness[:, 1:] * legs[1]).min(axis=1)


def as_fronts(shapes):
    """The tests keep each true front as a plain array of its parameters. The simulator takes fronts."""
    return {name: PlanarFront(shape) for name, shape in shapes.items()}


def simulate(experiment, truths, rig):
    return waveforms.simulate(experiment, list(map(as_fronts, truths)), rig)


def true_shape(sequence, front="fracture", dip=DIP):
    radius = 0.04 + SPEED * 10 * sequence - LAG * (front == "fluid")
    return np.array([np.log(radius), np.log(radius), 0.127, 0.122, 0.127, 0, dip, AZIMUTH])


def pick_lines(shape, sequence, front, count, rng, noise=NOISE):
    transducers = rig.transducers(BLOCK)
    sources, receivers = np.divmod(rng.choice(32 * 32, count, replace=False), 32)
    phases = rng.choice(["PdP", "PdS", "SdP", "SdS"], count, p=[0.7, 0.1, 0.1, 0.1])
    slowness = 1 / np.array([[{"P": VP, "S": VS}[leg] for leg in phase[::2]] for phase in phases])
    times = brute_force_times(shape, transducers.position[sources], transducers.position[32 + receivers], slowness)
    times = times + rng.normal(0, noise, count)
    rows = zip(sources + 1, receivers + 1, phases, 1e6 * times, strict=True)
    return "".join(f"{sequence},{s},{r},{front},{phase},{time:.4f}\n" for s, r, phase, time in rows)


PICKS_HEADER = "sequence,source,receiver,front,phase,time_us\n"


def write_small_experiment(folder):
    rng = np.random.default_rng(7)
    picks = "".join(
        pick_lines(true_shape(sequence, front), sequence, front, 90, rng)
        for sequence in range(1, 7)
        for front in ("fracture", "fluid")
    )
    return write(
        folder,
        {
            "experiment.toml": DESCRIPTION,
            "transducers.csv": writers.transducers_csv(rig.transducers(BLOCK)),
            "sequences.csv": "sequence,time_s\n" + "".join(f"{n},{10 * n}\n" for n in range(1, 7)),
            "picks.csv": PICKS_HEADER + picks,
        },
    )


def recorded_experiment(frequency=500e3, **properties):
    """A block with no data yet, for simulating."""
    described = {
        "specimen": {"size_mm": [250] * 3, "notch_mm": [125, 125, 126]},
        "rock": {
            "vp_m_s": VP,
            "vs_m_s": VS,
            "density_kg_m3": 2700,
            "youngs_modulus_GPa": 60,
            "poisson_ratio": 0.25,
            "toughness_MPa_sqrt_m": 2.5,
        },
        "fluid": {"vp_m_s": 1900, "density_kg_m3": 1250, "viscosity_Pa_s": 0.5},
        "acoustics": {"frequency_Hz": frequency, "delay_us": 3, "picking_error_us": 0.4},
    }
    return replace(Experiment().with_properties(described | properties), transducers=rig.transducers(BLOCK))


def write_recording(folder, dip=DIP):
    """Adds waveforms and a pressure log to the small experiment, whose first sequence becomes intact rock."""
    experiment = recorded_experiment(acoustics={"frequency_kHz": 500})
    fronts = [{}, *({front: true_shape(n, front, dip) for front in ("fracture", "fluid")} for n in range(2, 7))]
    counts = simulate(experiment, fronts, Rig(rate=5e6, samples=420, dead_receivers=(9,))).counts
    np.savez(folder / "waveforms.npz", waveforms=counts, sampling_rate_Hz=5e6, volts_per_count=1 / 32760)
    time = np.arange(-200.0, 80)
    log = simulate_line(time, np.full(280, 3e-9), 1e-9 * (time > 10), 2e-13, 0, 2e3)
    description = DESCRIPTION.replace(
        "[rock]", "[fluid]\nvp_m_s = 1900\ndensity_kg_m3 = 1250\n[rock]\ndensity_kg_m3 = 2700"
    )
    files = {
        "pressure.csv": writers.csv_text(
            "time_s,pressure_Pa,pump_rate_m3_s,jack_mL", [time, log.upstream, log.rate, time / 99]
        ),
        "experiment.toml": description.replace("[acoustics]", "[acoustics]\nfrequency_kHz = 500"),
    }
    return write(folder, files)


def write(folder, files):
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def rig_header(sources=32, receivers=32, samples=8000, started=STARTED):
    header = rig.header(BLOCK, started, samples)
    header["Active Acoustic Infos"] |= {"Number of sources": sources, "Number of receivers": receivers}
    return json.dumps(header)


def rig_recording(samples, skipped=3):
    return np.r_[skipped, np.arange(skipped)].astype("<f8").tobytes() + samples.tobytes()


def read(folder, files=None):
    """The experiment and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        experiment = read_folder(write(folder, files or {}))
    return experiment, "\n".join(str(each.message) for each in caught)


def refusal(folder, files=None):
    try:
        read(folder, files)
    except InputError as error:
        return str(error)
    raise AssertionError("The files were accepted")

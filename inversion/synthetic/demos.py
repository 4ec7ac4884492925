"""The synthetic experiments of the demo. Gabbro and marble are like those of Liu, Lecampion and Blum (2020)."""

import json
import math
import tomllib
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.units import ML_GPA, ML_MIN, MPA_MIN_ML
from inversion.experiment import FRONTS, Experiment, Pressure, Sequences
from inversion.formats import writers
from inversion.formats.rig.recording import VOLTS_PER_COUNT
from inversion.physics import radial_growth as rows
from inversion.physics.front import PlanarFront
from inversion.physics.medium import Medium
from inversion.synthetic import cores, creep, curved, emissions, resistivity, rig, tilts
from inversion.synthetic.grown import GrownTest, grown_test
from inversion.synthetic.picks import simulate_picks
from inversion.synthetic.pressure import simulate_line
from inversion.synthetic.scattering import Fronts
from inversion.synthetic.waveforms import ArrayWaveforms, Rig, simulate

GABBRO = """\
name = "Synthetic gabbro"
description = "Toughness-dominated: a level fracture full of glycerol, which stretches as it nears the block's edge."

[specimen]
size_mm = [250, 250, 250]
notch_mm = [125, 125, 127]
notch_radius_mm = 14

[rock]
name = "gabbro"
vp_m_s = 6680
vs_m_s = 3670
density_kg_m3 = 3000
youngs_modulus_GPa = 68.4
poisson_ratio = 0.3
toughness_MPa_sqrt_m = 3.03

[fluid]
name = "glycerol"
viscosity_Pa_s = 0.6
density_kg_m3 = 1260
vp_m_s = 1960
compressibility_per_GPa = 0.22

[injection]
rate_mL_min = 0.2
min_stress_MPa = 0.5
downstream_volume_mL = 40

[acoustics]
frequency_kHz = 750
picking_error_us = 0.5
delay_us = 3
"""

MARBLE = """\
name = "Synthetic marble"
description = "Lag-dominated: a fracture that dips 4°, runs far ahead of its silicone oil, and reaches a face."

[specimen]
notch_mm = [128, 128, 130]
notch_radius_mm = 20

[rock]
name = "heat-treated marble"
vp_m_s = 6250
vs_m_s = 3230
density_kg_m3 = 2690
youngs_modulus_GPa = 65
poisson_ratio = 0.25
toughness_MPa_sqrt_m = 0.5

[fluid]
name = "silicone oil"
viscosity_Pa_s = 100
density_kg_m3 = 970
vp_m_s = 1000
compressibility_per_GPa = 0.9

[injection]
rate_mL_min = 0.2
min_stress_MPa = 0.1
downstream_volume_mL = 40

[acoustics]
frequency_kHz = 750
picking_error_us = 1.0
delay_us = 3

[fronts]
z_std_mm = 13
dip_std_deg = 4.5

[pressure]
upstream = "LFmeasurement1"
downstream = "LFmeasurement0"
"""

SLATE = """\
name = "Synthetic slate"
description = "Layered rock with only a rough Vp stated: a fracture that cuts steep bedding, and its emissions."

[specimen]
size_mm = [250, 250, 250]

[rock]
name = "slate"
vp_m_s = 5500
density_kg_m3 = 2780

[acoustics]
frequency_kHz = 500
"""
TRUE_SLATE = {
    "vp_m_s": 4700, "vs_m_s": 2700, "density_kg_m3": 2780, "epsilon": 0.35, "delta": 0.15, "gamma": 0.3,
    "bedding_dip_deg": 70, "bedding_azimuth_deg": 25,
}  # fmt: skip
SLATE_EVENTS = 300

RIG = Rig(noise=0.0002, quality=1, delays=0.1e-6, jitter=10e-9)
GABBRO_RADIUS, MARBLE_RADIUS = 0.094, 0.129
"""These fractures break through at these radii."""
INTACT = 6
"""The number of sequences before the fracture starts."""


def gabbro_front(progress: float) -> PlanarFront:
    """Return the true front as `progress` runs from 0 to 1.

    A toughness-dominated radius grows as time to the power 2/5.
    """
    radius, stretch = GABBRO_RADIUS * progress**0.4, 0.16 * max(progress - 0.55, 0)
    centre = np.array([0.125, 0.125, 0.126]) + progress * np.array([0.004, -0.007, 0])
    return PlanarFront(np.array([math.log(radius) + stretch, math.log(radius) - stretch, *centre, 0.5, 0, 0]))


def marble_front(test: GrownTest, time: float, front: str) -> PlanarFront:
    """Return the true fracture front or fluid front at a time."""
    radius = float(test.growth.at(np.array(time), rows.RADIUS if front == "fracture" else rows.FLUID_RADIUS))
    return PlanarFront(np.array([math.log(radius), math.log(radius), 0.130, 0.125, 0.131, 0, math.radians(4), 0.9]))


def _timing(initiation: float, growing: int, interval: float) -> tuple[Sequences, dict[int, float]]:
    """Return the sequences' times, and the fracture's progress in each sequence after initiation."""
    times = np.r_[
        np.linspace(initiation / INTACT, initiation - interval, INTACT).round(),
        initiation + interval * np.arange(1, growing + 1),
    ]
    return Sequences(np.arange(1, len(times) + 1), times), {
        INTACT + step: step / growing for step in range(1, growing + 1)
    }


def _sequences_of(test: GrownTest, growing: int) -> Sequences:
    """Return the times of the intact sequences, and of so many between the first clear growth and breakthrough."""
    first = np.interp(1.6 * test.growth.fracture.notch, test.growth.history[:, rows.RADIUS], test.growth.time)
    interval = (test.breakthrough - first) // (growing - 1)
    intact = np.linspace(test.initiation / INTACT, test.initiation - interval, INTACT).round()
    return Sequences(
        np.arange(1, INTACT + growing + 1), np.r_[intact, test.breakthrough - interval * np.arange(growing)[::-1]]
    )


def _line(
    experiment: Experiment, start: float, duration: float, inflow: float, compliance: float
) -> tuple[Pressure, Floats]:
    """Return the pressure log and the volume in the fracture. The inflow rises again at breakthrough."""
    time = np.arange(start + duration + 120.0)
    flow = ML_MIN.to_si(inflow) * (
        np.clip((time - start) / 15, 0, 1) + 1.5 * np.clip((time - start - duration) / 10, 0, 1)
    )
    rate = np.where(time >= 60, experiment.injection.rate or 0, 0)
    below_valve = (experiment.fluid.compressibility or 0) * (experiment.injection.downstream_volume or 0)
    return simulate_line(time, rate, flow, ML_GPA.to_si(compliance), below_valve, 3e3), np.cumsum(flow)


def _write(folder: Path, files: dict[str, str]) -> None:
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")


def _described(text: str, block: Floats) -> Experiment:
    return replace(Experiment().with_properties(tomllib.loads(text)), transducers=rig.transducers(block))


def write_gabbro(folder: Path) -> None:
    """Write the gabbro demo in hfimaging's own formats, without picks."""
    experiment = _described(GABBRO, np.full(3, 0.25))
    assert experiment.transducers is not None
    test = grown_test(experiment, ML_GPA.to_si(217), MPA_MIN_ML.to_si(250), GABBRO_RADIUS)
    sequences, log, volume = _sequences_of(test, 25), test.log, test.entered
    radii = test.growth.at(sequences.time[INTACT:], rows.RADIUS)
    readings = [log.time, *np.round([1e-6 * log.upstream, 1e-6 * log.downstream, 6e7 * log.rate, 0.6e6 * volume], 4)]
    files = {
        "experiment.toml": GABBRO,
        "transducers.csv": writers.transducers_csv(experiment.transducers),
        "sequences.csv": writers.sequences_csv(sequences),
        "pressure.csv": writers.csv_text("time_s,upstream_MPa,downstream_MPa,pump_rate_mL_min,flat_jack_mL", readings),
    }
    _write(folder, files)
    fronts: list[Fronts] = [{}] * INTACT + [{"fracture": gabbro_front((each / GABBRO_RADIUS) ** 2.5)} for each in radii]
    _save(folder, simulate(experiment, fronts, RIG, test.growth.width(sequences.time).tolist()))


def _save(folder: Path, recording: ArrayWaveforms) -> None:
    np.savez(
        folder / "waveforms.npz", waveforms=recording.counts, sampling_rate_Hz=RIG.rate, volts_per_count=VOLTS_PER_COUNT
    )


def slate_front(progress: float) -> PlanarFront:
    """Return the true front as `progress` runs from 0 to 1."""
    size, stretch = math.log(0.025 + 0.045 * progress), 0.05 + 0.15 * progress
    return PlanarFront(np.array([size + stretch, size - stretch, 0.126, 0.124, 0.126, math.radians(25), 0, 0]))


def write_slate(folder: Path) -> None:
    """Write the slate demo, with its waveforms and its records of emissions."""
    stated, (sequences, progress) = _described(SLATE, np.full(3, 0.25)), _timing(900, 8, 20)
    assert stated.transducers is not None
    truth = stated.with_properties({"rock": TRUE_SLATE, "acoustics": {"frequency_kHz": 500, "delay_us": 3}})
    files = {
        "transducers.csv": writers.transducers_csv(stated.transducers),
        "sequences.csv": writers.sequences_csv(sequences),
    }
    _write(folder, {"experiment.toml": SLATE} | files)
    fronts: list[Fronts] = [{}] * INTACT + [{"fracture": slate_front(each)} for each in progress.values()]
    _save(folder, simulate(truth, fronts, replace(RIG, samples=880, velocity_drift=0.004, seed=2)))
    _listen_to_slate(folder, Medium.stated(truth), sequences, progress)


def _listen_to_slate(folder: Path, medium: Medium, sequences: Sequences, progress: dict[int, float]) -> None:
    """Write the records of events just behind the front. Most of them are tensile, and their b-value is 1.2."""
    rng, sensors = np.random.default_rng(3), emissions.sensors_on_block(np.full(3, 0.25))
    when = np.sort(rng.uniform(min(progress.values()), 1, SLATE_EVENTS))
    places = np.array(
        [slate_front(each - rng.exponential(0.06)).points(rng.uniform(0, math.tau, 1))[0] for each in when]
    )
    places[:, 2] += rng.normal(0, 0.0015, len(when))
    tensors = emissions.crack_tensors(
        np.eye(3)[2], np.radians(rng.choice([90, 40, 0, -70], len(when), p=[0.4, 0.2, 0.3, 0.1])), rng
    )
    listener = emissions.Listener(noise=20, rumble=300, dead=(6,))
    counts, origins = emissions.simulate_hits(
        sensors, medium, places, tensors, rng.exponential(1 / 1.2 / math.log(10), len(when)), listener
    )
    starts = np.interp(when, list(progress.values()), sequences.times_of(np.array(list(progress)))) - origins
    scale = {"sampling_rate_Hz": listener.rate, "volts_per_count": emissions.VOLTS_PER_COUNT}
    np.savez(folder / "hits.npz", allow_pickle=False, waveforms=counts, start_time_s=starts, **scale)
    _write(folder, {"sensors.csv": writers.sensors_csv(sensors)})


def write_marble(folder: Path) -> None:
    """Write the marble demo in the rig's formats, with picks."""
    block, started, rng = np.full(3, 0.256), datetime(2020, 3, 12, 14, 5, 30), np.random.default_rng(2)
    experiment, stem = _described(MARBLE, block), f"{started:%H%M%S}"
    # The size of this block is in the rig's header, and not in its description.
    sized = replace(experiment, specimen=experiment.specimen.model_copy(update={"size": tuple(block)}))
    test = grown_test(sized, ML_GPA.to_si(282), MPA_MIN_ML.to_si(150), MARBLE_RADIUS)
    sequences, log, volume = _sequences_of(test, 18), test.log, test.entered
    fronts: list[dict[str, PlanarFront]] = [{}] * INTACT + [
        {front: marble_front(test, time, front) for front in FRONTS} for time in sequences.time[INTACT:]
    ]
    clock = [int(f"{started + timedelta(seconds=time):%H%M%S}") for time in log.time]
    readings = [clock, *np.round([1e-6 * log.downstream, 1e-6 * log.upstream, 5000 - 0.6e6 * volume], 4)]
    files = {
        "experiment.toml": MARBLE,
        f"{stem}.json": json.dumps(rig.header(block, started, RIG.samples, RIG.rate), indent=1),
        f"{stem}.txt": writers.rig_timing(sequences, started),
        f"{stem}.csv": writers.csv_text("Time,LFmeasurement0,LFmeasurement1,Pump1Volume", readings),
    }
    for front in FRONTS:
        shapes = {sequence: each[front] for sequence, each in enumerate(fronts, 1) if each}
        picks = simulate_picks(experiment, front, shapes, 160, rng)
        files |= {f"picks/{path}": text for path, text in writers.rig_picks(picks, sequences, started).items()}
    _write(folder, files | {"emissions.csv": _emissions(test, sequences.time[INTACT], rng)})
    faulty = replace(RIG, dead_receivers=(21,), reversed_receivers=(7,), seed=1)
    counts = simulate(experiment, fronts, faulty, test.growth.width(sequences.time).tolist()).counts
    (folder / f"{stem}.bin").write_bytes(bytes(8) + counts.tobytes())


def _emissions(test: GrownTest, first: float, rng: np.random.Generator) -> str:
    """Return a catalogue of events just behind the marble's fracture front."""
    time = np.sort(rng.uniform(first, test.breakthrough, 700))
    places = np.array([marble_front(test, each, "fracture").points(rng.uniform(0, math.tau, 1))[0] for each in time])
    return writers.csv_text("time_s,x_mm,y_mm,z_mm", [time.round(2), *(1e3 * rng.normal(places, 0.002).T).round(1)])


def write_sandstone(folder: Path) -> None:
    """Write the sandstone demo, whose fracture is curved and lobed, with its events and its post-mortem outline."""
    experiment, (sequences, progress) = _described(curved.SANDSTONE, np.full(3, 0.25)), _timing(1500, 10, 40)
    assert experiment.transducers is not None
    log = _line(experiment, 1500, 400, 0.02, 250)[0]
    readings = [log.time, *np.round([1e-6 * log.upstream, 1e-6 * log.downstream, 6e7 * log.rate], 4)]
    files = {
        "experiment.toml": curved.SANDSTONE,
        "transducers.csv": writers.transducers_csv(experiment.transducers),
        "sequences.csv": writers.sequences_csv(sequences),
        "pressure.csv": writers.csv_text("time_s,upstream_MPa,downstream_MPa,pump_rate_mL_min", readings),
    }
    times = sequences.times_of(np.array(list(progress)))
    _write(folder, files | curved.events_and_scan(np.array(list(progress.values())), times))
    fronts: list[Fronts] = [{}] * INTACT + [
        {front: curved.sandstone_front(each, front) for front in FRONTS} for each in progress.values()
    ]
    _save(folder, simulate(experiment, fronts, replace(RIG, samples=880, seed=3)))


DEMOS: dict[str, Callable[[Path], None]] = {
    "gabbro": write_gabbro,
    "marble": write_marble,
    "slate": write_slate,
    "tiltmeters": lambda folder: _write(folder, tilts.demo_files()),
    "granite": lambda folder: _write(folder, creep.demo_files()),
    "resistivity": lambda folder: _write(folder, resistivity.demo_files()),
    "sandstone": write_sandstone,
    "core": cores.write_core,
}
SAMPLES = DEMOS | {"campaign": cores.write_campaign}
"""The folders that `hfimaging sample` can write: each demo, and a campaign of several tests."""

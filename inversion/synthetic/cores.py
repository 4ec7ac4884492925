"""Synthetic triaxial cores: a pump log with two cycles, and a ring of sensors that both pulse and listen."""

import math
from pathlib import Path

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Sensors
from inversion.formats import writers
from inversion.physics.medium import Medium
from inversion.synthetic import emissions

DESCRIPTION = """\
name = "{name}"
description = "{description}"

[specimen]
shape = "cylinder"
size_mm = [100, 100, 200]
well_radius_mm = 4

[loading]
confining_MPa = {confining}
axial_MPa = {axial}

[rock]
name = "granite"
vp_m_s = 5000

[fluid]
name = "water"
viscosity_Pa_s = 0.001
"""
STRENGTH, STRENGTH_SCATTER = 11.0, 0.6
"""The rock's tensile strength in MPa, and its standard deviation between specimens."""
STIFFNESS, STEP = 9.0, 0.25
"""The line gains so many MPa for each mL, and the logger writes every so many seconds."""
RADIUS, VP, VS, CLOCK_OFFSET = 0.05, 5000.0, 2900.0, 30.0
NORMAL = np.array([math.cos(math.radians(115)), math.sin(math.radians(115)), 0])
EVENTS, SURVEY_INTERVAL, SHOT_INTERVAL = 150, 5.0, 0.02


def pump_log(confining: float, strength: float, rate: float, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Return the time in s, the pressure in MPa and the rate in mL/min of a breakdown, a shut-in and a reopening."""
    slope, pieces = STIFFNESS * rate / 60, [(np.zeros(40), 0.0)]
    for peak, rounding in ((2 * confining + strength, 0.08), (1.5 * confining + 1, 0.01)):
        # The ramp bends over as the fracture starts, and has half its slope left at the peak.
        time = np.arange(0, peak * (1 + rounding / 3) / slope, STEP)
        bent = np.maximum(slope * time - peak * (1 - rounding), 0)
        rise = slope * time - bent**2 / (16 / 3 * rounding * peak)
        flowing = confining + 2.5 + (rise[-1] - confining - 2.5) * np.exp(-np.arange(STEP, 30, STEP) / 0.8)
        pieces += [(rise, rate), (flowing, rate), (_decline(confining), 0.0)]
        pieces.append((pieces[-1][0][-1] * np.exp(-np.arange(STEP, 25, STEP) / 1.5), 0.0))
    pressure = np.concatenate([values for values, _ in pieces])
    rates = np.concatenate([np.full(len(values), pumping) for values, pumping in pieces])
    return STEP * np.arange(len(pressure), dtype=float), pressure + rng.normal(0, 0.004, len(pressure)), rates


def _decline(closure: float) -> Floats:
    """Return a shut-in. The fracture stiffens as its faces touch at `closure`, and then it leaks less and less."""
    ratio = np.arange(STEP, 150, STEP) / 35
    pressures = [closure + 2.0]
    for step in np.diff(16 / (3 * math.pi) * ((1 + ratio) ** 1.5 - ratio**1.5 - 1)):
        below = max(closure - pressures[-1], 0)
        friction = 1 + math.exp((pressures[-1] - closure - 2) / 0.5)
        pressures.append(pressures[-1] - 1.1 * step * friction * (1 + 1.5 * below) * math.exp(-((below / 1.1) ** 2)))
    return np.array(pressures)


def _write_log(folder: Path, name: str, words: str, confining: float, log: tuple[Floats, ...], more: str = "") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    text = DESCRIPTION.format(name=name, description=words, confining=confining, axial=confining + 15)
    (folder / "experiment.toml").write_text(text + more, "utf-8")
    (folder / "pump.csv").write_text(
        writers.csv_text("Time (s),Pressure (MPa),Flow rate (mL/min)", [each.round(3) for each in log]), "utf-8"
    )


def write_campaign(folder: Path) -> None:
    """Write six tests at three confining pressures and two pump rates, each in its own subfolder."""
    rng = np.random.default_rng(7)
    for number, (confining, rate) in enumerate(((each, rate) for each in (5, 10, 20) for rate in (1, 4)), 1):
        log = pump_log(confining, rng.normal(STRENGTH, STRENGTH_SCATTER), rate, rng)
        more = f"\n[injection]\nrate_mL_min = {rate}\n"
        _write_log(folder / f"G{number}", f"G{number}", "A synthetic pump log of a granite core.", confining, log, more)


def write_core(folder: Path) -> None:
    """Write one core with its events. Twelve sensors pulse in turn, and the recorder's clock is late."""
    rng = np.random.default_rng(5)
    log = pump_log(10, STRENGTH, 1.5, rng)
    words = "A triaxial core whose twelve sensors pulse in turn. It slows as it cracks, breaks, and is reopened."
    more = f"\n[acoustics]\nfrequency_kHz = 400\n\n[hits]\ntime_offset_s = {CLOCK_OFFSET:g}\n"
    _write_log(folder, "Synthetic core", words, 10, log, more)
    azimuth, height = np.tile([0, 90, 180, 270], 3) + np.repeat([0, 45, 0], 4), np.repeat([55, 100, 145], 4)
    (folder / "sensors.csv").write_text(
        writers.csv_text("channel,azimuth_deg,height_mm", [range(1, 13), azimuth, height]), "utf-8"
    )
    outward = np.column_stack([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)), np.zeros(12)])
    sensors = Sensors(
        np.arange(1, 13), RADIUS * outward + np.c_[[[RADIUS, RADIUS]] * 12, 1e-3 * height], outward, np.ones(12)
    )
    times, records = _records(sensors, float(log[0][log[1].argmax()]), rng)
    order, listener = np.argsort(times), emissions.Listener()
    np.savez(
        folder / "hits.npz", waveforms=records[order], start_time_s=times[order] - CLOCK_OFFSET,
        sampling_rate_Hz=listener.rate, volts_per_count=emissions.VOLTS_PER_COUNT,
    )  # fmt: skip


def _records(sensors: Sensors, breakdown: float, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
    """Return the start times and the records of the shots and the events."""
    listener = emissions.Listener(samples=640, noise=4)
    when = breakdown - 12 + 16 * np.sqrt(rng.uniform(size=EVENTS))
    reach = 0.042 * np.clip((when - breakdown + 13) / 14, 0, 1) * np.sqrt(rng.uniform(0.3, 1, EVENTS))
    turn = rng.uniform(0, math.tau, EVENTS)
    along = np.outer(reach * np.cos(turn), np.cross(NORMAL, [0, 0, 1])) + np.outer(
        1.3 * reach * np.sin(turn), [0, 0, 1]
    )
    places = np.array([RADIUS, RADIUS, 0.1]) + along + np.outer(rng.normal(0, 0.001, EVENTS), NORMAL)
    tensors = emissions.crack_tensors(NORMAL, np.radians(rng.choice([90, 30, 0], EVENTS, p=[0.6, 0.2, 0.2])), rng)
    fired = (breakdown - 33 + SURVEY_INTERVAL * np.arange(10)[:, None] + SHOT_INTERVAL * np.arange(12)).ravel()
    senders = np.tile(np.arange(12), 10)
    times = np.r_[when, fired]
    # A shot is an explosion just inside its sensor, so that sensor's own trace is clipped.
    places = np.r_[places, sensors.position[senders] - 1e-4 * sensors.normal[senders]]
    rays = sensors.position - places[:, None]
    across = (rays @ NORMAL / np.linalg.norm(rays, axis=2)) ** 2
    slowing = np.clip((times - breakdown + 14) / 16, 0, 1)[:, None] * (0.02 + 0.08 * across)
    magnitudes = np.r_[rng.exponential(1 / 1.2 / math.log(10), EVENTS) - 0.15, np.full(len(fired), 0.4)]
    tensors = np.r_[tensors, np.tile(np.eye(3), (len(fired), 1, 1))]
    is_shot = np.arange(len(times)) >= EVENTS
    counts, origins = emissions.simulate_hits(
        sensors, Medium(VP, VS), places, tensors, magnitudes, listener, slowing, is_shot
    )
    return times - origins, counts

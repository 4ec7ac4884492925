"""A synthetic test in which water enters a loaded granite cylinder until it fails, like that of Masuda (2021)."""

import numpy as np

from inversion.common.arrays import Floats
from inversion.formats.writers import csv_text
from inversion.methods.cracks import model

VP, VS, STRENGTH, HELD, RATE = 5800.0, 3400.0, 528e6, 370e6, 0.06e6
YOUNG, POISSON = 65e9, 0.25
WATER, FAILURE = 12_000.0, 61_000.0
RADIUS, HEIGHT = 0.025, 0.1
FRONTS = {"1": 30_000.0, "2": 23_000.0, "3": 18_000.0, "4": 15_000.0, "5": 13_000.0}
"""The time in seconds at which the rising water reaches each path."""
FAILED = {"1": [2], "3": [2], "4": [1, 2]}

DESCRIPTION = f"""\
name = "Synthetic granite creep"
description = "Water rises through a cylinder at 70 % of its strength. Some shear transducers and gauges fail."

[specimen]
size_mm = [50, 50, 100]

[rock]
name = "granite"
vp_m_s = {VP:.0f}
vs_m_s = {VS:.0f}

[fluid]
name = "water"

[cracks]
failure_stress_MPa = {STRENGTH / 1e6:.0f}
water_arrival_s = {WATER:.0f}
"""


def _stress(time: Floats) -> Floats:
    return np.minimum(RATE * time, HELD)


def _progress(time: Floats, since: float = WATER) -> Floats:
    return np.clip((time - since) / (FAILURE - since), 0, 1)


def porosity(time: Floats) -> Floats:
    """Return the true crack porosity at these times in seconds."""
    return 0.0012 * np.clip((_stress(time) - 190e6) / (HELD - 190e6), 0, 1) ** 2 + 0.0043 * _progress(time) ** 1.3


def aspect_ratio(time: Floats) -> Floats:
    """Return the true aspect ratio of the cracks at these times in seconds."""
    return 1 / 400 + (1 / 160 - 1 / 400) * _progress(time) ** 1.3


def saturation(time: Floats, front: float) -> Floats:
    """Return the true saturation at these times, on a path that the water reaches at the time `front`."""
    return np.asarray(0.25 * (1 - np.exp(-np.maximum(time - front, 0) / 1200)) + 0.35 * _progress(time, front))


def _strain_file(rng: np.random.Generator) -> str:
    time = np.arange(0, FAILURE + 1, 50)
    axial = _stress(time) / YOUNG
    hoop = -POISSON * axial - porosity(time) / 2
    gains = np.array([0.98, 1.03, 1.0, 0.97, 1.02, 1.0])
    axials, hoops = (each[:, None] * gains + rng.normal(0, 3e-6, (len(time), 6)) for each in (axial, hoop))
    axials[time > 9000, 2] = np.nan
    hoops[:, 5] -= 0.02 * np.clip((time - 52_000) / 2500, 0, 1) ** 2
    names = [f"{direction}_S{gauge}_microstrain" for direction in ("axial", "hoop") for gauge in range(1, 7)]
    columns = [time, 1e-6 * _stress(time), *(1e6 * np.hstack([axials, hoops]).T).round(1)]
    return csv_text(",".join(["time_s", "stress_MPa", *names]), columns).replace(",nan", ",")


def _velocities_file(rng: np.random.Generator) -> str:
    time, blocks = np.arange(0, FAILURE + 1, 500), []
    for path, front in FRONTS.items():
        density = model.crack_density(porosity(time), aspect_ratio(time))
        speeds = np.array([VP, VS, VS]) * np.sqrt(1 - model.softening(density, saturation(time, front)))
        speeds = (speeds * rng.normal(1, 8e-4, speeds.shape)).round(1)
        speeds[:, FAILED.get(path, [])] = np.nan
        blocks.append(np.column_stack([time, np.full(len(time), int(path)), speeds]))
    return csv_text("time_s,path,vp_m_s,vsv_m_s,vsh_m_s", list(np.vstack(blocks).T)).replace(",nan", ",")


def _emissions_file(rng: np.random.Generator) -> str:
    """Return a catalogue whose events are scattered at first, then follow the water, and in the end lie on a fault."""
    loading, creep = rng.power(4, 500) * HELD / RATE, WATER + (FAILURE - WATER) * rng.power(1.5, 1500)
    time = np.sort(np.r_[loading, creep, FAILURE - rng.exponential(1500, 1200)])
    spot = RADIUS * np.sqrt(rng.random(len(time))) * np.exp(2j * np.pi * rng.random(len(time)))
    reach = np.where(time < WATER, 1, np.interp(time, [WATER, 35_000], [0.3, 1]))
    on_fault = rng.random(len(time)) < np.interp(time, [54_000, 59_500], [0, 0.95])
    z = np.where(
        on_fault, 0.045 + 1.6 * spot.real + rng.normal(0, 0.003, len(time)), HEIGHT * reach * rng.random(len(time))
    )
    places = np.array([RADIUS + spot.real, RADIUS + spot.imag, np.clip(z, 0, HEIGHT)])
    return csv_text("time_s,x_mm,y_mm,z_mm", [time.round(1), *(1e3 * places).round(1)])


def demo_files() -> dict[str, str]:
    """Return the text of each file of the granite demo, by name."""
    rng, time = np.random.default_rng(0), np.arange(0, FAILURE + 1, 100)
    return {
        "experiment.toml": DESCRIPTION,
        "strain.csv": _strain_file(rng),
        "velocities.csv": _velocities_file(rng),
        "emissions.csv": _emissions_file(rng),
        "pressure.csv": csv_text("time_s,pressure_MPa", [time, 25.0 * (time >= WATER)]),
    }

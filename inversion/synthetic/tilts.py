"""Synthetic tilts above a toughness-dominated penny-shaped fracture, as in Lecampion and Gunning (2007)."""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Tiltmeters, Tilts
from inversion.formats.writers import csv_text
from inversion.methods.tilt import kernel
from inversion.methods.tilt.array import Array

DIP, AZIMUTH, NOISE = math.radians(5), math.radians(80), 0.8e-6
LENGTH_SCALE, PRESSURE_SCALE = 160.0, 1e-3


def stations(count: int = 13, seed: int = 0) -> Tiltmeters:
    """Return tiltmeters that are spread over a disc about 75 m above the origin."""
    rng, index = np.random.default_rng(seed), np.arange(count)
    spot = 105 * np.sqrt((index + 0.4) / count) * np.exp(2.4j * index) + rng.normal(0, 6, (count, 2)) @ (1, 1j)
    position = np.column_stack([spot.real, spot.imag, rng.uniform(72, 78, count)]).round(1)
    return Tiltmeters(np.array([f"T{each + 1:02}" for each in index]), position, np.zeros(count))


def tough_volume(radius: Floats) -> Floats:
    """Return the volume in m³ at a radius in metres, from R = 0.8546 L t^(2/5) and p/E' = 0.3004 e t^(-1/5)."""
    return np.asarray(16 / 3 * 0.3004 * PRESSURE_SCALE * (radius / (0.8546 * LENGTH_SCALE)) ** -0.5 * radius**3)


def simulate_tilts(array: Tiltmeters, time: Floats, radius: Floats, noise: float = NOISE, seed: int = 0) -> Tilts:
    """Return noisy tilts for the fracture's radius at each time. A radius of zero means intact rock."""
    radius = np.maximum(radius, 1e-9)
    sources = np.column_stack(
        [np.full(len(time), DIP), np.full(len(time), AZIMUTH), tough_volume(radius), np.log(radius)]
    )
    tilt = Array.of(array.position, array.heading).predict(kernel.PENNY, sources).reshape(-1, 2)
    tilt += np.random.default_rng(seed).normal(0, noise, tilt.shape)
    return Tilts(np.repeat(time, len(array)), np.tile(array.station, len(time)), tilt)


def tilt_files(array: Tiltmeters, tilts: Tilts) -> dict[str, str]:
    """Return the texts of tiltmeters.csv and tilts.csv, by name."""
    return {
        "tiltmeters.csv": csv_text(
            "station,x_m,y_m,z_m,heading_deg", [array.station, *array.position.T, np.degrees(array.heading)]
        ),
        "tilts.csv": csv_text(
            "time_s,station,tilt_x_urad,tilt_y_urad", [tilts.time, tilts.station, *(1e6 * tilts.tilt.T).round(3)]
        ),
    }


DESCRIPTION = """\
name = "Synthetic tiltmeter array"
description = "A penny-shaped fracture grows to 70 m below 13 drifting tiltmeters. A fifth of the fluid leaks off."

[injection]
rate_L_min = {rate:.0f}

[tilt]
reference_time_s = 0
drift = "linear"
interval_s = 600
dip_std_deg = 15
azimuth_deg = 85
azimuth_std_deg = 15
"""


def demo_files() -> dict[str, str]:
    """Return the files of the tiltmeter demo. As in a real record, the instruments are turned, offset and drifting."""
    rng, plain, duration = np.random.default_rng(1), stations(), 21_000.0
    array = Tiltmeters(plain.station, plain.position, np.radians(rng.integers(0, 360, len(plain))))
    time = np.arange(-30_000, duration + 1, 100)
    tilts = simulate_tilts(array, time, 70 * (np.maximum(time, 0) / duration) ** 0.4, noise=2.4 * NOISE)
    offset, drift = rng.normal(0, 30e-6, (len(array), 2)), rng.normal(0, 4e-10, (len(array), 2))
    tilts.tilt[:] += (offset + drift * time[:, None, None]).reshape(-1, 2)
    rate = 6e4 * float(tough_volume(np.array(70.0))) / duration / 0.8
    return {"experiment.toml": DESCRIPTION.format(rate=rate), **tilt_files(array, tilts)}

"""Synthetic acoustic emissions: far-field P and S pulses of moment tensors, on sensors with a real array's faults."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Sensors
from inversion.physics.medium import Medium

VOLTS_PER_COUNT, FULL_SCALE = 1 / 32768, 32767
LOUDNESS = 40.0
"""The amplitude in counts of the P wave of an event of magnitude zero, at a distance of one metre."""
S_OVER_P, CODA = 2.5, 0.15


@dataclass(frozen=True)
class Listener:
    """The recorder of a passive array, with its noise and its faults."""

    rate: float = 10e6
    samples: int = 1024
    frequency: float = 400e3
    lead: float = 12e-6
    """The least time in seconds from the start of a record to its event."""
    noise: float = 6.0
    rumble: float = 0.0
    """`noise` is the level of white noise, and this is the amplitude of a slow oscillation. Both are in counts."""
    delays: float = 0.1e-6
    dead: tuple[int, ...] = ()
    reversed: tuple[int, ...] = ()
    seed: int = 0


def sensors_on_block(size: Floats) -> Sensors:
    """Return sixteen sensors on a block of this size: four on the top, four on the bottom, and two on each side."""
    ends = [(x, y, z) for z in (0, 1) for x, y in ((0.2 + 0.1 * z, 0.3), (0.7, 0.2 + 0.1 * z), (0.8, 0.7), (0.3, 0.8))]
    sides = [(side, u, v) for side in (0, 1) for u, v in ((0.25, 0.3 + 0.4 * side), (0.75, 0.7 - 0.4 * side))]
    shares = np.array([*ends, *sides, *((u, side, 1 - v) for side, u, v in sides)], float)
    return Sensors(np.arange(1, 17), shares * size, (shares == 1) * 1.0 - (shares == 0), np.ones(16))


def crack_tensors(normal: Floats, slopes: Floats, rng: np.random.Generator) -> Floats:
    """Return moment tensors (n, 3, 3) of unit moment in a Poisson solid.

    A slope of 90° opens, 0 shears and -90° closes.
    """
    along = np.cross(normal, rng.normal(size=(len(slopes), 3)))
    slips = np.cos(slopes)[:, None] * along / np.linalg.norm(along, axis=1, keepdims=True) + np.outer(
        np.sin(slopes), normal
    )
    tensors = np.sin(slopes)[:, None, None] * np.eye(3) + normal[:, None] * slips[:, None] + slips[..., None] * normal
    return np.asarray(tensors * math.sqrt(2) / np.linalg.norm(tensors, axis=(1, 2), keepdims=True))


def simulate_hits(
    sensors: Sensors,
    medium: Medium,
    places: Floats,
    tensors: Floats,
    magnitudes: Floats,
    listener: Listener,
    slowing: Floats | None = None,
    is_triggered: Booleans | bool = False,
) -> tuple[NDArray[np.int16], Floats]:
    """Return the records (events, sensors, samples) in counts, and each origin's time after its record's start.

    `slowing` (events, sensors) lengthens each travel time by a share. A source that `is_triggered` starts its record.
    """
    rng, count = np.random.default_rng(listener.seed), len(sensors)
    gains = rng.uniform(0.7, 1.3, count) * np.where(np.isin(sensors.channel, listener.reversed), -1, 1)
    gains[np.isin(sensors.channel, listener.dead)] = 0
    length, delays = 2 * listener.samples, rng.normal(0, listener.delays, count)
    frequencies = fft.rfftfreq(length, 1 / listener.rate)
    turns, own = 1j * frequencies / listener.frequency, rng.normal(1, 0.04, (count, 1))
    # Brune's pulse as a velocity, through a resonance.
    pulse = turns / (1 + turns) ** 2 / (1 + turns / own / 1.5 + (turns / own) ** 2) * listener.rate / listener.frequency
    origins, records = listener.lead * np.where(is_triggered, 1, rng.uniform(1, 1.5, len(places))), []
    stretches = np.ones(len(places)) if slowing is None else 1 + slowing
    for place, tensor, magnitude, origin, stretch in zip(places, tensors, magnitudes, origins, stretches, strict=True):
        apart = np.linalg.norm(sensors.position - place, axis=1)
        rays = (sensors.position - place) / apart[:, None]
        radial, size = np.vecdot(rays @ tensor, rays), LOUDNESS * 10 ** (1.5 * magnitude) * gains / apart
        p, s = (stretch * medium.times(place, sensors.position, shear) for shear in (False, True))
        waves = [(p, radial * np.vecdot(rays, sensors.normal))]
        waves.append((s, S_OVER_P * np.vecdot(rays @ tensor - radial[:, None] * rays, sensors.normal)))
        waves += [(p * rng.uniform(1.3, 2.8, count), CODA * rng.normal(size=count)) for _ in range(3)]
        spectra = sum(
            height[:, None] * np.exp(-2j * np.pi * np.outer(origin + time + delays, frequencies))
            for time, height in waves
        )
        volts = fft.irfft(spectra * pulse * size[:, None], length)[:, : listener.samples]
        phases = (
            rng.uniform(0, math.tau, (count, 1))
            + np.arange(listener.samples) * math.tau * listener.frequency / 25 / listener.rate
        )
        volts += listener.noise * rng.standard_normal(volts.shape) + listener.rumble * np.sin(phases)
        records.append(np.clip(np.rint(volts), -FULL_SCALE, FULL_SCALE).astype(np.int16))
    return np.array(records), origins

"""A core with twelve sensors that pulse in turn, and a core that is turned. The pulses are damped sines."""

from dataclasses import dataclass

import numpy as np

from inversion.experiment import Experiment, Layout, Transducers, Waveforms
from tests import samples

VP, RATE, SAMPLES = 5000.0, 1e7, 520
DESCRIPTION = f"""[specimen]
shape = "cylinder"
size_mm = [100, 100, 200]

[rock]
vp_m_s = {VP}

[acoustics]
frequency_kHz = 500
"""
AZIMUTHS, HEIGHTS = np.tile([0, 90, 180, 270], 3) + np.repeat([0, 45, 0], 4), np.repeat([60, 100, 140], 4)
SENSORS = "channel,azimuth_deg,height_mm\n" + "".join(f"{n + 1},{AZIMUTHS[n]},{HEIGHTS[n]}\n" for n in range(12))
PLACES = np.c_[0.05 + 0.05 * np.cos(np.radians(AZIMUTHS)), 0.05 + 0.05 * np.sin(np.radians(AZIMUTHS)), HEIGHTS / 1e3]


def pulse(delays, frequency=5e5, rate=RATE, samples=SAMPLES):
    cycles = np.maximum(np.arange(samples) / rate - np.asarray(delays)[..., None], 0) * frequency
    return cycles * np.exp(-1.5 * cycles) * np.sin(2 * np.pi * cycles)


@dataclass
class RingedCore:
    """A survey every 10 s from 0 on. From 20 to 50 s the rock slows by 12 % along x, and by 2 % across it."""

    surveys: int = 6
    muted: bool = False
    cross_talk: bool = False
    untriggered: bool = False

    def __post_init__(self):
        rng, senders = np.random.default_rng(2), np.tile(np.arange(12), self.surveys)
        times = np.r_[10.0 * (np.arange(len(senders)) // 12) + 0.01 * senders, rng.uniform(20, 50, 40)]
        places = np.r_[PLACES[senders], rng.uniform([0.03, 0.03, 0.07], [0.07, 0.07, 0.13], (40, 3))]
        order = np.argsort(times)
        self.times, self.places, self.is_shot = times[order], places[order], order < len(senders)

    def records(self):
        rng, rays = np.random.default_rng(3), PLACES - self.places[:, None]
        apart = np.linalg.norm(rays, axis=2)
        slowing = np.clip((self.times - 20) / 30, 0, 1)[:, None] * (0.02 + 0.1 * (rays[..., 0] / (apart + 1e-9)) ** 2)
        lead = np.where(self.is_shot & (not self.untriggered), 10e-6, rng.uniform(9e-6, 13e-6, len(apart)))[:, None]
        waves = pulse(lead + apart * (1 + slowing) / VP) + 1.5 * pulse(lead + 1.7 * apart * (1 + slowing) / VP, 3e5)
        counts = 150 * waves / (apart[..., None] + 0.002)
        if self.cross_talk:
            counts += 900 * self.is_shot[:, None, None] * pulse(lead, 3e6)
        counts[apart < 1e-6] *= not self.muted
        return np.clip(counts + rng.normal(0, 3, counts.shape), -4096, 4096).astype(np.int16)

    def write(self, folder):
        samples.write(folder, {"experiment.toml": DESCRIPTION, "sensors.csv": SENSORS})
        np.savez(folder / "hits.npz", waveforms=self.records(), sampling_rate_Hz=RATE, start_time_s=self.times)
        return folder


class _InMemory(Waveforms):
    def __init__(self, traces, step):
        count = len(traces)
        super().__init__(Layout(*traces.shape, "<f4", 1.0, np.zeros(count), np.full(count, step)))
        self.traces = traces.astype(np.float32)

    def block(self, sequences, sources, receivers):
        return self.traces[np.ix_(sequences, sources, receivers)]


def turned_core(as_pairs, count=45, diameter=0.038):
    """Return a schist between a laser and a vibrometer, its settings, and the true velocities.

    The records are broadband, begin with the laser's cross-talk, and have a surface wave far louder than the P wave.
    """
    rng, angles = np.random.default_rng(4), np.radians(4.0) * np.arange(count)
    cosine = np.cos(angles - np.radians(30)) ** 2
    speeds = 3800 * (1 + 0.1 * cosine * (1 - cosine) + 0.35 * cosine**2)
    clock = {"rate": 5e7, "samples": 1800}
    traces = pulse(diameter / speeds, 3e6, **clock) + 0.7 * pulse(diameter / speeds, 6e5, **clock)
    traces += 10 * pulse(np.full(count, 1.57 * diameter / 2400), 3e5, **clock) + 20 * pulse(
        np.zeros(count), 5e6, **clock
    )
    traces += rng.normal(0, 0.006, traces.shape)
    traces[7] = rng.normal(0, 0.006, 1800)
    ends = diameter / 2 * np.c_[np.cos(angles), np.sin(angles), 0 * angles][: count if as_pairs else 1]
    pairs = len(ends)
    roles, channels = np.repeat(["source", "receiver"], pairs), np.tile(np.arange(1, pairs + 1), 2)
    rig = Transducers(roles, channels, np.r_[-ends, ends] + 0.019, np.full(2 * pairs, "P"), np.full(2 * pairs, np.nan))
    array = (np.eye(count)[..., None] * traces)[None] if as_pairs else traces[:, None, None]
    experiment = Experiment(transducers=rig, waveforms=_InMemory(array, 2e-8))
    return experiment.with_properties({"acoustics": {"delay_us": 0}}), {} if as_pairs else {"turn_deg": 4}, speeds

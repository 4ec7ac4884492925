"""Synthetic emissions from a tilted fracture, as files."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inversion.experiment import Sensors
from inversion.formats import writers
from inversion.physics.medium import Medium
from inversion.synthetic.emissions import VOLTS_PER_COUNT, Listener, crack_tensors, sensors_on_block, simulate_hits
from tests.samples import write

SIZE, VP, DIP = np.full(3, 0.15), 5000.0, np.radians(25)
NORMAL = np.array([np.sin(DIP), 0, np.cos(DIP)])
XYZ = ["x_m", "y_m", "z_m"]
ROCK, SENSORS = Medium(VP, 2900), sensors_on_block(SIZE)


@dataclass(frozen=True)
class Cloud:
    count: int = 60
    listener: Listener = Listener(samples=768)  # noqa: RUF009
    medium: Medium = ROCK
    sensors: object = SENSORS
    slopes: tuple = (90, 0, -90)
    """In degrees, in turn: opening, shear and closing."""

    @cached_property
    def places(self):
        rng = np.random.default_rng(1)
        radii, turns = 0.045 * np.sqrt(np.linspace(0.02, 1, self.count)), rng.uniform(0, 2 * np.pi, self.count)
        within = np.outer(np.cos(turns), [np.cos(DIP), 0, -np.sin(DIP)]) + np.outer(np.sin(turns), [0, 1, 0])
        return SIZE / 2 + radii[:, None] * within + np.outer(rng.normal(0, 0.001, self.count), NORMAL)

    @cached_property
    def magnitudes(self):
        return np.random.default_rng(2).exponential(1 / np.log(10), self.count).clip(0, 1.2)

    @cached_property
    def records(self):
        """Counts, and the origins' times within them."""
        tensors = crack_tensors(NORMAL, np.radians(np.resize(self.slopes, self.count)), np.random.default_rng(3))
        return simulate_hits(self.sensors, self.medium, self.places, tensors, self.magnitudes, self.listener)

    def heard_with(self, **faults):
        return replace(self, listener=replace(self.listener, **faults))

    def write(self, folder, counts=None, vp=VP, specimen="size_mm = [150, 150, 150]", name="hits", starts=None):
        rock = f"[rock]\nvp_m_s = {vp}" if vp else ""
        files = {"experiment.toml": f"[specimen]\n{specimen}\n{rock}", "sensors.csv": writers.sensors_csv(self.sensors)}
        counts = self.records[0] if counts is None else counts
        clock = {"start_time_s": 10.0 * np.arange(len(counts)) if starts is None else starts} if name == "hits" else {}
        scale = {"sampling_rate_Hz": self.listener.rate, "volts_per_count": VOLTS_PER_COUNT}
        np.savez(write(folder, files) / f"{name}.npz", waveforms=counts, **scale, **clock)
        return folder

    def as_stream(self, gap):
        """Counts (sensors, samples) with an event every `gap` samples, and the origins' times."""
        counts, origins = self.heard_with(noise=0).records
        stream = np.random.default_rng(4).normal(0, self.listener.noise, (len(self.sensors), gap * (self.count + 1)))
        firsts = gap * np.arange(self.count) + gap // 2
        for first, record in zip(firsts, counts, strict=True):
            stream[:, first : first + record.shape[1]] += record * np.hanning(2 * record.shape[1])[record.shape[1] :]
        return stream.clip(-32767, 32767).round().astype(np.int16), firsts / self.listener.rate + origins

    def misses(self, events):
        return np.linalg.norm(events[XYZ].to_numpy()[: self.count] - self.places, axis=1)


def scattered_sensors(count):
    """Return sensors at random places on the block's six faces."""
    places, rows, faces = np.random.default_rng(6).random((count, 3)), np.arange(count), np.arange(count) % 6
    places[rows, faces % 3] = faces // 3
    return Sensors(rows + 1, places * SIZE, np.full((count, 3), np.nan), np.ones(count))


def straight_arrivals(places, noise, sensors=SENSORS, delays=0.0, vp=VP):
    """The text of arrivals.csv, by Pythagoras."""
    times = np.linalg.norm(places[:, None] - sensors.position, axis=2) / vp + delays
    times += np.arange(len(places))[:, None] + noise * np.random.default_rng(5).standard_normal(times.shape)
    rows = (f"{event + 1},{channel + 1},{time:.10f}\n" for (event, channel), time in np.ndenumerate(times))
    return "event,channel,time_s\n" + "".join(rows)


def write_arrivals(folder, text, vp=VP, **files):
    rock = f"[rock]\nvp_m_s = {vp}" if vp else ""
    described = {"experiment.toml": f"[specimen]\nsize_mm = [150, 150, 150]\n{rock}", "arrivals.csv": text}
    more = {f"{name}.csv": content for name, content in files.items()}
    return write(folder, described | {"sensors.csv": writers.sensors_csv(SENSORS)} | more)

"""Synthetic recordings from ray theory, with the faults of a real rig. No wave equation is solved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.arrays import Floats
from inversion.diffraction.companion import crossings
from inversion.diffraction.geometry import CENTRE, LN_B, rotation
from inversion.diffraction.rays import Rays
from inversion.experiment import ROLES, Experiment, Layout, Waveforms
from inversion.formats.rig.recording import VOLTS_PER_COUNT
from inversion.mechanics import Material
from inversion.transmission.layer import Layer

Fronts = Mapping[str, Floats]
"""A shape for each front that exists."""

DIRECT = 0.35
"""Volts of the direct P wave between facing transducers 0.25 m apart. The other sizes are shares of it."""
TIP, FLUID_EDGE, SCATTERING, ECHOES = 0.035, 0.05, 0.04, 6
OVERSAMPLING = 64


@dataclass(frozen=True)
class Rig:
    rate: float = 8e6
    samples: int = 720
    noise: float = 0.002
    gain_jitter: float = 0.01
    cross_talk: float = 0.8
    ringing: float = 0.0
    """The size of the tail that follows the pulse."""
    velocity_drift: float = 0.0
    coupling_drift: float = 0.0
    """Both are shares, reached by the last sequence."""
    amplification: float = 1.0
    """Above 1 V the recorder clips."""
    dead_receivers: tuple[int, ...] = ()
    seed: int = 0


class ArrayWaveforms(Waveforms):
    def __init__(self, counts: NDArray[np.int16], rate: float) -> None:
        sequences, sources, receivers, samples = counts.shape
        clock = np.zeros(sequences), np.full(sequences, 1 / rate)
        super().__init__(Layout(sequences, sources, receivers, samples, "<i2", VOLTS_PER_COUNT, *clock))
        self.counts = counts

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        return self.counts[tuple(slice(axis.start, axis.stop) for axis in (sequences, sources, receivers))]


class Simulator:
    def __init__(self, experiment: Experiment, rig: Rig) -> None:
        transducers, rock, frequency = experiment.transducers, experiment.rock, experiment.acoustics.frequency
        assert transducers is not None and rock.vp and rock.vs and frequency
        self.experiment, self.rig, self.frequency, self.vp, self.vs = experiment, rig, frequency, rock.vp, rock.vs
        sources, receivers = (transducers[transducers.role == role] for role in ROLES)
        self.shape = len(sources), len(receivers)
        i, j = (grid.ravel() for grid in np.indices(self.shape))
        self.sources, self.receivers = sources.position[i], receivers.position[j]
        self.shear = (sources.mode[i] == "S") & (receivers.mode[j] == "S")
        self.alive = ~np.isin(receivers.channel[j], rig.dead_receivers)

        rng = np.random.default_rng(rig.seed)
        # Each transducer has its own coupling, and one in six is wired the other way round.
        gains = [rng.uniform(0.7, 1.2, count) * np.where(rng.random(count) < 1 / 6, -1, 1) for count in self.shape]
        drifts = [rng.uniform(-1, 1, count) for count in self.shape]
        self.coupling, self.drift = gains[0][i] * gains[1][j], (drifts[0][i] + drifts[1][j]) / 2
        self.echoes = rng.uniform(1.08, 2.2, (ECHOES, len(i))), SCATTERING * rng.normal(size=(ECHOES, len(i)))

        self.lead, self.length = 1.6 / frequency, round((3.2 + 6 * bool(rig.ringing)) / frequency * rig.rate)
        cycles = frequency * (np.arange((self.length + 1) * OVERSAMPLING) / OVERSAMPLING / rig.rate - self.lead)
        tail = rig.ringing * np.cos(2 * np.pi * cycles) * np.exp(-cycles / 1.6) / (1 + np.exp(-8 * (cycles - 0.5)))
        self.pulse = ((1 - 2 * (np.pi * cycles) ** 2) * np.exp(-((np.pi * cycles) ** 2)) + tail).astype(np.float32)

    def sequence(self, number: int, fronts: Fronts, progress: float = 0) -> NDArray[np.int16]:
        """Counts, (sources, receivers, samples). `progress` runs from 0 to 1 through the recording."""
        rig, rng = self.rig, np.random.default_rng([self.rig.seed, number])
        slower = 1 / (1 + rig.velocity_drift * progress)
        apart = np.linalg.norm(self.receivers - self.sources, axis=1)
        level = (
            0.25
            / np.maximum(apart, 0.06)
            * self._aim(self.sources, self.receivers)
            * self._aim(self.receivers, self.sources)
        )
        traces = np.zeros((len(apart), rig.samples), np.float32)

        self._add(traces, slower * apart / self.vp, level * np.where(self.shear, 0.08, 1))
        crossed = self._transmit(traces, fronts) if fronts else False
        self._add(traces, slower * apart / self.vs, level * np.where(self.shear, 1, 0.3) * np.where(crossed, 0.4, 1))
        for lateness, size in zip(*self.echoes, strict=True):
            self._add(traces, slower * lateness * apart / self.vp, size)
        for front, shape in fronts.items():
            times, sizes = self._diffraction(shape, TIP if front == "fracture" else FLUID_EDGE)
            self._add(traces, slower * times, sizes)
        if fronts:
            times, sizes = self._reflection(fronts)
            self._add(traces, slower * times, sizes)

        gain = self.coupling * (1 + rig.coupling_drift * progress * self.drift) * self.alive
        traces *= (gain * np.repeat(1 + rig.gain_jitter * rng.normal(size=self.shape[0]), self.shape[1]))[:, None]
        self._add(
            traces,
            np.full(len(apart), -0.6 * (self.experiment.acoustics.delay or 0)),
            np.full(len(apart), rig.cross_talk),
        )
        traces += rig.noise * rng.standard_normal(traces.shape, np.float32)
        counts = np.clip(np.rint(traces * (DIRECT * rig.amplification / VOLTS_PER_COUNT)), -32768, 32767)
        return np.asarray(counts, np.int16).reshape(*self.shape, -1)

    def _add(self, traces: NDArray[np.float32], times: Floats, sizes: Floats) -> None:
        place = (times + (self.experiment.acoustics.delay or 0) - self.lead) * self.rig.rate
        first = np.ceil(place).astype(int)
        columns = first[:, None] + np.arange(self.length)
        values = self.pulse[
            np.rint((first - place) * OVERSAMPLING).astype(int)[:, None] + OVERSAMPLING * np.arange(self.length)
        ]
        inside = (columns >= 0) & (columns < traces.shape[1])
        traces.ravel()[(columns + traces.shape[1] * np.arange(len(traces))[:, None])[inside]] += (
            values * sizes[:, None]
        )[inside]

    def _aim(self, ends: Floats, towards: Floats) -> Floats:
        """A transducer hears best along its axis, which is normal to its face."""
        axis = np.abs(ends[:, None] - self.experiment.bounds).min(axis=1).argmin(axis=1)
        path = towards - ends
        return np.asarray(
            0.15 + 0.85 * np.abs(path[np.arange(len(path)), axis]) / np.maximum(np.linalg.norm(path, axis=1), 1e-9)
        )

    def _zones(self, fronts: Fronts, sources: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Floats]:
        """Which paths cross dry fracture and which wet, and the width there."""
        inside, distance = crossings(fronts["fracture"], sources, self.receivers)
        wet = inside & crossings(fronts.get("fluid", fronts["fracture"]), sources, self.receivers)[0]
        radius = np.exp(fronts["fracture"][: LN_B + 1].max())
        return (
            inside & ~wet,
            wet,
            np.nan_to_num(Material.of(self.experiment).tough_width(radius, np.nan_to_num(distance, posinf=1))),
        )

    def _transmit(self, traces: NDArray[np.float32], fronts: Fronts) -> NDArray[np.bool_]:
        dry, wet, width = self._zones(fronts, self.sources)
        traces[dry] *= 0.15
        if layer := Layer.of(self.experiment):
            filtering = layer.transmission(fft.rfftfreq(traces.shape[1], 1 / self.rig.rate), width[wet, None])
            traces[wet] = fft.irfft(fft.rfft(traces[wet]) * filtering, traces.shape[1])
        return dry | wet

    def _diffraction(self, shape: Floats, strength: float) -> tuple[Floats, Floats]:
        rays = Rays(self.sources, self.receivers, np.full((len(self.sources), 2), 1 / self.vp))
        points = rays.diffractors(shape)
        legs = [ends - points for ends in (self.sources, self.receivers)]
        lengths = [np.linalg.norm(leg, axis=1) for leg in legs]
        # An edge sends opposite signs to the two sides of its plane.
        signs = np.prod([np.sign(leg @ rotation(shape)[:, 2]) for leg in legs], axis=0)
        aim = self._aim(self.sources, points) * self._aim(self.receivers, points)
        return rays.arrivals(shape)[0], strength * signs * aim * 0.125 / np.sqrt(
            np.maximum(lengths[0] * lengths[1], 0.002)
        )

    def _reflection(self, fronts: Fronts) -> tuple[Floats, Floats]:
        """Off the fracture's face, which comes before the diffraction and must not be taken for it."""
        normal = rotation(fronts["fracture"])[:, 2]
        images = self.sources - 2 * np.outer((self.sources - fronts["fracture"][CENTRE]) @ normal, normal)
        dry, wet, width = self._zones(fronts, images)
        layer = Layer.of(self.experiment)
        share = dry * 0.5 + wet * (np.abs(1 - layer.transmission(self.frequency, width)) if layer else 0.1)
        apart = np.linalg.norm(self.receivers - images, axis=1)
        return apart / self.vp, -share * 0.25 / np.maximum(apart, 0.06) * self._aim(self.receivers, images) ** 2


def simulate(experiment: Experiment, fronts: list[Fronts], rig: Rig) -> ArrayWaveforms:
    """A sequence for each item of `fronts`; an empty one is intact rock."""
    simulator, last = Simulator(experiment, rig), max(len(fronts) - 1, 1)
    counts = np.stack([simulator.sequence(index + 1, each, index / last) for index, each in enumerate(fronts)])
    return ArrayWaveforms(counts, rig.rate)

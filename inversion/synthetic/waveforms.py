"""Synthetic recordings, with the faults of a real rig.

Direct waves, echoes off the block's faces and off its grains are rays. The fracture's waves are a Kirchhoff integral.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from inversion.common.arrays import Floats
from inversion.experiment import ROLES, Experiment, Layout, Waveforms
from inversion.formats.rig.recording import VOLTS_PER_COUNT
from inversion.physics.medium import Medium
from inversion.signals.survey import face_axes
from inversion.synthetic import scattering
from inversion.synthetic.scattering import OFF_AXIS, Fronts

Spectra = NDArray[np.complex64]

DIRECT, USUAL_PATH = 0.35, 0.25
"""The direct P wave has so many volts between facing transducers so many metres apart. Other waves are shares of it."""
NEAREST = 0.06
"""Within this many metres of its source, a wave grows no louder."""
FACE_ECHO, GRAIN_ECHO, GRAIN_ECHOES = -0.4, 0.04, 6
CODA, CODA_PERIODS = 0.12, (1.5, 10)
"""The grains echo a fracture's waves with this relative size, and so many periods later."""
SHEAR_ON_P, P_ON_SHEAR, SHEAR_CROSSING = 0.3, 0.08, 0.4
"""The relative size of the other wave on each kind of pair, and what is left of an S wave that crosses the fracture."""
HIGHEST, SPIKES_PER_PERIOD = 3.5, 20
"""The pulse's spectrum ends at this multiple of the source's frequency. Arrivals are timed in so many steps a period.
"""
TUNING = 0.08
"""The relative standard deviation of a ringing transducer's own frequency."""


@dataclass(frozen=True)
class Rig:
    """The recorder and the faults of a synthetic rig."""

    rate: float = 8e6
    samples: int = 720
    noise: float = 0.0005
    gain_jitter: float = 0.01
    cross_talk: float = 0.8
    quality: float = 0.0
    """The quality factor Q of each transducer's resonance. Zero means no resonance."""
    delays: float = 0.0
    jitter: float = 0.0
    """The standard deviations, in seconds, of each channel's delay and of each shot's trigger."""
    velocity_drift: float = 0.0
    coupling_drift: float = 0.0
    """The relative drifts of the velocity and of the coupling, which are reached by the last sequence."""
    amplification: float = 1.0
    """The gain before the recorder, which clips above 1 V."""
    dead_receivers: tuple[int, ...] = ()
    reversed_receivers: tuple[int, ...] = ()
    seed: int = 0


class ArrayWaveforms(Waveforms):
    """A recording of 16-bit counts (sequences, sources, receivers, samples) that is held in memory."""

    def __init__(self, counts: NDArray[np.int16], rate: float) -> None:
        sequences, sources, receivers, samples = counts.shape
        clock = np.zeros(sequences), np.full(sequences, 1 / rate)
        super().__init__(Layout(sequences, sources, receivers, samples, "<i2", VOLTS_PER_COUNT, *clock))
        self.counts = counts

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        return self.counts[tuple(slice(axis.start, axis.stop) for axis in (sequences, sources, receivers))]


class Simulator:
    """Simulates a rig's sequences. Its arrays are (sources, receivers), and spectra have a last axis of frequencies."""

    def __init__(self, experiment: Experiment, rig: Rig) -> None:
        transducers, rock, frequency = experiment.transducers, experiment.rock, experiment.acoustics.frequency
        assert transducers is not None and rock.vp and rock.vs and frequency
        self.experiment, self.rig, self.frequency, self.medium = experiment, rig, frequency, Medium.stated(experiment)
        sources, receivers = (transducers[transducers.role == role] for role in ROLES)
        self.places = sources.position, receivers.position
        self.axes = [face_axes(experiment, each) for each in self.places]
        self.shear = (sources.mode == "S")[:, None] & (receivers.mode == "S")

        # Long enough that no ringing wraps round.
        self.length = fft.next_fast_len(rig.samples + round((8 + 4 * rig.quality) / frequency * rig.rate), real=True)
        frequencies = fft.rfftfreq(self.length, 1 / rig.rate)
        self.frequencies = frequencies[frequencies < HIGHEST * frequency]
        ratio = self.frequencies / frequency
        self.pulse = 2 / math.sqrt(math.pi) * rig.rate / frequency * ratio**2 * np.exp(-(ratio**2))
        """The spectrum of Ricker's wavelet of unit height."""

        rng, shape = np.random.default_rng(rig.seed), self.shear.shape
        source, receiver = (self._responses(count, rng) for count in shape)
        receiver[np.isin(receivers.channel, rig.reversed_receivers)] *= -1
        receiver[np.isin(receivers.channel, rig.dead_receivers)] = 0
        self.response = (
            source[:, None] * receiver * (self.pulse * self._late(experiment.acoustics.delay or 0)).astype(np.complex64)
        )
        self.drift = rng.uniform(-0.5, 0.5, (shape[0], 1)) + rng.uniform(-0.5, 0.5, shape[1])
        self.rays = self._intact_rays(rng)
        lateness = rng.uniform(*CODA_PERIODS, (3, *shape)) / frequency
        self.coda = 1 + self._sum(list(zip(lateness, CODA * rng.normal(size=lateness.shape), strict=True)))
        self._intact: tuple[float, Spectra] | None = None

    def sequence(
        self, number: int, fronts: Fronts, progress: float = 0, width: float | None = None
    ) -> NDArray[np.int16]:
        """Return the counts (sources, receivers, samples) of a sequence.

        `progress` runs from 0 to 1 through the test.
        """
        rig, rng = self.rig, np.random.default_rng([self.rig.seed, number])
        slower, shots = 1 / (1 + rig.velocity_drift * progress), (len(self.shear), 1)
        if self._intact is None or self._intact[0] != slower:
            self._intact = slower, self._sum([(slower * times, sizes) for times, sizes in self.rays])
        waves = self._intact[1] + self._scattered(fronts, slower, width) if fronts else self._intact[1]

        gain = (1 + rig.coupling_drift * progress) ** self.drift * (1 + rig.gain_jitter * rng.normal(size=shots))
        spectra = (
            waves * self.response * gain[..., None].astype(np.float32) * self._late(rng.normal(0, rig.jitter, shots))
        )
        spectra += rig.cross_talk * self.pulse * self._late(0.4 * (self.experiment.acoustics.delay or 0))
        traces = fft.irfft(spectra, self.length)[..., : rig.samples]
        traces += rig.noise * rng.standard_normal(traces.shape, np.float32)
        counts = np.clip(np.rint(traces * (DIRECT * rig.amplification / VOLTS_PER_COUNT)), -32768, 32767)
        return np.asarray(counts, np.int16)

    def _late(self, times: Any) -> Spectra:
        phases = (np.multiply.outer(times, self.frequencies) * -math.tau).astype(np.float32)
        return np.asarray(np.cos(phases) + 1j * np.sin(phases), np.complex64)

    def _sum(self, rays: list[tuple[Floats, Floats]]) -> Spectra:
        """Return the summed spectra of the rays that arrive within the record."""
        heard = ((times, np.where(times < self.rig.samples / self.rig.rate, sizes, 0)) for times, sizes in rays)
        return np.asarray(sum(self._late(times) * sizes[..., None].astype(np.float32) for times, sizes in heard))

    def _responses(self, count: int, rng: np.random.Generator) -> Spectra:
        """Return each transducer's frequency response, with its own coupling, delay and resonance."""
        gains, delays, own = (
            rng.uniform(0.7, 1.2, (count, 1)),
            rng.normal(0, self.rig.delays, count),
            rng.normal(1, TUNING, (count, 1)),
        )
        ratio = np.maximum(self.frequencies, 1) / (own * self.frequency)
        return np.asarray(gains * self._late(delays) / (1 + 1j * self.rig.quality * (ratio - 1 / ratio)), np.complex64)

    def _ray(self, sources: Floats) -> tuple[Floats, Floats]:
        """Return the lengths and amplitudes of P waves from these positions.

        A transducer is most sensitive along its axis.
        """
        paths = self.places[1] - sources[:, None]
        apart = np.maximum(np.linalg.norm(paths, axis=2), 1e-9)
        leaving, meeting = (
            OFF_AXIS + (1 - OFF_AXIS) * np.abs(np.sum(paths * axes, axis=2)) / apart
            for axes in (self.axes[0][:, None], self.axes[1])
        )
        return apart, USUAL_PATH / np.maximum(apart, NEAREST) * leaving * meeting

    def _shear_times(self) -> Floats:
        """Return the direct S times. In layered rock, every second source is turned so that it sends SH."""
        paths, layers = self.places[1] - self.places[0][:, None], self.medium.layering
        lengths = self.medium.lengths(paths, True)
        if layers:
            lengths[::2] = layers.sh_lengths(paths[::2], layers.gamma)
        return lengths / self.medium.vs

    def _intact_rays(self, rng: np.random.Generator) -> list[tuple[Floats, Floats]]:
        """Return the times and amplitudes of the direct P wave, the direct S wave and the echoes."""
        apart, level = self._ray(self.places[0])
        as_p = np.where(self.shear, P_ON_SHEAR, 1)
        direct, shear = self.medium.times(self.places[0][:, None], self.places[1]), self._shear_times()
        rays = [(direct, level * as_p), (shear, level * np.where(self.shear, 1, SHEAR_ON_P))]
        for side, axis in np.ndindex(2, 3):
            images = self.places[0].copy()
            images[:, axis] = 2 * self.experiment.bounds[side, axis] - images[:, axis]
            length, size = self._ray(images)
            # A face that holds either transducer gives no echo of its own.
            rays.append(
                (self.medium.times(images[:, None], self.places[1]), FACE_ECHO * size * as_p * (length > apart + 1e-4))
            )
        lateness = rng.uniform(1.08, 2.2, (GRAIN_ECHOES, *apart.shape))
        return rays + [
            (each * direct + 2 / self.frequency, GRAIN_ECHO * rng.normal(size=apart.shape)) for each in lateness
        ]

    def _scattered(self, fronts: Fronts, slower: float, width: float | None) -> Spectra:
        face, duration = scattering.face_of(fronts, self.experiment, width), self.length / self.rig.rate
        count = fft.next_fast_len(math.ceil(duration * self.frequency * SPIKES_PER_PERIOD), real=True)
        (source_times, sources), (receiver_times, receivers) = (
            scattering.tractions(face, places, axes, self.medium)
            for places, axes in zip(self.places, self.axes, strict=True)
        )
        spikes, rate = np.zeros((*self.shear.shape, count, 2), np.float32), np.float32(slower * count / duration)
        weights = scattering.element_weights(face, self.medium.vp)
        for leaving, meeting in ((0, 0), (0, 1), (1, 0)):
            scattering.add_arrivals(
                spikes,
                rate * source_times[leaving],
                sources[leaving],
                rate * receiver_times[meeting],
                receivers[meeting],
                weights,
            )
        kinds = scattering.taken(np.outer(self.frequencies / self.frequency, scattering.KINDS))
        kinds *= USUAL_PATH * 1j * math.tau * self.frequencies[:, None]
        spectra = fft.rfft(spikes, axis=2)[:, :, : len(self.frequencies)] * kinds.astype(np.complex64)
        waves = (spectra[..., 0] + spectra[..., 1]) * self.coda
        crossed = fronts["fracture"].crossings(
            *(each.reshape(-1, 3) for each in np.broadcast_arrays(self.places[0][:, None], self.places[1])),
        )[0]
        times, sizes = self.rays[1]
        lost = self._sum([(slower * times, (1 - SHEAR_CROSSING) * sizes * crossed.reshape(sizes.shape))])
        return np.asarray(waves * np.where(self.shear, P_ON_SHEAR, 1)[..., None].astype(np.float32) - lost)


def simulate(
    experiment: Experiment, fronts: Sequence[Fronts], rig: Rig, widths: Sequence[float] = ()
) -> ArrayWaveforms:
    """Return a recording with a sequence for each item of `fronts`. An empty item is intact rock.

    `widths` may give the fracture's central width in each sequence.
    """
    simulator, last = Simulator(experiment, rig), max(len(fronts) - 1, 1)
    steps = enumerate(zip_longest(fronts, widths))
    counts = np.stack([simulator.sequence(index + 1, each, index / last, width) for index, (each, width) in steps])
    return ArrayWaveforms(counts, rig.rate)

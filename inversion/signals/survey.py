"""The geometry of a recording's pairs, and a first look at its frequency, its dead channels and where it changes."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment, Waveforms
from inversion.physics.medium import Medium
from inversion.signals import wiring
from inversion.signals.filters import band_pass, quiet_level
from inversion.signals.gather import Gather, recorded_pairs, shot_gather, time_span
from inversion.signals.wiring import Faults

FASTEST = 9000.0
"""No rock's P waves are faster, in m/s."""
LEAST_VP_VS = 1.3
ON_FACE, SHORTEST_PATH = 0.02, 0.3
"""A transducer is on a face within this share of the specimen's size. A long path is this share of the longest."""
NEAR_THE_AXIS = 0.1
"""The middle of a diameter lies within this share of its length from the axis."""
SIGNAL = 7.0
"""A peak must be this many times the noise. Noise alone reaches four or five times in a long trace."""
SPECTRAL_FLOOR = 0.05
"""The share of the spectrum's peak below which the spectrum is taken to be noise."""


def recording_of(experiment: Experiment) -> Waveforms:
    """Return the waveforms of an experiment that is known to have them."""
    assert experiment.waveforms is not None
    return experiment.waveforms


def positions(experiment: Experiment, *, even_off: bool = False) -> tuple[Floats, Floats]:
    """Return the positions (sources, 3) and (receivers, 3) of the recording's channels, in metres.

    A channel that has no position or is switched off gets NaN, which keeps it out of every method.
    """
    layout, transducers = recording_of(experiment).layout, experiment.transducers
    found = np.full((layout.sources, 3), np.nan), np.full((layout.receivers, 3), np.nan)
    for role, places in zip(("source", "receiver"), found, strict=True):
        if transducers is not None:
            rows = (transducers.role == role) & (transducers.channel <= len(places))
            rows &= even_off | ~experiment.is_off(role, transducers.channel)
            places[transducers.channel[rows] - 1] = transducers.position[rows]
    return found


def switched_on(experiment: Experiment) -> Booleans:
    """Return the pairs (sources, receivers) whose two channels are both switched on."""
    layout = recording_of(experiment).layout
    source = experiment.is_off("source", np.arange(1, layout.sources + 1))
    return np.asarray(~source[:, None] & ~experiment.is_off("receiver", np.arange(1, layout.receivers + 1)))


def shear_channels(experiment: Experiment) -> tuple[Booleans, Booleans]:
    """Return which of the recording's sources, and which of its receivers, are shear transducers."""
    layout, rows = recording_of(experiment).layout, experiment.transducers

    def of(role: str, count: int) -> Booleans:
        return np.isin(np.arange(1, count + 1), [] if rows is None else rows[rows.mode == "S"].channels(role))

    return of("source", layout.sources), of("receiver", layout.receivers)


def paths(experiment: Experiment) -> Floats:
    """Return the vectors (sources, receivers, 3) from each source to each receiver, in metres."""
    sources, receivers = positions(experiment)
    return np.asarray(receivers - sources[:, None])


def distances(experiment: Experiment) -> Floats:
    """Return the distances (sources, receivers) in metres."""
    return np.asarray(np.linalg.norm(paths(experiment), axis=2))


def p_pairs(experiment: Experiment) -> Booleans:
    """Return the pairs (sources, receivers) of P transducers with positions. One transducer may be both ends."""
    shear_sources, shear_receivers = shear_channels(experiment)
    return np.asarray(~shear_sources[:, None] & ~shear_receivers & np.isfinite(distances(experiment)))


def face_axes(experiment: Experiment, points: Floats) -> Floats:
    """Return for each point (n, 3) the unit vector along the specimen's axis that is normal to the nearest face.

    On a cylinder's wall it is the radial direction.
    """
    gaps = np.abs(points[:, None] - experiment.bounds).min(axis=1)
    if not experiment.is_cylinder:
        return np.asarray(np.eye(3)[gaps.argmin(axis=1)])
    radial, depth = _from_the_axis(experiment, points)
    return np.where(
        (depth < gaps[:, 2])[:, None], radial / (np.linalg.norm(radial, axis=1)[:, None] + 1e-12), [0, 0, 1]
    )


def _from_the_axis(experiment: Experiment, points: Floats) -> tuple[Floats, Floats]:
    """Return the level offsets (..., 3) of points from a cylinder's axis, and their depths below its wall."""
    radial = (points - experiment.bounds.mean(axis=0)) * [1, 1, 0]
    return radial, experiment.bounds[1, 0] / 2 - np.linalg.norm(radial, axis=-1)


def across_the_axis(experiment: Experiment) -> Booleans:
    """Return the pairs (sources, receivers) on the wall of a core whose path passes near its axis."""
    sources, receivers = (each[..., :2] for each in positions(experiment))
    centre = experiment.bounds.mean(axis=0)[:2]
    lengths = np.linalg.norm(receivers - sources[:, None], axis=2)
    misses = np.linalg.norm((receivers + sources[:, None]) / 2 - centre, axis=2)
    return np.asarray(
        (misses < NEAR_THE_AXIS * lengths) & (lengths > np.ptp(experiment.bounds[:, :2], axis=0).min() / 2)
    )


def on_one_face(experiment: Experiment, starts: Floats, ends: Floats) -> Booleans:
    """Return which paths (starts, ends) run along a face of the specimen, where surface waves hide the direct wave."""
    size = np.ptp(experiment.bounds, axis=0)
    first, second = (
        (np.abs(points[:, None] - experiment.bounds) < ON_FACE * size).reshape(-1, 6) for points in (starts, ends)
    )
    if experiment.is_cylinder:
        on_one_end = (first[:, None, 2::3] & second[:, 2::3]).any(axis=2)
        depth = _from_the_axis(experiment, (starts[:, None] + ends) / 2)[1]
        return np.asarray(on_one_end | (depth < ON_FACE * size[0]))
    along = (first[:, None] & second).any(axis=2)
    if experiment.specimen.size is None:
        # The box round a cylinder's transducers has its outermost paths on its faces, though they cross the rock.
        along &= ~(first[:, None] & np.roll(second, 3, axis=1)).any(axis=2)
    return np.asarray(along)


def long_pairs(experiment: Experiment) -> Booleans:
    """Return the pairs (sources, receivers) of one mode that are far enough apart for a separate direct wave."""
    (shear_sources, shear_receivers), apart = shear_channels(experiment), np.nan_to_num(distances(experiment))
    return np.asarray((shear_sources[:, None] == shear_receivers) & (apart > SHORTEST_PATH * apart.max()))


def through_pairs(experiment: Experiment) -> Booleans:
    """Return the long pairs (sources, receivers) whose path runs through the rock and not along a face."""
    return long_pairs(experiment) & ~on_one_face(experiment, *positions(experiment))


def is_ring_of_sensors(experiment: Experiment) -> bool:
    """Return whether the recording comes from the few sensors of a cell, each of which sends and receives."""
    rig, sensors = experiment.transducers, experiment.sensors
    return bool(rig and sensors and np.array_equal(rig.position[rig.role == "source"], sensors.position))


def times_by_notch(experiment: Experiment, medium: Medium) -> Floats:
    """Return the P-wave travel times (sources, receivers) by way of the notch, in seconds."""
    sources, receivers = positions(experiment)
    return medium.times(sources, experiment.notch)[:, None] + medium.times(experiment.notch, receivers)


def detours(experiment: Experiment, medium: Medium, usable: Booleans) -> Floats:
    """Return by how many seconds each pair's direct path (sources, receivers) beats the path by way of the notch.

    The result is NaN for a pair that is not `usable`, and minus infinity for one whose path runs along a face.
    """
    sources, receivers = positions(experiment)
    gained = times_by_notch(experiment, medium) - medium.times(sources[:, None], receivers)
    return np.where(usable, np.where(through_pairs(experiment), gained, -np.inf), np.nan)


def earliest_arrivals(experiment: Experiment) -> Floats:
    """Return the earliest possible arrival times (sources, receivers). Anything sooner is the trigger's cross-talk."""
    return np.nan_to_num(distances(experiment) / FASTEST, nan=time_span(recording_of(experiment))[1] / 10)


def earliest_direct_waves(experiment: Experiment) -> Floats:
    """Return the earliest possible direct arrivals. For a shear pair they are after the P wave, if Vp is known."""
    shear_sources, shear_receivers = shear_channels(experiment)
    speedup = FASTEST * LEAST_VP_VS / Medium.stated(experiment).fastest_vp if experiment.rock.vp else 1
    return earliest_arrivals(experiment) * np.where(shear_sources[:, None] & shear_receivers, speedup, 1)


def _after(gather: Gather, earliest: Floats) -> Floats:
    return np.where(gather.times >= earliest[:, None], gather.traces, 0)


def source_frequency(experiment: Experiment) -> float:
    """Return the stated source frequency in Hz, or else the centre of the recorded spectrum."""
    if experiment.acoustics.frequency:
        return experiment.acoustics.frequency
    waveforms, earliest = recording_of(experiment), earliest_arrivals(experiment)
    layout = waveforms.layout
    power = np.zeros(layout.samples // 2 + 1)
    sequence, is_on = layout.sequences // 2 + 1, switched_on(experiment)
    sources = np.flatnonzero(is_on.any(axis=1)).tolist()
    for source in sources[:: max(len(sources) // 4, 1)]:
        gather = shot_gather(waveforms, sequence, source + 1)
        power += (np.abs(fft.rfft(_after(gather, earliest[source]))) ** 2)[is_on[source]].sum(axis=0)
    step = float(layout.step[sequence - 1])
    frequencies = fft.rfftfreq(layout.samples, step)
    # Times the frequency, or slow drift would outweigh the pulse; less the noise, which lies at every frequency.
    weights = np.maximum(power - 3 * np.median(power), 0) * frequencies
    weights[weights < SPECTRAL_FLOOR * weights.max()] = 0
    return float(np.average(frequencies, weights=weights)) if weights.any() else 0.05 / step


@dataclass(frozen=True)
class Survey:
    """Which traces change, which are silent, and which channels are dead."""

    change: Floats
    """How much each trace (sources, receivers) has changed by the last sequence, as a share of its size."""
    silent: Booleans
    recorded: Booleans
    dead_sources: Booleans
    dead_receivers: Booleans


def dead_channels(experiment: Experiment, silent: Booleans, recorded: Booleans) -> Faults:
    """Return the dead channels, given the traces (sources, receivers) that are silent and those that were recorded.

    Only pairs of one mode count, since a shear transducer hears little of a P transducer.
    """
    shear_sources, shear_receivers = shear_channels(experiment)
    tried = (shear_sources[:, None] == shear_receivers) & recorded
    return Faults(wiring.dead_channels(silent, tried), wiring.dead_channels(silent.T, tried.T))


def survey(experiment: Experiment) -> Survey:
    """Return a first look at a recording, from its first, middle and last sequences."""
    waveforms, earliest = recording_of(experiment), earliest_arrivals(experiment)
    layout, frequency = waveforms.layout, source_frequency(experiment)
    change, silent = np.zeros(earliest.shape), np.ones(earliest.shape, bool)
    for source in range(layout.sources):
        shots = []
        for sequence in (1, layout.sequences // 2 + 1, layout.sequences):
            gather = shot_gather(waveforms, sequence, source + 1)
            filtered = band_pass(gather.traces, gather.step, frequency / 3, 2 * frequency)
            shots.append(_after(Gather(filtered, gather.start, gather.step), earliest[source]))
            noise = quiet_level(filtered, round(4 / frequency / gather.step))
            silent[source] &= np.abs(shots[-1]).max(axis=1) <= SIGNAL * noise
        first, last = shots[0], shots[-1]
        sizes = np.linalg.norm(first, axis=1) * np.linalg.norm(last, axis=1)
        likeness = np.divide(np.sum(first * last, axis=1), sizes, out=np.ones(len(sizes)), where=sizes > 0)
        change[source] = np.sqrt(np.maximum(1 - likeness**2, 0))
    recorded = recorded_pairs(waveforms, 1)
    faults = dead_channels(experiment, silent, recorded)
    dead = (np.isin(np.arange(silent.shape[axis]), list(faults[axis])) for axis in (0, 1))
    return Survey(change, silent & recorded, recorded, *dead)

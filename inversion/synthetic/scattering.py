"""The waves that a fracture scatters, by Kirchhoff's integral over its face.

Each element slips in proportion to the traction on it (Schoenberg 1980). Reflections, the change of the transmitted
wave, diffractions from every edge and conversions between P and S all come out of the sum: no ray is aimed at a front.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled
from inversion.experiment import Experiment
from inversion.experiment.waveforms import Traces
from inversion.physics.front import PlanarFront
from inversion.physics.mechanics import Material
from inversion.physics.medium import Medium
from inversion.physics.surface import CurvedFront

Fronts = Mapping[str, PlanarFront | CurvedFront]
"""Each front that exists, by its name: `fracture` or `fluid`."""

ELEMENTS_PER_WAVELENGTH = 4
SHEAR_SLIP, DRY_SLIP = 1.0, 3.0
"""The compliances along a wet fracture at its centre, where asperities still touch, and both ways in a dry one.

Each is the phase in radians by which it would delay a wave of the source's frequency at normal incidence.
"""
KINDS = (0.15, 2.5)
"""The slips of a stiff and of a compliant element. Mixing their two spectra is far quicker than one for each element.
"""
USUAL_WIDTH, USUAL_NORMAL_SLIP = 20e-6, 0.15
"""These are used if the experiment gives no toughness of the rock, or no fluid."""
OFF_AXIS = 0.15
"""A transducer's relative sensitivity to a wave that moves along its face."""


@dataclass(frozen=True)
class Face:
    """The elements of a fracture's surface, with their centres (n, 3) and areas (n,)."""

    points: Floats
    areas: Floats
    normals: Floats
    """The unit normals (n, 3)."""
    slips: Floats
    """The compliances (n, 2) across the fracture and along it, in the units of SHEAR_SLIP."""


def _places_on(tip: PlanarFront | CurvedFront, angles: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the points at these shares of the way to a front, their normals, and the area there per unit disc."""
    if isinstance(tip, PlanarFront):
        local = np.column_stack([np.cos(angles), np.sin(angles)]) * shares[:, None] * tip.semi_axes
        return tip.in_space(local), tip.normals(angles), tip.semi_axes.prod()
    radii = tip.radii(angles)
    vectors = tip.surface.area_vectors(angles, shares * radii)
    lengths = np.linalg.norm(vectors, axis=1)
    return tip.surface.points(angles, shares * radii), vectors / lengths[:, None], lengths * radii**2


def face_of(fronts: Fronts, experiment: Experiment, width: float | None = None) -> Face:
    """Return rings of elements out to the tip, as far as they lie within the specimen.

    Without a central `width`, the fracture is as wide as its toughness makes it.
    """
    tip, rock, fluid, frequency = (
        fronts["fracture"],
        experiment.rock,
        experiment.fluid,
        experiment.acoustics.frequency,
    )
    assert rock.vp and frequency
    reach = tip.semi_axes.max() if isinstance(tip, PlanarFront) else tip.radii(np.linspace(0, math.tau, 90)).max()
    rings = math.ceil(reach * frequency / rock.vp * ELEMENTS_PER_WAVELENGTH)
    counts = np.ceil(math.tau * (np.arange(rings) + 0.5)).astype(int)
    share = np.repeat((np.arange(rings) + 0.5) / rings, counts)
    angles = np.concatenate([math.tau * (np.arange(count) + 0.37 * count) / count for count in counts])
    points, normals, stretches = _places_on(tip, angles, share)
    areas = math.tau * share / rings / np.repeat(counts, counts) * stretches

    opening, normal_slip = np.sqrt(1 - share**2), USUAL_NORMAL_SLIP
    if rock.density and fluid.vp and fluid.density:
        width = width or np.nan_to_num(Material.of(experiment).tough_width(reach, 0), nan=USUAL_WIDTH)
        normal_slip = math.pi * frequency * width * rock.density * rock.vp / (fluid.density * fluid.vp**2)
    slips = np.outer(opening, [normal_slip, SHEAR_SLIP])
    if (edge := fronts.get("fluid")) is not None:
        is_dry = ~edge.encloses(points)
        slips[is_dry] = DRY_SLIP * opening[is_dry, None]
    # Shuffled, since neighbours add to the same samples and would wait for each other.
    within = np.flatnonzero(((points > experiment.bounds[0]) & (points < experiment.bounds[1])).all(axis=1))
    np.random.default_rng(0).shuffle(within)
    return Face(points[within], areas[within], normals[within], slips[within])


def tractions(face: Face, places: Floats, axes: Floats, medium: Medium) -> tuple[Traces, Traces]:
    """Return what transducers that push along `axes` send to each element, as a P wave and as an S wave.

    These are the travel times (2, transducers, elements) and the tractions (2, transducers, 4, elements). A traction
    has its normal part and the three components of its shear part, relative to a P wave at normal incidence and one
    metre.
    """
    paths = (face.points.T - places[..., None]).astype(np.float32)
    normal, pushes, ratio = (
        face.normals.T.astype(np.float32),
        axes.astype(np.float32)[..., None],
        medium.vs / medium.vp,
    )

    def dot(one: Any, other: Any) -> Any:
        return np.sum(one * other, axis=-2, keepdims=True)

    lengths = np.maximum(np.sqrt(dot(paths, paths)), 0.01)
    rays = paths / lengths
    along, cosine = dot(rays, pushes), dot(rays, normal)
    motion = pushes - along * rays
    p = (OFF_AXIS + (1 - OFF_AXIS) * np.abs(along)) * ((1 - 2 * ratio**2) * normal + 2 * ratio**2 * cosine * rays)
    both = np.array([p, ratio * (cosine * motion + dot(motion, normal) * rays)]) / lengths
    across = dot(both, normal)
    times = np.array([lengths[:, 0] / medium.vp, lengths[:, 0] / medium.vs])
    if medium.layering:  # The layers change the times alone: sizes stay those of isotropic rock.
        times = np.array([medium.times(places[:, None], face.points, wave) for wave in (False, True)], np.float32)
    return times, np.concatenate([across, both - across * normal], axis=2)


@compiled
def add_arrivals(
    spikes: Traces, source_times: Traces, sources: Traces, receiver_times: Traces, receivers: Traces, weights: Traces
) -> None:
    """Add every element's arrival to `spikes` (sources, receivers, samples, 2). The times are in samples.

    `weights` (2, 2, elements) multiply the normal and the shear parts, for each of the two KINDS.
    """
    count, last = weights.shape[2], spikes.shape[2] - 2
    shares, bins = np.empty((3, count), np.float32), np.empty(count, np.uint32)
    for i in range(len(sources)):
        for j in range(len(receivers)):
            one, other, out = sources[i], receivers[j], spikes[i, j].reshape(-1)
            for n in range(count):
                normal = one[0, n] * other[0, n]
                shear = one[1, n] * other[1, n] + one[2, n] * other[2, n] + one[3, n] * other[3, n]
                shares[0, n] = weights[0, 0, n] * normal + weights[0, 1, n] * shear
                shares[1, n] = weights[1, 0, n] * normal + weights[1, 1, n] * shear
            for n in range(count):
                place = min(source_times[i, n] + receiver_times[j, n], np.float32(last))
                bins[n] = np.int32(place)
                shares[2, n] = place - np.float32(np.int32(place))
            for n in range(count):
                at, part = np.uint64(2) * bins[n], shares[2, n]
                for kind in range(2):
                    out[at + np.uint64(kind)] += shares[kind, n] - part * shares[kind, n]
                    out[at + np.uint64(2 + kind)] += part * shares[kind, n]
            # What comes after the end was gathered there.
            out[2 * last :] = 0


def taken(slip: Any) -> Any:
    """Return the share that a plane with this slip takes from a wave that crosses it at normal incidence."""
    return 1j * slip / (1 + 1j * slip)


def element_weights(face: Face, vp: float) -> Traces:
    """Return the weights (2, 2, elements) of the two KINDS that scatter as each element does at the
    source's frequency.
    """
    kinds, wanted = taken(np.array(KINDS)), taken(face.slips.T)
    shares = np.tensordot(np.linalg.inv([kinds.real, kinds.imag]), [wanted.real, wanted.imag], 1)
    return np.asarray(-shares * face.areas / (math.tau * vp), np.float32)

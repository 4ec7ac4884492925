"""The unknowns of a fracture's history, and the travel times that they predict.

Each front in each sequence is a link of a chain (see `bayes/chain.py`). Its unknowns are a radius, the radius's rate of
change, and a shape relative to the radius: the centre's offset, and harmonics that add lobes to the circle. The shared
unknowns are the surface's amplitudes, and small corrections of the velocities and the delay.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from inversion.bayes.chain import ChainEquations, ChainValues
from inversion.common.arrays import Booleans, Floats, Integers
from inversion.experiment import FRONTS, Experiment, Picks
from inversion.physics.fastest_paths import fastest_paths
from inversion.physics.rays import Rays
from inversion.physics.surface import DEGREES, CurvedFront, Surface, harmonics
from inversion.signals.anisotropy import direction_terms

HIGHEST_HARMONIC, KEPT_HARMONICS = 8, 12
"""The most lobes that are fitted, and the order up to which a front is kept. An eccentric circle needs more."""
RADIUS, RATE, OFFSET, LOBES, SHAPE = 0, 1, slice(2, 4), slice(4, None), slice(2, None)
LINK_SIZE = 2 + 2 * HIGHEST_HARMONIC
ORDERS = np.repeat(np.arange(2, HIGHEST_HARMONIC + 1), 2)
"""The number of lobes that each of the unknowns in LOBES adds to the circle."""
AMPLITUDES = slice(0, len(DEGREES))
CORRECTIONS = slice(len(DEGREES), len(DEGREES) + 5)
"""These are ln Vp and the delay of the uncalibrated picks, the same two of the calibrated picks, and ln Vs."""
DIRECTIONS, DIRECTION_TERMS = slice(CORRECTIONS.stop, None), 15
"""If the rock has layers that nobody stated, so many further unknowns let the slowness vary with direction."""
ANGLES = np.linspace(0, math.tau, 96, endpoint=False)
"""A front is scanned and reported at these angles, which are twelve to a lobe of the highest harmonic."""
NEAREST, MOST_ECCENTRIC = 0.05, 0.9
"""A front keeps this share of its radius from the origin. The origin lies within this share of the circle's radius."""


def relative_radii(shapes: Floats, waves: Floats) -> tuple[Floats, Floats]:
    """Return the distances from the origin to a front of unit radius, and their derivatives by the centre's offset.

    `shapes` (..., 16) and `waves` (..., 17), which are the `harmonics` of the angles, broadcast together.
    """
    x, y, cos, sin = shapes[..., 0], shapes[..., 1], waves[..., 1], waves[..., 2]
    aside = np.clip(x * sin - y * cos, -MOST_ECCENTRIC, MOST_ECCENTRIC)
    root = np.sqrt(1 - aside**2)
    radii = x * cos + y * sin + root + np.einsum("...k,...k", shapes[..., 2:], waves[..., 3:])
    return np.maximum(radii, NEAREST), np.stack([cos - aside / root * sin, sin + aside / root * cos], axis=-1)


WAVES = harmonics(ANGLES, HIGHEST_HARMONIC)


def radii_of(links: Floats) -> Floats:
    """Return the radii (..., angles) of the fronts whose unknowns are `links` (..., LINK_SIZE)."""
    return np.asarray(links[..., RADIUS, None] * relative_radii(links[..., None, SHAPE], WAVES)[0])


def front_of_link(surface: Surface, link: Floats) -> CurvedFront:
    """Return the front that has these unknowns (LINK_SIZE,)."""
    return CurvedFront.through(surface, radii_of(link), KEPT_HARMONICS)


def radius_slopes(link: Floats, waves: Floats) -> Floats:
    """Return the derivatives (n, LINK_SIZE) of n radii by the unknowns of one link, or of a link for each."""
    relative, by_offset = relative_radii(link[..., SHAPE], waves)
    slopes = np.zeros((len(waves), LINK_SIZE))
    slopes[:, RADIUS], slopes[:, OFFSET], slopes[:, LOBES] = relative, by_offset, waves[:, 3:]
    slopes[:, SHAPE] *= link[..., RADIUS, None]
    return slopes


@dataclass(frozen=True)
class Links:
    """The fronts that are fitted: first the fracture's in each sequence, and then the fluid's."""

    front: Integers
    """Each link's index in FRONTS."""
    sequence: Integers
    time: Floats
    """The times in seconds. They are the sequences' numbers, unless `is_timed`."""
    is_timed: bool

    @classmethod
    def of(cls, experiment: Experiment, keys: set[tuple[int, int]]) -> Self:
        """Return the links for some pairs of a front's index and a sequence."""
        front, sequence = np.array(sorted(keys)).T
        is_timed = bool((np.diff(experiment.times_of(np.unique(sequence)), prepend=-np.inf) > 0).all())
        return cls(front, sequence, experiment.times_of(sequence) if is_timed else sequence.astype(float), is_timed)

    def __len__(self) -> int:
        return len(self.front)

    @property
    def keys(self) -> list[tuple[int, int]]:
        """The front's index and the sequence of each link."""
        return list(zip(self.front.tolist(), self.sequence.tolist(), strict=True))

    @cached_property
    def is_first(self) -> Booleans:
        """Whether each link is the first of its front."""
        return np.asarray(np.diff(self.front, prepend=-1) != 0)

    @cached_property
    def interval(self) -> Floats:
        """The time since the link before, which is NaN for a first link."""
        return np.where(self.is_first, np.nan, np.diff(self.time, prepend=0))

    def of_picks(self, picks: Picks) -> Integers:
        """Return the index of each pick's link."""
        stride = self.sequence.max() + 1
        keys = (picks.front == FRONTS[1]) * stride + picks.sequence
        return np.asarray(np.searchsorted(self.front * stride + self.sequence, keys))


def shot_delays(experiment: Experiment, sources: Integers) -> Floats:
    """Return the seconds after its sequence's time at which each of these sources fires."""
    assert experiment.transducers is not None
    return np.asarray(
        (experiment.acoustics.sweep or 0) * (sources - 1) / experiment.transducers.channels("source").max()
    )


def blending(links: Links, link: Integers, lateness: Floats) -> Floats:
    """Return the weights (n, 2, LINK_SIZE) of a link and of the next, for fronts `lateness` seconds after that link.

    The radius follows Hermite's cubic, and the shape changes linearly. After the last link the radius keeps its rate.
    """
    interval = np.append(links.interval, np.nan)[link + 1]
    u = np.nan_to_num(np.minimum(lateness / interval, 1))
    weights = np.repeat(np.column_stack([1 - u, u])[..., None], LINK_SIZE, axis=2)
    weights[:, 1, RADIUS] = u * u * (3 - 2 * u)
    weights[:, 0, RADIUS] = 1 - weights[:, 1, RADIUS]
    weights[:, 0, RATE], weights[:, 1, RATE] = lateness * (1 - u) ** 2, lateness * u * (u - 1)
    return weights


class Observations:
    """The picks that are fitted, in the order of their links."""

    def __init__(self, experiment: Experiment, picks: Picks, links: Links) -> None:
        self.links, link = links, links.of_picks(picks)
        order = np.lexsort([picks.receiver, picks.source, link])
        self.picks, self.link = picks[order], link[order]
        self.rays, self.times = Rays.of(self.picks, experiment), self.picks.travel_times(experiment.acoustics.delay)
        self.bounds = np.searchsorted(self.link, np.arange(len(links) + 1))
        """The picks of link j are those from bounds[j] to bounds[j + 1]."""
        lateness = shot_delays(experiment, self.picks.source) * links.is_timed
        is_new = (np.diff(self.link, prepend=-1) != 0) | (np.diff(lateness, prepend=-1) != 0)
        self.moment = np.cumsum(is_new) - 1
        """The index of each pick's moment. The picks of one moment see the same front."""
        self.moment_link, self.is_swept = self.link[is_new], bool(lateness.any())
        self.blending = blending(links, self.moment_link, lateness[is_new])

    def fronts_at_moments(self, links: Floats) -> Floats:
        """Return the unknowns (moments, LINK_SIZE) of the front at each moment."""
        neighbours = links[np.minimum(self.moment_link[:, None] + np.arange(2), len(links) - 1)]
        blended = np.sum(self.blending * neighbours, axis=1)
        blended[:, RADIUS] += blended[:, RATE]
        return np.asarray(blended)


def surface_of(base: Surface, values: ChainValues) -> Surface:
    """Return the surface that has the base plane of `base` and the amplitudes among these unknowns."""
    return replace(base, amplitudes=values.shared[AMPLITUDES])


class Prediction:
    """The travel times that some values of the unknowns predict for the picks."""

    def __init__(self, observed: Observations, base: Surface, values: ChainValues) -> None:
        self.observed, self.values, self.surface = observed, values, surface_of(base, values)
        fronts, rays = observed.fronts_at_moments(values.links), observed.rays
        self.angles = ANGLES[1] * fastest_paths(rays, self.surface.points(ANGLES, radii_of(fronts)), observed.moment)[0]
        self._fronts, self._waves = fronts[observed.moment], harmonics(self.angles, HIGHEST_HARMONIC)
        self._radii = self._fronts[:, RADIUS] * relative_radii(self._fronts[:, SHAPE], self._waves)[0]
        self.points = self.surface.points(self.angles, self._radii)
        """The point (n, 3) at which the front diffracts each pick's ray."""
        leg_times, self._gradients = rays.leg_times(self.points)
        self._corrections = self._correction_slopes(leg_times)
        predicted = leg_times.sum(axis=1) + self._corrections @ values.shared[CORRECTIONS.start :]
        self.residuals: Floats = observed.times - predicted

    def _correction_slopes(self, leg_times: Floats) -> Floats:
        """Return the derivatives (n, corrections) of the times by the shared unknowns that follow the amplitudes."""
        rays, is_calibrated = self.observed.rays, np.isfinite(self.observed.picks.delay)
        as_s = np.sum(leg_times * rays.packed[1].T, axis=1)
        as_p = leg_times.sum(axis=1) - as_s
        slopes = [-as_p * ~is_calibrated, ~is_calibrated, -as_p * is_calibrated, is_calibrated, -as_s]
        if len(self.values.shared) > CORRECTIONS.stop:
            terms = direction_terms(rays.legs(self.points), 4)
            slopes.append(np.sum((terms - terms.mean(axis=(0, 1))) * leg_times[..., None], axis=1))
        return np.column_stack(slopes)

    def _rows(self) -> Floats:
        """Return the rows that `ChainEquations.add` takes, before they are weighted."""
        surface, observed = self.surface, self.observed
        outward = np.vecdot(self._gradients, surface.radial_tangents(self.angles, self._radii))
        by_link = radius_slopes(self._fronts, self._waves) * outward[:, None]
        if observed.is_swept:
            by_link[:, RATE] = by_link[:, RADIUS]
            by_link = (by_link[:, None] * observed.blending[observed.moment]).reshape(len(outward), -1)
        by_height = surface.terms(self.angles, self._radii) * (self._gradients @ surface.axes[:, 2])[:, None]
        return np.column_stack([by_link, by_height, self._corrections, self.residuals])

    def equations(self, weights: Floats, residuals: Floats | None = None) -> ChainEquations:
        """Return the normal equations for picks with these inverse variances, and optionally with other residuals."""
        observed, rows = self.observed, self._rows()
        equations = ChainEquations.without_data(len(observed.links), LINK_SIZE, len(self.values.shared))
        for link, (first, last) in enumerate(zip(observed.bounds, observed.bounds[1:], strict=False)):
            roots = np.sqrt(weights[first:last])
            own = rows[first:last] * roots[:, None]
            if residuals is not None:
                own[:, -1] = residuals[first:last] * roots
            if observed.is_swept and link == len(observed.links) - 1:
                own = np.delete(own, slice(LINK_SIZE, 2 * LINK_SIZE), axis=1)
            equations.add(link, own)
        return equations

"""The exact dependence of travel times on direction in transversely isotropic rock.

The time over an offset d is the largest d·n / v(n) over the phase directions n. So it is |d| √F / v₀, where v₀ is the
speed along the axis and F a function of u, the squared sine of the angle from it. F is kept as cubic pieces.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment.waveforms import Traces
from inversion.physics.orientation import dip_and_azimuth_of, plane_axes
from inversion.physics.stiffness import USUAL_VS_VP, delta_range
from inversion.physics.travel_times import measure_legs

PIECES, PHASE_ANGLES = 256, 180
"""With these numbers of pieces and angles, the times are right to a few parts in a million."""
_U = np.linspace(0, 1, PIECES + 1)
_ANGLES = np.arange(-1, PHASE_ANGLES + 2) * math.pi / 2 / PHASE_ANGLES
_COSINES = np.cos(np.arcsin(np.sqrt(_U))[:, None] - _ANGLES)
STEP = 1e-4
"""The step in ε and δ with which derivatives are taken."""
LEAST_EPSILON, WITHIN_RANGE = -0.3, 0.02
"""A search that strays beyond physically possible rock is given the nearest possible rock."""


def phase_speeds(angles: Floats, epsilon: float, delta: float, vs_vp: float, is_shear: bool) -> Floats:
    """Return the phase velocities of qP or qSV at angles from the axis, relative to that along it (Tsvankin 1996)."""
    gap, sine = 1 - vs_vp**2, np.sin(angles) ** 2
    root = np.sqrt(np.maximum((gap + 2 * epsilon * sine) ** 2 - 8 * gap * (epsilon - delta) * sine * (1 - sine), 0))
    middle = 1 + epsilon * sine - gap / 2
    squares: Floats = np.maximum(middle - root / 2, 1e-6) / vs_vp**2 if is_shear else middle + root / 2
    return np.sqrt(squares)


@lru_cache(maxsize=64)
def _pieces(epsilon: float, delta: float, vs_vp: float, is_shear: bool) -> Floats:
    """Return the coefficients (PIECES, 4) of each cubic piece, constant first, for a variable from 0 to 1 within it."""
    epsilon = max(epsilon, LEAST_EPSILON)
    low, high = delta_range(epsilon, vs_vp)
    delta = min(max(delta, low + WITHIN_RANGE), high - WITHIN_RANGE)
    times = _COSINES / phase_speeds(_ANGLES, epsilon, delta, vs_vp, is_shear)
    best = times[:, 1:-1].argmax(axis=1)[:, None] + np.arange(3)
    before, peak, after = np.take_along_axis(times, best, axis=1).T
    values = (peak + (after - before) ** 2 / (8 * np.maximum(2 * peak - before - after, 1e-12))) ** 2
    slopes, rise = np.gradient(values, edge_order=2), np.diff(values)
    start, end = slopes[:-1], slopes[1:]
    return np.column_stack([values[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise])


@dataclass(frozen=True)
class Layering:
    """Thomsen's parameters and the bedding plane. An S wave is taken as qSV, and in a cusp as its latest branch."""

    epsilon: float
    delta: float
    dip: float = 0.0
    azimuth: float = 0.0
    vs_vp: float = USUAL_VS_VP
    gamma: float = math.nan

    @cached_property
    def axis(self) -> Floats:
        """The unit normal (3,) of the layers, which is the axis of symmetry."""
        return np.ascontiguousarray(plane_axes(self.dip, self.azimuth)[:, 2])

    def about(self, axis: Floats) -> Self:
        """Return the same layers, turned so that their normal is `axis` (3,)."""
        dip, azimuth = dip_and_azimuth_of(axis)
        return replace(self, dip=dip, azimuth=azimuth)

    def changed(self, epsilon: float, delta: float) -> Self:
        """Return the same layers with these amounts added to ε and δ."""
        return replace(self, epsilon=self.epsilon + epsilon, delta=self.delta + delta)

    def table(self, *, with_shear: bool = False) -> Floats:
        """Return the cubic pieces of F for `travel_times`, as (waves, PIECES, 4): for P, and for S if it is wanted."""
        return np.array([_pieces(self.epsilon, self.delta, self.vs_vp, bool(wave)) for wave in range(1 + with_shear)])

    def sines(self, paths: Floats) -> Floats:
        """Return the squared sine u of the angle between each path (..., 3) and the axis. It is 1 for no length."""
        return np.asarray(np.clip(1 - (paths @ self.axis) ** 2 / (np.vecdot(paths, paths) + 1e-300), 0, 1))

    def measure(self, paths: Floats, shear: Booleans | bool = False) -> tuple[Floats, Floats]:
        """Return the effective lengths (...) of `paths` (..., 3) in metres, and their gradients (..., 3) by the paths.

        An effective length is how far the wave would travel across the layers in the time that the path takes.
        """
        shape = np.broadcast_shapes(paths.shape[:-1], np.shape(shear))
        legs, waves = np.empty((*shape, 4)), np.broadcast_to(shear, shape).astype(np.int64).ravel()
        legs[..., :3] = paths
        legs = np.ascontiguousarray(legs.reshape(-1, 4).T)
        measure_legs(legs, waves, len(waves), self.axis, self.table(with_shear=bool(waves.any())))
        return legs[3].reshape(shape), legs[:3].T.reshape(*shape, 3)

    def lengths(self, paths: Floats, shear: Booleans | bool = False) -> Floats:
        """Return the effective lengths (...) of `paths` (..., 3), in metres."""
        return self.measure(paths, shear)[0]

    def axis_gradients(self, paths: Floats) -> Floats:
        """Return the derivatives (n, 3) of the P paths' effective lengths by a small turn of the layers' normal."""
        # Turning the layers one way is the same as turning the paths the other way.
        return np.asarray(np.cross(self.axis, np.cross(paths, self.measure(paths)[1])))

    def sensitivities(self, paths: Floats, shear: Booleans | bool = False) -> list[Floats]:
        """Return the derivatives of the paths' effective lengths by ε and by δ, in metres."""
        lengths = self.lengths(paths, shear)
        return [(self.changed(*step).lengths(paths, shear) - lengths) / STEP for step in ((STEP, 0), (0, STEP))]

    def sh_lengths(self, paths: Floats, gamma: Floats | float) -> Floats:
        """Return the effective lengths (...) of `paths` (..., 3) for SH waves, whose wavefront is an ellipsoid."""
        sines = self.sines(paths)
        return np.asarray(np.sqrt(np.vecdot(paths, paths) * (1 - sines + sines / (1 + 2 * gamma))))

    @cached_property
    def squeezing(self) -> Floats:
        """The matrix (3, 3) that squeezes space along the layers, so that P waves are as fast along them as across."""
        across = np.outer(self.axis, self.axis)
        return across + (np.eye(3) - across) / math.sqrt(1 + 2 * max(self.epsilon, LEAST_EPSILON))

    @cached_property
    def rough_terms(self) -> Traces:
        """The five coefficients of the polynomial with which `rough_length` corrects a length in the squeezed space."""
        angles, axes = np.linspace(0, math.pi / 2, 90), plane_axes(self.dip, self.azimuth)
        directions = np.outer(np.sin(angles), axes[:, 0]) + np.outer(np.cos(angles), axes[:, 2])
        lengths = self.lengths(directions @ np.linalg.inv(self.squeezing))
        return np.polyfit(np.cos(angles) ** 2, lengths, 4)[::-1].astype(np.float32)

    @property
    def has_cusps(self) -> bool:
        """Whether the qSV wavefront folds over, so that some directions get three arrivals."""
        speeds = phase_speeds(_ANGLES, self.epsilon, self.delta, self.vs_vp, True)
        return bool((speeds[1:-1] + np.diff(speeds, 2) / (_ANGLES[1] - _ANGLES[0]) ** 2 < 0).any())

"""A front is the edge of a fracture, or of the fluid in it: a closed curve in space."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.physics.diffraction import frame_of
from inversion.physics.orientation import attitude_of, dip_and_azimuth_of, plane_axes

SHAPE = ("ln_a", "ln_b", "x", "y", "z", "precession", "dip", "azimuth")
"""The first eight parameters of a planar front: the logarithms of its semi-axes, its centre and its three angles."""
LN_A, LN_B, X, Y, Z, PRECESSION, DIP, AZIMUTH = range(8)
CENTRE = slice(X, Z + 1)


class Front(ABC):
    """A closed curve, whose points are named by an angle that runs anticlockwise about its normal from 0 to 2π.

    Each method takes `angles` (n,) in radians. Lengths are in metres, in the specimen's frame.
    """

    @abstractmethod
    def points(self, angles: Floats) -> Floats:
        """Return the points (n, 3)."""

    @abstractmethod
    def tangents(self, angles: Floats) -> Floats:
        """Return the derivatives (n, 3) of the points by the angle."""

    @abstractmethod
    def normals(self, angles: Floats) -> Floats:
        """Return the unit normals (n, 3) of the fracture's surface at the points."""

    @abstractmethod
    def derivatives(self, angles: Floats) -> Floats:
        """Return the derivatives (n, parameters, 3) of the points by the front's parameters."""

    @property
    @abstractmethod
    def centre(self) -> Floats:
        """The centre (3,)."""

    @abstractmethod
    def offsets_of(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the angle of each point (n, 3), and how far it lies outside the front and above its surface."""

    @abstractmethod
    def crossings(self, starts: Floats, ends: Floats) -> tuple[Booleans, Floats]:
        """Return which straight paths pass inside the front, and how far from its centre each meets its surface."""

    def encloses(self, points: Floats) -> Booleans:
        """Return which points (n, 3) lie inside the front when they are projected onto its surface."""
        return self.offsets_of(points)[1] < 0

    def outward(self, angles: Floats) -> Floats:
        """Return the unit vectors (n, 3) that lie in the fracture's surface and point out of the front."""
        across = np.cross(self.tangents(angles), self.normals(angles))
        return np.asarray(across / np.linalg.norm(across, axis=1, keepdims=True))

    def outward_slopes(self, angles: Floats) -> Floats:
        """Return how far a unit change of each parameter moves each point outward, as (n, parameters)."""
        return np.asarray(np.vecdot(self.derivatives(angles), self.outward(angles)[:, None]))

    def outward_spread(self, angles: Floats, covariance: Floats) -> Floats:
        """Return one standard deviation of the front's position as outward vectors (n, 3).

        `covariance` is that of the parameters. A point that slides along the front moves nothing, so the spread is
        meaningful even where a parameter is undefined, as the precession of a circle is.
        """
        outward = self.outward(angles)
        slopes = np.vecdot(self.derivatives(angles), outward[:, None])
        return np.asarray(outward * np.sqrt(np.maximum(np.vecdot(slopes @ covariance, slopes), 0))[:, None])

    def distance_to(self, other: "Front") -> float:
        """Return the mean distance from this front's points to the other front."""
        own, theirs = self.points(np.linspace(0, math.tau, 24)), other.points(np.linspace(0, math.tau, 200))
        return float(np.linalg.norm(own[:, None] - theirs, axis=2).min(axis=1).mean())


@dataclass(frozen=True, eq=False)
class PlanarFront(Front):
    """A front in a plane: an ellipse, or a free form, which is a circle with harmonics added to its ln radius."""

    parameters: Floats
    """The eight numbers of SHAPE. A free form goes on with the cosine and sine term of each harmonic from order 2."""

    @classmethod
    def of_diameters(cls, rows: Floats) -> "PlanarFront":
        """Return the ellipse whose centre and two conjugate semi-diameters are the rows of a (3, 3) array."""
        directions, sizes, _ = np.linalg.svd(rows[1:].T)
        dip, azimuth = dip_and_azimuth_of(directions[:, 2])
        along, across, _ = directions[:, 0] @ plane_axes(dip, azimuth)
        angles = math.atan2(across, along), dip, math.remainder(azimuth, math.tau)
        return cls(np.array([*np.log(sizes), *rows[0], *angles]))

    @property
    def centre(self) -> Floats:
        return self.parameters[CENTRE]

    @cached_property
    def semi_axes(self) -> Floats:
        """The semi-axes a and b. Either may be the longer one."""
        return np.exp(self.parameters[: LN_B + 1])

    @property
    def radius(self) -> float:
        """The geometric mean of the semi-axes, which is the radius of a circle with the ellipse's area."""
        return math.exp((self.parameters[LN_A] + self.parameters[LN_B]) / 2)

    @property
    def aspect_ratio(self) -> float:
        """The longer semi-axis over the shorter one."""
        return math.exp(abs(self.parameters[LN_A] - self.parameters[LN_B]))

    @property
    def harmonics(self) -> Floats:
        """The cosine and sine terms of a free form. An ellipse has none."""
        return self.parameters[len(SHAPE) :]

    @cached_property
    def axes(self) -> Floats:
        """The rotation Rz(azimuth) Rx(dip) Rz(precession). Its columns are axis a, axis b and the normal."""
        return frame_of(np.ascontiguousarray(self.parameters, float)).T

    @property
    def normal(self) -> Floats:
        """The unit normal (3,) of the front's plane."""
        return self.axes[:, 2]

    @property
    def attitude(self) -> tuple[float, float]:
        """The true dip and the dip direction in radians, as `attitude_of` gives them."""
        return attitude_of(self.normal)

    def points(self, angles: Floats) -> Floats:
        return self.in_space(self.in_plane(angles))

    def tangents(self, angles: Floats) -> Floats:
        turned = self._ellipse(angles + math.pi / 2)
        if self.harmonics.size:
            # A quarter of a period further on, each harmonic is its own derivative over its order.
            rates = self._waves(angles, math.pi / 2) @ (self._orders * self.harmonics)
            turned = (turned + rates[:, None] * self._ellipse(angles)) * self._swelling(angles)
        return np.asarray(turned @ self.axes[:, :2].T)

    def normals(self, angles: Floats) -> Floats:
        return np.broadcast_to(self.normal, (len(angles), 3))

    def derivatives(self, angles: Floats) -> Floats:
        local, azimuth = self.in_plane(angles), self.parameters[AZIMUTH]
        radial, found = local @ self.axes[:, :2].T, np.empty((len(angles), self.parameters.size, 3))
        found[:, : LN_B + 1], found[:, CENTRE] = local[..., None] * self.axes[:, :2].T, np.eye(3)
        # The precession turns the front about its normal, the dip about its level line, and the azimuth about z.
        pivots = np.array([self.normal, (math.cos(azimuth), math.sin(azimuth), 0), (0, 0, 1)])
        found[:, PRECESSION : AZIMUTH + 1] = np.cross(pivots, radial[:, None])
        found[:, len(SHAPE) :] = self._waves(angles)[..., None] * radial[:, None]
        return found

    def in_plane(self, angles: Floats) -> Floats:
        """Return the points (n, 2), measured from the centre along the front's own axes."""
        return self._ellipse(angles) * self._swelling(angles) if self.harmonics.size else self._ellipse(angles)

    def in_space(self, local: Floats) -> Floats:
        """Return the positions (n, 3) in the specimen of points (n, 2) in the front's plane."""
        return np.asarray(self.centre + local @ self.axes[:, :2].T)

    def local(self, points: Floats) -> Floats:
        """Return positions (n, 3) in the specimen as measured from the centre along the front's own three axes."""
        return np.asarray((points - self.centre) @ self.axes)

    def offsets_of(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        x, y, z = self.local(points).T
        angles = np.arctan2(y / self.semi_axes[1], x / self.semi_axes[0])
        return angles, np.hypot(x, y) - np.hypot(*self.in_plane(angles).T), z

    def crossings(self, starts: Floats, ends: Floats) -> tuple[Booleans, Floats]:
        first, second = (self.local(each)[:, 2:] for each in (starts, ends))
        with np.errstate(divide="ignore", invalid="ignore"):
            met = starts + (ends - starts) * (first / (first - second))
            return self.encloses(met) & (first * second < 0)[:, 0], np.linalg.norm(met - self.centre, axis=1)

    def resized(self, radius: float) -> "PlanarFront":
        """Return a front of the same form, centre and plane, with this radius."""
        growth = math.log(radius / self.radius)
        return PlanarFront(self.parameters + growth * (np.arange(self.parameters.size) <= LN_B))

    def lies_within(self, outer: "PlanarFront", tolerance: float) -> bool:
        """Return whether this front lies in the other's plane, and inside it or on it, to within `tolerance` metres."""
        _, outside, heights = outer.resized(outer.radius + tolerance).offsets_of(
            self.points(np.linspace(0, math.tau, 12))
        )
        return bool(np.abs(heights).mean() < tolerance and (outside < 0).all())

    def _ellipse(self, angles: Floats) -> Floats:
        return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) * self.semi_axes)

    @property
    def _orders(self) -> Floats:
        return np.asarray(np.arange(self.harmonics.size) // 2 + 2, float)

    def _waves(self, angles: Floats, phase: float = 0.0) -> Floats:
        """Return the value (n, harmonics) of each cosine and sine at the angles."""
        is_sine = np.arange(self.harmonics.size) % 2
        return np.asarray(np.cos(np.outer(angles, self._orders) - is_sine * np.pi / 2 + phase))

    def _swelling(self, angles: Floats) -> Floats:
        return np.asarray(np.exp(self._waves(angles) @ self.harmonics)[:, None])

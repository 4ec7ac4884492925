"""A curved fracture: its surface, and a front on that surface.

The surface is a height above a base plane. A point on it is named by its polar coordinates in that plane: an angle,
and a radius from the plane's origin.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.physics.front import Front, PlanarFront

HIGHEST_DEGREE = 5
DEGREES, _COLUMNS = np.array(
    [
        (degree, column)
        for degree in range(HIGHEST_DEGREE + 1)
        for order in range(degree % 2, degree + 1, 2)
        for column in ((2 * order - 1, 2 * order) if order else (0,))
    ]
).T
"""The height is a polynomial. Each of its terms is the radius to a degree, times one column of `harmonics`."""
FARTHEST = 1.5
"""Beyond this multiple of its `reach` a surface keeps its height, because a polynomial would run away there."""
RADIAL_NODES = (np.polynomial.legendre.leggauss(4)[0] + 1) / 2
RADIAL_WEIGHTS = RADIAL_NODES * np.polynomial.legendre.leggauss(4)[1] / 2
"""These shares of the radius and their weights integrate f(r) r dr from 0 to 1, by Gauss's rule."""
HALVINGS = 24
"""So many bisections find where a path of one metre meets the surface, to a tenth of a micrometre."""


def harmonics(angles: Floats, highest: int) -> Floats:
    """Return 1, cos θ, sin θ, cos 2θ, sin 2θ and so on up to the highest order, along a new last axis."""
    turns = np.cumprod(np.broadcast_to(np.exp(1j * angles)[..., None], (*np.shape(angles), highest)), axis=-1)
    return np.concatenate([np.ones((*np.shape(angles), 1)), turns.view(float)], axis=-1)


@dataclass(frozen=True, eq=False)
class Surface:
    """A smooth surface. Its methods take angles in radians and radii in metres, which broadcast together."""

    origin: Floats
    axes: Floats
    """The columns are the base plane's two axes and its normal."""
    reach: float
    """The radius in metres at which each term's amplitude is given. It is about that of the largest front."""
    amplitudes: Floats
    """The amplitude of each term of the height, in metres."""

    @cached_property
    def _table(self) -> Floats:
        table = np.zeros((2 * HIGHEST_DEGREE + 1, HIGHEST_DEGREE + 1))
        table[_COLUMNS, DEGREES] = self.amplitudes
        return table

    def terms(self, angles: Floats, radii: Floats) -> Floats:
        """Return the derivatives (n, terms) of the heights of n points by the amplitudes."""
        powers = np.vander(np.minimum(radii / self.reach, FARTHEST), HIGHEST_DEGREE + 1, increasing=True)
        return np.asarray(powers[:, DEGREES] * harmonics(angles, HIGHEST_DEGREE)[:, _COLUMNS])

    def heights(self, angles: Floats, radii: Floats) -> Floats:
        """Return the heights above the base plane."""
        profiles = np.moveaxis(harmonics(angles, HIGHEST_DEGREE) @ self._table, -1, 0)
        return np.asarray(np.polynomial.polynomial.polyval(np.minimum(radii / self.reach, FARTHEST), profiles, False))

    def points(self, angles: Floats, radii: Floats) -> Floats:
        """Return the positions (..., 3) in the specimen."""
        local = np.stack([radii * np.cos(angles), radii * np.sin(angles), self.heights(angles, radii)], axis=-1)
        return np.asarray(self.origin + local @ self.axes.T)

    def radial_tangents(self, angles: Floats, radii: Floats) -> Floats:
        """Return the derivatives (..., 3) of the positions by the radius."""
        rates = (self._table * np.arange(HIGHEST_DEGREE + 1))[:, 1:] / self.reach
        profiles, share = np.moveaxis(harmonics(angles, HIGHEST_DEGREE) @ rates, -1, 0), radii / self.reach
        slopes = np.polynomial.polynomial.polyval(share, profiles, False) * (share < FARTHEST)
        return np.asarray(np.stack(np.broadcast_arrays(np.cos(angles), np.sin(angles), slopes), axis=-1) @ self.axes.T)

    def area_vectors(self, angles: Floats, radii: Floats) -> Floats:
        """Return the normals (..., 3), each as long as the surface's area per unit area of the base plane."""
        turn, radii = 1e-4, np.maximum(radii, 1e-6 * self.reach)
        around = (self.points(angles + turn, radii) - self.points(angles - turn, radii)) / (2 * turn * radii[..., None])
        return np.asarray(np.cross(self.radial_tangents(angles, radii), around))

    def area_within(self, radii: Floats) -> float:
        """Return the area in m² of the curved surface inside a front with these radii at equal angles."""
        angles = np.linspace(0, math.tau, len(radii), endpoint=False)
        stretches = np.linalg.norm(self.area_vectors(angles, RADIAL_NODES[:, None] * radii), axis=-1)
        return float(math.tau * np.mean(RADIAL_WEIGHTS @ stretches * radii**2))

    def coordinates(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the angle and the radius of points (..., 3), and how far above the surface they lie."""
        x, y, z = np.moveaxis((points - self.origin) @ self.axes, -1, 0)
        angles, radii = np.arctan2(y, x) % math.tau, np.hypot(x, y)
        return angles, radii, z - self.heights(angles, radii)

    def met_by(self, starts: Floats, ends: Floats) -> Floats:
        """Return the points (n, 3) where straight paths meet the surface, or NaN if both ends are on one side."""
        side = self.coordinates(starts)[2] > 0
        crosses = side != (self.coordinates(ends)[2] > 0)
        for _ in range(HALVINGS):
            middles = (starts + ends) / 2
            is_before = ((self.coordinates(middles)[2] > 0) == side)[:, None]
            starts, ends = np.where(is_before, middles, starts), np.where(is_before, ends, middles)
        return np.where(crosses[:, None], starts, np.nan)


@dataclass(frozen=True, eq=False)
class CurvedFront(Front):
    """A front on a curved surface. Its radius is a Fourier series in the surface's angle."""

    surface: Surface
    series: Floats
    """The amplitude in metres of each column of `harmonics`. These are the front's parameters."""

    @classmethod
    def through(cls, surface: Surface, radii: Floats, highest: int) -> "CurvedFront":
        """Return the front whose series, up to the highest order, best fits radii at equal angles from zero."""
        spectrum = np.fft.rfft(radii)[: highest + 1].conj() * 2 / len(radii)
        return cls(surface, np.r_[spectrum[0].real / 2, spectrum[1:].view(float)])

    def radii(self, angles: Floats) -> Floats:
        """Return the front's radii in the base plane."""
        return np.asarray(harmonics(angles, len(self.series) // 2) @ self.series)

    def points(self, angles: Floats) -> Floats:
        return self.surface.points(angles, self.radii(angles))

    def tangents(self, angles: Floats) -> Floats:
        turn = 1e-5
        return (self.points(angles + turn) - self.points(angles - turn)) / (2 * turn)

    def normals(self, angles: Floats) -> Floats:
        vectors = self.surface.area_vectors(angles, self.radii(angles))
        return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))

    def derivatives(self, angles: Floats) -> Floats:
        outward = self.surface.radial_tangents(angles, self.radii(angles))
        return np.asarray(harmonics(angles, len(self.series) // 2)[..., None] * outward[:, None])

    def offsets_of(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        angles, radii, heights = self.surface.coordinates(points)
        return angles, radii - self.radii(angles), heights

    def crossings(self, starts: Floats, ends: Floats) -> tuple[Booleans, Floats]:
        met = self.surface.met_by(starts, ends)
        return self.encloses(met), np.linalg.norm(met - self.centre, axis=1)

    def nearest_ellipse(self) -> PlanarFront:
        """Return the flat ellipse that has the same centroid and second moments as the fracture."""
        angles = np.linspace(0, math.tau, 2 * len(self.series), endpoint=False)
        radii = self.radii(angles)
        points = self.surface.points(angles, RADIAL_NODES[:, None] * radii).reshape(-1, 3)
        areas = (RADIAL_WEIGHTS[:, None] * radii**2).ravel()
        variances, axes = np.linalg.eigh(np.cov(points.T, aweights=areas, bias=True))
        diameters = 2 * np.sqrt(variances[1:]) * axes[:, 1:]
        return PlanarFront.of_diameters(np.vstack([np.average(points, axis=0, weights=areas), diameters.T]))

    @cached_property
    def centre(self) -> Floats:
        """The point of the surface that lies at the centroid of the front's footprint on the base plane."""
        angles = np.linspace(0, math.tau, 4 * len(self.series), endpoint=False)
        radii = self.radii(angles)
        centroid = 2 / 3 * np.sum(radii**3 * np.exp(1j * angles)) / np.sum(radii**2)
        return self.surface.points(np.angle(centroid), np.abs(centroid))

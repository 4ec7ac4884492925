"""Uniform rock in closed form, and the plane in which the fracture is sought."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from inversion.common.arrays import Floats, Integers


def mirrored(points: Floats, surface: float) -> Floats:
    """Return the mirror images of points (n, 3) in a level surface."""
    return np.asarray(points * (1, 1, -1) + (0, 0, 2 * surface))


def with_images(points: Floats, surface: float) -> list[Floats]:
    """Return the points and, in a half-space, their mirror images in its surface."""
    return [points, mirrored(points, surface)] if math.isfinite(surface) else [points]


def grid_points(lines: list[Floats]) -> Floats:
    """Return every crossing (n, len(lines)) of the lines, with the last coordinate varying fastest."""
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


def uniform_poles(position: Floats, surface: float) -> Floats:
    """Return the potential (electrodes, electrodes) at one electrode for a unit current at another, in unit rock.

    `surface` is the z of a half-space's top, and infinite for a full space. An electrode's own potential is left at 0.
    """
    apart = np.array([cdist(position, each) for each in with_images(position, surface)])
    return np.asarray((1 / np.where(apart[0] > 0, apart, np.inf)).sum(axis=0) / (4 * math.pi))


def four_point(poles: Floats, electrodes: Integers) -> Floats:
    """Return the readings (..., readings) from pole potentials (..., E, E). A remote electrode, at -1, adds nothing."""
    padded = np.zeros((*poles.shape[:-2], poles.shape[-1] + 1, poles.shape[-1] + 1))
    padded[..., :-1, :-1] = poles
    a, b, m, n = electrodes.T
    return np.asarray(padded[..., a, m] - padded[..., a, n] - padded[..., b, m] + padded[..., b, n])


def paired(fields: Floats, electrodes: Integers) -> Floats:
    """Return the current pair's field times the potential pair's (points, readings), from fields (k, points, E)."""
    padded = np.concatenate([fields, np.zeros((*fields.shape[:-1], 1))], axis=-1)
    a, b, m, n = electrodes.T
    return np.asarray(sum((each[:, a] - each[:, b]) * (each[:, m] - each[:, n]) for each in padded))


@dataclass(frozen=True)
class Plane:
    """The plane of the fracture, with its own coordinates."""

    origin: Floats
    axes: Floats
    """The columns are the plane's x axis, y axis and normal."""

    def local(self, points: Floats) -> Floats:
        """Return positions (n, 3) in the plane's frame."""
        return (points - self.origin) @ self.axes

    def in_space(self, points: Floats) -> Floats:
        """Return the positions (n, 3) of points (n, 2) of the plane."""
        return self.origin + points @ self.axes[:, :2].T


@dataclass(frozen=True)
class Ellipse:
    """An ellipse, as the unit disc mapped by a symmetric matrix.

    Unlike axes and an angle, this is smooth at a circle.
    """

    centre: Floats
    matrix: Floats

    @classmethod
    def of(cls, x: float, y: float, ln_radius: float, stretch: float = 0, skew: float = 0) -> "Ellipse":
        """Return an ellipse. `stretch` and `skew` are ln(a/b)/2 times the cosine and the sine of twice its angle."""
        size = math.hypot(stretch, skew)
        shear = np.array([[stretch, skew], [skew, -stretch]]) * (math.sinh(size) / size if size else 1)
        return cls(np.array([x, y]), math.exp(ln_radius) * (math.cosh(size) * np.eye(2) + shear))

    @classmethod
    def with_axes(cls, x: float, y: float, a: float, b: float, angle: float) -> "Ellipse":
        """Return the ellipse with this centre and these semi-axes in metres, and with axis a at this
        angle in radians.
        """
        size = math.log(a / b) / 2
        return cls.of(x, y, math.log(a * b) / 2, size * math.cos(2 * angle), size * math.sin(2 * angle))

    @property
    def scale(self) -> float:
        """The ellipse's area divided by that of the unit disc."""
        return float(self.matrix[0, 0] * self.matrix[1, 1] - self.matrix[0, 1] ** 2)

    def points(self, disc: Floats) -> Floats:
        """Return the points (n, 2) to which the ellipse maps points (n, 2) of the unit disc."""
        return self.centre + disc @ self.matrix

    def rim(self, count: int = 121) -> Floats:
        """Return points (count, 2) around the ellipse's edge."""
        angles = np.linspace(0, math.tau, count)
        return self.points(np.column_stack([np.cos(angles), np.sin(angles)]))

    def reach(self, points: Floats) -> Floats:
        """Return each point's distance from the centre relative to the edge, which is below 1 inside the ellipse."""
        return np.asarray(np.linalg.norm((points - self.centre) @ np.linalg.inv(self.matrix), axis=-1))

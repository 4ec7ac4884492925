"""Polynomials on the unit disc that carry a sheet's charge or its jump in potential, with the right edge behaviour.

A conducting sheet's charge is a polynomial over sqrt(1 - r²), and a resisting sheet's jump is one times it. With Jacobi
polynomials their Fourier transforms are Bessel functions. A full space then couples only polynomials of one degree, in
closed form on any ellipse, and no singular integral is left.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from inversion.common.arrays import Floats, Integers


class Disc:
    """The polynomials up to a degree, lowest first, and a quadrature for their products."""

    def __init__(self, degree: int, conducts: bool) -> None:
        self.degree, self.conducts, self._power = degree, conducts, -0.5 if conducts else 0.5
        # A conducting sheet holds no net charge, so it needs no constant.
        pairs = [(total, wave) for total in range(int(conducts), degree + 1) for wave in range(-total, total + 1, 2)]
        totals, self._waves = np.array(pairs).T
        self._rings = (totals - np.abs(self._waves)) // 2

        heights, widths = special.roots_sh_legendre(degree + 2)
        turns = (np.arange(2 * degree + 4) + 0.5) * math.pi / (degree + 2)
        self.nodes: Floats = np.outer(np.sqrt(1 - heights**2), np.exp(1j * turns)).reshape(-1, 1).view(float)
        self.weights: Floats = np.repeat(heights * widths, turns.size) * math.tau / turns.size
        edge = np.repeat(heights, turns.size)
        self.loading: Floats = self.weights * edge ** (2 * self._power)
        """The quadrature weights for integrals of the charge or the jump."""
        values = self._values(self.nodes)
        norms = np.sqrt(self.loading @ values**2)
        self.shapes: Floats = values / norms
        """The polynomials' values (nodes, polynomials), which are orthonormal under `loading`."""
        if conducts:
            steps = 1e-6 * np.eye(2)
            inner = [(self._values(self.nodes + step) - self._values(self.nodes - step)) / 2e-6 for step in steps]
        else:
            inner = [edge[:, None] * values]
        self.inner: Floats = np.array(inner) / norms
        """The field (k, nodes, polynomials) in the sheet's own material: the potential's gradient, or its jump."""

        sizes = (-1.0) ** self._rings * 2**self._power * special.poch(self._rings + 1, self._power) / norms
        sizes /= np.sqrt(4 * (totals + self._power + 1))
        self._couplings = np.outer(sizes, sizes) * (totals[:, None] == totals)
        angles = np.arange(4 * degree + 96) * math.tau / (4 * degree + 96)
        self._directions = np.column_stack([np.cos(angles), np.sin(angles)])
        self._harmonics = _harmonics(angles, np.arange(-degree, degree + 1))

    def _values(self, points: Floats) -> Floats:
        squares, waves = (points**2).sum(axis=1, keepdims=True), np.abs(self._waves)
        radial = squares ** (waves / 2) * special.eval_jacobi(self._rings, waves, self._power, 1 - 2 * squares)
        return np.asarray(radial * _harmonics(np.arctan2(points[:, 1], points[:, 0]), self._waves))

    def interaction(self, matrix: Floats) -> Floats:
        """Return the polynomials' interaction matrix per unit area, on this matrix's ellipse in rock of unit
        conductivity.
        """
        symbol = np.linalg.norm(self._directions @ np.linalg.inv(matrix), axis=1) ** (2 * self._power)
        angular = (self._harmonics.T * symbol) @ self._harmonics * (math.tau / symbol.size)
        rows = self._waves + self.degree
        return np.asarray(self._couplings * angular[rows][:, rows])


def _harmonics(angles: Floats, waves: Integers) -> Floats:
    """Return the cosine of each wave at the angles, or the sine for a negative wave."""
    return np.asarray(np.cos(np.outer(angles, waves) + (waves < 0) * math.pi / 2))


@lru_cache(maxsize=8)
def disc_of(degree: int, conducts: bool) -> Disc:
    """Return the disc of this degree, from a cache."""
    return Disc(degree, conducts)

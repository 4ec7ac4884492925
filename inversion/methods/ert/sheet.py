"""A thin elliptical sheet in the ground, and what it adds to the potentials between the electrodes.

Its strength is a length at each point: conductance over the rock's conductivity if it conducts, and resistance times
that conductivity if it resists. The solution makes a quadratic form stationary, so the form's change with the solution
held fixed is the derivative, and no further solve is needed.
"""

import math
from functools import cached_property

import numpy as np

from inversion.common.arrays import Floats
from inversion.methods.ert.disc import disc_of
from inversion.methods.ert.ground import Ground
from inversion.methods.ert.space import Ellipse

LEAST_DEGREE, MOST_DEGREE, IMAGE_DEGREE = 8, 30, 12
DEGREES_A_HEIGHT = 4.0
"""The degree is this times the longer semi-axis over the nearest electrode's distance, which gives three digits."""


def wanted_degree(ground: Ground, ellipse: Ellipse) -> float:
    """Return the degree of the polynomials that would resolve the field of the nearest electrode."""
    local, size = ground.plane.local(ground.position), float(np.linalg.norm(ellipse.matrix, 2))
    aside = np.maximum(ellipse.reach(local[:, :2]) - 1, 0) * ellipse.scale / size
    return DEGREES_A_HEIGHT * size / max(float(np.hypot(aside, local[:, 2]).min()), 1e-9 * size)


def fitting_degree(ground: Ground, ellipse: Ellipse, least: int = LEAST_DEGREE) -> int:
    """Return the even degree to use, between `least` and MOST_DEGREE."""
    return min(max(2 * math.ceil(wanted_degree(ground, ellipse) / 2), least), MOST_DEGREE)


class Sheet:
    """The solved response of a thin sheet to a unit current at each electrode."""

    def __init__(self, ground: Ground, degree: int, ellipse: Ellipse, strength: Floats) -> None:
        """`strength` (nodes,) is in metres, at the points to which the ellipse maps the disc's nodes."""
        self.ground, self.disc, self.ellipse, self.strength = (
            ground,
            disc_of(degree, ground.conducts),
            ellipse,
            strength,
        )
        identity = np.eye(self.disc.shapes.shape[1])
        load, outer = self._load(ellipse, self.disc.shapes), self._outer(ellipse, None, self.disc.shapes)
        inner = self._inner(ellipse, strength, self.disc.inner)
        if ground.conducts:
            felt = np.linalg.solve(identity + outer @ inner, load)
            self._amounts = inner @ felt
        else:
            felt = self._amounts = np.linalg.solve(inner + outer, load)
        self._felt = felt
        self._factor = (-1 if ground.conducts else 1) / ground.conductivity
        self.anomaly: Floats = self._factor * load.T @ self._amounts
        """The change (electrodes, electrodes) of the potentials per unit current, in ohms."""

    def _blur(self, ellipse: Ellipse, degree: int) -> float:
        return 1.5 * math.sqrt(ellipse.scale) / (degree + 2)

    def _area(self, ellipse: Ellipse) -> float:
        """Return the area by which an amount is scaled.

        Charges are totals over the ellipse, and jumps are point values.
        """
        return 1.0 if self.ground.conducts else ellipse.scale

    def _load(self, ellipse: Ellipse, values: Floats) -> Floats:
        fields = self.ground.fields(ellipse.points(self.disc.nodes), ellipse, self._blur(ellipse, self.disc.degree))
        return values.T @ (fields * (self._area(ellipse) * self.disc.loading)[:, None])

    def _outer(self, ellipse: Ellipse, amounts: Floats | None, values: Floats) -> Floats:
        """Return the interaction through the rock.

        `amounts` are the polynomials' coefficients in `values`, or None for each.
        """
        ground, disc, area = self.ground, self.disc, self._area(ellipse)
        points = ellipse.points(disc.nodes)
        if (factor := ground.local_factor(points)) is not None:
            amounts = disc.shapes.T @ (values * (factor * disc.loading)[:, None])
        form = disc.interaction(ellipse.matrix) * (area**2 / ellipse.scale)
        if math.isfinite(ground.surface):
            coarse = disc_of(min(disc.degree, IMAGE_DEGREE), ground.conducts)
            spread, count = coarse.shapes * (area * coarse.loading)[:, None], coarse.shapes.shape[1]
            reflection = ground.reflection(ellipse.points(coarse.nodes), self._blur(ellipse, coarse.degree) / 2)
            if amounts is not None:
                spread = spread @ amounts[:count]
                form = amounts.T @ form @ amounts + spread.T @ reflection @ spread
                amounts = None
            else:
                form[:count, :count] += spread.T @ reflection @ spread
        form = form if amounts is None else amounts.T @ form @ amounts
        return form if factor is None else form + ground.remainder(points, values * (area * disc.loading)[:, None])

    def _material(self, ellipse: Ellipse, strength: Floats, felt: Floats) -> Floats:
        """Return the field (k, nodes, columns), scaled so that the sum of its squares is the power
        lost in the sheet.
        """
        if math.isfinite(self.ground.surface):
            # What would stand above the ground is not there.
            depths = self.ground.depths(ellipse.points(self.disc.nodes)) / self._blur(ellipse, self.disc.degree)
            strength = strength * np.maximum((1 + np.tanh(3 * depths)) / 2, 1e-6)
        if self.ground.conducts:
            felt = np.tensordot(np.linalg.inv(ellipse.matrix), felt, 1)
        weights = self.disc.weights * ellipse.scale * (strength if self.ground.conducts else 1 / strength)
        return np.asarray(felt * np.sqrt(weights)[:, None])

    def _inner(self, ellipse: Ellipse, strength: Floats, felt: Floats) -> Floats:
        scaled = self._material(ellipse, strength, felt).reshape(-1, felt.shape[-1])
        return scaled.T @ scaled

    @cached_property
    def _solution(self) -> tuple[Floats, Floats]:
        """The charge or jump at the nodes for each electrode, and the field in the sheet's material there."""
        return self.disc.shapes @ self._amounts, self.disc.inner @ self._felt

    def nearby(self, ellipse: Ellipse, strength: Floats) -> Floats:
        """Return a matrix that changes as `anomaly` does, to first order, for a slightly different sheet."""
        values, felt = self._solution
        load, inner = self._load(ellipse, values), self._inner(ellipse, strength, felt)
        outer = self._outer(ellipse, self._amounts, values)
        return np.asarray(self._factor * (load + load.T - outer + (inner if self.ground.conducts else -inner)))

    @cached_property
    def sensitive_fields(self) -> tuple[float, Floats]:
        """A factor and fields (k, nodes, electrodes), whose products are the anomaly's derivatives by
        each ln strength.
        """
        return self._factor, self._material(self.ellipse, self.strength, self._solution[1])

    def slope(self, change: Floats) -> Floats:
        """Return the anomaly's derivative for this change of ln strength at each node."""
        factor, fields = self.sensitive_fields
        return np.asarray(factor * sum((each.T * change) @ each for each in fields))

"""The fields in a heterogeneous host, as they act on a sheet in the plane. They are solved once by finite volumes.

Nearby, the rock is uniform at its local conductivity, and closed forms apply. The part that the remaining rock adds is
smooth. It is the difference of two solutions on one grid, so that the grid's own error cancels.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.ndimage import gaussian_filter

from inversion.common.arrays import Floats
from inversion.methods.ert.grid import Grid, interpolation
from inversion.methods.ert.ground import Ground
from inversion.methods.ert.host import Host, spacing
from inversion.methods.ert.network import Network
from inversion.methods.ert.space import Ellipse, Plane, grid_points

BUMPS, MOST_SAMPLES = 10, 121
"""The window has so many Gaussian bumps, and at most so many samples, along each side."""
FINE_SHARE = 0.7
"""Within this share of the window's radius, the grid is as fine as it is at the electrodes."""


@dataclass(frozen=True, kw_only=True)
class HeterogeneousGround(Ground):
    """A ground whose fields and interactions include those of the heterogeneous host."""

    lines: list[Floats]
    """The window's samples along the plane's x and y."""
    strengths: Floats
    """The ratio of each electrode's near field to its field in the reference rock."""
    further: Any
    """A spline of the rest of the electrodes' fields."""
    factor: Any
    coupling: Floats
    """The interaction between the integrals of a charge or a jump against the bumps."""

    def _inside(self, points: Floats) -> Floats:
        return np.asarray(np.clip(points, *np.array(self.lines)[:, [0, -1]].T))

    def fields(self, points: Floats, ellipse: Ellipse, blur: float) -> Floats:
        return np.asarray(super().fields(points, ellipse, blur) * self.strengths + self.further(self._inside(points)))

    def local_factor(self, points: Floats) -> Floats:
        return np.asarray(self.factor(self._inside(points)))

    def remainder(self, points: Floats, amounts: Floats) -> Floats:
        integrals = _bumps(self.lines, points).T @ amounts
        return integrals.T @ self.coupling @ integrals


def _bumps(lines: list[Floats], points: Floats) -> Floats:
    """Return the values (points, bumps) of Gaussians that overlap enough to add up to any smooth function."""
    along = [
        np.exp(-(((places[:, None] - np.linspace(line[0], line[-1], BUMPS)) * (BUMPS - 1) / np.ptp(line)) ** 2))
        for line, places in zip(lines, points.T, strict=True)
    ]
    return np.asarray((along[0][:, :, None] * along[1][:, None]).reshape(len(points), -1))


def _spline(lines: list[Floats], values: Floats) -> Any:
    across = make_interp_spline(lines[0], values.reshape(len(lines[0]), len(lines[1]), *values.shape[1:]))
    both = make_interp_spline(lines[1], np.moveaxis(across.c, 1, 0))
    return NdBSpline((across.t, both.t), np.moveaxis(both.c, 0, 1), 3)


def _probes(grid: Grid, places: Floats, plane: Plane, conducts: bool) -> Any:
    """Return the matrix that reads the potential at these places, or else the flow across the plane there."""
    if conducts:
        return interpolation(grid.lines, places)
    blocks = [
        interpolation(grid.edges(axis)[1], places) @ sparse.diags(plane.axes[axis, 2] / grid.sections(axis))
        for axis in range(3)
    ]
    return sparse.hstack(
        [*blocks, sparse.csr_matrix((len(places), grid.drops.shape[0] - grid.edges(2)[0].stop))], "csr"
    )


def _solved(network: Network, sources: Any, probes: Any, layers: Floats, conducts: bool) -> tuple[Floats, Floats]:
    """Return the electrodes' fields at the probes, and the interaction of layers (probes, k) of charge or jump."""
    spread = (probes.T @ sparse.csr_matrix(layers)).T.tocsr()
    if conducts:
        return probes @ network.potentials(sources).T, network.mutual(spread, network.potentials(spread, 1e-3))
    # A jump is a battery in each conductor that crosses the sheet.
    flows = sparse.diags(network.conductance) @ network.grid.drops
    driven, shorted = spread @ flows, (spread @ sparse.diags(network.conductance) @ spread.T).toarray()
    return (probes @ flows) @ network.potentials(sources).T, shorted - network.mutual(
        driven, network.potentials(driven, 1e-3)
    )


def heterogeneous_ground(uniform: Ground, host: Host, window: Ellipse, nodes: int) -> HeterogeneousGround:
    """Return the ground for a host. It is accurate within the square around `window`, which is a circle."""
    plane, conducts, half = uniform.plane, uniform.conducts, math.sqrt(window.scale)
    core = np.vstack([uniform.position, plane.in_space(window.centre + FINE_SHARE * (window.rim(9) - window.centre))])
    core[:, 2] = np.minimum(core[:, 2], uniform.surface)
    grid = Grid.through(core, spacing(uniform.position) / 5, nodes, uniform.surface)
    step = grid.step
    count = int(np.clip(4 * half / step, 4 * BUMPS, MOST_SAMPLES))
    lines = [middle + np.linspace(-half, half, count) for middle in window.centre]
    points = grid_points(lines)
    places, area = plane.in_space(points), (lines[0][1] - lines[0][0]) ** 2

    # A sheet between two rocks feels their mean conductivity if it conducts, and their mean resistivity if it resists.
    sides = np.array([host.at(places + side * step / 2 * plane.axes[:, 2]) for side in (-1, 1)]) / uniform.conductivity
    local = np.log(sides.mean(axis=0) if conducts else (1 / sides).mean(axis=0)).reshape(count, count)
    factor = np.exp(-gaussian_filter(local, step / math.sqrt(area), mode="nearest") / 2).ravel()
    strengths = uniform.conductivity / host.at(uniform.position) if conducts else np.ones(len(uniform.position))

    bumps = _bumps(lines, points) * (places[:, 2:] < uniform.surface)
    layers = np.where(bumps > 1e-4, area * bumps, 0)
    sources, probes = interpolation(grid.lines, uniform.position), _probes(grid, places, plane, conducts)
    fields, coupling = _solved(
        Network.of(grid, host.on(grid) / uniform.conductivity), sources, probes, layers, conducts
    )
    plain_fields, plain_coupling = _solved(Network.of(grid, 1.0), sources, probes, layers * factor[:, None], conducts)
    fitting = np.linalg.pinv(layers.T @ layers / area, 1e-4, hermitian=True)
    return HeterogeneousGround(
        uniform.position,
        plane,
        uniform.conductivity,
        conducts,
        uniform.surface,
        lines=lines,
        strengths=strengths,
        further=_spline(lines, fields - strengths * plain_fields),
        factor=_spline(lines, factor),
        coupling=fitting @ (coupling - plain_coupling) @ fitting,
    )

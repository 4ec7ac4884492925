"""The rock's conductivity in 3D, from a survey before fracturing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from inversion.bayes.occam import Slopes, Smooth, smooth_inversion
from inversion.common.arrays import Floats, Integers
from inversion.methods.ert.grid import Grid, interpolation
from inversion.methods.ert.network import Network
from inversion.methods.ert.space import four_point, uniform_poles

MOST_BLOCKS, MOST_SLOPES = 12_000, 1.5e8
CHUNK = 64


@dataclass(frozen=True)
class Host:
    """The host rock as blocks of constant conductivity in S/m. The outermost blocks extend without end."""

    lines: list[Floats]
    conductivity: Floats

    def at(self, points: Floats) -> Floats:
        """Return the conductivity (n,) at points (n, 3)."""
        return np.asarray(self.conductivity[tuple(map(_blocks, self.lines, points.T))])

    def on(self, grid: Grid) -> Floats:
        """Return the geometric mean of the conductivity over each cell of a grid."""
        shares = []
        for mine, theirs in zip(self.lines, grid.lines, strict=True):
            bounds = np.clip(np.r_[-np.inf, mine[1:-1], np.inf], theirs[:-1, None], theirs[1:, None])
            shares.append(np.diff(bounds) / np.diff(theirs)[:, None])
        return np.asarray(np.exp(np.einsum("ia,jb,kc,abc->ijk", *shares, np.log(self.conductivity), optimize=True)))


def _blocks(line: Floats, places: Floats) -> Integers:
    return np.asarray(np.searchsorted(line[1:-1], places))


def spacing(position: Floats) -> float:
    """Return the typical distance between neighbouring electrodes, in metres."""
    distinct = np.unique(position, axis=0)
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]))


class HostModel:
    """The forward model that gives the readings of a host, and their derivatives by each block's ln conductivity."""

    def __init__(self, position: Floats, electrodes: Integers, surface: float, nodes: int) -> None:
        self.electrodes, self.grid = electrodes, Grid.through(position, spacing(position) / 3.5, nodes, surface)
        self._sources = interpolation(self.grid.lines, position)
        uniform = Network.of(self.grid, 1.0)
        # No grid resolves a point source. The error is nearly the same share in any smooth rock, so it is divided out.
        self._correction = uniform_poles(position, surface) / uniform.mutual(
            self._sources, uniform.potentials(self._sources)
        )
        most = min(MOST_BLOCKS, MOST_SLOPES / len(electrodes))
        choices = map(self._coarser, range(2, 99))
        self.lines = next(lines for lines in choices if np.prod([len(each) - 1 for each in lines]) <= most)
        self.shape = tuple(len(line) - 1 for line in self.lines)

    def _coarser(self, every: int) -> list[Floats]:
        """Return the lines of blocks of so many cells.

        They count from the top, so that the blocks at a surface are whole.
        """
        found = []
        for line in self.grid.lines:
            steps = np.diff(line)
            near = np.flatnonzero(steps < 8 * self.grid.step)
            found.append(np.unique(np.r_[line[0], line[near[0] : near[-1] + 2][::-every], line[-1]]))
        return found

    @cached_property
    def _conductors(self) -> sparse.csr_matrix:
        """The conductance (blocks, conductors) that each conductor gets from a block of unit conductivity."""
        block = np.ravel_multi_index(np.ix_(*map(_blocks, self.lines, self.grid.middles)), self.shape).ravel()
        members = sparse.csr_matrix((np.ones(block.size), (np.arange(block.size), block)))
        return (self.grid.conductances @ members).T.tocsr()

    def __call__(self, ln_conductivity: Floats) -> tuple[Floats, Slopes]:
        conductivity = np.exp(ln_conductivity).ravel()
        network = Network(self.grid, self._conductors.T @ conductivity)
        potentials = network.potentials(self._sources)
        poles = self._correction * network.mutual(self._sources, potentials)
        return four_point(poles, self.electrodes), lambda: self._slopes(conductivity, potentials)

    def _slopes(self, conductivity: Floats, potentials: Floats) -> Floats:
        conductors, count = self._conductors, len(potentials)
        found, by_node = (
            np.empty((len(self.electrodes), conductivity.size), np.float32),
            np.ascontiguousarray(potentials.T),
        )
        for first in range(0, conductivity.size, CHUNK):
            rows = conductors[first : first + CHUNK]
            drops = self.grid.drops[rows.indices] @ by_node * np.sqrt(rows.data)[:, None]
            poles = np.array([each.T @ each for each in np.split(drops, rows.indptr[1:-1])]).reshape(-1, count, count)
            found[:, first : first + CHUNK] = (
                -four_point(poles * self._correction, self.electrodes).T * conductivity[first : first + CHUNK]
            )
        return np.asarray(found)


def invert_host(
    model: HostModel, uniform: float, data: Floats, error: Floats, watch: Callable[[int, float], None]
) -> tuple[Host, Smooth]:
    """Return the smoothest host that fits the readings, starting from a uniform conductivity, and the inversion."""
    found = smooth_inversion(model, np.full(model.shape, np.log(uniform)), data, error, watch)
    return Host(model.lines, np.exp(found.model)), found

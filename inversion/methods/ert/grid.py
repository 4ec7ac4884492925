"""Steady current in heterogeneous rock, by finite volumes round the nodes of a box grid.

The grid is a network of conductors: one along each edge, and one to ground from each node of a far face, which makes
the potential fall as one over the distance (Dey and Morrison 1979).
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import integrate, linalg, sparse

from inversion.common.arrays import Floats

GROWTH, REACH = 1.6, 4.0
"""Outside the core, cells grow by this factor until they are this many cores away."""
WIDEST, WIDENING = 3.0, 0.5
"""Between electrodes, cells widen by this share of the distance, up to this many of the finest."""
CLOSEST_LINES = 0.75
"""Electrodes nearer than this many steps share a grid line, because thin cells would slow the solver."""
COARSENING, CORE_QUANTILE = 1.05, 0.35
"""The step grows by this factor until the grid is small enough. Core cells lie at this quantile of all sizes."""
FAR_FIELD_LEAK = 0.65
"""The far faces have the condition dV/dn = -leak V / distance. A point source's leak is 1 at a face's middle."""


def _padding(step: float, distance: float) -> Floats:
    count = math.ceil(math.log(1 + distance / step * (GROWTH - 1) / GROWTH, GROWTH))
    return np.cumsum(step * GROWTH ** np.arange(1, count + 1))


def _graded(places: Floats, step: float) -> Floats:
    anchors = [float(places.min())]
    for place in np.unique(places).tolist():
        if place - anchors[-1] > CLOSEST_LINES * step:
            anchors.append(place)
    line = [anchors[0] - step, anchors[0]]
    for start, end in pairwise(anchors):
        samples = np.linspace(start, end, 201)
        sizes = np.minimum(step + WIDENING * np.minimum(samples - start, end - samples), WIDEST * step)
        cells = integrate.cumulative_trapezoid(1 / sizes, samples, initial=0)
        line += np.interp(np.linspace(0, cells[-1], math.ceil(cells[-1]) + 1)[1:], cells, samples).tolist()
    return np.array([*line, line[-1] + step])


def _kron(factors: list[Any]) -> Any:
    return reduce(lambda left, right: sparse.kron(left, right, format="csr"), factors)


@dataclass(frozen=True, eq=False)
class Grid:
    """A box grid whose spacing may vary along each axis."""

    lines: tuple[Floats, ...]
    """The x, y and z coordinates of the nodes, in metres."""
    closed_top: bool
    """Whether the grid's top is the surface of a half-space."""

    @classmethod
    def padded(cls, cores: list[Floats], surface: float = math.inf) -> Self:
        """Return a grid with growing cells beyond these lines, cut off at the surface if there is one."""
        far, lines = REACH * max(map(np.ptp, cores)), []
        for core in cores:
            lines.append(
                np.r_[
                    core[0] - _padding(core[1] - core[0], far)[::-1],
                    core,
                    core[-1] + _padding(core[-1] - core[-2], far),
                ]
            )
        if math.isfinite(surface):
            lines[2] = np.r_[lines[2][:-1][(lines[2][:-1] + lines[2][1:]) / 2 < surface], surface]
        return cls(tuple(lines), math.isfinite(surface))

    @classmethod
    def through(cls, points: Floats, finest: float, nodes: int, surface: float) -> Self:
        """Return a grid of at most so many nodes, whose lines pass through the points unless those are too close."""
        while math.prod((grid := cls.padded([_graded(each, finest) for each in points.T], surface)).shape) > nodes:
            finest *= COARSENING
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes along each axis."""
        return tuple(map(len, self.lines))

    @property
    def step(self) -> float:
        """The size of a typical cell of the core."""
        return float(np.quantile(np.concatenate(list(map(np.diff, self.lines))), CORE_QUANTILE))

    @cached_property
    def middles(self) -> list[Floats]:
        """The coordinates of the cells' centres along each axis."""
        return [(line[1:] + line[:-1]) / 2 for line in self.lines]

    @cached_property
    def _shares(self) -> list[Any]:
        """Return a matrix (nodes, cells) for each axis, which holds the share of each cell's width that belongs to a
        node.
        """
        return [sparse.diags([np.diff(line) / 2] * 2, [0, -1], (len(line), len(line) - 1)) for line in self.lines]

    @cached_property
    def widths(self) -> list[Floats]:
        """The widths of each node's control volume, for each axis."""
        return [np.asarray(share.sum(axis=1)).ravel() for share in self._shares]

    def _along(self, axis: int, own: Any, others: list[Any]) -> Any:
        return _kron([own if index == axis else others[index] for index in range(3)])

    @cached_property
    def _far_faces(self) -> list[tuple[int, int]]:
        return [(axis, end) for axis in range(3) for end in (0, -1) if not (self.closed_top and (axis, end) == (2, -1))]

    @cached_property
    def centre(self) -> Floats:
        """The point from which the current seems to come when it is seen from far away."""
        middle = [(line[0] + line[-1]) / 2 for line in self.lines]
        return np.array([*middle[:2], self.lines[2][-1] if self.closed_top else middle[2]])

    @cached_property
    def drops(self) -> Any:
        """The matrix (conductors, nodes) that gives the voltage across each conductor.

        The edges along x, y and z come first.
        """
        same = [sparse.identity(count, format="csr") for count in self.shape]
        edges = [self._along(axis, each[1:] - each[:-1], same) for axis, each in enumerate(same)]
        return sparse.vstack(
            [*edges, *(self._along(axis, same[axis][end], same) for axis, end in self._far_faces)], "csr"
        )

    @cached_property
    def conductances(self) -> Any:
        """The matrix (conductors, cells) that gives each conductor's conductance from the cells' conductivities."""
        blocks = [
            self._along(axis, sparse.diags(1 / np.diff(line)), self._shares) for axis, line in enumerate(self.lines)
        ]
        offsets = [line - middle for line, middle in zip(self.lines, self.centre, strict=True)]
        for axis, end in self._far_faces:
            face = np.ix_(*(each[[end]] if index == axis else each for index, each in enumerate(offsets)))
            decay = np.ravel(abs(offsets[axis][end]) / sum(each**2 for each in face))
            last_cell = sparse.identity(self.shape[axis] - 1, format="csr")[end]
            blocks.append(sparse.diags(decay) @ self._along(axis, last_cell, self._shares))
        return sparse.vstack(blocks, "csr")

    def edges(self, axis: int) -> tuple[slice, list[Floats]]:
        """Return the slice of the conductors that are edges along this axis, and the coordinates of their middles."""
        counts = [math.prod(self.shape) // count * (count - 1) for count in self.shape]
        lines = [self.middles[index] if index == axis else line for index, line in enumerate(self.lines)]
        return slice(sum(counts[:axis]), sum(counts[: axis + 1])), lines

    def sections(self, axis: int) -> Floats:
        """Return the cross-section of rock that each edge along this axis stands for, in m²."""
        sides = [np.ones(len(each) - 1) if index == axis else each for index, each in enumerate(self.widths)]
        return np.asarray(np.einsum("i,j,k->ijk", *sides).ravel())

    @cached_property
    def _modes(self) -> tuple[list[Floats], Floats]:
        """The eigenvectors of each axis and the inverse eigenvalues, into which the problem for uniform
        rock separates.
        """
        vectors, values = [], []
        for axis, line in enumerate(self.lines):
            steps = np.diff(np.eye(len(line)), axis=0)
            stiffness = steps.T / np.diff(line) @ steps
            for end in (end for each, end in self._far_faces if each == axis):
                stiffness[end, end] += FAR_FIELD_LEAK / abs(line[end] - self.centre[axis])
            value, vector = linalg.eigh(stiffness, np.diag(self.widths[axis]))
            vectors.append(vector.astype(np.float32))
            values.append(value)
        return vectors, np.asarray(1 / sum(np.ix_(*values)), np.float32)

    def roughly_solved(self, currents: Floats) -> Floats:
        """Return the potentials (k, nodes) in uniform rock of unit conductivity, with a simplified far boundary."""
        (x, y, z), inverse = self._modes
        shape, flat = (-1, *self.shape), (len(currents), self.shape[0], -1)
        spectrum = (
            x.T @ (y.T @ (currents.astype(np.float32).reshape(-1, len(z)) @ z).reshape(shape)).reshape(flat)
        ).reshape(shape)
        found = (y @ (x @ (spectrum * inverse).reshape(flat)).reshape(shape)).reshape(-1, len(z)) @ z.T
        return np.asarray(found.reshape(currents.shape), float)


def interpolation(lines: Any, points: Floats) -> Any:
    """Return the sparse matrix (points, nodes) that interpolates linearly, and holds constant beyond the ends."""
    index, weight = np.zeros((len(points), 1), np.int64), np.ones((len(points), 1))
    for line, places in zip(lines, points.T, strict=True):
        before = np.clip(np.searchsorted(line, places) - 1, 0, len(line) - 2)
        share = np.clip((places - line[before]) / (line[before + 1] - line[before]), 0, 1)
        index = (index[:, :, None] * len(line) + before[:, None, None] + (0, 1)).reshape(len(points), -1)
        weight = (weight[:, :, None] * np.column_stack([1 - share, share])[:, None]).reshape(len(points), -1)
    starts = np.arange(len(points) + 1) * index.shape[1]
    return sparse.csr_matrix((weight.ravel(), index.ravel(), starts), (len(points), math.prod(map(len, lines))))

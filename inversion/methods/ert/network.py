"""The potentials that currents raise in a grid's network of conductors."""

from typing import Any, Self

import numpy as np
from scipy import sparse

from inversion.common.arrays import Floats
from inversion.common.progress import stay_alert
from inversion.methods.ert.grid import Grid

BATCH, MOST_STEPS = 12, 2000


class Network:
    """A grid with the conductance of each of its conductors."""

    def __init__(self, grid: Grid, conductance: Floats) -> None:
        self.grid, self.conductance = grid, conductance
        self.matrix = (grid.drops.T @ sparse.diags(conductance) @ grid.drops).tocsr()
        uniform = np.asarray(grid.conductances.sum(axis=1)).ravel()
        self._scale = np.sqrt(abs(grid.drops).T @ uniform / self.matrix.diagonal())

    @classmethod
    def of(cls, grid: Grid, conductivity: Floats | float) -> Self:
        """Return the network of a grid whose cells have these conductivities."""
        return cls(grid, grid.conductances @ np.broadcast_to(conductivity, [count - 1 for count in grid.shape]).ravel())

    def potentials(self, currents: Any, tolerance: float = 1e-4) -> Floats:
        """Return the potentials (k, nodes) of k sparse sets of currents (k, nodes)."""
        found = np.empty(currents.shape)
        for first in range(0, len(found), BATCH):
            stay_alert()
            found[first : first + BATCH] = self._solved(currents[first : first + BATCH].toarray(), tolerance)
        return found

    def mutual(self, currents: Any, potentials: Floats) -> Floats:
        """Return each source's potential (k, k) at the others, in a form whose error is the square of
        the potentials'.
        """
        direct = currents @ potentials.T
        return np.asarray(direct + direct.T - np.array([potentials @ (self.matrix @ each) for each in potentials]))

    def _solved(self, residual: Floats, tolerance: float) -> Floats:
        """Solve by conjugate gradients, preconditioned with uniform rock that is scaled to the local conductivity."""
        found, direction = np.zeros_like(residual), np.zeros_like(residual)
        first = last = None
        for _ in range(MOST_STEPS):
            guess = self.grid.roughly_solved(residual * self._scale)
            guess *= self._scale
            size = np.einsum("kn,kn->k", residual, guess)
            first = size if first is None else first
            if (size <= tolerance**2 * first).all():
                return found
            for row in np.flatnonzero(size > tolerance**2 * first / 100):
                direction[row] *= 0 if last is None else size[row] / last[row]
                direction[row] += guess[row]
                flow = self.matrix @ direction[row]
                step = size[row] / (direction[row] @ flow)
                found[row] += step * direction[row]
                residual[row] -= step * flow
            last = size
        raise ArithmeticError("The potentials do not converge: the rock’s conductivity varies too much.")

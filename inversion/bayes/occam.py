"""Occam's inversion finds the smoothest model that fits the data to their errors (Wu and others 2018, eqs. 1 and 2).

The roughness is the sum of squared differences between neighbours on a box grid. A cosine transform makes it diagonal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from inversion.common.arrays import Floats

Slopes = Callable[[], Floats]
"""A function that computes the Jacobian (readings, cells) when it is needed."""
Forward = Callable[[Floats], tuple[Floats, Slopes]]
MOST_ITERATIONS, MOST_DIRECTIONS = 25, 300
COOLING = 8.0
WILD = 4.0
"""Beyond this many times the typical misfit, a reading's weight falls."""
LARGEST, LONGEST = 9.0, 1.5
"""A logarithm of the model may move at most this far from the start, and this far in one step."""
FITTED, AIMED = 1.02, 0.98
"""The search stops at the first χ² per reading. A step aims at the second, because steps tend to fall short."""
STEP_LENGTHS, STALLED = (1, 0.5, 0.2), 0.95
"""These shares of a step are tried in turn. A step has stalled if it leaves more than STALLED of the misfit."""
CONSTANT_ROUGHNESS = 0.05
"""The cost of a uniform change, as a share of the cost of the smoothest wave."""
NEARLY_LEAST, SHORTER = 1.1, 0.97
"""A misfit within this factor of the least is accepted. So is a smoother model that shortens the step this much."""


@dataclass(frozen=True)
class Smooth:
    """The smooth model, and the data that it predicts."""

    model: Floats
    predicted: Floats
    history: list[float]
    """The χ² per reading at the start and after each iteration."""


def smooth_inversion(
    forward: Forward, start: Floats, data: Floats, error: Floats, watch: Callable[[int, float], None]
) -> Smooth:
    """Return the model, in the shape of `start`.

    The search ends at a χ² of 1 per reading, or after two stalled steps.
    """
    scale = _inverse_root_roughness(start.shape)
    model, weight, (predicted, slopes) = start, 0.0, forward(start)
    stalls, history = 0, [float(np.mean(((data - predicted) / error) ** 2))]
    for iteration in range(1, MOST_ITERATIONS + 1):
        misses = np.abs(data - predicted) / error
        weights = 1 / error / np.sqrt(np.maximum(misses / (WILD * max(1.5 * np.median(misses), 1)), 1))
        misfit = np.mean((weights * (data - predicted)) ** 2)
        if misfit <= FITTED:
            break
        watch(iteration, history[-1])
        jacobian = slopes()
        jacobian *= weights[:, None].astype(jacobian.dtype)
        aim = weights * (data - predicted) + jacobian @ (model - start).ravel().astype(jacobian.dtype)
        problem = _Projected(jacobian, scale, aim)
        # The linear prediction fails over a long step, so the weight of the roughness is lowered gradually.
        weight = max(problem.weight_for(max(misfit / 10, AIMED)), weight / COOLING)
        weight, step = problem.step(model - start, weight)
        del jacobian, problem
        for length in STEP_LENGTHS:
            trial = model + length * step
            tried, slopes = forward(trial)
            if (reached := np.mean((weights * (data - tried)) ** 2)) < misfit:
                break
        if not reached < misfit:
            break
        model, predicted = trial, tried
        history.append(float(np.mean(((data - predicted) / error) ** 2)))
        stalls = stalls + 1 if reached > STALLED * misfit else 0
        if stalls == 2:
            break
    return Smooth(model, predicted, history)


def _inverse_root_roughness(shape: tuple[int, ...]) -> Floats:
    squares = np.asarray(sum(np.ix_(*(4 * np.sin(np.pi * np.arange(count) / (2 * count)) ** 2 for count in shape))))
    # A constant has no roughness. It is nearly free.
    return np.asarray(np.maximum(squares, CONSTANT_ROUGHNESS * squares[squares > 0].min()) ** -0.5)


class _Projected:
    """The linearised problem on a Krylov space, where many weights of the roughness can be tried cheaply."""

    def __init__(self, jacobian: Floats, scale: Floats, aim: Floats) -> None:
        self._jacobian, self._scale, self._count, length = jacobian, scale, aim.size, float(np.linalg.norm(aim))
        basis = np.zeros((min(MOST_DIRECTIONS, aim.size) + 1, aim.size))
        basis[0], diagonal, beside = aim / length, [], []
        for index in range(len(basis) - 1):
            vector = jacobian @ self._smoothed(basis[index]).ravel().astype(jacobian.dtype)
            diagonal.append(float(basis[index] @ vector))
            for _ in range(2):
                vector = vector - basis[: index + 1].T @ (basis[: index + 1] @ vector)
            if (size := float(np.linalg.norm(vector))) <= 1e-7 * max(diagonal):
                break
            basis[index + 1] = vector / size
            beside.append(size)
        values, vectors = linalg.eigh_tridiagonal(diagonal, beside[: len(diagonal) - 1])
        self._values, self._parts = np.maximum(values, 0), length * vectors[0]
        self._vectors = basis[: len(diagonal)].T @ vectors

    def _smoothed(self, residual: Floats) -> Floats:
        image = (residual.astype(self._jacobian.dtype) @ self._jacobian).astype(float).reshape(self._scale.shape)
        return np.asarray(fft.idctn(fft.dctn(image, norm="ortho") * self._scale**2, norm="ortho"))

    def weight_for(self, wanted: float) -> float:
        """Return the greatest weight of the roughness that should give the wanted misfit, or else nearly
        the least one.
        """
        weights = (self._values.max() or 1.0) * np.geomspace(10, 1e-7, 400)[:, None]
        misfits = ((self._parts * weights / (self._values + weights)) ** 2).sum(axis=1) / self._count
        return float(weights[np.argmax(misfits <= max(wanted, NEARLY_LEAST * misfits[-1])), 0])

    def step(self, here: Floats, weight: float) -> tuple[float, Floats]:
        """Return a weight and the step towards its model. The weight is raised if that shortens too long a step."""
        step = np.clip(self._model(weight), -LARGEST, LARGEST) - here
        while (
            np.abs(step).max() > LONGEST
            and np.abs(smoother := self._model(2 * weight) - here).max() < SHORTER * np.abs(step).max()
        ):
            weight, step = 2 * weight, smoother
        return weight, step * min(1, LONGEST / np.abs(step).max())

    def _model(self, weight: float) -> Floats:
        return self._smoothed(self._vectors @ (self._parts / (self._values + weight)))

"""The smoothest model that fits the data to their errors: equations 1 and 2 of the paper.

The roughness is the sum of squared differences between neighbours on a box grid. A cosine transform makes it diagonal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from inversion.common.arrays import Floats

Slopes = Callable[[], Floats]
"""The Jacobian, (readings, cells), made only when it is wanted."""
Forward = Callable[[Floats], tuple[Floats, Slopes]]
MOST_ITERATIONS, MOST_DIRECTIONS = 25, 300
COOLING = 8.0
WILD = 4.0
"""Beyond this many times the typical misfit, a reading's weight falls."""
LARGEST, LONGEST = 9.0, 1.5
"""The furthest that a logarithm may move from the start, and in one step."""
FITTED, AIMED = 1.02, 0.98
"""Chi-squared a reading: near enough to one to stop, and the aim of a step, which tends to fall short."""
STEP_LENGTHS, STALLED = (1, 0.5, 0.2), 0.95
"""Shares of a step that are tried in turn; and the share of the misfit that is left by one that gains nothing."""
CONSTANT_ROUGHNESS = 0.05
"""What a uniform change costs, as a share of the smoothest wave's cost."""
NEARLY_LEAST, SHORTER = 1.1, 0.97
"""A misfit this near the least attainable is taken; a smoother model is, if it shortens the step this much."""


@dataclass(frozen=True)
class Smooth:
    model: Floats
    predicted: Floats
    history: list[float]
    """Chi-squared for each reading, at the start and after each iteration."""


def smooth_inversion(
    forward: Forward, start: Floats, data: Floats, error: Floats, watch: Callable[[int, float], None]
) -> Smooth:
    """Occam's inversion. It ends at a chi-squared of 1 a reading, or when two steps in a row stall."""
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
        # A long step promises more than it keeps, so the roughness is let in gradually.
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
    """The linearised problem on a Krylov space, where every weight of the roughness is tried at no cost."""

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
        """The greatest weight of the roughness that promises that misfit, or else nearly the least."""
        weights = (self._values.max() or 1.0) * np.geomspace(10, 1e-7, 400)[:, None]
        misfits = ((self._parts * weights / (self._values + weights)) ** 2).sum(axis=1) / self._count
        return float(weights[np.argmax(misfits <= max(wanted, NEARLY_LEAST * misfits[-1])), 0])

    def step(self, here: Floats, weight: float) -> tuple[float, Floats]:
        """A step towards the model of that weight, or of a greater one if that is nearer and this one too far."""
        step = np.clip(self._model(weight), -LARGEST, LARGEST) - here
        while (
            np.abs(step).max() > LONGEST
            and np.abs(smoother := self._model(2 * weight) - here).max() < SHORTER * np.abs(step).max()
        ):
            weight, step = 2 * weight, smoother
        return weight, step * min(1, LONGEST / np.abs(step).max())

    def _model(self, weight: float) -> Floats:
        return self._smoothed(self._vectors @ (self._parts / (self._values + weight)))

"""The compiled steps of the Levenberg-Marquardt method. The caller runs the forward model between the steps.

The parameters are measured in prior standard deviations, so that damping restrains only what the data leave uncertain.
The noise level is not a parameter: the cost of each point is taken at that point's best sigma.
"""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled_fastmath, inlined

LONGEST_STEP = 2.0
COST, SIGMA, DAMPING, GROWTH, PROMISED = range(5)
"""These are the positions of the scalars in the last row of the state."""
HERE, DOWNHILL, STEP, SOLVED = range(-5, -1)
"""These rows precede the last. The first h rows hold the Hessian, and the next h its damped Cholesky factor."""
NEWTON_STEPS, LONGEST_LN_STEP, SETTLED_LN_STEP = 60, 1.5, 1e-5
"""These limit the search for Student's scale, in ln variance. The cost is nearly linear far from its minimum."""
FASTEST_RELIEF, LEAST_DAMPING_AFTER_FAILURE = 0.2, 0.3
"""The damping falls by at most the first factor after a good step, and is at least the second after a bad one."""


def new_state(count: int) -> Floats:
    """Return the array in which `advance` keeps its state, for `count` parameters."""
    state = np.zeros((2 * count + 5, max(count, 5)))
    state[-1, :4] = math.inf, 0, 1, 2
    return state


@inlined
def _best_sigma(residual: Floats, student_dof: float, least: float, guess: float) -> tuple[float, float]:
    """Return the best noise scale and its misfit."""
    count = residual.size
    total = 0.0
    for value in residual:
        total += value * value
    sigma = max(math.sqrt(total / count), least)
    if math.isinf(student_dof) or not math.isfinite(sigma):
        return sigma, count / 2 if sigma > least else total / (2 * least * least)
    variance = min(guess, sigma) ** 2 if guess > 0 else sigma**2
    # Newton's method in ln variance, in which the cost is convex.
    for _ in range(NEWTON_STEPS):
        pull = bend = 0.0
        for value in residual:
            share = value * value / (value * value + student_dof * variance)
            pull += share
            bend += share * (1 - share)
        step = min(max((pull - count / (student_dof + 1)) / (bend + 1e-12), -LONGEST_LN_STEP), LONGEST_LN_STEP)
        variance = max(variance * math.exp(step), least * least)
        if abs(step) < SETTLED_LN_STEP or variance == least * least:
            break
    # Logarithms are slow, so one logarithm is taken of a product of many terms.
    logs, product = 0.0, 1.0
    for value in residual:
        product *= 1 + value * value / (student_dof * variance)
        if product > 1e100:
            logs, product = logs + math.log(product), 1.0
    return math.sqrt(variance), (student_dof + 1) / 2 * (logs + math.log(product))


@inlined
def _linearise(state: Floats, residual: Floats, slopes: Floats, std: Floats, student_dof: float) -> None:
    sigma = state[-1, SIGMA]
    weights = np.empty(residual.size)
    for n in range(residual.size):
        weights[n] = 1.0 if math.isinf(student_dof) else (student_dof + 1) / (student_dof + (residual[n] / sigma) ** 2)
    # Student's weights overstate the curvature; scaled to its expectation, the steps are of the right length.
    stiffness = 1.0 if math.isinf(student_dof) else (student_dof + 2) / (student_dof + 3)
    for i in range(std.size):
        first = slopes[i]
        pull = 0.0
        for n in range(residual.size):
            pull += weights[n] * first[n] * residual[n]
        state[DOWNHILL, i] = pull * std[i] / sigma**2 - state[HERE, i]
        for j in range(i + 1):
            second = slopes[j]
            total = 0.0
            for n in range(residual.size):
                total += weights[n] * first[n] * second[n]
            state[i, j] = state[j, i] = stiffness * total * std[i] * std[j] / sigma**2 + (i == j)


@inlined
def _solve(state: Floats, count: int, damping: float) -> float:
    """Solve for the step by Cholesky's method. Return the step's dot product with the downhill direction."""
    for i in range(count):
        for j in range(i + 1):
            total = state[i, j] + damping * (i == j)
            for k in range(j):
                total -= state[count + i, k] * state[count + j, k]
            state[count + i, j] = math.sqrt(max(total, 1.0)) if i == j else total / state[count + j, j]
    product = 0.0
    for i in range(count):
        total = state[DOWNHILL, i]
        for k in range(i):
            total -= state[count + i, k] * state[SOLVED, k]
        state[SOLVED, i] = total / state[count + i, i]
        product += state[SOLVED, i] ** 2
    for i in range(count - 1, -1, -1):
        total = state[SOLVED, i]
        for k in range(i + 1, count):
            total -= state[count + k, i] * state[STEP, k]
        state[STEP, i] = total / state[count + i, i]
    return product


@compiled_fastmath
def advance(
    state: Floats, trial: Floats, predicted: Floats, slopes: Floats, data: Floats, mean: Floats, std: Floats,
    student_dof: float, least_sigma: float, tolerance: float,
) -> tuple[bool, bool]:  # fmt: skip
    """Take the forward model's predictions at `trial`, and overwrite `trial` with the next point to try.

    `slopes` is the transposed Jacobian. Return whether the point was the best so far, and whether to stop.
    """
    count, scalars = mean.size, state[-1]
    residual = data - predicted
    sigma, misfit = _best_sigma(residual, student_dof, least_sigma, scalars[SIGMA])
    cost = data.size * math.log(sigma) + misfit
    for i in range(count):
        cost += 0.5 * ((trial[i] - mean[i]) / std[i]) ** 2

    better = cost < scalars[COST]
    if better:
        if scalars[PROMISED] > 0:
            gain = min((scalars[COST] - cost) / scalars[PROMISED], 1.0)
            scalars[DAMPING] *= max(FASTEST_RELIEF, 1 - (2 * gain - 1) ** 3)
        scalars[COST], scalars[SIGMA], scalars[GROWTH] = cost, sigma, 2.0
        for i in range(count):
            state[HERE, i] = (trial[i] - mean[i]) / std[i]
        _linearise(state, residual, slopes, std, student_dof)
        if not _solve(state, count, 0.0) > 2 * tolerance:
            return True, True
    elif not scalars[PROMISED] > tolerance / 100:
        return False, True
    else:
        scalars[DAMPING] = max(scalars[DAMPING], LEAST_DAMPING_AFTER_FAILURE) * scalars[GROWTH]
        scalars[GROWTH] *= 2

    product = _solve(state, count, scalars[DAMPING])
    length = 0.0
    for i in range(count):
        length += state[STEP, i] ** 2
    share = min(1.0, LONGEST_STEP / math.sqrt(length))
    scalars[PROMISED] = share * product - 0.5 * share**2 * (product - scalars[DAMPING] * length)
    for i in range(count):
        trial[i] = mean[i] + std[i] * (state[HERE, i] + share * state[STEP, i])
    return better, False

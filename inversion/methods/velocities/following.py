"""The compiled loops that smooth a pair's traces and follow an arrival from shot to shot."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled
from inversion.experiment.waveforms import Traces

TEMPLATE_BEFORE, TEMPLATE_AFTER, FIRST_SWING, LONGEST_JUMP = 1.25, 0.9, 1.75, 2.5
"""In periods, the template's extent before and after the onset, its part up to the first swing, and the largest shift.
"""
TEMPLATE_MEMORY = 0.6
"""The old template's share in the new: it averages about four shots."""
ROUNDING = 1e-13
"""A window's energy is a difference of running sums, and is not known below this share of their total."""


@compiled
def _correlate(values: NDArray[Any], weights: NDArray[Any], out: NDArray[Any]) -> None:
    """Add to each `out[i]` the product of the weights with the values from `values[i]` on."""
    count, whole = len(out), len(weights) // 4 * 4
    # With four weights in each pass, the loop no longer waits for its loads and stores of `out`.
    for tap in range(0, whole, 4):
        a, b, c, d = weights[tap], weights[tap + 1], weights[tap + 2], weights[tap + 3]
        at_a, at_b, at_c, at_d = values[tap:], values[tap + 1 :], values[tap + 2 :], values[tap + 3 :]
        for index in range(count):
            out[index] += (a * at_a[index] + b * at_b[index]) + (c * at_c[index] + d * at_d[index])
    for tap in range(whole, len(weights)):
        weight, shifted = weights[tap], values[tap:]
        for index in range(count):
            out[index] += weight * shifted[index]


@compiled
def blurred(traces: Traces, end: int, deviation: float) -> Traces:
    """Return the first `end` samples of the traces, smoothed as by `filters.smoothed` and several times faster."""
    reach = int(4 * deviation + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    weights = (bell / bell.sum()).astype(np.float32)
    found, padded = np.zeros((len(traces), end), np.float32), np.empty(end + 2 * reach, np.float32)
    for row in range(len(traces)):
        inner, trace = padded[reach:], traces[row]
        for index in range(end):
            inner[index] = trace[index]
        for index in range(reach):
            padded[reach - 1 - index], padded[reach + end + index] = (
                trace[min(index, end - 1)],
                trace[max(end - 1 - index, 0)],
            )
        _correlate(padded, weights, found[row])
    return found


@compiled
def _slid_along(values: Floats, template: Floats) -> tuple[Floats, Floats]:
    """Return the products of a zero-mean template with each window, and the same divided by the windows' norms."""
    count = len(template)
    sums, squares = np.zeros(len(values) + 1), np.zeros(len(values) + 1)
    for index, value in enumerate(values):
        sums[index + 1], squares[index + 1] = sums[index] + value, squares[index] + value * value
    products, matches = np.zeros(len(values) - count + 1), np.empty(len(values) - count + 1)
    _correlate(values, template, products)
    least, later_sums, later_squares = ROUNDING * squares[-1] or 1.0, sums[count:], squares[count:]
    for first in range(len(products)):
        energy = later_squares[first] - squares[first] - (later_sums[first] - sums[first]) ** 2 / count
        matches[first] = products[first] / math.sqrt(max(energy, least))
    return products, matches


@compiled
def _unit(piece: Floats) -> Floats:
    return piece / (math.sqrt((piece * piece).sum()) or 1.0)


@compiled
def _cut(trace: Traces, place: float, before: int, after: int) -> Floats:
    """Return the piece of a trace around a fractional sample, with zero mean and unit norm."""
    piece = np.empty(before + after + 1)
    for index in range(len(piece)):
        at = min(max(place + index - before, 0.0), len(trace) - 1.0)
        low = min(int(at), len(trace) - 2)
        piece[index] = trace[low] + (at - low) * (np.float64(trace[low + 1]) - trace[low])
    return _unit(piece - piece.mean())


@compiled
def _vertex(values: Floats) -> float:
    """Return the fractional index of the largest value."""
    index = int(values.argmax())
    if index == 0 or index == len(values) - 1:
        return float(index)
    bend = values[index - 1] - 2 * values[index] + values[index + 1]
    return float(index + min(max(0.5 * (values[index - 1] - values[index + 1]) / bend, -0.5), 0.5) if bend else index)


@compiled
def follow(
    traces: Traces, anchor: int, onset: float, period: float, earliest: int, visible: Floats, least: float
) -> Floats:
    """Return the onset in samples and its correlation (2, shots), from the shot `anchor` outwards. No match gives NaN.

    Half the template is quiet, so a later cycle matches worse than the first. A match needs a swing of at least
    `visible` (shots,), and a correlation of at least `least`.
    """
    found = np.full((2, len(traces)), np.nan)
    found[0, anchor], found[1, anchor] = onset, 1
    before, after, reach = round(TEMPLATE_BEFORE * period), round(TEMPLATE_AFTER * period), round(LONGEST_JUMP * period)
    swing = round(FIRST_SWING * period) + 1
    for direction in (1, -1):
        place, template = onset, _cut(traces[anchor], onset, before, after)
        for row in range(anchor + direction, len(traces) if direction > 0 else -1, direction):
            lowest = max(round(place) - reach, earliest, before)
            near = traces[row, lowest - before : round(place) + reach + after + 1].astype(np.float64)
            if len(near) < len(template):
                continue
            products, correlations = _slid_along(near, template)
            correlations *= products * np.abs(template).max() >= visible[row]
            best = int(correlations.argmax())
            if correlations[best] < least:
                continue
            # Then by the first swing alone: the later ones stretch and shrink with the wave's period.
            first, last = max(best - swing // 10, 0), min(best + swing // 10, len(products) - 1)
            matches = _slid_along(near[first : last + swing], template[:swing] - template[:swing].mean())[1]
            place = lowest + first + _vertex(matches)
            # The template changes slowly with the wave, and averages the noise.
            template = _unit(
                TEMPLATE_MEMORY * template + (1 - TEMPLATE_MEMORY) * _cut(traces[row], place, before, after)
            )
            found[0, row], found[1, row] = place, min(correlations[best], 1.0)
    return found

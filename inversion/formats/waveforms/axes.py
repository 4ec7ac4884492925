"""Deciding which axis of an array is which. The standard order is used unless the data contradict it."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import Sketch, quoted
from inversion.common.words import counted
from inversion.formats.waveforms.held import AXIS_NAMES, Axes, HeldArray, in_our_order

KEY, SAMPLE = "axes", "sample"
SHORTEST_TRACE = 32
LONG_AXIS = 256
"""An axis this long may be a trace even if another is longer."""
LIVELIER = 2
"""Values vary far more along a trace than from shot to shot. Noise alone gives a ratio of one."""
DRAWN, COLUMNS = 6, 160
"""The number of traces in a sketch, and its width in points."""
MOST_LOOKED_AT = 20_000
"""At most so many samples of a trace are examined."""


def axes_of(array: HeldArray, is_ours: bool) -> Axes | None:
    """Return the axes, or None while the question is open. An array that `is_ours` should have the standard order."""
    if (hint := array.source.hint(KEY)) is not None:
        return _parsed(hint, array)
    if is_ours and len(array.shape) == len(AXIS_NAMES) and not _runs_another_way(array):
        return AXIS_NAMES
    orders = _orders(array)
    corners = {axis: _traces_along(array, axis) for axis in {order.index(SAMPLE) for order in orders}}
    traces = {order: in_our_order(corners[order.index(SAMPLE)], order) for order in orders}
    orders.sort(key=lambda order: -round(_likeness(traces[order]), 1))
    answer = replace(array.source, preview=()).ask(
        KEY,
        f"{quoted(array.name)} is {array.size_in_words}. Which axis is which?",
        [", ".join(order) for order in orders],
        labels=[" × ".join(map(counted, array.shape, order)) for order in orders],
        sketches=[_sketch(traces[order]) for order in orders],
    )
    return None if answer is None else _parsed(answer, array)


def _parsed(text: str, array: HeldArray) -> Axes:
    axes = tuple(word.removesuffix("s") for word in re.findall("[a-z]+", text.lower()))
    if len(set(axes) & set(AXIS_NAMES)) != len(axes) or len(axes) != len(array.shape) or SAMPLE not in axes:
        example = ", ".join(AXIS_NAMES[-len(array.shape) :])
        array.source.fail(
            f"{KEY} = {quoted(text)} under [waveforms] does not fit {quoted(array.name)}, which is "
            f"{array.size_in_words}. Name each axis once, from {', '.join(AXIS_NAMES)}: as in “{example}”."
        )
    return axes


def _runs_another_way(array: HeldArray) -> bool:
    """Return whether the longest axis is more like a trace than the last, as when MATLAB's h5write reverses them."""
    longest, last = int(np.argmax(array.shape)), len(array.shape) - 1
    if array.shape[longest] < max(SHORTEST_TRACE, array.shape[last] + 1):
        return False
    if array.shape[last] < SHORTEST_TRACE:
        return True
    most = {longest: MOST_LOOKED_AT // 10, last: MOST_LOOKED_AT // 10}
    values = array.corner([most.get(axis, 2) for axis in range(last + 1)])
    return bool(values.var(axis=longest).mean() > LIVELIER * values.var(axis=last).mean())


def _orders(array: HeldArray) -> list[Axes]:
    """Return the orders with the samples along a long axis.

    Orders that differ only in axes of length one count once.
    """
    distinct: dict[Axes, Axes] = {}
    by_length = sorted(range(len(array.shape)), key=lambda axis: -array.shape[axis])
    for axis in (by_length[0], *(each for each in by_length[1:2] if array.shape[each] >= LONG_AXIS)):
        for others in permutations(AXIS_NAMES[:-1], len(array.shape) - 1):
            order = (*others[:axis], SAMPLE, *others[axis:])
            distinct.setdefault(tuple(name for name, n in zip(order, array.shape, strict=True) if n > 1), order)
    return list(distinct.values())


def _traces_along(array: HeldArray, axis: int) -> Floats:
    return array.corner([MOST_LOOKED_AT if each == axis else DRAWN for each in range(len(array.shape))])


def _likeness(traces: Floats) -> float:
    """Return how well a trace repeats in the next sequence, from −1 to 1. It repeats well if the order is right."""
    if len(traces) < 2:
        return 0.5
    centred = traces - traces.mean(axis=-1, keepdims=True)
    return float(np.sum(centred[1:] * centred[:-1]) / (np.sum(centred**2) * (1 - 1 / len(traces)) + 1e-300))


def _sketch(traces: Floats) -> Sketch:
    """Return a sketch of the loudest pair, since a dead channel would show nothing."""
    source, receiver = np.unravel_index(np.argmax(traces[0].std(axis=-1)), traces.shape[1:3])
    groups = {
        f"S{source + 1}–R{receiver + 1} by sequence": traces[:, source, receiver],
        f"S{source + 1} by receiver": traces[0, source],
    }
    return [(caption, [_outline(trace) for trace in group]) for caption, group in groups.items()]


def _outline(trace: Floats) -> list[int]:
    """Return the lowest and the highest value of each stretch, so that no pulse falls between two points."""
    trace = trace - np.median(trace)
    if len(trace) > COLUMNS:
        starts = np.linspace(0, len(trace), COLUMNS // 2, endpoint=False).astype(int)
        trace = np.c_[np.minimum.reduceat(trace, starts), np.maximum.reduceat(trace, starts)].ravel()
    return list(np.rint(100 * trace / (np.abs(trace).max() or 1)).astype(int).tolist())

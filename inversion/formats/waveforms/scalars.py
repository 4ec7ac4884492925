"""The numbers that stand beside an array of waveforms: its sampling rate, start time and scale."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from inversion.common import units as u
from inversion.experiment import Layout
from inversion.formats.reading import Source, settled
from inversion.formats.waveforms.held import Contents, HeldArray
from inversion.formats.waveforms.raw import layout_of

RATE_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6}
STEP_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
LIKELY_RATES = (1e5, 1e10)
"""An interpretation of a number is offered only if it gives a rate between these, in Hz."""
EVEN_STEPS = 0.1
"""A clock's steps may differ by this share, because single precision rounds them."""
NONE = "none"

Clock = tuple[float, float | None]
"""The sampling rate, and the first sample's time if that is given with it."""


def describe(array: HeldArray, contents: Contents, shape: Sequence[int] | None) -> Layout | None:
    """Return the layout for a `shape` in standard order.

    While that is unknown, only ask the questions and return None.
    """
    source = array.source
    own = _numbers({**contents.numbers, **array.attributes})
    numbers = _numbers(source.reading.experiment.options.get(source.hints, {})) | own
    rate, start = _quantity(numbers, "sampling_rate", u.MHZ), _quantity(numbers, "start_time", u.US)
    if rate is None:
        rate, clock_start = _asked_clock(source, dict(_readings(own, contents.arrays, array)))
        start = clock_start if start is None else start
    return (
        layout_of(source, shape, array.dtype, rate, numbers.get("volts_per_count") or 1.0, start or 0.0)
        if shape
        else None
    )


def _asked_clock(source: Source, readings: Mapping[tuple[str, str], Clock]) -> Clock:
    if readings:
        clocks = {f"{name} in {unit}": clock for (name, unit), clock in readings.items()}
        labels = [f"{choice}, which gives {1e-6 * rate:.6g} MHz" for choice, (rate, _) in clocks.items()]
        prompt = "What gives the sampling rate?"
        answer = settled(source.ask("sampling_from", prompt, [*clocks, NONE], labels=[*labels, "None of these"]))
        if answer != NONE:
            return clocks[answer]
    return 1e6 * source.ask_number("sampling_rate_MHz", "At how many MHz was it sampled?", 1e-3, 1e5), None


def _readings(
    numbers: Mapping[str, float], arrays: Sequence[HeldArray], traces: HeldArray
) -> Iterator[tuple[tuple[str, str], Clock]]:
    """Yield the likely ways to read a number as a rate or a step, or a vector as the samples' times, by
    name and unit.
    """
    found: dict[tuple[str, str], Clock] = {}
    for name, number in numbers.items():
        if number > 0:
            found |= {(name, unit): (number * size, None) for unit, size in RATE_UNITS.items()}
            found |= {(name, unit): (1 / number / size, None) for unit, size in STEP_UNITS.items()}
    for each in arrays:
        if each is not traces and each.is_real and each.size == max(each.shape) == max(traces.shape) > 2:
            times = each.corner(each.shape).ravel()
            step = (times[-1] - times[0]) / (len(times) - 1)
            if step > 0 and np.ptp(np.diff(times)) < EVEN_STEPS * step:
                found |= {(each.name, unit): (1 / step / size, times[0] * size) for unit, size in STEP_UNITS.items()}
    return ((key, clock) for key, clock in found.items() if LIKELY_RATES[0] <= clock[0] <= LIKELY_RATES[1])


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: number for name, value in values.items() if (number := as_number(value)) is not None}


def as_number(value: Any) -> float | None:
    """Return a value as a single finite number, or None."""
    try:
        number = float(np.asarray(value).item())
    except (ValueError, TypeError):
        return None
    return number if math.isfinite(number) else None


def _quantity(numbers: Mapping[str, float], name: str, like: u.Unit) -> float | None:
    for key, number in reversed(list(numbers.items())):
        if (written := u.unit_after(name, key.rsplit("/", 1)[-1])) and (size := u.size_of(written, like)):
            return number * size
    return None

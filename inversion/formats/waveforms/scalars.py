"""The numbers that stand beside an array of waveforms, under names that end in their unit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from inversion.common import units as u
from inversion.experiment import Layout
from inversion.formats.reading import Source
from inversion.formats.waveforms.raw import check_array, layout_of

ARRAY = "waveforms"


def is_array_name(name: str) -> bool:
    return name.lower() == ARRAY


def no_array(names: Sequence[str]) -> str:
    held = f" It holds {', '.join(name[:40] for name in names[:8])}." if names else ""
    return f"It has no array named {ARRAY}.{held} Save the traces under that name."


def describe(source: Source, shape: Sequence[int], dtype: np.dtype[Any], scalars: Mapping[str, Any]) -> Layout:
    check_array(source, shape, dtype)
    source.header = [source.file.suffix, *sorted(scalars)]
    hinted = source.reading.experiment.options.get(source.hints, {})
    numbers = {name: number for name, value in {**hinted, **scalars}.items() if (number := _number(value)) is not None}
    rate = _quantity(numbers, "sampling_rate", u.MHZ)
    if rate is None:
        rate = 1e6 * source.ask_number("sampling_rate_MHz", "At how many MHz was it sampled?", 1e-3, 1e5)
    scale = numbers.get("volts_per_count") or 1.0
    return layout_of(source, shape, dtype, rate, scale, _quantity(numbers, "start_time", u.US) or 0.0)


def _number(value: Any) -> float | None:
    try:
        number = float(np.asarray(value).item())
    except (ValueError, TypeError):
        return None
    return number if math.isfinite(number) else None


def _quantity(numbers: Mapping[str, float], name: str, like: u.Unit) -> float | None:
    for key, number in reversed(list(numbers.items())):
        if (written := u.unit_after(name, key)) and (size := u.size_of(written, like)):
            return number * size
    return None

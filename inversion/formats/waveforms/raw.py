"""Waveforms that are plain arrays in files. Formats that are packed, or in another order, are copied into these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.experiment import Layout, Waveforms
from inversion.formats import limits
from inversion.formats.files import Scratch
from inversion.formats.reading import Source

SAMPLES = 3
"""The index of the axis along a trace."""
AXES = "[sequence, source, receiver, sample]"


@dataclass(frozen=True)
class RawArray:
    """An array [sequence, source, receiver, sample] in C order, which begins at `offset` in a file."""

    location: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def sequence_bytes(self) -> int:
        """The size of one sequence in the file."""
        return math.prod(self.shape[1:]) * self.dtype.itemsize

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        """Return the samples at these ranges of indices."""
        # Plain reads: a memory map would count the whole file against the process.
        block = np.empty((len(sequences), len(sources), len(receivers), self.shape[3]), self.dtype)
        trace_bytes = self.shape[3] * self.dtype.itemsize
        with self.location.open("rb", buffering=0) as stream:
            for i, sequence in enumerate(sequences):
                for j, source in enumerate(sources):
                    trace = (sequence * self.shape[1] + source) * self.shape[2] + receivers.start
                    stream.seek(self.offset + trace * trace_bytes)
                    if stream.readinto(block[i, j].view(np.uint8).data) != block[i, j].nbytes:
                        raise OSError(f"{self.location} became shorter while it was read")
        return block


class RawWaveforms(Waveforms):
    """A recording that consists of arrays lying end to end along one axis."""

    def __init__(self, layout: Layout, arrays: Sequence[RawArray], scratch: Scratch, axis: int = SAMPLES) -> None:
        super().__init__(layout)
        self._arrays, self._axis = arrays, axis
        self._scratch = scratch  # Keeps the spooled files alive.

    @property
    def only_array(self) -> RawArray | None:
        """The array that holds the whole recording, or None if there are several."""
        return self._arrays[0] if len(self._arrays) == 1 else None

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        wanted, blocks, start = [sequences, sources, receivers, range(self.layout.samples)], [], 0
        along = wanted[self._axis]
        for array in self._arrays:
            length = array.shape[self._axis]
            wanted[self._axis] = range(max(along.start - start, 0), min(along.stop - start, length))
            if wanted[self._axis]:
                blocks.append(as_kept(array.block(*wanted[:SAMPLES]), self.layout))
            start += length
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=self._axis)


def as_kept(samples: NDArray[Any], layout: Layout) -> NDArray[Any]:
    """Return samples in the type in which the layout stores them."""
    with np.errstate(over="ignore", invalid="ignore"):
        return samples.astype(layout.dtype, copy=False)


def layout_of(
    source: Source, shape: Sequence[int], dtype: np.dtype[Any], rate: float, scale: float = 1.0, start: float = 0.0
) -> Layout:
    """Return the layout of an array with a sampling rate in Hz, after checking it against the limits."""
    check_array(source, shape, dtype)
    check_rate(source, rate)
    sequences, sources, receivers, samples = map(int, shape)
    kept = "<i2" if np.can_cast(dtype, np.int16) else "<f4"
    return Layout(
        sequences, sources, receivers, samples, kept, scale, np.full(sequences, start), np.full(sequences, 1 / rate)
    )


def check_rate(source: Source, rate: float) -> None:
    """Fail if a sampling rate in Hz is impossible."""
    if not 1e3 <= rate <= 1e12:
        source.fail(f"The sampling rate is {rate:g} Hz. Check its unit: the rig samples at 50 MHz.")


def check_array(source: Source, shape: Sequence[int], dtype: np.dtype[Any]) -> None:
    """Fail unless an array has four axes within the limits, and real values."""
    size = " × ".join(map(str, shape)) or "a single value"
    if len(shape) != 4 or min(shape) < 1 or shape[3] < 2:
        source.fail(f"The waveforms are {size}. Save them with four axes, {AXES}.")
    check_values(source, shape, dtype)
    most = (limits.SEQUENCES, limits.CHANNELS, limits.CHANNELS, limits.TRACE_SAMPLES)
    if any(count > limit for count, limit in zip(shape, most, strict=True)) or math.prod(shape[:3]) > limits.TRACES:
        source.fail(f"The waveforms are {size}, past the limit of {' × '.join(map(str, most))}. Are the axes {AXES}?")


def check_values(source: Source, shape: Sequence[int], dtype: np.dtype[Any]) -> None:
    """Make the checks that are possible before the order of the axes is known."""
    if dtype.kind not in "iuf":
        source.fail("The waveforms are not real numbers. Save them as 16-bit integers or floats.")
    if limits.expands_too_far(source.file.size, math.prod(shape) * dtype.itemsize):
        size = " × ".join(map(str, shape))
        source.fail(f"The waveforms ({size}) are far larger than the file can hold. Save them without compression.")

"""An array in a file of any format and with any order of axes, and its conversion to waveforms."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from inversion.experiment import Layout, Waveforms
from inversion.formats.reading import Source
from inversion.formats.waveforms.raw import RawArray, RawWaveforms

SPOOL_BYTES = 32 << 20
AXIS_NAMES = ("sequence", "source", "receiver", "sample")
Axes = tuple[str, ...]
"""The name of each of an array's axes."""


class Stream(Protocol):
    """Bytes that can only be read forwards."""

    def read(self, size: int, /) -> bytes: ...


@dataclass(frozen=True, eq=False)
class HeldArray:
    """An array in a file, which has not been read yet."""

    source: Source
    name: str
    shape: tuple[int, ...]
    """The shape as the program that saved the array shows it."""
    dtype: np.dtype[Any]
    is_fortran: bool
    """Whether the first axis varies fastest in the file, as in MATLAB's files."""
    slabs: Callable[["HeldArray"], Iterator[NDArray[Any]]]
    """A function that yields the whole array in the file's order, in slabs along the slowest axis."""
    fault: str
    """The message to give if the array turns out to be damaged."""
    in_place: Callable[[Layout], Waveforms] | None = None
    """A function that reads the array where it lies, if the format allows that and the axes are in the
    standard order.
    """
    attributes: Mapping[str, Any] = field(default_factory=dict)
    offset: int | None = None
    """The position of the first value in the file, if the values are stored unpacked."""
    runs: Callable[[], Iterator[NDArray[Any]]] | None = None
    """A function that does the work of `pieces`, for a format that is not read as a stream."""

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def is_real(self) -> bool:
        """Whether the values are real numbers."""
        return self.dtype.kind in "iuf"

    @property
    def size_in_words(self) -> str:
        """The shape as text, such as “32 × 8,000”."""
        return " × ".join(f"{length:,}" for length in self.shape) or "a single value"

    @property
    def slowest(self) -> int:
        """The axis that varies slowest in the file, among those that are longer than one."""
        longer = [axis for axis, length in enumerate(self.shape) if length > 1] or [0]
        return longer[-1 if self.is_fortran else 0]

    def slab_lengths(self) -> Iterator[int]:
        """Return the length of each slab along the slowest axis."""
        total = self.shape[self.slowest]
        most = max(SPOOL_BYTES // (self.size // total * self.dtype.itemsize), 1)
        return (min(most, total - done) for done in range(0, total, most))

    def pieces(self) -> Iterator[NDArray[Any]]:
        """Return the values in the file's order, in flat runs that are small however long the axes are."""
        return self.runs() if self.runs else self.slabs(replace(self, shape=(self.size,)))

    def corner(self, lengths: Sequence[int]) -> NDArray[np.float64]:
        """Return the first so many entries along each axis. Anything that is not a number reads as zero."""
        parts, left = [], lengths[self.slowest]
        with self.source.damaged(self.fault), np.errstate(all="ignore"):
            for slab in self.slabs(self):
                cut = [slice(left if axis == self.slowest else length) for axis, length in enumerate(lengths)]
                parts.append(slab[tuple(cut)].astype(np.float64))
                if (left := left - slab.shape[self.slowest]) <= 0:
                    break
        return np.nan_to_num(np.concatenate(parts, axis=self.slowest), posinf=0, neginf=0).clip(-1e100, 1e100)


@dataclass(frozen=True)
class Contents:
    """What a file of arrays holds."""

    arrays: list[HeldArray]
    numbers: dict[str, Any]
    """The file's single values and attributes, by name."""


def streamed(stream: Stream, array: HeldArray) -> Iterator[NDArray[Any]]:
    """Yield an array's slabs, from a stream that stands at its first value."""
    for length in array.slab_lengths():
        shape = [length if axis == array.slowest else each for axis, each in enumerate(array.shape)]
        size = math.prod(shape) * array.dtype.itemsize
        if len(piece := stream.read(size)) != size:
            raise EOFError
        yield np.frombuffer(piece, array.dtype).reshape(shape, order="F" if array.is_fortran else "C")


def in_our_order(values: NDArray[Any], axes: Axes) -> NDArray[Any]:
    """Return the values as [sequence, source, receiver, sample]. A missing axis gets the length one."""
    names = [*axes, *(name for name in AXIS_NAMES if name not in axes)]
    return values.reshape(values.shape + (1,) * (4 - len(axes))).transpose([names.index(name) for name in AXIS_NAMES])


def our_shape(array: HeldArray, axes: Axes) -> list[int]:
    """Return an array's numbers of sequences, sources, receivers and samples."""
    return [array.shape[axes.index(name)] if name in axes else 1 for name in AXIS_NAMES]


def as_waveforms(array: HeldArray, axes: Axes, layout: Layout) -> Waveforms:
    """Return the array as a recording.

    Unless it can be read in place, it is copied to scratch space in standard order.
    """
    scratch, spooled = array.source.reading.scratch, []
    with array.source.damaged(array.fault):
        if array.in_place and axes == AXIS_NAMES:
            return array.in_place(layout)
        with (location := scratch.new_path()).open("wb") as spool:
            for slab in array.slabs(array):
                turned = np.ascontiguousarray(in_our_order(slab, axes))
                spooled.append(RawArray(location, spool.tell(), turned.shape, array.dtype))
                spool.write(turned.data)
    return RawWaveforms(layout, spooled, scratch, AXIS_NAMES.index(axes[array.slowest]))

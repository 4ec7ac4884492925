"""An array in a file, whatever its format and the order of its axes, and how it becomes waveforms."""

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
"""What each of an array's axes is."""


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


@dataclass(frozen=True, eq=False)
class HeldArray:
    source: Source
    name: str
    shape: tuple[int, ...]
    """As the program that saved it shows it."""
    dtype: np.dtype[Any]
    is_fortran: bool
    """Whether its first axis runs fastest in the file, as in MATLAB's."""
    slabs: Callable[["HeldArray"], Iterator[NDArray[Any]]]
    """All of it in the file's order, in runs of `slab_lengths` along the slowest axis."""
    fault: str
    """What to say if it turns out to be damaged."""
    in_place: Callable[[Layout], Waveforms] | None = None
    """For an array that can be read where it lies, if its axes are in our order."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    offset: int | None = None
    """Where its values begin, if they lie in the file as they are."""
    runs: Callable[[], Iterator[NDArray[Any]]] | None = None
    """For a format that is not read as a stream: `pieces`."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_real(self) -> bool:
        return self.dtype.kind in "iuf"

    @property
    def size_in_words(self) -> str:
        return " × ".join(f"{length:,}" for length in self.shape) or "a single value"

    @property
    def slowest(self) -> int:
        """The axis that runs slowest in the file, of those longer than one."""
        longer = [axis for axis, length in enumerate(self.shape) if length > 1] or [0]
        return longer[-1 if self.is_fortran else 0]

    def slab_lengths(self) -> Iterator[int]:
        total = self.shape[self.slowest]
        most = max(SPOOL_BYTES // (self.size // total * self.dtype.itemsize), 1)
        return (min(most, total - done) for done in range(0, total, most))

    def pieces(self) -> Iterator[NDArray[Any]]:
        """Its values in the file's order, in flat runs that are small however long its axes are."""
        return self.runs() if self.runs else self.slabs(replace(self, shape=(self.size,)))

    def corner(self, lengths: Sequence[int]) -> NDArray[np.float64]:
        """The first so many entries along each axis. What is not a number reads as zero."""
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
    """Its single values and attributes, by name."""


def streamed(stream: Stream, array: HeldArray) -> Iterator[NDArray[Any]]:
    """Its slabs, from a stream that stands at its first value and can only be read forwards."""
    for length in array.slab_lengths():
        shape = [length if axis == array.slowest else each for axis, each in enumerate(array.shape)]
        size = math.prod(shape) * array.dtype.itemsize
        if len(piece := stream.read(size)) != size:
            raise EOFError
        yield np.frombuffer(piece, array.dtype).reshape(shape, order="F" if array.is_fortran else "C")


def in_our_order(values: NDArray[Any], axes: Axes) -> NDArray[Any]:
    """[sequence, source, receiver, sample]. An axis that it lacks has length one."""
    names = [*axes, *(name for name in AXIS_NAMES if name not in axes)]
    return values.reshape(values.shape + (1,) * (4 - len(axes))).transpose([names.index(name) for name in AXIS_NAMES])


def our_shape(array: HeldArray, axes: Axes) -> list[int]:
    return [array.shape[axes.index(name)] if name in axes else 1 for name in AXIS_NAMES]


def as_waveforms(array: HeldArray, axes: Axes, layout: Layout) -> Waveforms:
    """Unless it can stay where it is, it is copied to scratch space a slab at a time, each turned into our order."""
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

"""Recorded traces, which are read a piece at a time from wherever they are kept."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from inversion.common.ahead import ahead
from inversion.common.arrays import Floats

Traces = NDArray[np.float32]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Layout:
    """The size, the sample type and the clocks of a recording."""

    sequences: int
    sources: int
    receivers: int
    samples: int
    dtype: str
    """The type of the stored samples: `<i2` for 16-bit counts, and `<f4` for everything else."""
    volts_per_count: float
    start: Floats
    step: Floats
    """`start` and `step` (sequences,) are the first sample's time and the sampling interval. Shots of a scope differ.
    """

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The numbers of sequences, sources, receivers and samples."""
        return self.sequences, self.sources, self.receivers, self.samples

    @property
    def trace_bytes(self) -> int:
        """The size of one stored trace."""
        return self.samples * np.dtype(self.dtype).itemsize

    @property
    def total_bytes(self) -> int:
        """The size of the whole recording."""
        return self.sequences * self.sources * self.receivers * self.trace_bytes


class Waveforms(ABC):
    """A recording. Sequences and channels count from 1. No method of this class holds the whole recording in memory."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @abstractmethod
    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        """Return the stored samples (sequences, sources, receivers, samples).

        The ranges are indices from 0, in steps of 1.
        """

    def pair(self, source: int, receiver: int) -> Traces:
        """Return one pair's traces (sequences, samples) in volts.

        A shot that is shorter than the others ends in NaN.
        """
        layout = self.layout
        channels = _one(source, layout.sources, "source"), _one(receiver, layout.receivers, "receiver")
        return self.volts(self.block(range(layout.sequences), *channels)[:, 0, 0])

    def sequence(self, sequence: int) -> Traces:
        """Return one sequence's traces (sources, receivers, samples) in volts."""
        layout = self.layout
        index = _one(sequence, layout.sequences, "sequence")
        return self.volts(self.block(index, range(layout.sources), range(layout.receivers))[0])

    def read_ahead(self, readings: Iterable[T]) -> Iterator[T]:
        """Yield items that are read from this recording. The next is read while the caller works on this one."""
        return ahead(readings)

    def written_sequences(self) -> int:
        """Return the number of sequences without those at the end that a rig has made room for and left as zeros."""
        count, channels = self.layout.sequences, (range(self.layout.sources), range(self.layout.receivers))

        def is_blank(index: int) -> bool:
            return index >= count or not np.nan_to_num(self.block(range(index, index + 1), *channels)).any()

        if not is_blank(count - 1):
            return count
        # One blank sequence among written ones is a failed shot, and not the end.
        return bisect_left(range(count), True, key=lambda index: is_blank(index) and is_blank(index + 1))

    def times(self, sequence: int) -> Floats:
        """Return the time (samples,) of each sample of a sequence, in seconds on the trace's own clock."""
        index = _one(sequence, self.layout.sequences, "sequence")[0]
        times: Floats = self.layout.start[index] + self.layout.step[index] * np.arange(self.layout.samples)
        return times

    def volts(self, samples: NDArray[Any]) -> Traces:
        """Return stored samples in volts."""
        traces: Traces = np.multiply(samples, np.float32(self.layout.volts_per_count), dtype=np.float32)
        return traces


class RecordedSequence(Waveforms):
    """One sequence of a running test, held in memory as a recording of its own."""

    def __init__(self, recording: Waveforms, index: int, number: int, time: float = math.nan) -> None:
        """Copy the sequence at `index` (from 0). It has this `number` in the test, and perhaps a `time` in seconds."""
        whole = recording.layout
        super().__init__(replace(whole, sequences=1, start=whole.start[[index]], step=whole.step[[index]]))
        self.samples = recording.block(range(index, index + 1), range(whole.sources), range(whole.receivers))[0]
        """The samples (sources, receivers, samples) as they are stored."""
        self.number, self.time = number, time

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        return np.asarray(self.samples[None, sources.start : sources.stop, receivers.start : receivers.stop])

    def matches(self, layout: Layout) -> bool:
        """Return whether the traces have the number, the length and the clock of another sequence's layout."""
        own, slack = self.layout, layout.step[0] / 100
        clocks = np.r_[own.start - layout.start, (own.step - layout.step) * own.samples]
        return own.shape == layout.shape and bool(np.abs(clocks).max() < slack)


def _one(number: int, count: int, what: str) -> range:
    if not 1 <= number <= count:
        raise IndexError(f"There is no {what} {number}: the recording has 1 to {count}.")
    return range(number - 1, number)

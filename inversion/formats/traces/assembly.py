"""Assembling traces from any number of files into one recording. Whatever was not recorded is NaN."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product

import numpy as np
from numpy.typing import NDArray

from inversion.common.words import counted
from inversion.experiment import Layout, Waveforms
from inversion.formats import limits
from inversion.formats.reading import Source, Tally
from inversion.formats.traces.naming import RECEIVER, SOURCE, Place
from inversion.formats.traces.trace import Trace
from inversion.formats.waveforms.raw import RawArray, RawWaveforms, check_rate

SAMPLE = np.dtype("<f4")
ON_THE_CLOCK = 0.01
"""A trace whose samples lie within this share of a step of the common clock is not resampled."""


@dataclass(frozen=True)
class _Spooled:
    source: Source
    place: Place
    trace: Trace
    """The trace without its samples."""
    offset: int
    length: int


class Assembly:
    """Collects traces. It holds one at a time in memory, and the rest in scratch space."""

    def __init__(self, first: Source) -> None:
        self._first, self._spool = first, first.reading.scratch.new_path()
        self._spooled: list[_Spooled] = []

    def __len__(self) -> int:
        return len(self._spooled)

    def add(self, source: Source, place: Place, traces: Iterable[Trace]) -> None:
        """Add all of a file's traces, or none if reading the file fails."""
        found: list[_Spooled] = []
        with self._spool.open("ab") as spool:
            for trace in traces:
                _check(source, trace, spool.tell() - (found[0].offset if found else spool.tell()))
                found.append(_Spooled(source, place, replace(trace, volts=np.empty(0)), spool.tell(), len(trace.volts)))
                spool.write(trace.volts.clip(-1e30, 1e30).astype(SAMPLE).tobytes())
        if not found:
            source.fail("It holds no trace. Save it again, or leave it out.")
        # A reader that leaves some traces out has counted them itself.
        source.reading.tallies.setdefault(source.file.path, Tally("trace", len(found)))
        self._spooled += found

    def recording(self) -> tuple[Waveforms, list[datetime | None]]:
        """Return the recording, and the date and time of each sequence where a file gives it."""
        cells = self._cells()
        counts = [max(cell[axis] for cell in cells) + 1 for axis in range(3)]
        layout = self._layout(cells, counts)
        if (missing := math.prod(counts) - len(cells)) > 0:
            self._first.warn(
                f"The recording lacks {missing:,} of its {math.prod(counts):,} traces. Methods leave them out."
            )
        location = self._first.reading.scratch.new_path()
        with self._spool.open("rb") as spool, location.open("wb") as out:
            for cell in product(*map(range, counts)):
                samples = np.full(layout.samples, np.nan, SAMPLE)
                if each := cells.get(cell):
                    spool.seek(each.offset)
                    volts = np.frombuffer(spool.read(each.length * SAMPLE.itemsize), SAMPLE)
                    lay_on_clock(volts, each.trace, layout.start[cell[0]], layout.step[cell[0]], samples)
                out.write(samples.data)
        self._spool.unlink()
        fired = {cell[0]: each.trace.fired for cell, each in reversed(cells.items())}
        waveforms = RawWaveforms(layout, [RawArray(location, 0, layout.shape, SAMPLE)], self._first.reading.scratch)
        return waveforms, [fired[sequence] for sequence in range(counts[0])]

    def _cells(self) -> dict[tuple[int, ...], _Spooled]:
        """Return the traces by the indices of their sequence, source and receiver."""
        keys = [(each.place.sequence, each.trace.segment) for each in self._spooled]
        order = {key: index for index, key in enumerate(sorted(set(keys)))}
        named = sorted({sequence[0] for sequence, _ in keys if len(sequence) == 1})
        if named and named[-1] - named[0] >= len(named):
            self._first.warn(
                f"The sequences’ numbers run from {named[0]} to {named[-1]} with gaps. They are numbered again from 1."
            )
        cells: dict[tuple[int, ...], _Spooled] = {}
        for each, key, *pair in zip(self._spooled, keys, self._channels(SOURCE), self._channels(RECEIVER), strict=True):
            if (other := cells.setdefault((order[key], *pair), each)) is not each:
                cure = "Remove one, or give a pattern that tells them apart."
                each.source.fail(f"It holds the same sequence and pair as {other.source.file.path}. {cure}")
        return cells

    def _channels(self, role: str) -> list[int]:
        """Return each trace's channel index. A channel keeps the number in its file's name, to match its transducer."""
        named = [getattr(each.place, role) for each in self._spooled]
        within = [getattr(each.trace, role) for each in self._spooled]
        if None in named:
            return [number - 1 for number in within]
        if max(within) == 1 and 0 < min(named) <= max(named) <= limits.CHANNELS:
            return [number - 1 for number in named]
        is_from_zero = max(within) == 1 and max(named) < limits.CHANNELS
        order = {number: number if is_from_zero else index for index, number in enumerate(sorted(set(named)))}
        self._first.warn(f"{role.capitalize()}s count from 1 here, so the files’ {role} {min(named)} is {role} 1.")
        return [order[number] * max(within) + inner - 1 for number, inner in zip(named, within, strict=True)]

    def _layout(self, cells: dict[tuple[int, ...], _Spooled], counts: Sequence[int]) -> Layout:
        """Return the layout. One pair's shots keep their own clocks, but several pairs must share one clock."""
        ordered = [cells[cell] for cell in sorted(cells)]
        start, step, length = np.array([(each.trace.start, each.trace.step, each.length) for each in ordered]).T
        if counts[1] * counts[2] > 1:
            end = (start + step * (length - 1)).max()
            if np.ptp(step) > ON_THE_CLOCK * step.min() / length.max() or np.ptp(start) > ON_THE_CLOCK * step.min():
                self._first.warn(
                    f"Its {counted(len(cells), 'trace')} differ in start or step, and are put on one clock."
                )
            length = np.array([(end - start.min()) / step.min() + 1 + ON_THE_CLOCK])
            start, step = np.full(counts[0], start.min()), np.full(counts[0], step.min())
        shape = (*counts, int(min(length.max(), 1e18)))
        total = sum(each.size for each in {each.source.file for each in ordered})
        if shape[3] > limits.TRACE_SAMPLES or limits.expands_too_far(total, math.prod(shape) * SAMPLE.itemsize):
            size = " × ".join(f"{count:,}" for count in shape)
            self._first.fail(f"Together the traces would be {size}, nearly all empty. Check their names and clocks.")
        if any(
            count > most
            for count, most in zip(counts, (limits.SEQUENCES, limits.CHANNELS, limits.CHANNELS), strict=True)
        ):
            self._first.fail(
                f"There are over {limits.SEQUENCES:,} sequences or {limits.CHANNELS:,} channels. Split them."
            )
        return Layout(counts[0], counts[1], counts[2], shape[3], SAMPLE.str, 1.0, start, step)


def _check(source: Source, trace: Trace, bytes_before: int) -> None:
    if trace.volts.ndim != 1 or not 2 <= len(trace.volts) <= limits.TRACE_SAMPLES:
        source.fail(f"A trace has {trace.volts.size:,} samples. Save a window of 2 to {limits.TRACE_SAMPLES:,}.")
    if not (abs(trace.start) < 1e10 and trace.step > 0) or limits.expands_too_far(source.file.size, bytes_before):
        source.fail("Its clock or its size makes no sense, so it is damaged. Save it again.")
    check_rate(source, 1 / trace.step)


def lay_on_clock(volts: NDArray[np.float32], trace: Trace, start: float, step: float, out: NDArray[np.float32]) -> None:
    """Write a trace's samples into `out`, which has this start and step. They are resampled only if they must be."""
    first, last = (trace.start - start) / step, (trace.start + trace.step * (len(volts) - 1) - start) / step
    begin = round(first)
    if max(abs(first - begin), abs(last - begin - len(volts) + 1)) <= ON_THE_CLOCK:
        kept = volts[max(-begin, 0) : max(len(out) - begin, 0)]
        out[max(begin, 0) : max(begin, 0) + len(kept)] = kept
        return
    from scipy.ndimage import map_coordinates  # Slow to import, and seldom needed.

    within = np.arange(max(math.ceil(first), 0), min(math.floor(last) + 1, len(out)))
    # A spline keeps a pulse's height, but would spread a gap along the whole trace.
    order = 3 if np.isfinite(volts).all() else 1
    out[within] = map_coordinates(volts, [(within - first) * step / trace.step], order=order, mode="nearest")

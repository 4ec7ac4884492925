"""Store waveforms in the database, as one row for each source, receiver and range of sequences.

The usual read, which is one pair through all sequences, then needs only a few rows. Sequences can also be appended.
"""

import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import cycle, product
from typing import Any, TypeVar

import numpy as np
from django.db import connection, connections, transaction
from django.db.models import BinaryField, F, Value
from django.db.models.functions import Greatest, Substr
from numpy.typing import NDArray

from hfimaging.archive.binary_copy import Block, read_blocks, write_blocks
from hfimaging.archive.models import HeadStart, Recording, TraceBlock, Upload
from hfimaging.archive.packing import layout_as_json, layout_from_json
from hfimaging.archive.shortcut import Shortcut
from hfimaging.common.refusals import ASK_FOR_REPAIR, Damaged
from hfimaging.jobs.handlers import Handler
from inversion.common.ahead import ahead
from inversion.experiment import Layout, Waveforms

BLOCK_BYTES = 256 << 10
SLAB_BYTES = 16 << 20
"""The most samples, in bytes, that are stored in one transaction."""
WRITERS = 2
"""PostgreSQL uses one core for each connection, and is slower than reading a file. So a few connections write."""

T = TypeVar("T")
Slab = tuple[range, range, range]
"""The sequences, sources and receivers that are stored in one transaction."""


class StoredWaveforms(Waveforms):
    def __init__(self, recording: Recording) -> None:
        super().__init__(layout_from_json(recording.layout))
        self._pk, self._run_length = recording.pk, recording.run_length
        self._shortcut = Shortcut(**recording.shortcut) if recording.shortcut else None

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        if self._shortcut:
            with suppress(OSError):
                return self._shortcut.block(self.layout, sequences, sources, receivers)
        layout = self.layout
        rows = TraceBlock.objects.filter(
            recording=self._pk,
            source__range=(sources[0], sources[-1]),
            receiver__range=(receivers[0], receivers[-1]),
            first__range=(sequences[0] - self._run_length + 1, sequences[-1]),
        )
        # The database cuts out the wanted sequences, so one sequence does not cost a whole run of them.
        begin = Greatest(F("first"), Value(sequences.start))
        offset, length = ((begin - F("first")) * layout.trace_bytes, (sequences.stop - begin) * layout.trace_bytes)
        wanted = (
            F("samples")
            if len(sequences) == layout.sequences
            else Substr("samples", offset + 1, length, output_field=BinaryField())
        )
        block = np.empty((len(sequences), len(sources), len(receivers), layout.samples), layout.dtype)
        found = 0
        for source, receiver, first, samples in read_blocks(rows.values_list("source", "receiver", "first", wanted)):
            traces = np.frombuffer(samples, layout.dtype).reshape(-1, layout.samples)
            place = max(first - sequences.start, 0)
            block[place : place + len(traces), source - sources.start, receiver - receivers.start] = traces
            found += traces.size
        if found != block.size:
            raise Damaged(f"The stored waveforms lack some of their traces. {ASK_FOR_REPAIR}")
        return block

    def read_ahead(self, readings: Iterable[T]) -> Iterator[T]:
        # Another thread has its own connection, which would not see the rows of an open transaction.
        return iter(readings) if connection.in_atomic_block else ahead(readings, connections.close_all)


def begin_recording(upload: Upload, layout: Layout) -> Recording:
    run_length = min(max(BLOCK_BYTES // layout.trace_bytes, 1), 256)
    return Recording.objects.create(upload=upload, layout=layout_as_json(layout), run_length=run_length)


def store_recording(
    upload: Upload, waveforms: Waveforms, report: Callable[[float], None], start: HeadStart | None = None
) -> Recording:
    """Store the waveforms, or what `start` lacks of them.

    There are many short transactions, so that others can still write to SQLite.
    """
    recording = start.recording if start else begin_recording(upload, waveforms.layout)
    slabs, checksum = slabs_of(waveforms.layout, recording.run_length), start.checksum if start else 0
    missing = range(start.slabs if start else 0, len(slabs))
    with _writing(recording, len(missing)) as write:
        for index in missing:
            write(blocks := blocks_of(waveforms, slabs[index]))
            checksum += checksum_of(blocks)
            report((index + 1) / len(slabs))
    recording.layout, recording.checksum = layout_as_json(waveforms.layout), checksum
    recording.save(update_fields=["layout", "checksum"])
    return recording


@contextmanager
def _writing(recording: Recording, slabs: int) -> Iterator[Callable[[list[Block]], None]]:
    """Give a function that stores a slab's blocks. All of them are stored when the context ends."""
    if connection.vendor != "postgresql" or connection.in_atomic_block or slabs <= WRITERS:
        yield partial(write_blocks, recording)
        return
    threads, under_way = [ThreadPoolExecutor(1) for _ in range(WRITERS)], deque[Future[None]]()
    turns = cycle(threads)

    def write(blocks: list[Block]) -> None:
        if len(under_way) == WRITERS:
            under_way.popleft().result()
        under_way.append(next(turns).submit(write_blocks, recording, blocks))

    try:
        yield write
        for each in under_way:
            each.result()
    finally:
        for thread in threads:
            thread.submit(connections.close_all)
            thread.shutdown()


def blocks_of(waveforms: Waveforms, slab: Slab) -> list[Block]:
    sequences, sources, receivers = slab
    samples, pairs = waveforms.block(*slab), product(enumerate(sources), enumerate(receivers))
    return [(source, receiver, sequences.start, samples[:, i, j].tobytes()) for (i, source), (j, receiver) in pairs]


def checksum_of(blocks: list[Block]) -> int:
    return sum(zlib.crc32(block[-1]) for block in blocks)


@transaction.atomic
def drop_unused_recordings(upload: int) -> None:
    """Delete an upload's recordings that did not become data."""
    # This waits for a job that is storing a slab, and keeps it from storing another.
    HeadStart.objects.filter(original__upload=upload).delete()
    Recording.objects.filter(upload=upload, datasets=None).delete()


def measure_recording(recording: Recording) -> int | None:
    """Compute the checksum of the stored blocks. Return None if their total size is wrong."""
    layout, size, checksum = layout_from_json(recording.layout), 0, 0
    # There is one query for each pair. For a single cursor, PostgreSQL would copy all rows to temporary files.
    for source, receiver in product(range(layout.sources), range(layout.receivers)):
        for samples in recording.blocks.filter(source=source, receiver=receiver).values_list("samples", flat=True):
            size, checksum = size + len(samples), checksum + zlib.crc32(samples)
    return checksum if size == layout.total_bytes else None


class TakeChecksum(Handler[int | None]):
    """The job that gives a checksum to a recording from a release that stored none."""

    def work(self) -> int | None:
        recording = Recording.objects.filter(pk=self.subject, checksum=None).first()
        return measure_recording(recording) if recording else None

    def store(self, outcome: int | None) -> None:
        Recording.objects.filter(pk=self.subject, checksum=None).update(checksum=outcome)

    def fail(self, reason: str) -> None:
        """Do nothing, because the next start of the portal queues the job again."""


def slabs_of(layout: Layout, run_length: int) -> list[Slab]:
    """Return the slabs in the order in which they are stored, which begins with the earliest sequences."""
    pairs = max(SLAB_BYTES // (run_length * layout.trace_bytes), 1)
    sources, receivers = _cut(layout.sources, max(pairs // layout.receivers, 1)), _cut(layout.receivers, pairs)
    return list(product(_cut(layout.sequences, run_length), sources, receivers))


def _cut(count: int, most: int) -> list[range]:
    return [range(start, min(start + most, count)) for start in range(0, count, most)]

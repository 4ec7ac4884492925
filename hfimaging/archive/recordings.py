"""Store waveforms in the database, as one row for each source, receiver and range of sequences.

The usual read, which is one pair through all sequences, then needs only a few rows. Sequences can also be appended.
"""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import BinaryField, F, Value
from django.db.models.functions import Greatest, Substr
from numpy.typing import NDArray

from hfimaging.archive.models import Recording, TraceBlock, Upload
from hfimaging.archive.packing import layout_as_json, layout_from_json
from hfimaging.common.refusals import ASK_FOR_REPAIR, Damaged
from hfimaging.jobs.handlers import Handler
from inversion.experiment import Layout, Waveforms

BLOCK_BYTES = 256 << 10
SLAB_BYTES = 16 << 20
"""The most samples, in bytes, that are in memory at once while a recording is stored."""

Block = tuple[int, int, int, bytes]
"""The source, the receiver, the first sequence and the samples of one row."""


class StoredWaveforms(Waveforms):
    def __init__(self, recording: Recording) -> None:
        super().__init__(layout_from_json(recording.layout))
        self._pk, self._run_length = recording.pk, recording.run_length

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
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
            "samples"
            if len(sequences) == layout.sequences
            else Substr("samples", offset + 1, length, output_field=BinaryField())
        )
        block = np.empty((len(sequences), len(sources), len(receivers), layout.samples), layout.dtype)
        found = 0
        for source, receiver, first, samples in rows.values_list("source", "receiver", "first", wanted):
            traces = np.frombuffer(samples, layout.dtype).reshape(-1, layout.samples)
            place = max(first - sequences.start, 0)
            block[place : place + len(traces), source - sources.start, receiver - receivers.start] = traces
            found += traces.size
        if found != block.size:
            raise Damaged(f"The stored waveforms lack some of their traces. {ASK_FOR_REPAIR}")
        return block


def store_recording(upload: Upload, waveforms: Waveforms, report: Callable[[float], None]) -> Recording:
    """Store the waveforms in many short transactions, so that others can still write to SQLite."""
    layout = waveforms.layout
    run_length = min(max(BLOCK_BYTES // layout.trace_bytes, 1), 256)
    recording = Recording.objects.create(upload=upload, layout=layout_as_json(layout), run_length=run_length)
    write = _copy if connection.vendor == "postgresql" else _insert
    done = checksum = 0
    for sequences, sources, receivers in _slabs(layout, run_length):
        slab = waveforms.block(sequences, sources, receivers)
        pairs = product(enumerate(sources), enumerate(receivers))
        blocks = [(source, receiver, sequences.start, slab[:, i, j].tobytes()) for (i, source), (j, receiver) in pairs]
        write(recording, blocks)
        done, checksum = done + slab.nbytes, checksum + sum(zlib.crc32(block[-1]) for block in blocks)
        report(done / layout.total_bytes)
    recording.checksum = checksum
    recording.save(update_fields=["checksum"])
    return recording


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


def _slabs(layout: Layout, run_length: int) -> Iterator[tuple[range, range, range]]:
    pairs = max(SLAB_BYTES // (run_length * layout.trace_bytes), 1)
    return product(
        _cut(layout.sequences, run_length),
        _cut(layout.sources, max(pairs // layout.receivers, 1)),
        _cut(layout.receivers, pairs),
    )


def _cut(count: int, most: int) -> list[range]:
    return [range(start, min(start + most, count)) for start in range(0, count, most)]


def _insert(recording: Recording, blocks: list[Block]) -> None:
    TraceBlock.objects.bulk_create(
        TraceBlock(recording=recording, source=source, receiver=receiver, first=first, samples=samples)
        for source, receiver, first, samples in blocks
    )


def _copy(recording: Recording, blocks: list[Block]) -> None:
    """Write blocks with PostgreSQL's binary COPY. An INSERT would send every byte as two hexadecimal digits."""
    stream = io.BytesIO()
    stream.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
    for source, receiver, first, samples in blocks:
        stream.write(struct.pack(">hiqiiiiiii", 5, 8, recording.pk, 4, source, 4, receiver, 4, first, len(samples)))
        stream.write(samples)
    stream.write(struct.pack(">h", -1))
    stream.seek(0)
    columns = "recording_id, source, receiver, first, samples"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.copy_expert(f"COPY {TraceBlock._meta.db_table} ({columns}) FROM STDIN (FORMAT binary)", stream, 1 << 18)

"""Move blocks of samples to and from the database.

PostgreSQL gets and gives them by its binary COPY, because an ordinary query sends every byte as two hexadecimal digits.
"""

import io
import struct
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Any

from django.db import connection
from django.db.models import QuerySet

from hfimaging.archive.models import Recording, TraceBlock

Block = tuple[int, int, int, bytes | memoryview]
"""The source, the receiver, the first sequence and the samples of one row."""

_OPENING, _CLOSING = b"PGCOPY\n\xff\r\n\0" + bytes(8), struct.pack(">h", -1)
_READ_ROW = struct.Struct(">h4xi4xi4xii")
"""A row begins with its number of fields, and each field with its length. The lengths of the integers are skipped."""


def write_blocks(recording: Recording, blocks: list[Block]) -> None:
    if connection.vendor != "postgresql":
        TraceBlock.objects.bulk_create(
            TraceBlock(recording=recording, source=source, receiver=receiver, first=first, samples=samples)
            for source, receiver, first, samples in blocks
        )
        return
    parts: list[bytes | memoryview] = [_OPENING]
    for source, receiver, first, samples in blocks:
        parts += struct.pack(">hiqiiiiiii", 5, 8, recording.pk, 4, source, 4, receiver, 4, first, len(samples)), samples
    columns, stream = "recording_id, source, receiver, first, samples", io.BytesIO(b"".join([*parts, _CLOSING]))
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.copy_expert(f"COPY {TraceBlock._meta.db_table} ({columns}) FROM STDIN (FORMAT binary)", stream, 1 << 18)


def read_blocks(rows: QuerySet[TraceBlock, Any]) -> Iterable[Block]:
    """Return the rows of a query that selects the four fields of a `Block`."""
    if connection.vendor != "postgresql":
        return rows
    messages: list[bytes] = []
    with connection.cursor() as cursor, connection.wrap_database_errors:
        query = cursor.mogrify(*rows.query.sql_with_params()).decode()
        cursor.copy_expert(f"COPY ({query}) TO STDOUT (FORMAT binary)", SimpleNamespace(write=messages.append))
    return _parsed(messages)


def _parsed(messages: list[bytes]) -> Iterator[Block]:
    """Yield the block in each message. The server sends one message for each row, and then the closing."""
    for index, message in enumerate(messages[:-1]):
        row = memoryview(message)[0 if index else len(_OPENING) :]
        _, source, receiver, first, size = _READ_ROW.unpack_from(row)
        yield source, receiver, first, row[_READ_ROW.size : _READ_ROW.size + size]

"""Move large values, such as blocks of samples, to and from the database.

PostgreSQL gets and gives them by its binary COPY, because an ordinary query sends every byte as two hexadecimal digits.
"""

import io
import struct
from collections.abc import Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

from django.db import connection
from django.db.models import Model, QuerySet

from hfimaging.archive.models import Recording, TraceBlock

Block = tuple[int, int, int, bytes | memoryview]
"""The source, the receiver, the first sequence and the samples of one row."""

_OPENING, _CLOSING = b"PGCOPY\n\xff\r\n\0" + bytes(8), struct.pack(">h", -1)
_INTEGER_BYTES = {"smallint": 2, "integer": 4, "bigint": 8}
_READ_ROW = struct.Struct(">h4xi4xi4xii")
"""A row begins with its number of fields, and each field with its length. The lengths of the integers are skipped."""


def insert(model: type[Model], fields: Sequence[str], rows: Iterable[Sequence[int | str | bytes | memoryview]]) -> None:
    """Insert rows that hold the values of these fields. The fields hold integers, text or bytes."""
    if connection.vendor != "postgresql":
        model._default_manager.bulk_create(model(**dict(zip(fields, row, strict=True))) for row in rows)
        return
    types = {each.attname: each.db_type(connection) for each in model._meta.concrete_fields}
    parts: list[bytes | memoryview] = [_OPENING]
    for row in rows:
        parts.append(len(fields).to_bytes(2))
        for field, value in zip(fields, row, strict=True):
            if isinstance(value, int):
                value = value.to_bytes(_INTEGER_BYTES[str(types[field])], signed=True)
            encoded = value.encode() if isinstance(value, str) else value
            parts += len(encoded).to_bytes(4), encoded
    table, columns = model._meta.db_table, ", ".join(map(connection.ops.quote_name, fields))
    with connection.cursor() as cursor, connection.wrap_database_errors:
        stream = io.BytesIO(b"".join([*parts, _CLOSING]))
        cursor.copy_expert(f"COPY {table} ({columns}) FROM STDIN (FORMAT binary)", stream, 1 << 18)


def write_blocks(recording: Recording, blocks: list[Block]) -> None:
    fields = "recording_id", "source", "receiver", "first", "samples"
    insert(TraceBlock, fields, ((recording.pk, *block) for block in blocks))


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

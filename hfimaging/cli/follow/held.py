"""Compare the rig's files on the disk with what the portal has received of them."""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import BinaryIO

from hfimaging.cli.follow.rig import Stamp
from inversion.formats.files import CONTAINERS, File

EDGE_BYTES = 1 << 16
READ_WHOLE = 8 << 20
"""Files up to this size are compared in full.

A larger file counts as only appended to while the first and last bytes that were sent are unchanged. The whole file is
checked when the test ends.
"""
UNWRITTEN_BYTES = 1 << 16
"""A .bin that ends in this many zeros was created at its full size, and the rig has not filled it yet."""
WORD_BYTES = 8


@dataclass
class Held:
    """The part of a file that the portal has received."""

    size: int = 0
    crc32: int = 0
    edges: int | None = None
    stamp: Stamp | None = None
    """The file's size and time of change at the moment when all of it had been sent."""


def edges_of(stream: BinaryIO, size: int) -> int:
    stream.seek(0)
    head = stream.read(min(size, EDGE_BYTES))
    stream.seek(max(size - EDGE_BYTES, 0))
    return zlib.crc32(head + stream.read(min(size, EDGE_BYTES)))


def begins_with(stream: BinaryIO, held: Held) -> bool:
    if held.edges is not None and held.size > READ_WHOLE:
        return edges_of(stream, held.size) == held.edges
    stream.seek(0)
    crc32, left = 0, held.size
    while left and (piece := stream.read(min(left, READ_WHOLE))):
        crc32, left = zlib.crc32(piece, crc32), left - len(piece)
    return not left and crc32 == held.crc32


def written_size(file: File, stream: BinaryIO, known: int, size: int) -> int:
    """Return the size without the room that a rig has made in advance. The first `known` bytes are written.

    Leaving that room out turns such a file into one that grows, of which only the new part is sent.
    """
    stream.seek(max(size - UNWRITTEN_BYTES, 0))
    if file.suffix != ".bin" or size <= UNWRITTEN_BYTES or stream.read(UNWRITTEN_BYTES).strip(b"\0"):
        return size
    end = start = stream.seek(known)
    while start < size and (written := len((piece := stream.read(READ_WHOLE)).rstrip(b"\0"))):
        end, start = start + written, start + len(piece)
    # The last sample may end in a zero byte of its own.
    return min(end + -end % WORD_BYTES, size)


def overwritten_files(held: Mapping[str, Held], files: Mapping[str, tuple[File, Stamp]], latest: str) -> list[str]:
    """Return the paths whose earlier content is gone, if that is most of the test. The rig has then begun another.

    `latest` is the file that was sent last. While that is there, missing files were only cleared away.
    """
    gone = [path for path, each in held.items() if path in files and _is_overwritten(each, *files[path])]
    if (gone or files.keys() - held.keys()) and (latest not in files or latest in gone):
        gone += held.keys() - files.keys()
    return gone if 2 * sum(held[path].size for path in gone) > sum(each.size for each in held.values()) else []


def is_container(path: str) -> bool:
    return PurePosixPath(path).suffix.lower() in CONTAINERS


def _is_overwritten(held: Held, file: File, stamp: Stamp) -> bool:
    if stamp == held.stamp or stamp.size < held.size or is_container(file.path):
        return stamp.size < held.size
    with suppress(FileNotFoundError, PermissionError), file.location.open("rb") as stream:
        if held.edges is None:
            return not begins_with(stream, held)
        # While it is followed, a new test is seen at its start. A file that is changed in place is only sent again.
        return not begins_with(stream, held) and 0 < 2 * written_size(file, stream, 0, stamp.size) < held.size
    return False

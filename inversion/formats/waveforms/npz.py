"""The reader of NumPy's .npz and .npy. Only plain arrays are read, and nothing is ever unpickled."""

import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from inversion.formats.reading import Source
from inversion.formats.waveforms.held import Contents, HeldArray, streamed

_BROKEN = "It is damaged, or not written by numpy.save or numpy.savez. Save it again."


def list_numpy(source: Source) -> Contents:
    """Return the file's arrays and single numbers."""
    arrays, numbers = [], {}
    with source.damaged(_BROKEN):
        for member in _members(source):
            with _opened(source, member) as stream:
                shape, is_fortran, dtype = _header(stream)
                name = source.file.name if member is None else member.removesuffix(".npy")
                array = HeldArray(source, name, shape, dtype, is_fortran, partial(_slabs, member), _BROKEN)
                if array.size == 1 and array.is_real:
                    numbers[name] = np.frombuffer(stream.read(dtype.itemsize), dtype)
                else:
                    arrays.append(replace(array, offset=_offset(array, member, stream.tell())))
    return Contents(arrays, numbers)


def _offset(array: HeldArray, member: str | None, header: int) -> int | None:
    file, begin = array.source.file, 0
    if member is not None:
        with zipfile.ZipFile(file.location) as archive, file.location.open("rb") as raw:
            if (entry := archive.getinfo(member)).compress_type != zipfile.ZIP_STORED:
                return None
            # A member's own header ends with the lengths of its name and its extra field.
            raw.seek(entry.header_offset + 26)
            begin = entry.header_offset + 30 + sum(struct.unpack("<HH", raw.read(4)))
    return begin + header if begin + header + array.size * array.dtype.itemsize <= file.size else None


def _members(source: Source) -> list[str | None]:
    """Return the names of an archive's arrays, or [None] for a file that is one array."""
    if source.file.head(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        return [None]
    with zipfile.ZipFile(source.file.location) as archive:
        return [name for name in archive.namelist() if name.endswith(".npy")]


@contextmanager
def _opened(source: Source, member: str | None) -> Iterator[IO[bytes]]:
    if member is None:
        with source.file.location.open("rb") as stream:
            yield stream
    else:
        with zipfile.ZipFile(source.file.location) as archive, archive.open(member) as packed:
            yield packed


def _slabs(member: str | None, array: HeldArray) -> Iterator[NDArray[Any]]:
    with _opened(array.source, member) as stream:
        _header(stream)
        yield from streamed(stream, array)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    try:
        return read(stream)
    except (SyntaxError, TokenError) as error:
        raise ValueError("The header is no dictionary") from error

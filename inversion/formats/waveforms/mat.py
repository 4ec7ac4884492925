"""The reader of MATLAB files up to version 7. It reads a stream, because SciPy's reader would load the whole array."""

import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from inversion.formats.reading import Source
from inversion.formats.waveforms.held import Contents, HeldArray, Stream, streamed

_BROKEN = "It is damaged, or not a MATLAB file. Save it again with save(…, '-v7.3')."
MATRIX, COMPRESSED = 14, 15
STRUCTURE, NUMERIC_CLASSES = 2, range(6, 16)
DEEPEST = 4
COMPLEX = 0x800
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    values: Stream


def list_mat(source: Source) -> Contents:
    """Return the file's numeric arrays and single numbers."""
    arrays, numbers = [], {}
    with source.damaged(_BROKEN), source.file.location.open("rb") as file:
        for each in _variables(file):
            array = HeldArray(source, each.name, each.shape, each.dtype, True, _slabs, _BROKEN)
            if array.size == 1 and array.is_real:
                numbers[each.name] = np.frombuffer(each.values.read(each.dtype.itemsize), each.dtype)
            else:
                arrays.append(array)
    return Contents(arrays, numbers)


def _slabs(array: HeldArray) -> Iterator[NDArray[Any]]:
    with array.source.file.location.open("rb") as file:
        yield from streamed(next(each for each in _variables(file) if each.name == array.name).values, array)


def _variables(file: IO[bytes]) -> Iterator[_Variable]:
    """Yield the numeric variables. Each must be read before the next is asked for."""
    length = file.seek(0, os.SEEK_END)
    file.seek(126)
    order = {b"IM": "<", b"MI": ">"}[file.read(2)]
    while tag := file.read(8):
        kind, size = struct.unpack(order + "II", tag)
        end = file.tell() + size
        if end > length:
            raise EOFError
        stream: Stream = file
        if kind == COMPRESSED:
            stream = _Inflater(file)
            kind, _ = struct.unpack(order + "II", stream.read(8))
        if kind == MATRIX:
            yield from _matrix(stream, order)
        file.seek(end)


def _matrix(stream: Stream, order: str, path: tuple[str, ...] = ()) -> Iterator[_Variable]:
    """Yield a numeric matrix, or the fields of a single structure under names like `structure/field`."""
    (flags,) = struct.unpack(order + "I", _small_element(stream, order)[:4])
    if flags & 0xFF not in (*NUMERIC_CLASSES, STRUCTURE):
        return
    shape = tuple(np.frombuffer(_small_element(stream, order), order + "i4").tolist())
    name = _small_element(stream, order).decode("latin-1")
    path = path or (name,)
    if flags & 0xFF != STRUCTURE:
        # The stored type may be narrower than the array's class: MATLAB keeps whole doubles as integers.
        kind, _, _ = _tag(stream, order)
        yield _Variable("/".join(path), shape, np.dtype("c16" if flags & COMPLEX else order + TYPES[kind]), stream)
    elif set(shape) == {1} and len(path) < DEEPEST:
        (width,) = struct.unpack(order + "i", _small_element(stream, order))
        names = _small_element(stream, order)
        for place in range(0, len(names), width):
            field = _Part(stream, struct.unpack(order + "II", stream.read(8))[1])
            if field.left:
                yield from _matrix(
                    field, order, (*path, names[place : place + width].split(b"\0")[0].decode("latin-1"))
                )
            while field.read(1 << 20):
                pass


@dataclass
class _Part:
    """The next so many bytes of a stream."""

    whole: Stream
    left: int

    def read(self, size: int, /) -> bytes:
        piece = self.whole.read(min(size, self.left))
        self.left -= len(piece)
        return piece


def _tag(stream: Stream, order: str) -> tuple[int, int, int]:
    """Return an element's type, its size, and the padding after it. Up to four bytes share a word with the tag."""
    (word,) = struct.unpack(order + "I", stream.read(4))
    if word >> 16:
        return word & 0xFFFF, word >> 16, 4 - (word >> 16)
    (size,) = struct.unpack(order + "I", stream.read(4))
    return word, size, -size % 8


def _small_element(stream: Stream, order: str) -> bytes:
    _, size, padding = _tag(stream, order)
    if size > 65_536 or padding < 0:
        raise ValueError("not a name or a list of dimensions")
    return stream.read(size + padding)[:size]


class _Inflater:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._zlib = file, zlib.decompressobj()

    def read(self, size: int, /) -> bytes:
        inflated = bytearray()
        while len(inflated) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(1 << 20)
            piece = self._zlib.decompress(packed, size - len(inflated))
            if not packed and not piece:
                break
            inflated += piece
        return bytes(inflated)

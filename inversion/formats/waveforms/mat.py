"""waveforms.mat up to version 7, read as a stream: SciPy's reader would load the whole array."""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from inversion.experiment import Waveforms
from inversion.formats.reading import Source
from inversion.formats.waveforms.raw import RawWaveforms, Stream, spool
from inversion.formats.waveforms.scalars import describe, is_array_name, no_array

MATRIX, COMPRESSED = 14, 15
NUMERIC_CLASSES = range(6, 16)
COMPLEX = 0x800
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    values: Stream


def read_mat(source: Source) -> Waveforms:
    broken = "It is damaged, or not a MATLAB file. Save it again with save(…, '-v7.3')."
    with source.damaged(broken), source.file.location.open("rb") as file:
        names, scalars = [], {}
        for variable in _variables(file):
            names.append(variable.name)
            if math.prod(variable.shape) == 1 and variable.dtype.kind != "c":
                scalars[variable.name] = np.frombuffer(variable.values.read(variable.dtype.itemsize), variable.dtype)
        array = next((variable for variable in _variables(file) if is_array_name(variable.name)), None)
        if array is None:
            source.fail(no_array(names))
        layout = describe(source, array.shape, array.dtype, scalars)
        scratch = source.reading.scratch
        return RawWaveforms(layout, spool(array.values, array.shape, array.dtype, True, scratch), scratch)


def _variables(file: IO[bytes]) -> Iterator[_Variable]:
    """The numeric ones. Each must be read before the next is asked for."""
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
        if kind == MATRIX and (variable := _matrix(stream, order)):
            yield variable
        file.seek(end)


def _matrix(stream: Stream, order: str) -> _Variable | None:
    (flags,) = struct.unpack(order + "I", _small_element(stream, order)[:4])
    if flags & 0xFF not in NUMERIC_CLASSES:
        return None
    shape = tuple(np.frombuffer(_small_element(stream, order), order + "i4").tolist())
    name = _small_element(stream, order).decode("latin-1")
    # The stored type may be narrower than the array's class: MATLAB keeps whole doubles as integers.
    kind, _, _ = _tag(stream, order)
    return _Variable(name, shape, np.dtype("c16" if flags & COMPLEX else order + TYPES[kind]), stream)


def _tag(stream: Stream, order: str) -> tuple[int, int, int]:
    """An element's type, its size, and the padding after it. Up to four bytes share a word with the tag."""
    (word,) = struct.unpack(order + "I", stream.read(4))
    if word >> 16:
        return word & 0xFFFF, word >> 16, 4 - (word >> 16)
    (size,) = struct.unpack(order + "I", stream.read(4))
    return word, size, -size % 8


def _small_element(stream: Stream, order: str) -> bytes:
    _, size, padding = _tag(stream, order)
    if size > 4096 or padding < 0:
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

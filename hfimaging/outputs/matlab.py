"""Write tables as a MATLAB file, with a struct for each table and a column vector for each column.

SciPy writes each text of a cell array by itself, which takes a minute for a large table. Here each distinct text is
encoded once. The format is MATLAB's level 5.
"""

import struct
import zlib

import numpy as np
import pandas as pd

from inversion.methods.base import Tables

INT8, INT32, UINT32, DOUBLE, MATRIX, COMPRESSED, UTF16 = 1, 5, 6, 9, 14, 15, 17
"""The codes of the kinds of element."""
CELL_ARRAY, STRUCT_ARRAY, CHAR_ARRAY, DOUBLE_ARRAY = 1, 2, 4, 6
NAME_BYTES = 64
HEADER = b"MATLAB 5.0 MAT-file, written by hfimaging".ljust(116) + bytes(8) + b"\0\1IM"


def _element(kind: int, content: bytes) -> bytes:
    if 0 < len(content) <= 4:
        return struct.pack("<HH4s", kind, len(content), content)
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def _array(kind: int, shape: tuple[int, int], content: bytes, name: str = "") -> bytes:
    flags, sizes = _element(UINT32, struct.pack("<II", kind, 0)), _element(INT32, struct.pack("<ii", *shape))
    return _element(MATRIX, flags + sizes + _element(INT8, name.encode()) + content)


def _text(text: str) -> bytes:
    units = text.encode("utf-16-le", "replace")
    return _array(CHAR_ARRAY, (1, len(units) // 2) if units else (0, 0), _element(UTF16, units))


def _column(column: pd.Series) -> bytes:
    if column.dtype.kind in "biuf":
        return _array(DOUBLE_ARRAY, (len(column), 1), _element(DOUBLE, column.to_numpy("<f8").tobytes()))
    codes, texts = pd.factorize(column.fillna(""))
    cells = np.array([_text(str(each)) for each in texts], object)
    return _array(CELL_ARRAY, (len(column), 1), b"".join(cells[codes]))


def to_mat(tables: Tables) -> bytes:
    """Return the file. Numbers become doubles and text becomes cell arrays, so `struct2table` accepts each struct."""
    parts = [HEADER]
    for name, table in tables.items():
        labels = b"".join(str(label).encode()[: NAME_BYTES - 1].ljust(NAME_BYTES, b"\0") for label in table)
        fields = _element(INT32, struct.pack("<i", NAME_BYTES)) + _element(INT8, labels)
        columns = b"".join(_column(column) for _, column in table.items())
        packed = zlib.compress(_array(STRUCT_ARRAY, (1, 1), fields + columns, name), 1)
        parts.append(struct.pack("<II", COMPRESSED, len(packed)) + packed)
    return b"".join(parts)

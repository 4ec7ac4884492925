"""Pack arrays and tables as bytes for the database. The format is a zip of .npy files: exact, and without pickle."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy
from numpy.typing import NDArray

from inversion.experiment import Layout

Arrays = Mapping[str, NDArray[Any]]
UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError)
"""The errors that damaged bytes raise when they are unpacked."""


def pack_arrays(arrays: Arrays) -> bytes:
    """Return the arrays as bytes. Equal arrays always give equal bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            narrowest = _as_text(array) if array.dtype.kind in "UO" else np.ascontiguousarray(array)
            # Floats hardly compress, and the attempt would take most of the time.
            archive.compression = zipfile.ZIP_STORED if array.dtype.kind == "f" else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, narrowest, allow_pickle=False)
    return packed.getvalue()


def _as_text(array: NDArray[Any]) -> NDArray[np.str_]:
    """Return a column as strings, with "" for a missing value. Each distinct word is converted only once."""
    codes, words = pd.factorize(array)
    return np.array([*words.tolist(), ""], str)[codes]


def unpack_arrays(packed: bytes | memoryview) -> dict[str, NDArray[Any]]:
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        return dict(archive)


def pack_tables(tables: Mapping[str, pd.DataFrame]) -> bytes:
    return pack_arrays(
        {f"{name}/{label}": np.asarray(column) for name, table in tables.items() for label, column in table.items()}
    )


def unpack_tables(packed: bytes | memoryview) -> dict[str, pd.DataFrame]:
    tables: dict[str, dict[str, Any]] = {}
    for key, array in unpack_arrays(packed).items():
        name, label = key.split("/", 1)
        tables.setdefault(name, {})[label] = _as_column(array) if array.dtype.kind == "U" else array
    return {name: pd.DataFrame(columns, copy=False) for name, columns in tables.items()}


def _as_column(text: NDArray[np.str_]) -> Any:
    starts = np.flatnonzero(np.r_[len(text) > 0, text[1:] != text[:-1]])
    words = np.array([word or None for word in text[starts].tolist()], object)
    return pd.array(np.repeat(words, np.diff(np.r_[starts, len(text)])), "str")


def layout_as_json(layout: Layout) -> dict[str, Any]:
    return asdict(layout) | {"start": layout.start.tolist(), "step": layout.step.tolist()}


def layout_from_json(stored: dict[str, Any]) -> Layout:
    clocks: dict[str, Any] = {name: np.array(stored[name], float) for name in ("start", "step")}
    return Layout(**stored | clocks)

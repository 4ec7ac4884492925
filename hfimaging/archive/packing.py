"""Arrays and tables as bytes for the database: a zip of .npy members, exact and without pickle."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]


def pack_arrays(arrays: Arrays) -> bytes:
    """Equal arrays give equal bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            narrowest = np.array(array.tolist(), str) if array.dtype.kind in "UO" else np.ascontiguousarray(array)
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, narrowest, allow_pickle=False)
    return packed.getvalue()


def unpack_arrays(packed: bytes | memoryview) -> dict[str, NDArray[Any]]:
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        return dict(archive)


def pack_tables(tables: Mapping[str, pd.DataFrame]) -> bytes:
    return pack_arrays(
        {
            f"{name}/{label}": (column.fillna("") if column.dtype.kind == "O" else column).to_numpy()
            for name, table in tables.items()
            for label, column in table.items()
        }
    )


def unpack_tables(packed: bytes | memoryview) -> dict[str, pd.DataFrame]:
    tables: dict[str, dict[str, Any]] = {}
    for key, array in unpack_arrays(packed).items():
        name, label = key.split("/", 1)
        tables.setdefault(name, {})[label] = pd.Series(array).mask(array == "") if array.dtype.kind == "U" else array
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}

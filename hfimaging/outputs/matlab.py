"""Write tables as a MATLAB file, with a struct for each table and a column vector for each column."""

import io

import numpy as np
from scipy.io import savemat

from inversion.methods.base import Tables


def to_mat(tables: Tables) -> bytes:
    """Return the file. Numbers become doubles and text becomes cell arrays, so `struct2table` accepts each struct."""
    structs = {
        name: {
            str(label): column.to_numpy(float)
            if column.dtype.kind in "biuf"
            else np.array(column.fillna("").tolist(), object)
            for label, column in table.items()
        }
        for name, table in tables.items()
    }
    content = io.BytesIO()
    savemat(content, structs, long_field_names=True, do_compression=True, oned_as="column")
    return content.getvalue()

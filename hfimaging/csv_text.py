"""Tables as CSV, for files and downloads alike."""

import numpy as np
import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula gets an apostrophe."""
    safe = table.rename(columns=_inert)
    for name, column in safe.items():
        if pd.api.types.is_bool_dtype(column):
            safe[name] = np.where(column, "true", "false")
        elif pd.api.types.is_string_dtype(column):
            safe[name] = column.map({text: _inert(text) for text in column.dropna().unique()})
    return safe.to_csv(index=False, lineterminator="\n")


def _inert(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA) else text

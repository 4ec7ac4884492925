"""Write tables as CSV, for files and for downloads."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV with every digit. Text that a spreadsheet would run as a formula gets an apostrophe."""
    columns = [_cells(np.asarray(column)) for _, column in table.items()]
    return "\n".join([",".join(map(_text, table.columns)), *map(",".join, zip(*columns, strict=True)), ""])


def _cells(values: np.ndarray[Any, Any]) -> list[str]:
    if values.dtype.kind not in "biuf":
        codes, words = pd.factorize(values)
        return list(np.array([*map(_text, words), ""], object)[codes].tolist())
    # A JSON encoder prints numbers exactly, and ten times as fast as pandas does.
    printed = to_json(values.tolist(), inf_nan_mode="constants").decode()[1:-1]
    return printed.replace("NaN", "").replace("Infinity", "inf").split(",") if len(values) else []


def _text(word: Any) -> str:
    text = f"'{word}" if str(word).startswith(_FORMULA) else str(word)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text

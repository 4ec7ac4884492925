"""The rows of a result that its figures and words are about."""

from typing import Any

import pandas as pd

from hfimaging.figures.page import Choice, Result
from inversion.methods.transmission.pairs import ACROSS

UM = 1e6


def paths(result: Result, path: str = ACROSS, phase: str = "PS") -> pd.DataFrame:
    rows = result.tables["transmission"]
    return rows[(rows["path"] == path) & rows["phase"].isin(list(phase))]


def widths_of(result: Result) -> pd.DataFrame:
    rows = paths(result)
    return rows[rows["width_valid"]]


def fronts_at(result: Result, choice: Choice) -> list[dict[Any, Any]]:
    fronts = result.tables.get("diffraction_fronts", pd.DataFrame({"sequence": []}))
    return fronts[fronts["sequence"] == int(choice["sequence"])].to_dict("records")

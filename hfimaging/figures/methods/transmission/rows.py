"""Select the rows of a `transmission` result that its figures and sentences use."""

from typing import Any

import pandas as pd

from hfimaging.figures.page import Choice
from inversion.methods.base import Result

UM = 1e6


def fronts_at(result: Result, choice: Choice) -> list[dict[Any, Any]]:
    fronts = result.tables.get("diffraction_fronts", pd.DataFrame({"sequence": []}))
    return fronts[fronts["sequence"] == int(choice["sequence"])].to_dict("records")

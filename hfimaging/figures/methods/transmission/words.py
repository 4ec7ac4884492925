"""Describe a `transmission` result in sentences."""

from dataclasses import replace
from typing import Any

import pandas as pd

from hfimaging.figures.methods.transmission.rows import UM
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, quoted_from
from inversion.common.labels import whole_error
from inversion.methods.base import Result
from inversion.methods.transmission.comparison import DRY
from inversion.methods.transmission.pairs import widths_of


def _widest(result: Result) -> Any:
    widths = widths_of(result)
    return widths.iloc[int(widths["width_m"].argmax())]


def quoted(result: Result) -> dict[str, Quoted]:
    if widths_of(result).empty:
        return {}
    row = _widest(result)
    width = quoted_from(
        row, "Largest width", "width_m", "µm", UM, f"In sequence {row['sequence']}, {STANDARD_DEVIATION}"
    )
    return {"width": replace(width, error=UM * whole_error(row, "width"))}


def conclusion(result: Result) -> str:
    rows, widths = result.tables["transmission"], widths_of(result)
    later = rows[rows["sequence"] >= rows.get("reference_sequence", 1)]
    weakest = later.iloc[int(later["amplitude_ratio"].argmin())]
    text = (
        f"The weakest pulse, S{weakest['source']}–R{weakest['receiver']}, "
        f"falls to {weakest['amplitude_ratio']:.2f} of its amplitude."
    )
    if len(widths):
        text = f"The width reaches {quoted(result)['width']}, in sequence {_widest(result)['sequence']}. {text}"
    for row in result.tables.get("agreement", pd.DataFrame()).to_dict("records"):
        if row["n_compared"] and (row["criterion"] == "width" or (rows["zone"] == DRY).any() or widths.empty):
            text += (
                f" The {row['criterion']} map agrees with the fronts in {row['n_agree']} of {row['n_compared']} "
                "crossings."
            )
    return text

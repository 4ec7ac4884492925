"""A `transmission` result in sentences."""

import pandas as pd

from hfimaging.figures.transmission.rows import UM
from inversion.common.labels import whole_error, with_error
from inversion.methods.seam import Result
from inversion.methods.transmission.comparison import DRY
from inversion.methods.transmission.pairs import widths_of


def conclusion(result: Result) -> str:
    rows, widths = result.tables["transmission"], widths_of(result)
    later = rows[rows["sequence"] >= rows.get("reference_sequence", 1)]
    weakest = later.iloc[int(later["amplitude_ratio"].argmin())]
    text = (
        f"The weakest pulse, S{weakest['source']}–R{weakest['receiver']}, "
        f"falls to {weakest['amplitude_ratio']:.2f} of its amplitude."
    )
    if len(widths):
        widest = widths.iloc[int(widths["width_m"].argmax())]
        width = with_error(round(UM * widest["width_m"], 3), UM * whole_error(widest, "width"))
        text = f"The width reaches {width} µm, in sequence {widest['sequence']}. {text}"
    for row in result.tables.get("agreement", pd.DataFrame()).to_dict("records"):
        if row["n_compared"] and (row["criterion"] == "width" or (rows["zone"] == DRY).any() or widths.empty):
            text += (
                f" The {row['criterion']} map agrees with the fronts in {row['n_agree']} of {row['n_compared']} "
                "crossings."
            )
    return text

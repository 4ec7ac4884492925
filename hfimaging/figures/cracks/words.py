"""A `cracks` result in sentences."""

import math
from typing import Any

import pandas as pd

from hfimaging.figures.cracks.view import best_path, under_load
from inversion.common.labels import seconds, with_error
from inversion.methods.seam import Result

SHARP = 0.03
"""The first aspect ratio worth quoting has a deviation below this share, or twice the least."""


def _ratio(row: Any) -> str:
    return f"1/({with_error(1 / row['aspect_ratio'], row['aspect_ratio_std'] / row['aspect_ratio'] ** 2)})"


def conclusion(result: Result) -> str:
    strain, elastic = result.tables["strain"], result.tables["elastic"].iloc[0]
    last = strain[~(strain["time_s"] > elastic["stress_drop_s"])].dropna(subset="porosity").iloc[-1]
    porosity = f"{with_error(100 * last['porosity'], 100 * last['porosity_std'])} % at {seconds(last['time_s'])}"
    rows = under_load(result) if "cracks" in result.tables else pd.DataFrame()
    if rows.empty:
        return f"Crack porosity reaches {porosity}. No velocities give the cracks’ shape."
    rows = rows[rows["path"] == best_path(result)]
    doubt = rows["aspect_ratio_std"] / rows["aspect_ratio"]
    first, final = rows[doubt <= max(SHARP, 2 * doubt.min())].iloc[0], rows.iloc[-1]
    text = f"On path {final['path']} the aspect ratio goes from {_ratio(first)} to {_ratio(final)}"
    if math.isfinite(final["saturation"]):
        text += f", and the saturation ends at {with_error(final['saturation'], final['saturation_std'])}"
    return f"{text}. Crack porosity reaches {porosity}."

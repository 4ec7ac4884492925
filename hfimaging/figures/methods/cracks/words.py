"""Describe a `cracks` result in sentences."""

from typing import Any

import pandas as pd

from hfimaging.figures.methods.cracks.view import best_path, under_load
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.common.labels import seconds, with_error
from inversion.methods.base import Result

SHARP = 0.03
"""The conclusion starts at the first aspect ratio whose relative error is below this, or below twice the smallest."""


def _ratio(row: Any) -> str:
    return f"1/({with_error(1 / row['aspect_ratio'], row['aspect_ratio_std'] / row['aspect_ratio'] ** 2)})"


def _last_porosity(result: Result) -> Any:
    strain, elastic = result.tables["strain"], result.tables["elastic"].iloc[0]
    return strain[~(strain["time_s"] > elastic["stress_drop_s"])].dropna(subset="porosity").iloc[-1]


def _on_best_path(result: Result) -> pd.DataFrame:
    rows = under_load(result) if "cracks" in result.tables else pd.DataFrame()
    return rows if rows.empty else rows[rows["path"] == best_path(result)]


def quoted(result: Result) -> dict[str, Quoted]:
    last, rows = _last_porosity(result), _on_best_path(result)
    meaning = f"At {seconds(last['time_s'])}, {STANDARD_DEVIATION}"
    numbers = {"porosity": quoted_from(last, "Crack porosity", "porosity porosity_std", "%", 100, meaning)}
    if rows.empty:
        return numbers
    meaning = f"At the end, on path {rows['path'].iloc[-1]}, {STANDARD_DEVIATION}"
    return numbers | known(
        saturation=quoted_from(rows.iloc[-1], "Saturation", "saturation saturation_std", meaning=meaning)
    )


def conclusion(result: Result) -> str:
    numbers, rows = quoted(result), _on_best_path(result)
    porosity = f"{numbers['porosity']} at {seconds(_last_porosity(result)['time_s'])}"
    if rows.empty:
        return f"Crack porosity reaches {porosity}. No velocities give the cracks’ shape."
    doubt = rows["aspect_ratio_std"] / rows["aspect_ratio"]
    first, final = rows[doubt <= max(SHARP, 2 * doubt.min())].iloc[0], rows.iloc[-1]
    text = f"On path {final['path']} the aspect ratio goes from {_ratio(first)} to {_ratio(final)}"
    if "saturation" in numbers:
        text += f", and the saturation ends at {numbers['saturation']}"
    return f"{text}. Crack porosity reaches {porosity}."

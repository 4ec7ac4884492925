"""Describe a `fracture` result in sentences."""

import math
from typing import Any

from hfimaging.figures.methods.autopick import without_fronts
from hfimaging.figures.methods.fracture.growth import CM2
from hfimaging.figures.methods.fracture.view import has_fronts, leading
from hfimaging.figures.plotting import MM
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.bayes import DECISIVE
from inversion.common.labels import sequences_of, significant
from inversion.common.words import counted
from inversion.methods.base import Result


def quoted(result: Result) -> dict[str, Quoted]:
    if not has_fronts(result):
        return {}
    last, summary = leading(result).iloc[-1], result.tables["summary"]
    meaning = f"In sequence {last['sequence']}, ± the expected distance to the true front"
    numbers = {
        "radius": quoted_from(
            last, f"{last['front'].capitalize()} radius", "radius_m front_error_m", "mm", MM, meaning
        ),
        "area": _in_sequence(last, "Area", "area_m2 area_error_m2", "cm²", CM2),
    }
    if len(lagging := summary.dropna(subset="lag_m")):
        numbers["lag"] = _in_sequence(lagging.iloc[-1], "Fluid lag", "lag_m lag_error_m", "mm", MM)
    if len(damaged := result.tables["damage"].dropna(subset="slowing")):
        numbers["damage"] = _in_sequence(
            damaged.iloc[-1], "Half-width of the damage", "half_width_m half_width_std_m", "mm", MM
        )
    return known(**numbers)


def _in_sequence(row: Any, title: str, columns: str, unit: str, scale: float) -> Quoted:
    return quoted_from(row, title, columns, unit, scale, f"In sequence {row['sequence']:.0f}, {STANDARD_DEVIATION}")


def conclusion(result: Result) -> str:
    if not has_fronts(result):
        return without_fronts(result)
    rows, numbers, factors = leading(result), quoted(result), result.tables["bayes_factors"]
    text = f"The fracture is {rows['best_model'].iloc[0]}"
    if result.settings.shape:
        text = f"The fracture was fitted as {result.settings.shape}"
    elif len(close := factors[factors["log_bayes_factor"].abs() < math.log(DECISIVE)]):
        text += f", though the picks hardly tell {close['shape'].iloc[0]} from {close['against'].iloc[0]}"
    text += (
        f". After {counted(len(rows), 'sequence')} its {'front' if rows['front'].iloc[0] == 'fracture' else 'fluid'} "
        f"ends at a radius of {numbers['radius']}, with an area of {numbers['area']}."
    )
    if len(jumps := rows[rows["jump"]]):
        text += f" It jumps forward just before {sequences_of(jumps)}."
    if "lag" in numbers:
        lagging = result.tables["summary"].dropna(subset="lag_m").iloc[-1]
        text += f" The fluid lags by {numbers['lag']} in sequence {lagging['sequence']}."
    if "damage" in numbers:
        slowing = significant(100 * result.tables["damage"]["slowing"].dropna().iloc[-1], 1)
        text += f" The rock beside it is about {slowing} % slower, in a zone with a half-width of {numbers['damage']}."
    return text + _against_the_scan(result)


def _against_the_scan(result: Result) -> str:
    if "postmortem" not in result.tables or not (row := result.tables["postmortem"].iloc[0])["n_compared"]:
        return ""
    to_surface = f"{significant(MM * row['surface_distance_m'])} mm from the surface"
    if math.isnan(row["front_distance_m"]):
        return f" The post-mortem scan lies {to_surface} on average."
    to_front = f"{significant(MM * row['front_distance_m'])} mm from the last front"
    return f" On average the post-mortem outline lies {to_front} and {to_surface}."

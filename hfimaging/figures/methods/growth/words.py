"""The conclusion of a `growth` result, its quoted numbers and its methods paragraph."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hfimaging.figures.plotting import MM
from hfimaging.figures.quoted import Quoted, known, quoted_from
from inversion.common.labels import seconds, significant
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.growth.cautions import SERIES, WORDS
from inversion.methods.growth.fit import DECISIVE
from inversion.methods.growth.tables import BOUND, COLUMNS, MEASURED, NO_FIT

NEEDS = {"leak_off": "leak-off", "lag": "a lag", "rising_toughness": "a toughness that rises with the radius"}
INTERVAL_WIDTH = 3.29
"""A normal distribution's 90 % interval is this many standard deviations wide."""


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def shown(row: dict[Any, Any], column: str) -> str:
    """Return one number of an estimate in its unit, with as many digits as its interval warrants."""
    scale, width = WORDS[row["quantity"]][2], row["high"] - row["low"]
    if not row[column] or math.isnan(row[column]):
        return "0" if row[column] == 0 else "–"
    if not width > 0:
        return significant(scale * row[column], 3)
    decimals = 1 - math.floor(math.log10(scale * width))
    return f"{scale * row[column]:,.{max(decimals, 0)}f}" if decimals < 7 else significant(scale * row[column], 3)


def _estimates(result: Result) -> dict[str, dict[Any, Any]]:
    return {row["quantity"]: row for row in result.tables["estimates"].to_dict("records")}


def quoted(result: Result) -> dict[str, Quoted]:
    numbers = {}
    for name, row in _estimates(result).items():
        title, unit, scale = WORDS[name]
        if name in COLUMNS and row["status"] == MEASURED:
            error = scale * (row["high"] - row["low"]) / INTERVAL_WIDTH
            meaning = f"The 90 % interval is {shown(row, 'low')} to {shown(row, 'high')}"
            numbers[name] = Quoted(capital(title), scale * row["value"], error, unit, meaning, COLUMNS[name], scale)
    for name, row in _estimates(result).items():
        title, unit, scale = WORDS[name]
        if name in COLUMNS and row["status"] == BOUND:
            bound, column, meaning = scale * row["high"], f"most_{COLUMNS[name]}", "With a probability of 95 %"
            numbers[name] = Quoted(
                f"{capital(title)}, at most", bound, math.nan, unit, meaning, column, scale, digits=2
            )
    is_planned = "plan" in result.tables and result.tables["plan"]["is_planned"].iloc[0]
    return numbers | (_forecast_numbers(result) if is_planned else {})


def _forecast_numbers(result: Result) -> dict[str, Quoted]:
    plan, meaning = result.tables["plan"].iloc[0], "Nothing is fitted"
    numbers = known(
        face=quoted_from(plan, "Forecast time to a face", "face_time_s", "s", 1, meaning, "plan"),
        peak=quoted_from(plan, "Forecast peak pressure", "peak_pressure_Pa", "MPa", 1e-6, meaning, "plan"),
    )
    return {name: replace(number, digits=3) for name, number in numbers.items()}


def conclusion(result: Result) -> str:
    has_plan = "plan" in result.tables and result.tables["plan"]["is_planned"].iloc[0]
    if "summary" not in result.tables:
        refusal = ["No radial fracture could be fitted."] * bool(result.tables["limits"]["has_data"].iloc[0])
        return " ".join(refusal + ([_plan(result)] if "plan" in result.tables else []))
    return " ".join([*_findings(result), *([_plan(result)] if has_plan else [])])


def _findings(result: Result) -> Iterator[str]:
    rows, numbers, summary = _estimates(result), quoted(result), result.tables["summary"].iloc[0]
    if any(row["status"] == NO_FIT for row in rows.values()):
        yield "No radial fracture fits these data, so they give no property of the rock."
        return
    found = [f"a {WORDS[name][0]} of {numbers[name]}" for name in COLUMNS if rows[name]["status"] == MEASURED]
    yield f"The growth gives {listed(found)}." if found else "The growth fixes none of the rock’s properties."
    for name in (name for name in COLUMNS if rows[name]["status"] == BOUND):
        yield f"The {WORDS[name][0]} is at most {numbers[name]}."
    if "toughness_exponent" in rows:
        radius, power = significant(MM * summary["reference_radius_m"], 3), shown(rows["toughness_exponent"], "value")
        yield f"The toughness is that at a radius of {radius} mm, and rises with the radius to the power {power}."
    evidence = result.tables["bayes_factors"]
    needed = [NEEDS[name] for name in evidence.loc[evidence["log_bayes_factor"] > DECISIVE, "needs"]]
    yield f"At the end, the growth is {summary['regime']}." + (f" The data need {listed(needed)}." if needed else "")


def _plan(result: Result) -> str:
    plan = result.tables["plan"].iloc[0]
    start = "In the planned test," if plan["is_planned"] else "With the stated properties,"
    numbers = _forecast_numbers(result)
    peak = f"The pressure peaks at {numbers.get('peak', 'an unknown value')}"
    if math.isnan(plan["initiation_s"]):
        return f"{start} the fracture never starts. {peak}."
    reach = (
        f"reaches a face at {numbers['face']}"
        if "face" in numbers
        else f"grows to {significant(MM * plan['radius_m'], 3)} mm"
    )
    return (
        f"{start} the fracture starts at {seconds(plan['initiation_s'])} and {reach}. By then its growth is "
        f"{plan['regime']}. {peak}, and at one every {seconds(plan['interval_s'])}, "
        f"{counted(int(plan['n_sequences']), 'sequence')} would see it grow."
    )


def sentences(result: Result) -> Iterator[str]:
    model = (
        "a radial fracture with toughness, viscous flow, Carter’s leak-off, a fluid lag and the specimen’s free faces"
    )
    if "series" not in result.tables:
        yield f"The growth was forecast from the stated properties, with a reduced model of {model}."
        return
    series, summary = result.tables["series"], result.tables["summary"].iloc[0]
    yield (
        f"A reduced model of {model} was fitted to the {listed(dict.fromkeys(series['quantity'].map(SERIES)))} "
        f"up to {seconds(summary['end_s'])}."
    )
    yield (
        "The noise of each series was estimated. The 90 % intervals include errors common to all sequences, the "
        f"model’s own error, and a doubt of {100 * result.settings.modulus_std:.2g} % in Young’s modulus."
    )

"""Formatting of numbers and names for figures, tables and sentences."""

import math
from typing import Any

import pandas as pd

from inversion.common.ranges import as_ranges


def significant(value: float, digits: int = 2) -> str:
    """Return a number with so many significant digits. A very large or small one gets a power of ten."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 4:
        return f"{float(f'{mantissa}e{exponent}'):,.{max(digits - 1 - int(exponent), 0)}f}"
    return f"{mantissa} × {power_of_ten(int(exponent))}"


def power_of_ten(exponent: int) -> str:
    """Return a power of ten with its exponent raised, such as “10⁻³”."""
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def seconds(time: float) -> str:
    """Return a time in seconds as text, with its unit."""
    return f"{time:,.0f} s" if abs(time) >= 100 else f"{time:.3g} s"


def with_error(value: float, std: float) -> str:
    """Return “value ± std”. The error has one significant digit, or two if its first digit is 1 or 2."""
    if not math.isfinite(value):
        return "–"
    if not 0 < std < math.inf:
        return f"{value:.4g}"
    exponent = math.floor(math.log10(std))
    decimals = min((std < 3 * 10**exponent) - exponent, 6)
    return f"{round(value, decimals):z.{max(decimals, 0)}f} ± {round(std, decimals):.{max(decimals, 0)}f}".replace(
        "-", "−"
    )


def whole_error(rows: Any, quantity: str, otherwise: str = "") -> Any:
    """Return the column `{quantity}_error_m`, which counts every cause of error.

    A run from an earlier release lacks it, and gives its standard deviation instead.
    """
    return rows[f"{quantity}_error_m"] if f"{quantity}_error_m" in rows else rows[f"{otherwise or quantity}_std_m"]


def front_error(rows: Any) -> Any:
    """Return the expected distance in metres between each row's front and the true one."""
    return whole_error(rows, "front", "radius")


def percent(probability: float) -> str:
    """Return a probability as a percentage."""
    return f"{100 * probability:.1f} %" if probability >= 0.001 else "< 0.1 %"


def pair_labels(rows: pd.DataFrame) -> list[str]:
    """Return a label such as “S3–R7” for the source and the receiver of each row."""
    return [f"S{source}–R{receiver}" for source, receiver in zip(rows["source"], rows["receiver"], strict=True)]


def sequences_of(rows: pd.DataFrame) -> str:
    """Return the rows' sequences in words, such as “sequences 3–5, 9”."""
    runs = as_ranges(rows["sequence"].to_numpy())
    return f"sequence{'s' * (rows['sequence'].nunique() > 1)} {', '.join(runs[:10])}{' and more' * (len(runs) > 10)}"

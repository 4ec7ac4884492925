"""Draw Bayes factors. They span hundreds of powers of ten, while the undecided band spans only two.

So the axis shows the inverse hyperbolic sine of their logarithm, which is linear near a factor of 1 and compressed far
from it.
"""

import math
from typing import Any

import numpy as np

from hfimaging.figures.plotting import Trace, axis, line, stripe
from inversion.bayes import DECISIVE
from inversion.common.labels import power_of_ten

_EDGE = math.log10(DECISIVE)
UNDECIDED = stripe(math.asinh(_EDGE), "Undecided")


def factor_curve(x: Any, log_factors: Any, name: str, colour: str) -> Trace:
    powers = np.asarray(log_factors, float) / math.log(10)
    curve = line(x, np.arcsinh(powers), name, colour, text=list(map(_factor, powers)), hovertemplate="%{text}")
    held = {"customdata": powers, "meta": {"holds": "log₁₀ Bayes factor"}}
    return curve | {"mode": "lines+markers", "marker": {"size": 4}} | held


def factor_axis(log_factors: Any) -> dict[str, Any]:
    places = np.arcsinh(np.r_[np.asarray(log_factors, float) / math.log(10), -1.5 * _EDGE, 1.5 * _EDGE])
    span = np.ptp(places)
    powers = [size * 10**power for power in range(6) for size in ((1, 3) if span < 10 else (1,))]
    ticks = [*(-each for each in reversed(powers)), 0, *powers]
    labels = [{-1: "0.1", 0: "1", 1: "10"}.get(tick, f"10<sup>{tick}</sup>") for tick in ticks]
    reach = [places.min() - 0.05 * span, places.max() + 0.05 * span]
    return axis("Bayes factor (–)", tickvals=np.arcsinh(ticks), ticktext=labels, range=reach)


def _factor(power: float) -> str:
    return f"{10**power:.3g}" if abs(power) < 3 else f"{10 ** (power % 1):.1f} × 10<sup>{math.floor(power)}</sup>"


def factor_in_words(log_factor: float) -> str:
    """Return a Bayes factor as plain text, given its natural logarithm."""
    power = log_factor / math.log(10)
    return f"{10**power:.2g}" if abs(power) < 2 else power_of_ten(round(power))

"""Bayes factors, drawn as logarithms on a linear axis since the factors themselves can overflow."""

import math
from itertools import count
from typing import Any

import numpy as np

from hfimaging.figures.plotting import Trace, axis, line, stripe
from inversion.bayes import DECISIVE

_EDGE = math.log10(DECISIVE)
UNDECIDED = stripe(_EDGE, "Undecided")


def factor_curve(x: Any, log_factors: Any, name: str, colour: str) -> Trace:
    powers = np.asarray(log_factors, float) / math.log(10)
    curve = line(x, powers, name, colour, text=[_factor(power) for power in powers], hovertemplate="%{text}")
    return curve | {"mode": "lines+markers", "marker": {"size": 4}}


def factor_axis(log_factors: Any) -> dict[str, Any]:
    powers = np.r_[np.asarray(log_factors, float) / math.log(10), -1.5 * _EDGE, 1.5 * _EDGE]
    span = np.ptp(powers)
    step = next(size * 10**power for power in count() for size in (1, 2, 5) if size * 10**power >= span / 9)
    ticks = np.arange(math.floor(powers.min() / step), math.ceil(powers.max() / step) + 1) * step
    labels = [{-1: "0.1", 0: "1", 1: "10"}.get(tick, f"10<sup>{tick}</sup>") for tick in ticks.tolist()]
    reach = [powers.min() - 0.05 * span, powers.max() + 0.05 * span]
    return axis("Bayes factor (–)", tickvals=ticks, ticktext=labels, range=reach)


def _factor(power: float) -> str:
    return f"{10**power:.3g}" if abs(power) < 3 else f"{10 ** (power % 1):.1f} × 10<sup>{math.floor(power)}</sup>"

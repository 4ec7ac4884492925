"""A synthetic injection line: a pump, a compliant vessel, a valve, and a fracture that takes a given flow."""

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Pressure


def simulate_line(
    time: Floats, rate: Floats, inflow: Floats, compliance: float, below_valve: float, noise: float, seed: int = 0
) -> Pressure:
    """Return the line's log, in SI.

    The valve's resistance makes the largest inflow cost a tenth of the peak pressure.
    """
    stored = np.r_[0, np.cumsum(np.diff(time) * ((rate - inflow)[1:] + (rate - inflow)[:-1]) / 2)]
    drop = 0.1 * stored.max() / compliance * inflow / max(inflow.max(), 1e-30)
    upstream = (stored + below_valve * drop) / compliance
    errors = np.random.default_rng(seed).normal(0, noise, (2, len(time)))
    return Pressure(time, upstream + errors[0], upstream - drop + errors[1], rate)

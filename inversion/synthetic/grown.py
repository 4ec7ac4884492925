"""A synthetic test whose pressures, fronts and widths all come from one radial fracture behind its injection line."""

from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Experiment, Pressure
from inversion.methods.growth.model import Growth, stated_fracture
from inversion.methods.growth.observations import walls_of
from inversion.physics import radial_growth as rows
from inversion.physics.radial import InjectionLine

PUMP_START, LONGEST, AFTERWARDS, STEP = 60.0, 4000.0, 120, 0.25
"""The pump starts at this time, the model runs at most so long, and the log goes on so long after breakthrough."""
VISIBLE = 1.15
"""The fracture counts as started when its radius is this multiple of the notch's."""
OPENED, NOISE = 3.0, 3e3
"""At breakthrough the fracture takes this many times the fluid at the same pressure.

The gauges' noise is in pascals.
"""


@dataclass(frozen=True)
class GrownTest:
    """The growth up to breakthrough, and a log with one reading a second."""

    growth: Growth
    initiation: float
    log: Pressure
    entered: Floats
    """The volume that has entered the rock at each reading."""

    @property
    def breakthrough(self) -> float:
        """The time at which the fracture reaches a face."""
        return float(self.growth.time[-1])


def grown_test(experiment: Experiment, compliance: float, valve: float, last_radius: float) -> GrownTest:
    """Return the test that the stated properties give, with a fracture that breaks through at this radius."""
    after = (experiment.fluid.compressibility or 0) * (experiment.injection.downstream_volume or 0)
    line, rate = InjectionLine(compliance - after, after, valve), experiment.injection.rate or 0
    fracture, time = stated_fracture(experiment, walls_of(experiment), last_radius), np.arange(0, LONGEST, STEP)
    history = fracture.grow(time, rate * np.maximum(time - PUMP_START, 0), line, pressure=0.0)
    radius = history[:, rows.RADIUS]
    end = int(np.argmax((radius >= last_radius) & (time % 1 == 0))) + 1
    growth = Growth(fracture, time[:end], history[:end], history[:end, rows.INLET])
    states = list(history[: end : round(1 / STEP), [rows.UPSTREAM, rows.INLET, rows.ENTERED]])
    outlet = OPENED * (states[-1][2] - states[-2][2]) / states[-1][1]
    balance = [[line.before_valve + 1 / valve, -1 / valve], [-1 / valve, after + 1 / valve + outlet]]
    for _ in range(AFTERWARDS):
        pressures = np.linalg.solve(balance, [line.before_valve * states[-1][0] + rate, after * states[-1][1]])
        states.append(np.r_[pressures, states[-1][2] + outlet * pressures[1]])
    (upstream, inlet, entered), seconds = np.transpose(states), np.arange(float(len(states)))
    errors = np.random.default_rng(0).normal(0, NOISE, (2, len(states)))
    log = Pressure(seconds, upstream + errors[0], inlet + errors[1], rate * np.clip(seconds - PUMP_START + 0.5, 0, 1))
    return GrownTest(growth, float(np.floor(time[np.argmax(radius > VISIBLE * fracture.notch)])), log, entered)

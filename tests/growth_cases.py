"""Fractures in every regime, on which the model of `growth` is compared with a solver of the full equations."""

from dataclasses import dataclass, replace

import numpy as np

from inversion.experiment import Experiment, Pressure, Radii
from inversion.physics.radial import InjectionLine, RadialFracture, stepped_times
from tests.full_fracture import FullFracture

ML_MIN = 1e-6 / 60


@dataclass(frozen=True)
class Case:
    """One test in SI units. The pump runs until `stop`, and the record until `end`."""

    toughness: float
    viscosity: float
    stress: float
    stop: float
    end: float = 0.0
    leak_off: float = 0.0
    rate: float = 0.3 * ML_MIN
    modulus: float = 30e9
    notch: float = 0.008
    well: float = 0.003
    line: InjectionLine = InjectionLine()  # noqa: RUF009  (it is frozen)

    @property
    def _rock(self) -> tuple[float, ...]:
        return self.modulus, self.toughness, self.viscosity, self.stress, self.notch, self.well, self.leak_off

    def full(self, rings=32):
        """Return the full solver's history, whose `attrs` hold the readings of its gauges."""
        solver = FullFracture(*self._rock, self.line.before_valve, self.line.after_valve, self.line.valve, rings)
        history = solver.solve(lambda time: self.rate * (time < self.stop), self.end or self.stop)
        history.attrs["gauges"] = solver.gauges
        return history

    def measured(self, seed, *, has_gauge=True, has_fluid=False, doubts=1.0, history=None):
        """Return the experiment that a laboratory would record. It states no toughness, leak-off or stress.

        The stated modulus and viscosity, the pump, and all the radii together are wrong by `doubts` usual amounts.
        """
        history, draw = self.full() if history is None else history, np.random.default_rng(seed)
        history, end = history[history.time <= (self.end or self.stop)], self.end or self.stop
        solved, upstream, inlet = np.transpose(history.attrs["gauges"])
        ramp = (self.line.before_valve * upstream[0] + self.line.after_valve * inlet[0]) / self.rate
        wrong = np.exp(doubts * draw.normal(0, [0.05, 0.1, 0.01]))
        seen = np.linspace(history.time[history.radius > 2 * self.notch].min(), history.time.max(), 25)
        errors = draw.normal(0, 0.6e-3, (2, 25)) + doubts * draw.normal(0, 0.3e-3)
        tip, fluid = errors + [np.interp(seen, history.time, history[name]) for name in ("radius", "fluid_radius")]
        fluid = np.where(has_fluid & (seen < self.stop), fluid, np.nan)
        time = np.arange(-ramp - 0.02 * end if ramp else 0, end, end / 1000)
        readings = [np.interp(time, solved, each) for each in (upstream, inlet)]
        if ramp:
            settling = self.line.valve * self.line.after_valve / (1 + self.line.after_valve / self.line.before_valve)
            drop = (upstream[0] - inlet[0]) * -np.expm1(-np.maximum(time + ramp, 0) / settling)
            total = self.line.before_valve + self.line.after_valve
            rising = (self.rate * np.maximum(time + ramp, 0) + self.line.after_valve * drop) / total
            readings = np.where(time < 0, [rising, rising - drop], readings)
        readings += draw.normal(0, 1e-3 * inlet.max(), (2, len(time)))
        readings = readings if ramp else [readings[1], np.full(len(time), np.nan)]
        rate = self.rate * wrong[2] * ((time >= -ramp) & (time < self.stop))
        properties = {
            "specimen": {"notch_radius_mm": 1e3 * self.notch, "well_radius_mm": 1e3 * self.well},
            "rock": {"youngs_modulus_GPa": 1e-9 * self.modulus * wrong[0] * (1 - 0.25**2), "poisson_ratio": 0.25},
            "fluid": {"viscosity_Pa_s": self.viscosity * wrong[1]},
            "injection": {} if has_gauge else {"initiation_s": 0, "min_stress_MPa": 1e-6 * self.stress},
        }
        log = Pressure(time, *(readings if has_gauge else np.full((2, len(time)), np.nan)), rate)
        radii = Radii(seen, tip, np.full(25, 0.6e-3), fluid)
        return replace(Experiment().with_properties(properties), pressure=log, radii=radii)

    def fast(self):
        """Return the times and the history."""
        time = stepped_times(0, self.stop, 1e-4 * self.stop, 140)
        time = np.r_[time, stepped_times(self.stop, self.end, 0.005 * self.stop, 60)[1:]] if self.end else time
        return time, RadialFracture(*self._rock).grow(time, self.rate * np.minimum(time, self.stop), self.line)


LINE = InjectionLine(40e-15, 4e-15, 3e14)
CASES = {
    "toughness": Case(1.5e6, 0.001, 10e6, 300),
    "between": Case(0.6e6, 1, 20e6, 300),
    "viscosity": Case(0.05e6, 5, 100e6, 300),
    "leak-off and toughness": Case(1e6, 0.01, 10e6, 400, leak_off=1e-6),
    "leak-off and viscosity": Case(0.1e6, 1, 60e6, 900, leak_off=2e-6),
    "shut-in": Case(1e6, 0.3, 8e6, 150, 500, leak_off=5e-7),
    "viscous shut-in": Case(0.4e6, 5, 30e6, 150, 600, leak_off=2e-7),
    "line": Case(1e6, 0.3, 8e6, 120, 450, leak_off=5e-7, line=LINE),
    "small lag": Case(0.2e6, 20, 15e6, 400),
    "lag": Case(0.3e6, 100, 10e6, 500),
    "lag and toughness": Case(1.4e6, 100, 10e6, 500),
    "large lag": Case(0.4e6, 100, 2e6, 400),
    "half filled": Case(0.3e6, 100, 0.2e6, 400),
    "lag without stress": Case(1.5e6, 100, 0.1e6, 400),
    "tough lag without stress": Case(1.5e6, 10, 0.2e6, 400),
    "lag behind a line": Case(1.4e6, 100, 10e6, 500, line=InjectionLine(200e-15, 20e-15, 3e15)),
}


def random_case(seed: int) -> Case:
    """Return a test that reaches about 100 mm, in a regime drawn from all that a laboratory meets."""
    draw = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(draw.uniform(np.log(low), np.log(high))))

    modulus, toughness, stop = between(5e9, 80e9), between(0.4e6, 2.5e6), between(60, 600)
    volume = 8 * np.sqrt(np.pi) * toughness * 0.1**2.5 / (3 * modulus)
    dimensionless = between(0.4, 6)
    volume *= (1 + (1.45 / dimensionless) ** 3) ** 0.5
    loss = between(0.1, 3) * (draw.random() < 0.6)
    rate = volume * (1 + loss) / stop
    viscosity = (
        (toughness * np.sqrt(32 / np.pi) / dimensionless) ** 18 * stop**2 / (modulus**13 * rate**3)
    ) ** 0.2 / 12
    net = 3 * modulus * volume / (16 * 0.1**3)
    compliance = between(0.05, 0.4) * volume / net * (draw.random() < 0.6)
    line = (
        InjectionLine(compliance, 0.1 * compliance, between(0.03, 0.2) * stop / compliance)
        if compliance
        else InjectionLine()
    )
    leak_off = loss * volume / (np.pi**2 * 0.1**2 * np.sqrt(stop))
    end = stop * draw.uniform(1.3, 2) * (draw.random() < 0.5)
    return Case(
        toughness,
        viscosity,
        net * between(0.3, 8),
        stop,
        end,
        leak_off,
        rate,
        modulus,
        between(0.008, 0.015),
        0.003,
        line,
    )

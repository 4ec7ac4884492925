"""A slow solver of the full equations of a radial fracture, which shares no code with the product's model.

The fracture is made of rings of constant opening. Each step solves elasticity, lubrication and Carter's leak-off
together by Newton's method. A ring that is not full has no pressure, which gives the lag, and closed rings are in
contact. The tip gains a ring when the last one has the opening of the tip asymptote.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

STEPS_A_RING = 4


@cache
def elasticity(count):
    """Return the pressure at each ring's middle from a unit opening of each ring, for unit modulus and ring width."""
    r, b = np.arange(count)[:, None] + 0.5, np.arange(1.0, count + 1)
    m = 4 * r * b / (r + b) ** 2
    discs = (special.ellipk(m) / (b + r) + special.ellipe(m) / (b - r)) / (4 * np.pi)
    return np.diff(discs, axis=1, prepend=0)


@dataclass
class FullFracture:
    """The rock, the fluid and the line, in SI.

    `modulus` is the plane-strain one. Without compliance, the pump feeds it.
    """

    modulus: float
    toughness: float
    viscosity: float
    stress: float
    notch: float
    well: float
    leak_off: float = 0.0
    before_valve: float = 0.0
    after_valve: float = 0.0
    valve: float = 0.0
    rings: int = 32

    def solve(self, rate, end):
        """Return the history from the start of growth at time zero. `rate` is a function of time.

        The history has a row whenever the radius is known exactly. `self.gauges` gets both pressures at every step.
        """
        self.h = self.notch / (self.rings + 0.25)
        net = max(self.toughness * np.sqrt(np.pi / self.notch) / 2, 1e-5 * self.modulus)
        self.w = np.linalg.solve(elasticity(self.rings) * self.modulus / self.h, np.full(self.rings, net))
        self.fluid, self.wetted = self.w.copy(), np.zeros(self.rings)
        self.pressure = np.full(self.rings, self.stress + net)
        self.inlet = self.stress + net
        # On the ramp, the valve passes the flow that compresses the fluid after it.
        self.upstream = self.inlet + self.valve * rate(0) * self.after_valve / (
            self.before_valve + self.after_valve or 1
        )
        time, entered, rows, self.gauges = 0.0, 0.0, [], [(0.0, self.upstream, self.inlet)]
        last_gain, per_ring = 0.0, min(self.w @ self.areas / rate(0) / 10, end / 1000)
        self.radius, before, dt = self.notch, None, per_ring / STEPS_A_RING
        while time < end:
            dt = min(max(per_ring, time - last_gain) / STEPS_A_RING, 1.5 * dt, end / 300)
            self.is_growing = time - last_gain < 3 * per_ring and self.fluid.sum() > 0.3 * self.fluid[0] * len(self.w)
            while (inflow := self._step(time, dt, rate(time + dt / 2))) is None:
                dt /= 2
                assert dt > 1e-12 * end, "The solver has failed."
            time, entered = time + dt, entered + inflow * dt
            self.gauges.append((time, self.upstream, self.inlet))
            filled = np.clip(self.fluid / np.maximum(self.w, 1e-30), 0, 1)
            wet = filled.sum() + 0.25 * filled[-1]
            now = np.array([time, self.h * wet, self.inlet, self.upstream, self.fluid @ self.areas, entered, self.w[0]])
            excess = self.w[-1] / self._tip_opening(time, max(per_ring, time - last_gain)) - 1
            if excess > 0:
                share = before[1] / (before[1] - excess) if before else 1
                met = before[0] + share * (now - before[0]) if before else now
                self.radius, before = self.h * (len(self.w) + 0.25), None
                rows.append([*met, self.radius])
                per_ring, last_gain = (met[0] - last_gain) ** 0.7 * per_ring**0.3, met[0]
                per_ring *= self._gain_a_ring()
            else:
                before = now, excess
                if time - last_gain > 3 * per_ring:
                    rows.append([*now, self.radius])
        columns = ["time", "fluid_radius", "inlet", "upstream", "volume", "entered", "width", "radius"]
        return pd.DataFrame(rows, columns=columns).drop_duplicates("time")

    @property
    def areas(self):
        return np.pi * self.h**2 * (2 * np.arange(len(self.w)) + 1)

    @property
    def has_closed(self):
        """Which rings were wetted before the latest few, so that an empty one has closed again."""
        return np.arange(len(self.w)) < len(self.w) - 3 * self.is_growing

    def _tip_opening(self, time, per_ring):
        """Return the last ring's opening when it grows. The viscous part counts if the fluid has reached it."""
        tough = 2 * np.sqrt(2 * self.h) * self.toughness / self.modulus
        speed, filled = self.h / per_ring, np.clip(self.fluid[-1] / max(self.w[-1], 1e-30), 0, 1)
        viscous = filled * 12 * self.viscosity * speed * self.h**2 / self.modulus
        leaky = 0.84 * 2.534 * (4 * self.leak_off * viscous * np.sqrt(self.h / speed)) ** 0.25
        return ((tough**3 + (0.84 * 3.147) ** 3 * viscous) ** (4 / 3) + leaky**4) ** 0.25 + 1e-4 * self.w[0]

    def _gain_a_ring(self):
        """Add a ring. If there are then twice the usual number, merge them in pairs and return 2."""
        is_merged = len(self.w) == 2 * self.rings
        if is_merged:
            areas = self.areas.reshape(-1, 2)
            means = [
                (each.reshape(-1, 2) * areas).sum(1) / areas.sum(1) for each in (self.w, self.fluid, self.pressure)
            ]
            (self.w, self.fluid, self.pressure), self.h = means, 2 * self.h
            self.wetted = self.wetted.reshape(-1, 2).mean(axis=1)
        self.w, self.fluid, self.pressure = (np.r_[each, 0] for each in (self.w, self.fluid, self.pressure))
        self.wetted = np.r_[self.wetted, np.inf]
        return 1 + is_merged

    def _step(self, time, dt, rate):
        """Advance by one step and return the inflow, or change nothing and return None if Newton's method fails."""
        count, areas, mu = len(self.w), self.areas, 12 * self.viscosity
        stiffness, scale = elasticity(count) * self.modulus / self.h, self.w.max()
        unit, contact = stiffness[0, 0] * scale, 100 * stiffness[0, 0]
        ages = np.sqrt(np.maximum(time + np.array([[dt], [0]]) - self.wetted, 0))
        leak = 4 * self.leak_off * (ages[0] - ages[1]) * ((self.fluid > 0) | ~self.has_closed)
        centres = np.maximum(self.h * (np.arange(count) + 0.5), self.well)
        entry = mu * np.log(centres[0] / self.well) / (2 * np.pi * max(self.w[0], 1e-3 * scale) ** 3)
        supplied, yielding = self._line(dt, rate, entry)
        geometry = 2 * np.pi * dt / mu / np.maximum(np.diff(np.log(centres)), 1e-4)
        across = np.diff(np.eye(count), axis=0)
        # A positive unknown is a ring's pressure, and a negative one is the part of its opening that is empty.
        w, u = self.w.copy(), np.where(self.pressure > 0, self.pressure / unit, (self.fluid - self.w.clip(0)) / scale)
        for _ in range(40):
            is_full, is_open = u >= 0, w > 0
            pressure, fluid = unit * u * is_full, w * is_open + scale * u * ~is_full
            mean = np.abs(across) @ (w * is_open) / 2 + 1e-4 * scale
            flows = geometry * mean**3 * (across @ pressure)
            mass = areas * (fluid - self.fluid + leak) + across.T @ flows
            mass[0] -= supplied - yielding * pressure[0]
            force = stiffness @ w + contact * w * ~is_open - pressure + self.stress
            by_u = across.T * (geometry * mean**3) @ across * unit * is_full + np.diag(areas * scale * ~is_full)
            by_u[0, 0] += yielding * unit * is_full[0]
            by_w = (np.diag(areas) + across.T * (1.5 * flows / mean) @ np.abs(across)) * is_open
            compliance = np.linalg.inv(stiffness + np.diag(contact * ~is_open))
            try:
                du = np.linalg.solve(by_u + by_w @ compliance * unit * is_full, by_w @ compliance @ force - mass)
            except np.linalg.LinAlgError:
                return None
            dw = compliance @ (unit * is_full * du - force)
            size = np.abs(dw).max() / scale
            share = min(1, 0.3 / max(size, 1e-30))
            w, u = w + share * dw, u + share * du
            if size < 1e-6 and ((u >= 0) == is_full)[w > 1e-3 * scale].all():
                break
        else:
            return None
        self.w, self.pressure = w, unit * u.clip(0)
        # A newly wetted ring may lose more than it has, and then owes it. A ring that has closed loses no more.
        self.fluid = np.maximum(w.clip(0) + scale * np.minimum(u, 0), np.where(self.has_closed, 0, -np.inf))
        self.wetted[(self.wetted == np.inf) & (self.fluid > 0.01 * w.clip(0) + 1e-9 * scale)] = time + dt
        inflow = (supplied - yielding * self.pressure[0]) / dt
        inlet = self.pressure[0] + entry * inflow
        if self.before_valve:
            self.upstream += (dt * (rate - inflow) - self.after_valve * (inlet - self.inlet)) / self.before_valve
        self.inlet = inlet
        return inflow

    def _line(self, dt, rate, entry):
        """Return a and b, such that the volume that enters in this step is a − b times the first ring's pressure."""
        if not self.before_valve:
            return rate * dt, 0.0
        through = 1 / (1 / self.before_valve + self.valve / dt)
        stored = through * (self.upstream + rate * dt / self.before_valve) + self.after_valve * self.inlet
        damping = 1 + (through + self.after_valve) * entry / dt
        return stored / damping, (through + self.after_valve) / damping

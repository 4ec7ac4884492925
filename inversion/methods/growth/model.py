"""The unknowns of a fit, and the measurements that they predict."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import spsolve

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.growth.observations import FLUID, PRESSURE, RADIUS, WIDTH, Series
from inversion.methods.growth.supply import Supply
from inversion.physics import radial_growth as rows
from inversion.physics.mechanics import Material
from inversion.physics.radial import RadialFracture, Walls

TOUGHNESS, LEAK_OFF, STRESS, HARDENING, LN_MODULUS, LN_VISCOSITY = range(6)
VOLUME_SCALE, COMPLIANCE, DELAY, WALL_SHARE, ENTRY_SCALE, VALVE, DIVISION, HEAD = range(6, 14)
"""The places of the unknowns. Those of the second line are corrections, which are zero if all is as stated.

DIVISION moves compliance from before the valve to after it. HEAD is a volume that entered before the start.
"""
UNKNOWNS = 14
STEPS, STEPS_A_READING = 150, 3
"""The model takes so many steps in time. The pressure is compared as its mean over so many of them."""
MOST_STOPS, FLOW_CHANGE = 10, 0.05
SMALL_NOTCH = 0.05
"""An unstated notch has this share of the fracture's smallest known radius. It then has no effect on the growth."""
FIRST_PRESSURE = 0.03
"""The pressure counts once this share of the volume has entered. Before that, it depends on the notch's sharpness."""
CLEAR_VOLUME = 20
"""The volume must also be this many times the noise of one reading of it."""
VISCOUS_PEAK, LAG_PEAK = 0.32, 3.0
"""The width is (1 − ρ²) to the power 1/2 without viscosity. Viscosity and the relative lag add these to the power."""


def stated_fracture(experiment: Experiment, walls: Walls, smallest: float) -> RadialFracture:
    """Return the fracture of the stated properties, with zero for any that is missing. `smallest` is a radius."""
    specimen, rock, stress = experiment.specimen, experiment.rock, experiment.least_stress
    notch = specimen.notch_radius or 1.5 * (specimen.well_radius or 0) or SMALL_NOTCH * smallest
    well = min(specimen.well_radius or notch / 3, 0.9 * notch)
    material = Material.of(experiment).modulus, rock.toughness or 0.0, experiment.fluid.viscosity or 0.0
    leak_off = rock.leak_off or 0.0
    return RadialFracture(*material, stress or 0.0, notch, well, leak_off, has_lag=stress is not None, walls=walls)


def steps_through(supply: Supply, first: float, end: float, count: int = STEPS) -> Floats:
    """Return times from the start of growth to `end`, close together wherever the volume or the pressure changes fast.

    `first` is the time of the first measurement, by which the error of the first steps must have faded.
    """
    span = end - supply.start
    ages = np.geomspace(np.clip(first - supply.start, 1e-9 * span, 0.1 * span) / 200, span, 600)
    time = supply.start + np.unique(np.r_[0, ages, np.linspace(0, span, 600)])
    volume = np.maximum.accumulate(np.interp(time, supply.time, supply.volume))
    least = max(float(np.interp(first, time, volume)) / 100, 1e-9 * volume[-1], 1e-30)
    if supply.pressure is not None:
        least = max(least, 10 * supply.volume_noise)
    stops = supply.stops[supply.stops > supply.start][:MOST_STOPS]
    after_stops = np.cbrt(np.maximum(time[:, None] - stops, 0)).sum(axis=1)
    measure = _shares(time) + 2 * _shares(np.log(np.maximum(volume, least))) + _shares(after_stops)
    return np.asarray(np.interp(np.linspace(0, measure[-1], count + 1), measure, time))


def _shares(rising: Floats) -> Floats:
    return np.asarray((rising - rising[0]) / max(np.ptp(rising), 1e-300))


def means_between(edges: Floats, time: Floats, values: Floats) -> Floats:
    """Return the mean of a log between each two neighbouring times."""
    fine = np.union1d(edges, time[(time > edges[0]) & (time < edges[-1])])
    total = cumulative_trapezoid(np.interp(fine, time, values), fine, initial=0)
    return np.asarray(np.diff(total[np.searchsorted(fine, edges)]) / np.diff(edges))


def smoothed_at(times: Floats, time: Floats, values: Floats) -> Floats:
    """Return a noisy log at these times, as its mean over the nearer half-step to either side."""
    reach = np.minimum(np.diff(times, prepend=times[0]), np.diff(times, append=times[-1]))[1:-1] * 0.499
    means = means_between((times[1:-1, None] + reach[:, None] * [-1, 1]).ravel(), time, values)[::2]
    return np.concatenate([np.interp(times[:1], time, values), means, np.interp(times[-1:], time, values)])


def volume_at(times: Floats, supply: Supply) -> Floats:
    """Return the volume that has entered by these times, without the noise that would make the inflow jump about."""
    if supply.pressure is None:
        return np.asarray(np.interp(times, supply.time, supply.volume))
    volume = np.r_[0, smoothed_at(times, supply.time, supply.volume)[1:]]
    if not supply.volume_noise or volume.max() <= 0:
        return np.asarray(volume)
    steps, count = np.diff(times), len(times)
    weights = sparse.diags(np.maximum(np.gradient(np.searchsorted(supply.time, times)), 1) / supply.volume_noise**2)
    flows = sparse.diags([-1 / steps, 1 / steps], [0, 1], shape=(count - 1, count)).tocsr()
    # The inflow is expected to change by a small share from one step to the next. Precise readings overrule that.
    usual = np.maximum(np.gradient(gaussian_filter1d(volume, 4)) / np.gradient(times), volume.max() / np.ptp(times))
    changes = sparse.diags(1 / (FLOW_CHANGE * STEPS / count * usual[1:-1])) @ (flows[1:] - flows[:-1])
    smooth = spsolve((weights + changes.T @ changes).tocsc(), weights @ volume)
    return np.asarray(np.r_[0, smooth[1:]])


@dataclass(frozen=True)
class Growth:
    """One run of the model."""

    fracture: RadialFracture
    time: Floats
    history: Floats
    gauge: Floats
    """The pressure that the gauge nearest to the rock would show."""

    def at(self, time: Floats, row: int) -> Floats:
        """Return one row of the history at these times."""
        return np.asarray(np.interp(time, self.time, self.history[:, row]))

    def width(self, time: Floats, distance: Floats | float = 0.0) -> Floats:
        """Return the width at these times, at a distance from the centre."""
        tip, volume = self.at(time, rows.RADIUS), self.at(time, rows.VOLUME)
        fraction = self.at(time, rows.FLUID_RADIUS) / tip
        power = 0.5 + VISCOUS_PEAK * (1 - np.cbrt(self.at(time, rows.TOUGH_SHARE))) + LAG_PEAK * (1 - fraction)
        central = volume * (power + 1) / (math.pi * tip**2 * (1 - np.abs(1 - fraction**2) ** (power + 1)))
        return np.asarray(central * np.maximum(1 - (distance / tip) ** 2, 0) ** power)


@dataclass(frozen=True)
class Model:
    """A fracture that is fed by the measured supply, and the series with which it is compared."""

    stated: RadialFracture
    supply: Supply
    time: Floats
    sizes: list[Series]
    fits_pressure: bool

    @cached_property
    def _volumes(self) -> Floats:
        """The volume that has entered at each step, and its slopes by COMPLIANCE, DIVISION and HEAD."""
        supply, volumes = self.supply, np.zeros((4, len(self.time)))
        if supply.upstream is None or supply.pressure is None:
            volumes[0] = np.interp(self.time, supply.time, supply.volume)
            return volumes
        volume, logs = volume_at(self.time, supply), (supply.upstream, supply.upstream - supply.pressure)
        upstream, drop = (smoothed_at(self.time, supply.time, each) for each in logs)
        # The extra volume enters as the first of the measured volume does.
        early = np.clip(np.maximum.accumulate(volume) / (FIRST_PRESSURE * volume.max()), 0, 1)
        volumes[:, 1:] = np.array([volume, upstream[0] - upstream, drop - drop[0], early])[:, 1:]
        return volumes

    @property
    def volume(self) -> Floats:
        """The measured volume that has entered at each step."""
        return np.asarray(self._volumes[0])

    @cached_property
    def _edges(self) -> np.ndarray:
        """The steps between which the pressure is averaged."""
        least = max(
            FIRST_PRESSURE * self.volume.max(), min(CLEAR_VOLUME * self.supply.volume_noise, self.volume.max() / 3)
        )
        first = int(np.argmax(self.volume > least))
        return np.arange(len(self.time) - 1, first - 1, -STEPS_A_READING)[::-1]

    @cached_property
    def series(self) -> list[Series]:
        """The measured series, of which the pressure is the last."""
        supply, edges = self.supply, self.time[self._edges]
        if supply.pressure is None or not self.fits_pressure or len(edges) < 2:
            return self.sizes
        readings = np.maximum(np.diff(np.searchsorted(supply.time, edges)), 1)
        error = np.maximum(supply.noise / np.sqrt(readings), 1e-4 * supply.pressure.max())
        means = means_between(edges, supply.time, supply.pressure)
        return [*self.sizes, Series(PRESSURE, "gauge", (edges[1:] + edges[:-1]) / 2, means, error)]

    def run(self, x: Floats) -> Growth:
        """Return the growth for these values of the unknowns."""
        stated, supply, time = self.stated, self.supply, self.time
        fracture = replace(
            stated,
            toughness=max(x[TOUGHNESS], 0.0),
            leak_off=max(x[LEAK_OFF], 0.0),
            stress=max(x[STRESS], 0.0),
            hardening=x[HARDENING],
            modulus=stated.modulus * math.exp(x[LN_MODULUS]),
            viscosity=stated.viscosity * math.exp(x[LN_VISCOSITY]),
            wall_share=max(1 + x[WALL_SHARE], 0.0),
        )
        volume = np.array([1, x[COMPLIANCE], x[DIVISION], x[HEAD]]) @ self._volumes
        if x[DELAY]:
            delay = min(x[DELAY], 0.9 * np.ptp(time))
            time = time + delay * (time[-1] - time) / np.ptp(time)
            volume = np.interp(time, supply.time, supply.volume)
            volume = volume + np.minimum(time - supply.time[0], 0) * self.volume[1] / (self.time[1] - self.time[0])
        volume = volume * math.exp(x[VOLUME_SCALE])
        # Without a gauge, the volume is the pump's, and a stated line stands between the pump and the rock.
        history = fracture.grow(time, volume, supply.line if supply.pressure is None else None)
        gauge = history[:, rows.INLET] + x[ENTRY_SCALE] * history[:, rows.ENTRY_LOSS]
        if supply.pressure is not None and not supply.has_two_gauges:
            gauge[1:] += (supply.line.valve + x[VALVE]) * np.diff(volume) / np.diff(time)
        return Growth(fracture, time, history, gauge)

    def predicted(self, growth: Growth, series: Series) -> Floats:
        """Return what this growth predicts for one series."""
        if series.quantity == PRESSURE:
            # The part that depends on the flow is already the mean of its step.
            level = growth.history[:, rows.INLET] - growth.history[:, rows.ENTRY_LOSS]
            total = np.r_[0, np.cumsum(np.diff(growth.time) * (growth.gauge[1:] - np.diff(level) / 2))]
            return np.asarray(np.diff(total[self._edges]) / np.diff(growth.time[self._edges]))
        if series.quantity == WIDTH:
            assert series.distance is not None
            return growth.width(series.time, series.distance)
        # This power of the radius is almost straight in time, so long steps lose nothing.
        radius = growth.history[:, {RADIUS: rows.RADIUS, FLUID: rows.FLUID_RADIUS}[series.quantity]]
        return np.asarray(np.interp(series.time, growth.time, radius**2.5) ** 0.4)

    def misfits(self, x: Floats) -> Floats:
        """Return the predicted minus the measured values of all the series."""
        growth = self.run(x)
        return np.concatenate([self.predicted(growth, each) - each.value for each in self.series])

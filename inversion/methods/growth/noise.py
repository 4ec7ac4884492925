"""The covariance of each series: its own noise, an error common to all its values, and the model's error.

The model's error is smooth in time. Its size comes from comparisons with a solver of the full equations. The data can
raise it, because real rock departs from those equations too.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from inversion.common.arrays import Floats
from inversion.methods.growth.model import STEPS_A_READING, Growth, Model
from inversion.methods.growth.observations import EVENTS, PRESSURE, WIDTH, Series
from inversion.methods.growth.supply import Supply
from inversion.physics import radial_growth as rows

RADIUS_ERROR, VISCOUS_RADIUS_ERROR, LAG_ERROR = 0.003, 0.009, 0.15
"""The radius is uncertain by these shares: always, where viscosity dominates, and of the lag."""
PRESSURE_ERROR, VISCOUS_PRESSURE_ERROR, STOPPED_PRESSURE_ERROR = 0.007, 0.03, 0.08
"""The same for the net pressure. The last is for a fracture that has stopped while viscosity dominated."""
ARREST_ERROR = 0.025
"""A front stops in small jumps. They cost this share of the net pressure, and half of it of the radius."""
NOTCH_ERROR, CLOSING_ERROR = 0.15, 0.5
"""These shares apply while the front is at the notch, and once the fracture has closed."""
WIDTH_ERROR, EVENTS_ERROR, ENTRY_ERROR = 0.08, 0.15, 0.1
ROUGH_ENTRY = 0.03
"""This share of the loss at the well changes from one value to the next."""
CORRELATION = 0.25
"""The model's error is correlated over this share of its steps."""
NOISE_DOUBT, EXCESS_DOUBT = 0.8, 0.7
"""The prior standard deviations of the logarithms of the factors on the stated noise and on the model's error."""
CLOSING_WIDTH = 0.4
"""The tip starts to close when the fracture holds less than this share of its largest volume."""


@dataclass(frozen=True)
class Noise:
    """The covariance of one series, in four parts."""

    own: Floats
    common: float
    model: Floats
    rough: Floats
    """The variance of the part of the model's error that changes from one value to the next."""

    def covariance(self, factors: Floats) -> Floats:
        """Return the covariance with the logarithms of two factors, on the own noise and on the model's error."""
        own, excess = np.exp(2 * factors)
        return np.asarray(np.diag(own * self.own + self.rough) + self.common + excess * self.model)


def noise_of(series: Series, growth: Growth, supply: Supply) -> Noise:
    """Return the covariance of a series, if this growth is about the true one."""
    history, fracture, steps = growth.history, growth.fracture, np.linspace(0, 1, len(growth.time))
    radius, fluid, volume = history[:, rows.RADIUS], history[:, rows.FLUID_RADIUS], history[:, rows.VOLUME]
    at_notch, lost = (
        NOTCH_ERROR * (fracture.notch / radius) ** 3,
        1 - volume / np.maximum(history[:, rows.ENTERED], volume + 1e-300),
    )
    # Leak-off makes the fluid flow even where the tip hardly moves, so the volume is a second measure of viscosity.
    tough = 8 * math.sqrt(math.pi) * fracture.toughness_at(radius) * fluid**2.5 / (3 * fracture.modulus)
    viscous = 1 - np.minimum(history[:, rows.TOUGH_SHARE], (tough / np.maximum(volume, tough + 1e-300)) ** 3)
    is_fed = supply.is_pumping(growth.time)
    # The root keeps a fit from making its own error small by raising the toughness. A stop does not undo an error.
    viscous = np.sqrt(viscous)[np.maximum.accumulate(np.arange(len(steps)) * is_fed)]
    fullest = np.maximum.accumulate(volume) * CLOSING_WIDTH
    closing, rough = CLOSING_ERROR * np.clip(1 - volume / (fullest + 1e-300), 0, 1), np.zeros(len(steps))
    if series.quantity == PRESSURE:
        net = np.abs(history[:, rows.INLET] - fracture.stress)
        share, entry = (
            PRESSURE_ERROR + VISCOUS_PRESSURE_ERROR * viscous * (1 + lost),
            np.abs(history[:, rows.ENTRY_LOSS]),
        )
        last_net = net[int(radius.argmax())]
        sizes = [
            share * np.maximum(net, last_net),
            net * (at_notch + LAG_ERROR * (1 - fluid / radius)),
            closing * last_net,
        ]
        sizes += [
            ENTRY_ERROR * entry,
            ~is_fed
            * ((ARREST_ERROR + STOPPED_PRESSURE_ERROR * viscous) * last_net + ENTRY_ERROR * history[:, rows.SLOW_LOSS]),
        ]
        # The loss at the well follows the measured inflow, and so has its noise.
        readings = np.maximum(np.gradient(np.searchsorted(supply.time, growth.time)), 1)
        gains = STEPS_A_READING * np.abs(np.gradient(history[:, rows.ENTERED])) + supply.volume_noise + 1e-300
        rough = (
            entry * np.hypot(1.5 * supply.volume_noise / np.sqrt(readings) / gains, ROUGH_ENTRY) + closing * last_net
        )
    elif series.quantity == WIDTH:
        sizes = [np.full(len(steps), WIDTH_ERROR * series.value.mean()), closing * series.value.max()]
    else:
        share = EVENTS_ERROR if series.source == EVENTS else RADIUS_ERROR + VISCOUS_RADIUS_ERROR * viscous * (1 + lost)
        sizes = [
            share * radius,
            at_notch * radius + LAG_ERROR * (radius - fluid),
            (closing + ARREST_ERROR / 2 * ~is_fed) * radius,
        ]
    places = np.interp(series.time, growth.time, steps)
    apart = math.sqrt(3) * np.abs(places[:, None] - places) / CORRELATION
    at_times = np.array([np.interp(series.time, growth.time, each) for each in sizes])
    smooth = (at_times.T @ at_times) * ((1 + apart) * np.exp(-apart) + 0.5)
    # A tenth of the error changes from step to step, which allows for corners that the steps round off.
    rough = 0.01 * np.diag(smooth) + np.interp(series.time, growth.time, rough) ** 2
    return Noise(series.error**2, series.common**2, smooth, rough)


def whitener(noises: list[Noise], factors: Floats) -> Floats:
    """Return the matrix that turns the misfits of all series into independent errors of unit size."""
    roots = (np.linalg.cholesky(noise.covariance(pair)) for noise, pair in zip(noises, factors, strict=True))
    return np.asarray(
        linalg.block_diag(*(linalg.solve_triangular(each, np.eye(len(each)), lower=True) for each in roots))
    )


def likeliest_factors(model: Model, noises: list[Noise], misfits: Floats, spread: Floats) -> Floats:
    """Return the logarithms (series, 2) of the factors on each series' noise and on the model's error.

    `spread` (values, unknowns) is how one standard deviation of each unknown moves the predictions.
    """
    edges, found = np.cumsum([0, *(len(each.time) for each in model.series)]), []
    for noise, first, last in zip(noises, edges, edges[1:], strict=False):
        misfit, free = misfits[first:last], spread[first:last]

        def cost(factors: Floats, noise: Noise = noise, misfit: Floats = misfit, free: Floats = free) -> float:
            root = np.linalg.cholesky(noise.covariance(factors) + free @ free.T)
            white = linalg.solve_triangular(root, misfit, lower=True, check_finite=False)
            prior = (factors[0] / NOISE_DOUBT) ** 2 + (factors[1] / EXCESS_DOUBT) ** 2
            return float((white @ white + prior) / 2 + np.log(np.diag(root)).sum())

        found.append(optimize.minimize(cost, [0.0, 0.1], bounds=[(-1.5, 5), (0, 4)], tol=1e-4).x)
    return np.array(found)

"""What is known of the unknowns before the fit: the stated values, and the scales that the data allow."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.growth import model as m
from inversion.methods.growth.observations import FLUID, PRESSURE, RADIUS
from inversion.methods.growth.settings import GrowthSettings

HELD = 1e-4
"""A held value has a prior that is this share as wide as a free one.

The data can then still be seen to contradict it.
"""
LEAK_OFF_DOUBT, LEAST_STRESS_DOUBT = 0.7, 0.05e6
"""A stated leak-off has this relative standard deviation, and a stated stress at least this one in pascals."""
PUMP_DOUBT, ENTRY_DOUBT, ROUND_WALL_DOUBT, FLAT_WALL_DOUBT = 0.01, 0.3, 0.05, 0.3
"""These are the relative doubts of the pump's rate, of the loss of pressure at the well, and of the faces' effect."""
DIVISION_DOUBT, HEAD_DOUBT = 0.1, 0.003
"""These are the relative doubts of the compliance after the valve, and of the volume at which growth starts."""
VALVE_DOUBT, HIDDEN_VALVE = 0.1, 0.02
"""A stated valve has this relative doubt. An unstated one before a single gauge may take this share of the pressure."""
HARDENING_SCALE = 0.3
"""The prior of the toughness's exponent is a half-normal of this scale.

An exponent of 0.5 means a constant pressure.
"""
USUAL_NET = 0.3
"""Without a measured radius, the scales come from a net pressure of this share of the peak."""


@dataclass(frozen=True)
class Priors:
    """Independent normal priors of the unknowns. An unknown with no standard deviation is left out of the fit."""

    mean: Floats
    std: Floats
    free_mean: Floats
    free_std: Floats
    """These two give the prior that is used if a stated value is set aside."""
    stated: frozenset[int] = field(default_factory=frozenset)
    held: frozenset[int] = field(default_factory=frozenset)

    @property
    def active(self) -> np.ndarray:
        """The places of the unknowns that are fitted."""
        return np.flatnonzero(self.std > 0)

    def freed(self, unknown: int) -> Self:
        """Return the priors without the stated value of one unknown."""
        mean, std = self.mean.copy(), self.std.copy()
        mean[unknown], std[unknown] = self.free_mean[unknown], self.free_std[unknown]
        return replace(self, mean=mean, std=std, stated=self.stated - {unknown})


def typical_radius(model: m.Model) -> float:
    """Return the fracture's last radius, as measured or else as the volume and the pressure suggest."""
    radii = [each.value.max() for each in model.sizes if each.quantity in (RADIUS, FLUID)]
    if radii or model.supply.pressure is None:
        return float(radii[0]) if radii else float(math.sqrt(model.volume.max() / model.sizes[0].value.max()))
    net = USUAL_NET * model.supply.pressure.max()
    return float(np.cbrt(3 * model.stated.modulus * model.volume.max() / (16 * net)))


def priors_of(experiment: Experiment, settings: GrowthSettings, model: m.Model) -> Priors:
    """Return the priors. A value that is not stated has a half-normal prior, which is flat over all that could fit."""
    supply, stated, radius, volume = model.supply, model.stated, typical_radius(model), model.volume.max()
    span = model.time[int(np.argmax(model.volume >= 0.9 * volume))] - model.time[0]
    has_pressure = any(each.quantity == PRESSURE for each in model.series)
    viscous = 2 * (12 * stated.viscosity * stated.modulus**2 / span) ** (1 / 3)
    pressure = float(model.series[-1].value.max()) if has_pressure else max(3 * stated.stress, viscous)
    mean, std = np.zeros(m.UNKNOWNS), np.zeros(m.UNKNOWNS)
    # The fracture would hold all the fluid at this toughness, and would lose all of it at this leak-off.
    std[m.TOUGHNESS] = (
        (1.5 if model.sizes else 3) * 3 * stated.modulus * volume / (8 * math.sqrt(math.pi) * radius**2.5)
    )
    std[m.LEAK_OFF] = (1 if model.sizes else 3) * volume / (math.pi**2 * radius**2 * math.sqrt(span))
    mean[m.STRESS], std[m.STRESS] = pressure / 2, pressure * stated.has_lag
    std[m.LN_MODULUS], std[m.LN_VISCOSITY] = 0.5, 1.5
    if supply.pressure is not None and not supply.has_two_gauges and has_pressure:
        std[m.VALVE] = pressure * span / volume
    free_mean, free_std = mean.copy(), std.copy()
    free_std[m.HARDENING] = HARDENING_SCALE
    std[m.LN_MODULUS], std[m.LN_VISCOSITY] = settings.modulus_std, settings.viscosity_std
    std[m.VALVE] = std[m.VALVE] and (VALVE_DOUBT * supply.line.valve or HIDDEN_VALVE * std[m.VALVE])
    std[m.VOLUME_SCALE], std[m.COMPLIANCE], std[m.ENTRY_SCALE] = PUMP_DOUBT, supply.compliance_std, ENTRY_DOUBT
    if supply.upstream is not None and supply.line.before_valve:
        std[m.DIVISION] = supply.has_two_gauges * math.hypot(
            DIVISION_DOUBT * supply.line.after_valve, supply.compliance_std
        )
        std[m.HEAD] = math.hypot(HEAD_DOUBT * volume, supply.volume_noise / 2)
    if math.isfinite(stated.walls.nearest):
        std[m.WALL_SHARE] = ROUND_WALL_DOUBT if stated.walls.is_round else FLAT_WALL_DOUBT
    if not supply.is_start_known:
        std[m.DELAY] = min(each.time[0] for each in model.sizes) - supply.start
    known, held = {m.LN_MODULUS, m.LN_VISCOSITY} | ({m.VALVE} if std[m.VALVE] else set()), set()
    for unknown, value, use, doubt, least in (
        (m.TOUGHNESS, experiment.rock.toughness, settings.stated_toughness, settings.toughness_std, 0),
        (m.LEAK_OFF, experiment.rock.leak_off, settings.stated_leak_off, LEAK_OFF_DOUBT, 0),
        (m.STRESS, experiment.least_stress, settings.stated_stress, settings.stress_std, LEAST_STRESS_DOUBT),
    ):
        if value is not None and use != "ignored":
            mean[unknown], std[unknown] = value, max(doubt * value, least)
            known.add(unknown)
            if use == "held" or not std[unknown]:
                std[unknown] = HELD * free_std[unknown]
                held.add(unknown)
    return Priors(mean, std, free_mean, free_std, frozenset(known), frozenset(held))

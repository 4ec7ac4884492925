"""A radial fracture with its rock, its fluid, its injection line and the free faces around it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.physics import radial_growth as kernel
from inversion.physics.orientation import dip_and_azimuth_of, plane_axes

TABLE_POINTS, NEAREST_APPROACH = 200, 0.98
"""The wall's factors are tabulated at so many radii. They stop growing at this share of the way to the wall."""
PARALLEL_FACE, PARALLEL_SATURATION = 0.265, 0.6
"""A face parallel to the crack, at the distance h, adds about 0.265 ε³ / (1 + 0.6 ε²) to K, where ε is R / h."""


@dataclass(frozen=True)
class Walls:
    """The free faces around a fracture. Lengths are in metres, and are infinite in unbounded rock."""

    nearest: float = math.inf
    """The radius at which the fracture first touches a face."""
    equivalent: float = math.inf
    """The radius of the long cylinder that has the same effect as the faces which cross the fracture's plane."""
    parallel: tuple[float, float] = (math.inf, math.inf)
    """The distances to the faces on either side of the plane."""

    @classmethod
    def around(cls, experiment: Experiment, centre: Floats, normal: Floats) -> Self:
        """Return the faces of the specimen around a fracture with this centre (3,) and normal (3,)."""
        if experiment.specimen.size is None:
            return cls()
        turns, axes = np.linspace(0, math.tau, 72, endpoint=False), plane_axes(*dip_and_azimuth_of(normal))
        reach = _distances_to_the_surface(
            experiment, centre, np.column_stack([np.cos(turns), np.sin(turns)]) @ axes[:, :2].T
        )
        above, below = _distances_to_the_surface(experiment, centre, np.array([normal, -normal])).tolist()
        # The disturbance of a crack fades with the cube of the distance.
        return cls(float(reach.min()), float(np.mean(reach**-3.0) ** (-1 / 3)), (above, below))

    @property
    def is_round(self) -> bool:
        """Whether the fracture runs across a cylinder, for which the factors are known well."""
        return self.equivalent < 1.01 * self.nearest or math.isinf(self.nearest)

    @cached_property
    def table(self) -> Floats:
        """The factors (2, n) on the stress intensity and on the volume, at even radii from zero to the nearest face."""
        if math.isinf(self.nearest):
            return np.ones((2, 2))
        radius = np.linspace(0, self.nearest, TABLE_POINTS)
        x = np.minimum(radius / self.equivalent, NEAREST_APPROACH)
        # This is the factor of Tada, Paris and Irwin for a crack across a long cylinder.
        intensity = (1 - 0.5 * x + 0.148 * x**3) / np.sqrt(1 - x)
        for distance in self.parallel:
            intensity += PARALLEL_FACE * (radius / distance) ** 3 / (1 + PARALLEL_SATURATION * (radius / distance) ** 2)
        # The volume follows from the energy that the crack releases as it grows.
        released = np.cumsum(np.diff(radius**3) * (intensity[1:] ** 2 + intensity[:-1] ** 2) / 2)
        return np.array([intensity, np.r_[1, released / radius[1:] ** 3]])

    def factors(self, radius: Floats) -> tuple[Floats, Floats]:
        """Return the factors on the stress intensity and on the volume at these radii."""
        shares, places = np.asarray(radius) / self.nearest, np.linspace(0, 1, self.table.shape[1])
        return np.interp(shares, places, self.table[0]), np.interp(shares, places, self.table[1])


def _distances_to_the_surface(experiment: Experiment, start: Floats, directions: Floats) -> Floats:
    low, high = experiment.bounds
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.where(
            np.abs(directions) > 1e-9, np.where(directions > 0, high - start, low - start) / directions, np.inf
        )
        if experiment.is_cylinder:
            offset, level = (start - (low + high) / 2)[:2], directions[:, :2]
            along, square = level @ offset, np.vecdot(level, level)
            to_wall = (np.sqrt(along**2 - square * (offset @ offset - (high[0] / 2) ** 2)) - along) / square
            reach[:, 0], reach[:, 1] = np.where(square > 1e-12, to_wall, np.inf), np.inf
    return np.asarray(np.fmax(reach.min(axis=1), 1e-3 * high.max()))


@dataclass(frozen=True)
class InjectionLine:
    """The compliances in m³/Pa before and after the valve, and its resistance in Pa·s/m³. Zeros mean a rigid line."""

    before_valve: float = 0.0
    after_valve: float = 0.0
    valve: float = 0.0


@dataclass(frozen=True)
class RadialFracture:
    """Everything that the growth depends on, in SI. `modulus` is the plane-strain modulus E′."""

    modulus: float
    toughness: float
    viscosity: float
    stress: float
    notch: float
    well: float
    leak_off: float = 0.0
    hardening: float = 0.0
    reference: float = 1.0
    """The toughness is that at the radius `reference`, and rises with the radius to the power `hardening`."""
    has_lag: bool = True
    walls: Walls = field(default_factory=Walls)
    wall_share: float = 1.0
    """The share of the free faces' effect that counts. It lets a fit doubt that effect."""

    def toughness_at(self, radius: Floats | float) -> Floats:
        """Return the toughness in Pa√m at these radii."""
        return np.asarray(self.toughness * (radius / self.reference) ** self.hardening)

    @property
    def initiation_pressure(self) -> float:
        """The pressure in pascals at which the notch starts to grow."""
        intensity = float(self.walls.factors(np.array(self.notch))[0])
        return self.stress + float(self.toughness_at(self.notch)) * math.sqrt(math.pi / self.notch) / 2 / intensity

    def grow(
        self, time: Floats, supplied: Floats, line: InjectionLine | None = None, pressure: float | None = None
    ) -> Floats:
        """Return the history (times, rows), whose columns `radial_growth` names, for these pumped volumes in m³.

        The notch starts at this pressure, or else just about to grow.
        """
        pressure, line = self.initiation_pressure if pressure is None else pressure, line or InjectionLine()
        volume = 16 * self.notch**3 * max(pressure - self.stress, 0) / (3 * self.modulus)
        start = np.array([*[self.notch] * 3, volume, 0, pressure, 0, pressure, 1.0, 0])
        rock = [self.modulus, self.toughness, 12 * self.viscosity, self.leak_off, self.stress, self.notch, self.well]
        rock += [self.hardening, self.reference, self.walls.nearest, self.has_lag]
        table, parts = 1 + self.wall_share * (self.walls.table - 1), [line.before_valve, line.after_valve, line.valve]
        return kernel.grow(time, supplied, start, np.array(rock, float), np.array(parts, float), table, kernel.FITTED)


def stepped_times(start: float, end: float, earliest: float, count: int = 200) -> Floats:
    """Return times that crowd towards `start`, so that they resolve every age from `earliest` to the end."""
    ages = np.geomspace(min(earliest, (end - start) / count), end - start, 4000)
    measure = np.log(ages / ages[0]) / np.log(ages[-1] / ages[0]) + 0.7 * (ages - ages[0]) / ages[-1]
    return np.asarray(start + np.r_[0, np.interp(np.linspace(0, measure[-1], count), measure, ages)])

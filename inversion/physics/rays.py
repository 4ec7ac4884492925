"""The paths from sources to receivers by way of a front."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers, Strings
from inversion.experiment import Experiment, Picks
from inversion.physics import diffraction as kernel
from inversion.physics.diffraction import MEDIUM
from inversion.physics.front import PlanarFront
from inversion.physics.layered_diffraction import ANGLE, X, Y, diffraction_points_in_layers
from inversion.physics.layering import Layering
from inversion.physics.medium import Medium, stated_layers


def medium_of(picks: Picks, experiment: Experiment) -> Medium:
    """Return the medium in which picks are fitted.

    If any pick carries measured layers, they replace the stated ones.
    """
    medium, rows = Medium.stated(experiment), np.flatnonzero(np.isfinite(picks.epsilon + picks.delta + picks.vp))
    if not rows.size:
        return medium
    measured = (picks.epsilon, picks.delta, picks.bedding_dip, picks.bedding_azimuth)
    epsilon, delta, dip, azimuth = (float(np.nan_to_num(each[rows[0]])) for each in measured)
    layers = replace(stated_layers(experiment), epsilon=epsilon, delta=delta, dip=dip, azimuth=azimuth)
    return replace(medium, vp=float(picks.vp[rows[0]])).with_layers(layers)


@dataclass(frozen=True)
class Rays:
    """A set of n diffracted rays. Each has one leg from its source to the front, and one from there to its receiver."""

    sources: Floats
    receivers: Floats
    """The positions of the sources and of the receivers are both (n, 3), in metres."""
    slowness: Floats
    """The slowness (n, 2) of the two legs in s/m. In layered rock it is the slowness across the layers."""
    shear: Booleans | None = None
    """Which legs (n, 2) are S waves. This is needed only in layered rock, or if a velocity is an unknown."""
    layering: Layering | None = None

    @classmethod
    def of(cls, picks: Picks, experiment: Experiment, *, frees_layers: bool = False) -> Self:
        """Return the rays of some picks.

        A calibrated pick's P waves travel at the velocity that was measured with it.
        """
        medium = medium_of(picks, experiment)
        rays = cls.between(experiment, picks.source, picks.receiver, picks.phase, medium)
        if frees_layers and not rays.layering:
            rays = replace(rays, layering=replace(stated_layers(experiment), epsilon=0.0, delta=0.0))
        # A Vp that was measured without the layers means something else.
        is_alike = np.isfinite(picks.epsilon) | (medium.layering is None)
        measured = (np.isfinite(picks.vp) & is_alike)[:, None] & ~rays.packed[1].T
        return replace(rays, slowness=np.where(measured, 1 / picks.vp[:, None], rays.slowness))

    @classmethod
    def between(
        cls,
        experiment: Experiment,
        sources: Integers,
        receivers: Integers,
        phases: Strings,
        medium: Medium | None = None,
    ) -> Self:
        """Return the rays between numbered channels of an experiment, for phases such as `PdS`."""
        transducers = experiment.transducers
        assert transducers is not None
        ends = transducers.locate("source", sources), transducers.locate("receiver", receivers)
        return cls.through(medium or Medium.stated(experiment), *ends, phases)

    @classmethod
    def through(cls, medium: Medium, sources: Floats, receivers: Floats, phases: Strings) -> Self:
        """Return the rays between positions (n, 3) in a medium, for phases such as `PdS`."""
        shear = np.column_stack([np.strings.startswith(phases, "S"), np.strings.endswith(phases, "S")])
        return cls(sources, receivers, medium.slowness(shear), shear, medium.layering)

    @cached_property
    def packed(self) -> tuple[Floats, Booleans]:
        """The rays (8, n) and the flags of their S legs (2, n), as the compiled code takes them."""
        rows = np.ascontiguousarray(np.hstack([self.sources, self.receivers, self.slowness]).T, float)
        shear = np.zeros((len(self.sources), 2), bool) if self.shear is None else self.shear
        return rows, np.ascontiguousarray(shear.T)

    @cached_property
    def _ends(self) -> tuple[Floats, Integers, Integers]:
        """The distinct transducer positions with their waves, and each leg's row among them."""
        places = np.stack([self.sources, self.receivers], axis=1).reshape(-1, 3)
        waves = self.packed[1].T.ravel().astype(np.int64)
        rows = np.column_stack([places, waves]).view("V32").ravel()
        _, first, legs = np.unique(rows, return_index=True, return_inverse=True)
        return places[first], waves[first], legs.reshape(-1, 2)

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        shear = None if self.shear is None else self.shear[rows]
        return type(self)(self.sources[rows], self.receivers[rows], self.slowness[rows], shear, self.layering)

    def travel_times(self, parameters: Floats, places: Integers) -> tuple[Floats, Floats]:
        """Return the times (n,) and their transposed Jacobian, as `diffraction.travel_times` does, in any rock."""
        if self.layering is None:
            return kernel.travel_times(parameters, places, *self.packed)
        full = kernel.expand_parameters(parameters, places)
        shape, changes = full[:-MEDIUM], full[-MEDIUM:]
        frees_layers, is_changed = places[-1] >= 0 or places[-2] >= 0, any(changes.tolist())
        rays = self.in_medium(changes) if is_changed else self
        points = rays._points_in_layers(shape)
        found = kernel.slopes_in_layers(shape, points)
        if rays.layering and frees_layers:
            legs = rays.legs(PlanarFront(shape).in_space(points[[X, Y]].T))
            slopes = rays.layering.sensitivities(legs, self.packed[1].T)
            found[-2:] = np.sum(np.array(slopes) * rays.slowness, axis=2)
        return kernel.with_jacobian(found, points[ANGLE], full, places, self.packed[1])

    def many_travel_times(self, parameters: Floats, places: Integers) -> Floats:
        """Return the travel times (k, n) in seconds for k rows of parameters."""
        if self.layering is None:
            return kernel.many_travel_times(parameters, places, *self.packed)
        return np.array([self.travel_times(row, places)[0] for row in parameters])

    def in_medium(self, changes: Floats) -> Self:
        """Return the rays in a medium that is changed by the last five numbers of a full vector, without the delay."""
        ln_vp, ln_vs, _, epsilon, delta = changes.tolist()
        slower = np.where(self.packed[1].T, math.exp(-ln_vs), math.exp(-ln_vp))
        layers = self.layering and self.layering.changed(epsilon, delta)
        changed = replace(self, slowness=self.slowness * slower, layering=layers)
        if layers:
            vars(changed)["_ends"] = self._ends
        return changed

    @cached_property
    def _layers(self) -> tuple[Floats, Floats, Floats]:
        assert self.layering is not None
        table = self.layering.table(with_shear=bool(self._ends[1].any()))
        return np.ascontiguousarray(self.slowness), self.layering.axis, table

    def _points_in_layers(self, shape: Floats) -> Floats:
        return diffraction_points_in_layers(shape, kernel.frame_of(shape), *self._ends, *self._layers)

    def arrivals(self, front: PlanarFront) -> tuple[Floats, Floats]:
        """Return the travel times (n,) by way of a front, and their Jacobian (n, parameters) by its parameters."""
        places = np.append(np.arange(front.parameters.size), [-1] * MEDIUM)
        times, slopes = self.travel_times(np.ascontiguousarray(front.parameters, float), places)
        return times, slopes.T

    def diffractors(self, front: PlanarFront) -> Floats:
        """Return the points (n, 3) at which the front diffracts the rays."""
        shape = np.ascontiguousarray(front.parameters, float)
        if self.layering:
            return front.in_space(self._points_in_layers(shape)[[X, Y]].T)
        return front.in_space(
            np.column_stack(kernel.diffraction_points(shape, kernel.in_frame(shape, self.packed[0]))[:2])
        )

    def legs(self, points: Floats) -> Floats:
        """Return the vectors (n, 2, 3) from each ray's source and receiver to its point (n, 3)."""
        return np.stack([points - self.sources, points - self.receivers], axis=1)

    def leg_times(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the time (n, 2) of each leg, and the gradient (n, 3) of their sum by the position of the point."""
        legs, unit, shear = self.legs(points), Medium(1, 1, self.layering), self.packed[1].T
        gradients = unit.gradients(0 * legs, legs, shear) * self.slowness[..., None]
        return unit.lengths(legs, shear) * self.slowness, gradients.sum(axis=1)

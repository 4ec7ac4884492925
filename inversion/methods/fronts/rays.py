"""The paths that a set of picks measured."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers, Strings
from inversion.experiment import Experiment, Picks
from inversion.methods.fronts.geometry import CENTRE, rotation
from inversion.methods.fronts.kernel import MEDIUM, in_frame, touch, travel_times
from inversion.waves.medium import Medium


@dataclass(frozen=True)
class Rays:
    sources: Floats
    receivers: Floats
    """Both (n, 3)."""
    slowness: Floats
    """(n, 2): from the source to the front, and from there to the receiver."""
    shear: Booleans | None = None
    """(n, 2): which of those legs are S waves. Only an uncertain velocity needs it."""

    @classmethod
    def of(cls, picks: Picks, experiment: Experiment) -> Self:
        """A calibrated pick's P waves travel at the velocity that was measured with it."""
        rays = cls.between(experiment, picks.source, picks.receiver, picks.phase)
        measured = np.isfinite(picks.vp)[:, None] & ~rays.packed[1].T
        return replace(rays, slowness=np.where(measured, 1 / picks.vp[:, None], rays.slowness))

    @classmethod
    def between(cls, experiment: Experiment, sources: Integers, receivers: Integers, phases: Strings) -> Self:
        transducers = experiment.transducers
        assert transducers is not None
        ends = transducers.locate("source", sources), transducers.locate("receiver", receivers)
        return cls.through(Medium.stated(experiment), *ends, phases)

    @classmethod
    def through(cls, medium: Medium, sources: Floats, receivers: Floats, phases: Strings) -> Self:
        shear = np.column_stack([np.strings.startswith(phases, "S"), np.strings.endswith(phases, "S")])
        return cls(sources, receivers, medium.slowness(shear), shear)

    @cached_property
    def packed(self) -> tuple[Floats, Booleans]:
        """The rays in the kernel's layout."""
        rows = np.ascontiguousarray(np.hstack([self.sources, self.receivers, self.slowness]).T, float)
        return rows, np.zeros((2, len(self.sources)), bool) if self.shear is None else np.ascontiguousarray(
            self.shear.T
        )

    def __getitem__(self, rows: Booleans | Integers) -> Self:
        shear = None if self.shear is None else self.shear[rows]
        return type(self)(self.sources[rows], self.receivers[rows], self.slowness[rows], shear)

    def arrivals(self, shape: Floats) -> tuple[Floats, Floats]:
        """Travel times (n,) and their Jacobian by the shape's numbers."""
        places = np.append(np.arange(shape.size), [-1] * MEDIUM)
        times, slopes = travel_times(np.ascontiguousarray(shape, float), places, *self.packed)
        return times, slopes.T

    def diffractors(self, shape: Floats) -> Floats:
        """(n, 3): where each ray touches the front."""
        x, y, _ = touch(shape, in_frame(shape, self.packed[0]))
        points: Floats = shape[CENTRE] + np.column_stack([x, y]) @ rotation(shape)[:, :2].T
        return points

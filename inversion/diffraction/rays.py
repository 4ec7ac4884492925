"""The paths that a set of picks measured."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from inversion.arrays import Floats, Integers, Strings
from inversion.diffraction.geometry import outline
from inversion.diffraction.kernel import trace_rays
from inversion.experiment import Experiment, Picks


@dataclass(frozen=True)
class Rays:
    sources: Floats
    receivers: Floats
    """Both (n, 3)."""
    slowness: Floats
    """(n, 2): from the source to the front, and from there to the receiver."""

    @classmethod
    def of(cls, picks: Picks, experiment: Experiment) -> Self:
        return cls.between(experiment, picks.source, picks.receiver, picks.phase)

    @classmethod
    def between(cls, experiment: Experiment, sources: Integers, receivers: Integers, phases: Strings) -> Self:
        transducers, rock = experiment.transducers, experiment.rock
        assert transducers is not None
        velocity = {"P": rock.vp, "S": rock.vs}
        legs = np.array([(velocity[phase[0]], velocity[phase[-1]]) for phase in phases.tolist()], float).reshape(-1, 2)
        return cls(transducers.locate("source", sources), transducers.locate("receiver", receivers), 1 / legs)

    def arrivals(self, shape: Floats) -> tuple[Floats, Floats]:
        """Travel times (n,) and their Jacobian (n, 8)."""
        times, jacobian, _ = trace_rays(shape, self.sources, self.receivers, self.slowness)
        return times, jacobian

    def diffractors(self, shape: Floats) -> Floats:
        """(n, 3): where each ray touches the front."""
        return outline(shape, trace_rays(shape, self.sources, self.receivers, self.slowness)[2])

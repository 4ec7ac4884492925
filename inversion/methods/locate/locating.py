"""Events' places in a calibrated rock, and how far each may be off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.experiment import Breaks
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import MOVED, Onsets
from inversion.methods.locate.solver import STUDENT_DOF, solve
from inversion.physics.medium import Medium
from inversion.physics.travel_times import ISOTROPIC_TABLE

BREAK_STD = 0.02e-3
"""In metres. A known break is held fast, or it would move to take up the delays that it is to measure."""
PLACING = 0.0005
"""Of the array's size: what neither picks nor calibration can show, such as a shift of the whole array."""
AGREEING = 4.0
"""Deviations within which a pick agrees with its event's place."""
MOST_FITTED_TOGETHER = 32
"""The delays of at most so many sensors are fitted together with the rock."""
STEADY_PICKS = 6
"""An event's own scatter is pooled with the usual one as if that came from so many picks."""


@dataclass(frozen=True)
class Timing:
    """What turns a place into times on the sensors, and a pick's own deviation into its whole one."""

    medium: Medium
    delays: Floats
    scale: float
    """Of the picks' own deviations, as their residuals show it."""
    path_share: float
    """The share of a travel time by which the rock's unevenness puts it off."""
    covariance: Floats
    """(sensors + 1, sensors + 1): of the delays, and then of ln Vp."""

    def of_sensors(self, chosen: Integers) -> "Timing":
        kept = np.r_[chosen, len(self.delays)]
        return replace(self, delays=self.delays[chosen], covariance=self.covariance[np.ix_(kept, kept)])

    @cached_property
    def correlated(self) -> Booleans:
        """Which rows of the covariance were fitted together. In a large array, the others have only a variance."""
        count = len(self.covariance)
        return np.asarray((np.count_nonzero(self.covariance, axis=1) > 1) | (count <= MOST_FITTED_TOGETHER + 1))

    def spread_of(self, moves: Floats) -> Floats:
        """Return the covariances (n, 4, 4) of points that move by `moves` (n, 4, sensors + 1) with the unknowns."""
        joint, alone = moves[..., self.correlated], moves[..., ~self.correlated]
        together = joint @ self.covariance[np.ix_(self.correlated, self.correlated)] @ joint.transpose(0, 2, 1)
        return np.asarray(together + (alone * np.diag(self.covariance)[~self.correlated]) @ alone.transpose(0, 2, 1))

    def with_vp_doubt(self, share: float) -> "Timing":
        covariance = self.covariance.copy()
        covariance[-1, -1] += share**2
        return replace(self, covariance=covariance)


@dataclass(frozen=True)
class Solutions:
    points: Floats
    """(events, 4): x, y, z, and the origin time after the record's start."""
    travel: Floats
    residuals: Floats
    stds: Floats
    """All (events, sensors)."""
    spreads: Floats
    """(events, 3), of the priors."""
    network: Network
    timing: Timing

    @cached_property
    def errors(self) -> Floats:
        return self.residuals / self.stds

    @cached_property
    def agreeing(self) -> Booleans:
        return np.asarray(np.abs(self.errors) < AGREEING)

    @cached_property
    def weights(self) -> Floats:
        """Student's, in 1/s²; zero without a pick."""
        return np.nan_to_num((STUDENT_DOF + 1) / (STUDENT_DOF + self.errors**2) / self.stds**2)

    @cached_property
    def jacobian(self) -> Floats:
        """(events, sensors, 4)."""
        gradients = self.timing.medium.gradients(self.network.position, np.nan_to_num(self.points[:, None, :3]))
        return np.concatenate([gradients, np.ones((*gradients.shape[:2], 1))], axis=2)

    def covariances(self) -> Floats:
        """(events, 4, 4): from the picks' scatter, and from what the calibration leaves open."""
        weighted = self.jacobian.transpose(0, 2, 1) * self.weights[:, None]
        normal = weighted @ self.jacobian
        prior = np.eye(4) * np.column_stack([self.spreads**-2, np.ones(len(normal))])[:, None]
        counts = np.isfinite(self.errors).sum(axis=1)
        misfit = np.nansum(self.weights * self.residuals**2, axis=1)
        # The last factor: the curvature of Student's cost is less than its weight, by so much on average.
        own = (
            (misfit + STEADY_PICKS) / (np.maximum(counts - 4, 0) + STEADY_PICKS) * (STUDENT_DOF + 3) / (STUDENT_DOF + 1)
        )
        inverse = np.linalg.inv(normal / own[:, None, None] + prior)
        moves = inverse @ weighted / own[:, None, None]
        moves = np.concatenate([moves, -moves @ np.nan_to_num(self.travel)[..., None]], axis=2)
        placing = np.diag([1.0, 1, 1, 0]) * (PLACING * self.network.size) ** 2
        return np.asarray(np.minimum(placing, 1 / (prior + 1e-300)) + inverse + self.timing.spread_of(moves))


def locate(
    onsets: Onsets, network: Network, timing: Timing, breaks: Breaks | None = None, before: Solutions | None = None
) -> Solutions:
    """`before` are the same events' places so far. Known `breaks` stay where they are."""
    means, spreads = (np.tile(each, (len(onsets), 1)) for each in (network.mean, network.std))
    if breaks:
        known = np.isin(onsets.event, breaks.event)
        means[known], spreads[known] = breaks.position[np.searchsorted(breaks.event, onsets.event[known])], BREAK_STD
    medium, layers, times = timing.medium, timing.medium.layering, onsets.time - timing.delays
    # Until the place is known, the first arrival is taken to have come a quarter of the way across the array.
    rough = times - np.fmin.reduce(times, axis=1, keepdims=True) + network.crossing / 4
    travel = rough if before is None else np.where(np.isnan(before.travel), rough, before.travel)
    stds = np.hypot(np.where(onsets.how == MOVED, 1, timing.scale) * onsets.std, timing.path_share * travel)
    starts = np.full((len(onsets), 4), np.nan) if before is None else before.points
    rock = (layers.axis, layers.table()) if layers else (np.zeros(3), ISOTROPIC_TABLE)
    points = solve(
        times, stds, starts, means, spreads, network.position, 1 / medium.vp, *rock, network.bounds, network.is_cylinder
    )
    travel = medium.times(network.position, points[:, None, :3])
    return Solutions(points, travel, times - travel - points[:, 3:], stds, spreads, network, timing)

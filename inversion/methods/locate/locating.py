"""The positions of events in a calibrated medium, and their errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.experiment import Breaks
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import MOVED, Onsets
from inversion.methods.locate.solver import STUDENT_DOF, solve
from inversion.physics.medium import Medium
from inversion.physics.slowing import Slowing
from inversion.physics.travel_times import ISOTROPIC_TABLE

BREAK_STD = 0.02e-3
"""The prior of a known break, in metres. It must be narrow, or the break would move to absorb the delays."""
PLACING = 0.0005
"""The error that neither picks nor calibration can show, such as a shift of the array, as a share of its size."""
AGREEING = 4.0
"""A pick agrees with its event's position if it is within this many standard deviations."""
MOST_FITTED_TOGETHER = 32
"""The delays of at most so many sensors are fitted together with the rock."""
SLOWING_ROUNDS = 3
"""Each round shrinks the error of the correction for a changed rock by about the size of that change."""
STEADY_PICKS = 6
"""An event's own scatter is pooled with the usual one as if that came from so many picks."""


@dataclass(frozen=True)
class Timing:
    """The medium and the delays that predict arrival times, and the scales that give a pick its total error."""

    medium: Medium
    delays: Floats
    scale: float
    """The factor by which the picks' own standard deviations must be multiplied to match their residuals."""
    path_share: float
    """The relative error of a travel time that the rock's heterogeneity causes."""
    covariance: Floats
    """The covariance (sensors + 1, sensors + 1) of the delays and, last, ln Vp."""
    slowing: Slowing | None = None
    """How the active surveys show the medium to change through the test, if it does."""

    def of_sensors(self, chosen: Integers) -> "Timing":
        """Return the timing of the sensors with these indices."""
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
        """Return the timing with this relative standard deviation added to the error of Vp."""
        covariance = self.covariance.copy()
        covariance[-1, -1] += share**2
        return replace(self, covariance=covariance)


@dataclass(frozen=True)
class Solutions:
    """The most probable positions of many events."""

    points: Floats
    """Each event's x, y, z and origin time after its record's start, as (events, 4)."""
    travel: Floats
    residuals: Floats
    stds: Floats
    """The travel times, the residuals and the picks' standard deviations are all (events, sensors), in seconds."""
    spreads: Floats
    """The standard deviations (events, 3) of the priors on position."""
    network: Network
    timing: Timing
    lag: Floats
    """What the rock's change by each event's time adds to `travel`, which is for the calibrated medium."""

    @cached_property
    def errors(self) -> Floats:
        """The residuals in standard deviations."""
        return self.residuals / self.stds

    @cached_property
    def agreeing(self) -> Booleans:
        """Which picks (events, sensors) agree with their event's position."""
        return np.asarray(np.abs(self.errors) < AGREEING)

    @cached_property
    def weights(self) -> Floats:
        """Student's weight of each pick in 1/s², which is zero where there is no pick."""
        return np.nan_to_num((STUDENT_DOF + 1) / (STUDENT_DOF + self.errors**2) / self.stds**2)

    @cached_property
    def jacobian(self) -> Floats:
        """The derivatives (events, sensors, 4) of the arrival times by position and origin time."""
        gradients = self.timing.medium.gradients(self.network.position, np.nan_to_num(self.points[:, None, :3]))
        return np.concatenate([gradients, np.ones((*gradients.shape[:2], 1))], axis=2)

    def covariances(self) -> Floats:
        """Return the covariances (events, 4, 4), from the picks' scatter and from the uncertainty of
        the calibration.
        """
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
    """Return the events' solutions.

    The search starts from `before` if it is given. Known `breaks` stay where they are.
    """
    means, spreads = (np.tile(each, (len(onsets), 1)) for each in (network.mean, network.std))
    if breaks:
        known = np.isin(onsets.event, breaks.event)
        means[known], spreads[known] = breaks.position[np.searchsorted(breaks.event, onsets.event[known])], BREAK_STD
    medium, layers, times = timing.medium, timing.medium.layering, onsets.time - timing.delays
    # Until the place is known, the first arrival is taken to have come a quarter of the way across the array.
    rough = times - np.fmin.reduce(times, axis=1, keepdims=True) + network.crossing / 4
    travel = rough if before is None else np.where(np.isnan(before.travel), rough, before.travel)
    stds = np.hypot(np.where(onsets.how == MOVED, 1, timing.scale) * onsets.std, timing.path_share * travel)
    points = np.full((len(onsets), 4), np.nan) if before is None else before.points
    rock = (layers.axis, layers.table()) if layers else (np.zeros(3), ISOTROPIC_TABLE)
    space = (network.position, 1 / medium.vp, *rock, network.bounds, network.is_cylinder)
    lag, whole_stds = np.zeros(times.shape), stds
    # The rock's change is a small correction of each pick, which is worked out at the event's latest position.
    for _ in range(SLOWING_ROUNDS if timing.slowing else 1):
        if timing.slowing:
            places = np.where(np.isnan(points[:, :3]), means, points[:, :3])[:, None]
            shares = timing.slowing.along(onsets.record_start, network.position - places)
            lag, doubt = (each * medium.times(network.position, places) for each in shares)
            whole_stds = np.hypot(stds, doubt)
        points = solve(times - lag, whole_stds, points, means, spreads, *space)
    travel = medium.times(network.position, points[:, None, :3])
    return Solutions(points, travel, times - lag - travel - points[:, 3:], whole_stds, spreads, network, timing, lag)

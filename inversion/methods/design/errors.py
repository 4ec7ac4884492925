"""The expected errors of an event's position and of a front, from the derivatives of their travel times."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.physics.front import PlanarFront
from inversion.physics.medium import Medium
from inversion.physics.well import Well

ANGLES = np.linspace(0, math.tau, 72, endpoint=False)
SCAN = np.linspace(0, math.tau, 180, endpoint=False)
CLEAR_OF_DIRECT = 1.0
"""A diffraction can be picked only if it comes this many periods after the direct wave."""


@dataclass(frozen=True)
class Accuracy:
    """The medium, and the standard deviations in SI of what is measured in it."""

    medium: Medium
    picking: float
    vp_share: float
    position: float
    size: float
    """The specimen's size, which is the error of something that the layout cannot see."""
    period: float

    @property
    def sensor_delay(self) -> float:
        """The error in seconds that a sensor's misplacement causes in all of its times."""
        return self.position / self.medium.vp


def event_errors(points: Floats, sensors: Floats, accuracy: Accuracy) -> Floats:
    """Return the standard deviations (n, 3) along x, y and z of events at these points (n, 3), in metres."""
    medium, noise = accuracy.medium, math.hypot(accuracy.picking, accuracy.sensor_delay)
    gradients, travel = medium.gradients(sensors, points[:, None]), medium.times(sensors, points[:, None])
    design = np.concatenate([gradients, np.ones((*travel.shape, 1))], axis=2) / noise
    inverse = np.linalg.inv(design.transpose(0, 2, 1) @ design + np.diag([1.0, 1, 1, 0]) / accuracy.size**2)
    # A wrong Vp is the same for all events, so it is not fitted here, and it moves each event by this much.
    bias = (inverse @ design.transpose(0, 2, 1) @ (accuracy.vp_share * travel / noise)[..., None])[:, :3, 0]
    return np.asarray(np.sqrt(np.diagonal(inverse, axis1=1, axis2=2)[:, :3] + bias**2))


def front_errors(
    front: PlanarFront, sources: Floats, receivers: Floats, well: Well, accuracy: Accuracy
) -> tuple[Floats, Floats, Floats]:
    """Return for each of ANGLES the errors in metres within the plane and across it, and the rays that touch there.

    The front is fitted as an ellipse in any plane. Vp, the delay and each transducer's position are uncertain too.
    """
    medium, points = accuracy.medium, front.points(SCAN)
    there, back = (medium.times(ends[:, None], points) for ends in (sources, receivers))
    touch = np.array([(leg + back).argmin(axis=1) for leg in there])
    rows, columns = np.indices(touch.shape)
    times, direct = there[rows, touch] + back[columns, touch], medium.times(sources[:, None], receivers)
    is_seen: Booleans = (times - direct > CLEAR_OF_DIRECT * accuracy.period) & (direct > 0)
    is_seen &= ~well.blocks(sources[:, None], points[touch], receivers)
    (source, receiver), touch, times = np.nonzero(is_seen), touch[is_seen], times[is_seen]
    pull = medium.gradients(sources[source], points[touch]) + medium.gradients(receivers[receiver], points[touch])
    # Five harmonics within the plane and three across it are the eight freedoms of a tilted ellipse.
    outward, modes = front.outward(SCAN)[touch], _modes(SCAN[touch])
    own = np.hstack([modes * np.vecdot(pull, outward)[:, None], modes[:, :3] * (pull @ front.normal)[:, None]])
    shared = np.hstack([np.eye(len(sources))[source], np.eye(len(receivers))[receiver]]) * accuracy.sensor_delay
    slopes = [
        own * accuracy.size,
        accuracy.vp_share * times[:, None],
        np.full((len(times), 1), accuracy.picking),
        shared,
    ]
    design = np.hstack(slopes) / accuracy.picking
    covariance = np.linalg.inv(design.T @ design + np.eye(design.shape[1]))[:8, :8] * accuracy.size**2
    modes = _modes(ANGLES)
    within, across = (
        np.sqrt(np.vecdot(terms @ covariance[part, part], terms))
        for terms, part in ((modes, slice(5)), (modes[:, :3], slice(5, 8)))
    )
    return within, across, np.bincount(touch * len(ANGLES) // len(SCAN), minlength=len(ANGLES)).astype(float)


def _modes(angles: Floats) -> Floats:
    return np.column_stack(
        [np.ones(len(angles)), *(wave(order * angles) for order in (1, 2) for wave in (np.cos, np.sin))]
    )

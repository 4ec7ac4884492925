"""How far a front is from the specimen's faces, and when it would reach one at its present speed."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.physics.front import Front

FACES = {"block": ("west", "south", "bottom", "east", "north", "top"), "cylinder": ("side", "bottom", "top")}
RECENT, FEWEST = 6, 3
"""The speed is taken from at most RECENT fronts, and needs at least FEWEST."""
OWN_ERROR = 0.25
"""The least share of a front's error that differs from one sequence to the next. The rest is common to them."""
_ROUND = np.linspace(0, math.tau, 180, endpoint=False)


@dataclass(frozen=True)
class Approach:
    """The face that a front will reach first, and the seconds after the last front when it will at its
    present speed.
    """

    face: str
    time: float
    soonest: float
    """The same time if the gap is two standard deviations smaller and the speed is two greater."""


def faces_of(experiment: Experiment) -> tuple[str, ...]:
    """Return the names of the specimen's faces. There are none if its size is unknown."""
    return FACES[experiment.specimen.shape or "block"] if experiment.specimen.size else ()


def gaps_to_faces(experiment: Experiment, front: Front) -> Floats:
    """Return the distance in metres from the front to each of `faces_of`. It is negative beyond a face."""
    if experiment.specimen.size is None:
        return np.zeros(0)
    points, size = front.points(_ROUND), np.array(experiment.specimen.size)
    gaps = np.r_[points.min(axis=0), size - points.max(axis=0)]
    if experiment.specimen.shape == "cylinder":
        return np.array([size[0] / 2 - np.linalg.norm(points[:, :2] - size[:2] / 2, axis=1).max(), gaps[2], gaps[5]])
    return np.asarray(gaps)


def first_approach(faces: tuple[str, ...], times: Floats, gaps: Floats, error: float) -> Approach | None:
    """Return the approach that `gaps` (fronts, faces) show, or None unless the front clearly moves towards a face."""
    times, gaps = times[-RECENT:] - times[-RECENT:].mean(), gaps[-RECENT:]
    if len(times) < FEWEST or not (spread := times @ times) > 0:
        return None
    speeds = -times @ gaps / spread
    scatter = np.sqrt(np.sum((gaps - gaps.mean(axis=0) + np.outer(times, speeds)) ** 2, axis=0) / (len(times) - 2))
    stds = np.maximum(scatter, OWN_ERROR * error) / math.sqrt(spread)
    found = [
        Approach(face, max(gap, 0) / speed, max(gap - 2 * error, 0) / (speed + 2 * std))
        for face, gap, speed, std in zip(faces, gaps[-1], speeds, stds, strict=True)
        if speed > 2 * std
    ]
    return min(found, key=lambda each: each.soonest, default=None)

"""The sensors that are used, and the space in which events may lie."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial.distance import pdist

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.ranges import in_ranges
from inversion.experiment import Experiment
from inversion.methods.locate.settings import LocateSettings

MARGIN = 0.5
"""Of the array's size: how far beyond it events may lie, in a specimen of unknown size."""
FIXED = 0.005
"""Of the array's size: an axis whose prior is narrower is no unknown of the event."""
SLOWEST = 2500.0
"""In m/s, for the time that a P wave may take while Vp is not known."""


@dataclass(frozen=True)
class Network:
    channel: Integers
    position: Floats
    normal: Floats
    """Outward, and turned round for a sensor whose polarity is reversed."""
    bounds: Floats
    is_cylinder: bool
    mean: Floats
    std: Floats
    """Of the prior on an event's place."""
    crossing: float
    """The longest time by which one sensor's P wave can follow another's."""

    @classmethod
    def of(cls, experiment: Experiment, settings: LocateSettings) -> Self:
        sensors, recording = experiment.sensors, experiment.hits or experiment.stream
        assert sensors is not None
        used = ~(in_ranges(sensors.channel, settings.sensors_off) & bool(settings.sensors_off))
        sensors = sensors[used & (sensors.channel <= recording.layout.receivers if recording else True)]
        places = sensors.position if len(sensors) else np.zeros((1, 3))
        across = float(pdist(places).max(initial=0))
        around = np.array([places.min(axis=0) - MARGIN * across, places.max(axis=0) + MARGIN * across])
        bounds, is_cylinder = (
            experiment.bounds if experiment.specimen.size else around,
            experiment.specimen.shape == "cylinder",
        )
        nearest = _outward(
            sensors.position, bounds if experiment.specimen.size else np.sort(places, axis=0)[[0, -1]], is_cylinder
        )
        normal = np.where(np.isnan(sensors.normal), nearest, sensors.normal) * sensors.polarity[:, None]
        stated = [(getattr(settings, axis), getattr(settings, f"{axis}_std")) for axis in "xyz"]
        mean = [
            middle if place is None else place for (place, _), middle in zip(stated, bounds.mean(axis=0), strict=True)
        ]
        std = [spread or size for (_, spread), size in zip(stated, np.ptp(bounds, axis=0) + 1e-3, strict=True)]
        crossing = across / (experiment.rock.vp or SLOWEST)
        return cls(
            sensors.channel, sensors.position, normal, bounds, is_cylinder, np.array(mean), np.array(std), crossing
        )

    def __len__(self) -> int:
        return len(self.channel)

    def of_sensors(self, chosen: Integers) -> Self:
        return replace(self, channel=self.channel[chosen], position=self.position[chosen], normal=self.normal[chosen])

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.position, axis=0)))

    def are_free(self, spreads: Floats) -> Booleans:
        """Which axes such priors leave to the picks."""
        return np.asarray(spreads > FIXED * self.size)


def _outward(points: Floats, bounds: Floats, is_cylinder: bool) -> Floats:
    """The normal of the nearest face."""
    gaps = np.abs(points[:, None] - bounds).reshape(-1, 6)
    normals = np.broadcast_to(np.vstack([-np.eye(3), np.eye(3)]), (len(points), 6, 3)).copy()
    if is_cylinder:
        radial = (points - bounds.mean(axis=0)) * [1, 1, 0]
        radius = np.linalg.norm(radial, axis=1, keepdims=True) + 1e-12
        gaps[:, [0, 1, 3, 4]], normals[:, 0] = np.abs(np.ptp(bounds[:, 0]) / 2 - radius), radial / radius
    return np.asarray(normals[np.arange(len(points)), gaps.argmin(axis=1)])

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
"""If the specimen's size is unknown, events may lie this share of the array's size beyond the array."""
FIXED = 0.005
"""A coordinate whose prior is narrower than this share of the array's size is not an unknown of the event."""
SLOWEST = 2500.0
"""While Vp is unknown, this velocity in m/s limits the time that a P wave may take."""


@dataclass(frozen=True)
class Network:
    """The sensors in use, with their positions (sensors, 3) in metres, and the prior on an event's position."""

    channel: Integers
    position: Floats
    normal: Floats
    """The outward normals (sensors, 3), which are reversed for a sensor whose polarity is reversed."""
    bounds: Floats
    is_cylinder: bool
    mean: Floats
    std: Floats
    """`mean` and `std` (3,) are the prior on an event's position."""
    crossing: float
    """The longest time by which one sensor's P wave can follow another's."""

    @classmethod
    def of(cls, experiment: Experiment, settings: LocateSettings) -> Self:
        """Return an experiment's network, without the sensors that are switched off or not recorded."""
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
        """Return the network of the sensors with these indices."""
        return replace(self, channel=self.channel[chosen], position=self.position[chosen], normal=self.normal[chosen])

    @property
    def size(self) -> float:
        """The diagonal of the box around the sensors, in metres."""
        return float(np.linalg.norm(np.ptp(self.position, axis=0)))

    def are_free(self, spreads: Floats) -> Booleans:
        """Return which coordinates are left to the picks by priors with these standard deviations."""
        return np.asarray(spreads > FIXED * self.size)


def _outward(points: Floats, bounds: Floats, is_cylinder: bool) -> Floats:
    """Return the outward normal (n, 3) of the face nearest to each point."""
    gaps = np.abs(points[:, None] - bounds).reshape(-1, 6)
    normals = np.broadcast_to(np.vstack([-np.eye(3), np.eye(3)]), (len(points), 6, 3)).copy()
    if is_cylinder:
        radial = (points - bounds.mean(axis=0)) * [1, 1, 0]
        radius = np.linalg.norm(radial, axis=1, keepdims=True) + 1e-12
        gaps[:, [0, 1, 3, 4]], normals[:, 0] = np.abs(np.ptp(bounds[:, 0]) / 2 - radius), radial / radius
    return np.asarray(normals[np.arange(len(points)), gaps.argmin(axis=1)])

"""The tiltmeters as the forward model sees them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inversion.bayes.problem import Forward
from inversion.common.arrays import Booleans, Floats, Integers
from inversion.methods.tilt import kernel


def instrument_axes(heading: Floats) -> Floats:
    """(stations, 2, 2): each instrument's x and y axes, as east and north."""
    cos, sin = np.cos(heading), np.sin(heading)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)


@dataclass(frozen=True)
class Array:
    places: Floats
    """(stations, 3), from the fracture's centre."""
    station: Integers
    axis: Floats
    """For each reading: its station, and its direction as east and north."""
    depth: float = math.inf
    """Of the centre below the free surface."""
    poisson: float = 0.25

    @classmethod
    def of(cls, places: Floats, heading: Floats | None = None, depth: float = math.inf, poisson: float = 0.25) -> Self:
        """Reads x and then y at each station."""
        axes = instrument_axes(np.zeros(len(places)) if heading is None else heading).reshape(-1, 2)
        station = np.repeat(np.arange(len(places)), 2)
        return cls(
            np.ascontiguousarray(places, float), station, np.ascontiguousarray(axes), float(depth), float(poisson)
        )

    def only(self, readings: Booleans) -> Self:
        return replace(self, station=self.station[readings], axis=self.axis[readings])

    @property
    def distance(self) -> float:
        return float(np.median(np.linalg.norm(self.places, axis=1)))

    def predict(self, model: int, sources: Floats, alike: bool = False) -> Floats:
        """(k, h) -> (k, readings)."""
        return kernel.readings(model, sources, self.places, self.depth, self.poisson, self.station, self.axis, alike)

    def forward(self, model: int, scales: Floats) -> Forward:
        """Tilts and their Jacobian, by central differences, all in one compiled call."""
        steps = 1e-5 * scales
        offsets, widths = np.vstack([0 * steps, np.diag(steps), -np.diag(steps)]), 2 * steps[:, None]

        def respond(source: Floats) -> tuple[Floats, Floats]:
            found = self.predict(model, source + offsets, True)
            return found[0], ((found[1 : steps.size + 1] - found[steps.size + 1 :]) / widths).T

        return respond

    def resolution_index(self, normal: Floats, length: float) -> float:
        """Lecampion, Jeffrey and Detournay's (2005), at the station that is nearest in its sense.

        Near-field above 1.
        """
        places = self.places[np.unique(self.station)]
        distance = np.linalg.norm(places, axis=1)
        cosine = np.sqrt(np.maximum(1 - (places @ normal / distance) ** 2, 0))
        return float(np.max(length * (1 + cosine) / distance))

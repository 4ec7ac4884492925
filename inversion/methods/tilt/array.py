"""The tiltmeters as the forward model sees them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from inversion.bayes.problem import Forward
from inversion.common.arrays import Booleans, Floats, Integers
from inversion.methods.tilt import kernel


def instrument_axes(heading: Floats) -> Floats:
    """Return each instrument's x and y axes (stations, 2, 2) as east and north components."""
    cos, sin = np.cos(heading), np.sin(heading)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)


@dataclass(frozen=True)
class Array:
    """The stations and the directions of their readings, in a full space or a half-space."""

    places: Floats
    """The stations' positions (stations, 3) in metres, measured from the fracture's centre."""
    station: Integers
    axis: Floats
    """Each reading has the index of its station in `station`, and its direction as east and north here."""
    depth: float = math.inf
    """The depth of the fracture's centre below the free surface. It is infinite for a full space."""
    poisson: float = 0.25

    @classmethod
    def of(cls, places: Floats, heading: Floats | None = None, depth: float = math.inf, poisson: float = 0.25) -> Self:
        """Return an array that reads x and then y at each station."""
        axes = instrument_axes(np.zeros(len(places)) if heading is None else heading).reshape(-1, 2)
        station = np.repeat(np.arange(len(places)), 2)
        return cls(
            np.ascontiguousarray(places, float), station, np.ascontiguousarray(axes), float(depth), float(poisson)
        )

    def only(self, readings: Booleans) -> Self:
        """Return the array with only these readings."""
        return replace(self, station=self.station[readings], axis=self.axis[readings])

    @cached_property
    def distance(self) -> float:
        """The median distance of the stations from the fracture's centre, in metres."""
        return float(np.median(np.linalg.norm(self.places, axis=1)))

    def predict(self, model: int, sources: Floats, alike: bool = False) -> Floats:
        """Return the tilts (k, readings) in radians of k sources (k, h) of one model."""
        return kernel.readings(model, sources, self.places, self.depth, self.poisson, self.station, self.axis, alike)

    def forward(self, model: int, scales: Floats, *, is_rough: bool = False) -> Forward:
        """Return a function that gives the tilts and their Jacobian, by finite differences in one compiled call.

        The differences are central. If `is_rough`, they are one-sided, which takes half the time.
        """
        steps = (1e-7 if is_rough else 1e-5) * scales
        offsets = np.vstack([0 * steps, np.diag(steps), *([] if is_rough else [-np.diag(steps)])])
        behind, widths = (slice(1), steps[:, None]) if is_rough else (slice(steps.size + 1, None), 2 * steps[:, None])

        def respond(source: Floats) -> tuple[Floats, Floats]:
            found = self.predict(model, source + offsets, True)
            return found[0], ((found[1 : steps.size + 1] - found[behind]) / widths).T

        return respond

    def resolution_index(self, normal: Floats, length: float) -> float:
        """Return the largest resolution index of any station (Lecampion, Jeffrey and Detournay 2005).

        A station is in the near field if its index is above 1.
        """
        places = self.places[np.unique(self.station)]
        distance = np.linalg.norm(places, axis=1)
        cosine = np.sqrt(np.maximum(1 - (places @ normal / distance) ** 2, 0))
        return float(np.max(length * (1 + cosine) / distance))

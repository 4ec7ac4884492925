"""The models of a front. Each model has some of a planar front's parameters as unknowns, and holds the rest at zero."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.physics.front import SHAPE

MEDIUM = ("ln_vp", "ln_vs", "delay", "epsilon", "delta")
"""The optional unknowns of every model. Each is measured from the experiment's stated value."""


def harmonic_names(highest: int) -> tuple[str, ...]:
    """Return the names of a free form's harmonics, from `cos2` and `sin2` up to the highest order."""
    return tuple(f"{wave}{order}" for order in range(2, highest + 1) for wave in ("cos", "sin"))


@dataclass(frozen=True)
class FrontModel:
    """A family of front shapes, such as the horizontal circles."""

    name: str
    title: str
    parameters: tuple[str, ...]
    """The unknowns: names from SHAPE, `ln_r` for a circle's two equal semi-axes, harmonics, and names from MEDIUM."""

    def also(self, *parameters: str) -> Self:
        """Return the model with more unknowns."""
        return replace(self, parameters=(*self.parameters, *parameters))

    @property
    def is_tilted(self) -> bool:
        """Whether the plane's dip is an unknown."""
        return "dip" in self.parameters

    @cached_property
    def harmonics(self) -> tuple[str, ...]:
        """The names of the harmonics among the unknowns."""
        return tuple(name for name in self.parameters if name[:3] in ("cos", "sin"))

    @cached_property
    def places(self) -> Integers:
        """Return the index of the parameter that sets each number of a full vector, or -1 where none does."""
        index = {name: place for place, name in enumerate(self.parameters)}
        index |= dict.fromkeys(("ln_a", "ln_b"), index["ln_r"]) if "ln_r" in index else {}
        return np.array([index.get(name, -1) for name in (*SHAPE, *self.harmonics, *MEDIUM)])

    @cached_property
    def embedding(self) -> Floats:
        """The matrix that turns the model's parameters into a full vector."""
        return np.asarray(self.places[:, None] == np.arange(len(self.parameters)), float)

    @cached_property
    def _projection(self) -> Floats:
        return np.asarray(self.embedding / self.embedding.sum(axis=0))

    def parameters_of(self, full: Floats) -> Floats:
        """Return the model's parameters that come nearest to a full vector, or to each row of several."""
        return full @ self._projection

    def shape_covariance(self, covariance: Floats) -> Floats:
        """Return the covariance of the front's parameters, from a posterior's whose last row and column are the
        noise's.
        """
        to_shape = self.embedding[: -len(MEDIUM)]
        return to_shape @ covariance[:-1, :-1] @ to_shape.T


M1 = FrontModel("M1", "tilted ellipse", SHAPE)
M2 = FrontModel("M2", "tilted circle", ("ln_r", "x", "y", "z", "dip", "azimuth"))
M3 = FrontModel("M3", "horizontal ellipse", ("ln_a", "ln_b", "x", "y", "z", "precession"))
M4 = FrontModel("M4", "horizontal circle", ("ln_r", "x", "y", "z"))
M5 = FrontModel("M5", "free form", M2.parameters)
"""The settings add this model's harmonics."""
MODELS = {model.name: model for model in (M1, M2, M3, M4, M5)}

"""The four front models: each frees some of an ellipse's eight numbers and holds the rest at zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.arrays import Floats
from inversion.bayes import GaussianPrior
from inversion.diffraction.geometry import SHAPE


@dataclass(frozen=True)
class FrontModel:
    name: str
    title: str
    parameters: tuple[str, ...]
    """Names from SHAPE, or ln_r for a circle's ln_a and ln_b together."""

    @property
    def is_circle(self) -> bool:
        return "ln_r" in self.parameters

    @property
    def is_tilted(self) -> bool:
        return "dip" in self.parameters

    @cached_property
    def embedding(self) -> Floats:
        """(8, h): turns the model's parameters into a shape."""
        sets = [("ln_a", "ln_b") if parameter == "ln_r" else (parameter,) for parameter in self.parameters]
        return np.array([[name in names for names in sets] for name in SHAPE], float)

    def parameters_of(self, shape: Floats) -> Floats:
        """The nearest that this model comes to a shape."""
        parameters: Floats = shape @ self.embedding / self.embedding.sum(axis=0)
        return parameters

    def prior(self, on_shape: GaussianPrior) -> GaussianPrior:
        return GaussianPrior(self.parameters_of(on_shape.mean), self.parameters_of(on_shape.std))

    def shape_covariance(self, covariance: Floats) -> Floats:
        """(8, 8), from a posterior covariance whose last row and column belong to the noise."""
        return self.embedding @ covariance[:-1, :-1] @ self.embedding.T


M1 = FrontModel("M1", "tilted ellipse", SHAPE)
M2 = FrontModel("M2", "tilted circle", ("ln_r", "x", "y", "z", "dip", "azimuth"))
M3 = FrontModel("M3", "horizontal ellipse", ("ln_a", "ln_b", "x", "y", "z", "precession"))
M4 = FrontModel("M4", "horizontal circle", ("ln_r", "x", "y", "z"))
MODELS = {model.name: model for model in (M1, M2, M3, M4)}

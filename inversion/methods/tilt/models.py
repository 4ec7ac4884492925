"""The five models of the source, and their priors.

A source's parameters are its dip, azimuth and volume, and then the logarithms of its sizes or the shear source.
"""

import math
from dataclasses import dataclass

import numpy as np

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats
from inversion.methods.tilt import kernel
from inversion.methods.tilt.kernel import LN_A, VOLUME

PLANE = ("dip", "azimuth")
SHEAR = ("potency", "shear_dip", "shear_azimuth", "rake", "shear_x", "shear_y", "shear_z")


@dataclass(frozen=True)
class SourceModel:
    """One model, with the `code` by which the compiled kernel knows it."""

    name: str
    title: str
    code: int
    parameters: tuple[str, ...]

    @property
    def sizes(self) -> int:
        """The number of sizes among the model's parameters."""
        return sum(name.startswith("ln_") for name in self.parameters)


MODELS = {
    model.name: model
    for model in (
        SourceModel("point", "point opening", kernel.POINT, (*PLANE, "volume")),
        SourceModel("penny", "penny-shaped crack", kernel.PENNY, (*PLANE, "volume", "ln_a")),
        SourceModel("square", "square panel", kernel.SQUARE, (*PLANE, "volume", "ln_a")),
        SourceModel("rectangle", "rectangular panel", kernel.RECTANGLE, (*PLANE, "volume", "ln_a", "ln_b")),
        SourceModel("point+shear", "point opening with shear", kernel.SHEARED, (*PLANE, "volume", *SHEAR)),
    )
}

Belief = tuple[float, float]
"""The mean and the standard deviation of a prior."""


@dataclass(frozen=True)
class Unknowns:
    """The unknowns of a model, with their priors. In this base class they are the source's own parameters."""

    model: SourceModel
    beliefs: dict[str, Belief]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the unknowns."""
        return self.model.parameters

    @property
    def prior(self) -> GaussianPrior:
        """The prior on the unknowns."""
        mean, std = np.array([self.beliefs[name] for name in self.names], float).T.copy()
        return GaussianPrior(mean, std)

    def source(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """Return the source's parameters, and their derivatives by the unknowns."""
        return unknowns, np.eye(unknowns.size)

    def of(self, source: Floats) -> Floats:
        """Return the unknowns that give a source's parameters."""
        return source


class LoadedUnknowns(Unknowns):
    """The paper's unknowns for a finite source: its sizes, and then its opening or its pressure divided by E'."""

    @property
    def names(self) -> tuple[str, ...]:
        return *PLANE, *"ab"[: self.model.sizes], "pressure" if self.model.code == kernel.PENNY else "opening"

    def _bulk(self, sizes: Floats) -> tuple[float, int]:
        """Return the volume for a unit load, and the power of each size in it."""
        factor, power = (16 / 3, 3) if self.model.code == kernel.PENNY else (4, 2 // self.model.sizes)
        return factor * float(np.prod(np.abs(sizes))) ** power, power

    def source(self, unknowns: Floats) -> tuple[Floats, Floats]:
        sizes, load = unknowns[len(PLANE) : -1], unknowns[-1]
        bulk, power = self._bulk(sizes)
        slopes = np.diag(np.r_[1.0, 1.0, np.zeros(sizes.size + 1)])
        slopes[VOLUME, len(PLANE) :] = *(power * bulk * load / sizes), bulk
        slopes[LN_A:, len(PLANE) : -1] = np.diag(1 / sizes)
        return np.r_[unknowns[: len(PLANE)], bulk * load, np.log(np.abs(sizes))], slopes

    def of(self, source: Floats) -> Floats:
        sizes = np.exp(source[LN_A:])
        return np.asarray(np.r_[source[: len(PLANE)], sizes, source[VOLUME] / self._bulk(sizes)[0]])


def _shear_beliefs(potency: Belief, reach: float) -> dict[str, Belief]:
    return dict(zip(SHEAR, [potency, *[(0, math.pi / 3)] * 3, *[(0, reach)] * 3], strict=True))


def scaled_unknowns(
    model: SourceModel, plane: dict[str, Belief], volume: Belief, ln_size: Belief, distance: float
) -> Unknowns:
    """Return unknowns with scaled priors.

    All models share one prior on volume, so it cancels in their Bayes factors.
    """
    shear = _shear_beliefs((0, volume[1] / 5), distance / 2)
    return Unknowns(model, plane | {"volume": volume, "ln_a": ln_size, "ln_b": ln_size} | shear)


def paper_unknowns(model: SourceModel, plane: dict[str, Belief]) -> Unknowns:
    """Return unknowns with the priors of the paper's table 1, and of its table 3 for the shear source."""
    sized = {"volume": (10, 100), "a": (10, 100), "b": (10, 100), "pressure": (0.5e-3, 10e-3), "opening": (1e-3, 0.1)}
    return (LoadedUnknowns if model.sizes else Unknowns)(model, {**plane, **sized, **_shear_beliefs((1, 20), 50)})

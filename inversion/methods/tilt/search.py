"""The starting points of each fit.

Tilts are linear in volume and potency, so thousands of sources are tried at once.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Booleans, Floats
from inversion.methods.tilt import kernel
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.kernel import AZIMUTH, DIP, LN_A, POTENCY, VOLUME

NORMALS, SHEAR_SOURCES = 160, 1500
SIZES = np.array([0.01, 0.25, 0.45, 0.7, 1.1, 1.8])
"""The radii of the trial sources, in units of the stations' distance."""
NEARLY_LEVEL, STRETCH = 0.2, 0.3
"""Below this sine of the dip the strike is undetermined. A start's ln sides are changed by STRETCH."""


def mirror_images(source: Floats, near: Floats) -> list[Floats]:
    """Return the source with both pairs of angles for its plane, each in the turn nearest to `near`."""
    images = []
    for dip, azimuth in ((source[DIP], source[AZIMUTH]), (-source[DIP], source[AZIMUTH] + math.pi)):
        image = source.copy()
        image[DIP] = near[DIP] + math.remainder(dip - near[DIP], math.pi)
        image[AZIMUTH] = near[AZIMUTH] + math.remainder(azimuth - near[AZIMUTH], math.tau)
        images.append(image)
    return images


def _penalties(sources: Floats, prior: GaussianPrior, places: slice) -> Floats:
    return np.asarray((((sources[:, places] - prior.mean[places]) / prior.std[places]) ** 2).sum(axis=1) / 2)


class Catalogue:
    """The responses of a whole array to trial sources of unit strength. They are the same for every time step."""

    def __init__(self, array: Array, plane: GaussianPrior, shear: GaussianPrior, seed: int) -> None:
        self.array, self.plane, self.shear, self.rng = array, plane, shear, np.random.default_rng(seed)
        # Evenly over the hemisphere, and again over the prior, which may be narrower than that grid.
        index = np.arange(NORMALS)
        even = np.column_stack([np.arccos((index + 0.5) / NORMALS), index * math.pi * (3 - math.sqrt(5))])
        angles = [min(mirror_images(each, plane.mean), key=plane.penalty) for each in even]
        angles += [plane.mean, *(plane.draw(self.rng) for _ in range(NORMALS // 4))]
        self.cracks = np.array([[*each, 1, math.log(size * array.distance)] for size in SIZES for each in angles])
        self.responses = array.predict(kernel.PENNY, self.cracks)

    def planes(self, data: Floats, read: Booleans) -> Floats:
        """Return the best penny-shaped source of each size, smallest first, with its cost in a last column."""
        responses = self.responses[:, read]
        overlap = responses @ data
        volumes = overlap / np.maximum(np.einsum("ij,ij->i", responses, responses), 1e-300)
        left = np.maximum(data @ data - volumes * overlap, 1e-300)
        costs = data.size / 2 * np.log(left) + _penalties(self.cracks, self.plane, slice(VOLUME))
        # A fracture that closes is rarer than a wrong plane that opens.
        costs = np.nan_to_num(costs + 2.0 * (volumes < 0), nan=np.inf).reshape(len(SIZES), -1)
        best = costs.argmin(axis=1) + costs.shape[1] * np.arange(len(SIZES))
        found = np.column_stack([self.cracks[best], costs.ravel()[best]])
        found[:, VOLUME] = volumes[best]
        return found

    @cached_property
    def _slips(self) -> tuple[Floats, Floats]:
        sources = self.shear.mean + self.shear.std * self.rng.standard_normal((SHEAR_SOURCES, self.shear.mean.size))
        sources[:, VOLUME], sources[:, POTENCY] = 0, 1
        return sources, self.array.predict(kernel.SHEARED, sources)

    def shears(self, point: Floats, residual: Floats, slopes: Floats, read: Booleans, count: int) -> Iterator[Floats]:
        """Yield the shear sources that best explain the point source's residuals, given that the point
        may change too.
        """
        sources, responses = self._slips[0], self._slips[1][:, read]
        shifts = responses @ np.linalg.pinv(slopes).T
        new = responses - shifts @ slopes.T
        overlap, variance = new @ residual, max(float(residual @ residual) / residual.size, 1e-300)
        potencies = overlap / (np.einsum("ij,ij->i", new, new) + variance / self.shear.std[POTENCY] ** 2)
        left = np.maximum(residual @ residual - potencies * overlap, 1e-300)
        costs = residual.size / 2 * np.log(left) + _penalties(sources, self.shear, slice(POTENCY + 1, None)) / 4
        for row in np.argsort(costs)[:count]:
            moved = point - np.clip(potencies[row] * shifts[row], -self.shear.std[:POTENCY], self.shear.std[:POTENCY])
            yield np.r_[moved, potencies[row], sources[row, POTENCY + 1 :]]


def sized_starts(sizes: int, planes: Floats, simpler: list[Floats], near: Floats) -> Iterator[Floats]:
    """Yield starts for a finite source. `simpler` holds the earlier models' modes, and `near` is the prior's mean."""
    if sizes == 1:
        yield from planes[1:][np.argsort(planes[1:, -1])[:2], :-1]
        yield np.r_[simpler[0], min(near[LN_A], planes[1, LN_A])]
    latest = simpler[-1] if simpler[-1].size > LN_A else planes[planes[:, -1].argmin(), :-1]
    if sizes == 1 and len(simpler) == 1:
        return
    # Near the level, the azimuth only spins a panel in its own plane, and each spin may be a mode.
    spins = (
        (0, math.pi / 4, -math.pi / 4, math.pi / 2)[: 2 * sizes] if abs(math.sin(latest[DIP])) < NEARLY_LEVEL else (0,)
    )
    for spin in spins:
        for stretch in ((0,),) if sizes == 1 else ((STRETCH, -STRETCH), (-STRETCH, STRETCH)):
            yield np.r_[
                latest[DIP] * math.cos(spin), latest[AZIMUTH] + spin, latest[VOLUME], latest[LN_A] + np.array(stretch)
            ]

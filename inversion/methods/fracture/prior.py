"""The prior on a fracture's history. The evidence chooses how much curvature, lobes and change it allows."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inversion.bayes.chain import ChainPrior, ChainValues
from inversion.common.arrays import Booleans, Floats
from inversion.methods.fracture.model import CORRECTIONS, LINK_SIZE, LOBES, OFFSET, ORDERS, RADIUS, RATE, SHAPE, Links
from inversion.physics.surface import DEGREES

HELD = 1e-5
"""An unknown is held at zero by giving it this share of its usual standard deviation."""
TILT, FIRST_OFFSET = 0.3, 0.3
"""The standard deviations of the surface's slope against its base plane, and of the first front's relative offset."""
LEAST_GROWTH = 0.003
"""Between two sequences the shape may change at least as much as if the radius had grown by this share."""
FIRST_RATE = 10.0
"""The standard deviation of the first rate, as a multiple of the mean rate."""
JUMP_SIZE, JUMP_NEIGHBOURS = 4.0, 3
"""A step is tried as a jump if it exceeds the usual step of so many neighbours on each side by this many scatters."""


@dataclass(frozen=True)
class Flexibility:
    """The standard deviations of the prior, without units. The defaults describe a flat circle."""

    acceleration: float = 10.0
    """How much the rate changes over the whole test, as a multiple of the mean rate."""
    has_jumps: bool = False
    """Whether the radius may jump where the data suggest it."""
    drift: float = 0.1
    """How far the centre moves, as a share of the radius, while the radius grows by the factor e."""
    lobes: float = 0.0
    """The amplitude of the second harmonic, as a share of the radius."""
    lobe_decay: float = 1.0
    """The power of the order by which higher harmonics are smaller."""
    lobe_change: float = 1.0
    """How much the lobes change, as a share of their amplitude, while the radius grows by the factor e."""
    curvature: float = 0.0
    """The amplitude of the surface's quadratic terms, as a share of its reach."""
    curvature_decay: float = 0.5
    """The factor by which each higher degree is smaller."""
    corrects_medium: bool = False
    """Whether the stated velocities and delay may be corrected."""
    anisotropy: float = 0.0
    """The share by which the slowness may vary with direction."""


Choices = dict[str, tuple[Any, ...]]
"""The values that some fields of `Flexibility` may take. All are equally probable before the data are seen."""
IN_TIME: Choices = {
    "has_jumps": (False, True),
    "acceleration": (0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000),
    "drift": (0.003, 0.01, 0.03, 0.1, 0.3),
    "corrects_medium": (False, True),
}
LOBED: Choices = {"lobes": (0.015, 0.03, 0.06, 0.12), "lobe_decay": (1, 2, 3, 5), "lobe_change": (0.1, 0.3, 1, 3)}
CURVED: Choices = {"curvature": (0.015, 0.03, 0.06, 0.12, 0.24), "curvature_decay": (0.03, 0.1, 0.3, 0.6, 1)}


@dataclass(frozen=True)
class Knowledge:
    """What is known before the picks are fitted, in SI units."""

    reach: float
    notch_height: float
    notch_std: float
    """The surface passes the origin at this height above its base plane, with this standard deviation."""
    correction_stds: Floats
    """The standard deviations of the five unknowns in CORRECTIONS."""
    lobe_floor: Floats | float = 0.0
    curvature_floor: Floats | float = 0.0
    frees_calibration: bool = False
    """These three widen the prior for the error analysis, beyond what the evidence has chosen."""


class PriorBuilder:
    """Builds the prior for any `Flexibility`. A change of shape is scaled by the growth that `values` show."""

    def __init__(self, links: Links, values: ChainValues, knowledge: Knowledge) -> None:
        self._links, self._knowledge, self._shared_count = links, knowledge, len(values.shared)
        radii = np.maximum(values.links[:, RADIUS], 1e-3 * knowledge.reach)
        self._growth = np.abs(np.diff(np.log(radii), prepend=0)) + LEAST_GROWTH
        self._duration = float(np.ptp(links.time)) or 1.0
        self.jumps = likely_jumps(links, radii)

    def prior(self, flexibility: Flexibility) -> ChainPrior:
        """Return the prior on all the unknowns."""
        links, known, first = self._links, self._knowledge, self._links.is_first
        lobes = np.maximum(flexibility.lobes * (2 / ORDERS) ** flexibility.lobe_decay, known.lobe_floor)
        lobes, interval = np.maximum(lobes, HELD), np.nan_to_num(links.interval, nan=1)
        stds, mean_rate = np.empty((len(links), LINK_SIZE)), known.reach / self._duration
        stds[:, OFFSET], stds[:, LOBES] = flexibility.drift, flexibility.lobe_change * lobes
        stds[:, SHAPE] *= np.sqrt(self._growth)[:, None]
        # The radius is an integrated random walk, whose most probable path is a cubic spline.
        stds[:, RATE] = flexibility.acceleration * mean_rate * np.sqrt(interval / self._duration)
        stds[:, RADIUS] = stds[:, RATE] * interval / math.sqrt(12)
        if flexibility.has_jumps:
            stds[self.jumps, RADIUS] = np.maximum(stds[self.jumps, RADIUS], known.reach / 4)
        stds[first] = np.r_[known.reach, FIRST_RATE * mean_rate, FIRST_OFFSET, FIRST_OFFSET, lobes]

        own, previous = np.tile(np.eye(LINK_SIZE), (2, len(links), 1, 1))
        own[~first, RADIUS, RATE], previous[:, RADIUS, RATE] = -interval[~first] / 2, interval / 2
        previous[first] = 0
        mean = ChainValues(np.zeros(stds.shape), np.r_[known.notch_height, np.zeros(self._shared_count - 1)])
        return ChainPrior(mean, own / stds[..., None], previous / stds[..., None], self._shared_stds(flexibility))

    def _shared_stds(self, flexibility: Flexibility) -> Floats:
        known = self._knowledge
        bends = flexibility.curvature * flexibility.curvature_decay ** np.maximum(DEGREES - 2, 0)
        heights = known.reach * np.where(DEGREES == 1, TILT, np.maximum(np.maximum(bends, known.curvature_floor), HELD))
        heights[0] = known.notch_std
        stated, measured = flexibility.corrects_medium, known.frees_calibration
        corrections = known.correction_stds * np.where([stated, stated, measured, measured, stated], 1, HELD)
        directions = np.full(self._shared_count - CORRECTIONS.stop, max(flexibility.anisotropy, HELD))
        return np.concatenate([heights, corrections, directions])


def likely_jumps(links: Links, radii: Floats) -> Booleans:
    """Return which links' radii have grown far more since the link before than their neighbours' rates explain."""
    rates = np.diff(radii, prepend=0) / links.interval
    padded = np.pad(rates, JUMP_NEIGHBOURS, constant_values=np.nan)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * JUMP_NEIGHBOURS + 1)
    if (known := np.isfinite(rates)).sum() < JUMP_NEIGHBOURS:
        return np.zeros(len(links), bool)
    excess = np.zeros(len(links))
    excess[known] = (rates[known] - np.nanmedian(around[known], axis=1)) * links.interval[known]
    scatter = np.median(np.abs(np.diff(rates[known])) * links.interval[known][1:])
    # A fracture starts fast and slows down. That is no jump, since each step is much like the next.
    is_sudden = rates > 2 * np.fmax(around[:, JUMP_NEIGHBOURS - 1], around[:, JUMP_NEIGHBOURS + 1])
    return np.asarray(is_sudden & (excess > JUMP_SIZE * scatter))


def simplest(flexibility: Flexibility, is_curved: bool, is_lobed: bool) -> tuple[Flexibility, Choices]:
    """Return a flexibility from which to start one of the four models, and the choices that the model has."""
    start = replace(
        flexibility,
        curvature=is_curved * (flexibility.curvature or CURVED["curvature"][2]),
        lobes=is_lobed * (flexibility.lobes or LOBED["lobes"][2]),
    )
    return start, (CURVED if is_curved else {}) | (LOBED if is_lobed else {}) | IN_TIME

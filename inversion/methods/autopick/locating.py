"""Fitting a front to the peaks near its predicted arrivals, and weighing the evidence for it."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from inversion.bayes import GaussianPrior, find_mode
from inversion.common.arrays import Booleans, Floats, Integers
from inversion.methods.autopick.evidence import against_chance
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.peaks import Peaks
from inversion.methods.fronts.inference import Assumptions, problem_of
from inversion.methods.fronts.models import M1
from inversion.methods.fronts.twins import likeliest_twin
from inversion.physics.front import DIP, LN_A, LN_B, Front, PlanarFront

F = TypeVar("F", bound=Front)
FEWEST = 12
"""The least number of picks, which exceeds the unknowns of an ellipse and its noise level."""
APART_INSIDE, APART_OUTSIDE = 1.0, 0.15
"""A diffraction must arrive so many periods after the fastest path that touches the fracture's plane.

Where that path meets the fracture, it carries a strong wave. Elsewhere it carries none, but the two arrivals merge near
the edge of the front's shadow.
"""
WINDOW = 0.45
"""A peak is picked if it lies within this many periods of its prediction."""
MOST_ROUNDS, STILL = 8, 0.02
"""Picking and fitting alternate at most so often, and stop when the predictions move less than STILL periods."""
CLEAR_SNR = 18
"""Noise reaches this signal-to-noise ratio on about one trace in a million."""
TOO_EARLY = 1.2
"""A clear change more than this many periods before the first predicted wave is evidence against the front."""
WIDEST_ASPECT = 3
SIZE_STD, LEAST_DIP_STD = 0.2, 0.1
"""The prior standard deviations of ln semi-axis and of the dip in radians, while the picks are being gathered."""


@dataclass(frozen=True)
class Prediction:
    """The travel times (pairs,) of a front's PdP diffractions, in seconds."""

    times: Floats
    points: Floats
    """The point (pairs, 3) at which the front diffracts each pair's wave."""
    first: Floats
    """The travel time of the first wave of any kind that comes from the fracture."""
    inside: Booleans
    """Whether that first wave is the reflected or transmitted wave."""
    clear: Booleans
    """Whether the diffraction is separate from the reflected or transmitted wave, starts within the specimen, and
    misses the well.
    """


@dataclass(frozen=True)
class Located(Generic[F]):
    """A front together with the peaks that belong to it."""

    front: F
    predicted: Prediction
    evidence: float
    """The logarithm of the odds that the peaks are this front's arrivals rather than chance."""
    rows: Integers
    places: Integers
    """`rows` and `places` are the indices of the picked peaks in the arrays of `Peaks`."""
    unexplained: float
    """The share of the clearly changed pairs whose change comes sooner than this fracture could cause it."""


Flat = Located[PlanarFront]


class Locator:
    """Fits fronts to the peaks of a sequence."""

    def __init__(self, pairs: PickablePairs, prior: GaussianPrior, block: Floats | None, least_snr: float) -> None:
        """`block` is the specimen's size (3,) in metres, if that is known."""
        self._pairs, self.prior, self._block, self._least_snr = pairs, prior, block, least_snr

    def predict(self, front: PlanarFront, is_tip: bool = True) -> Prediction:
        """Return a front's arrivals.

        If the front is not the tip, the fracture goes on beyond it and reflects there too.
        """
        pairs = self._pairs
        mirrored, met = pairs.medium.by_plane(pairs.rays.sources, pairs.rays.receivers, front.centre, front.normal)
        return self.arrivals(pairs.rays.diffractors(front), mirrored, front.encloses(met) | (not is_tip))

    def arrivals(self, points: Floats, mirrored: Floats, inside: Booleans) -> Prediction:
        """Return the arrivals from these diffraction points.

        `mirrored` is the time of the fastest path that touches the fracture's surface or its continuation, and `inside`
        says whether that path meets the fracture.
        """
        pairs, rays = self._pairs, self._pairs.rays
        times = pairs.medium.times(rays.sources, points) + pairs.medium.times(points, rays.receivers)
        clear = times > mirrored + np.where(inside, APART_INSIDE, APART_OUTSIDE) * pairs.period
        clear &= ~pairs.well.blocks(rays.sources, points, rays.receivers)
        if self._block is not None:
            clear &= ((points > 0) & (points < self._block)).all(axis=1)
        return Prediction(times, points, np.where(inside, mirrored, times), inside, clear)

    def settle(self, peaks: Peaks, front: PlanarFront, is_tip: bool = True) -> Flat | None:
        """Pick the peaks near the prediction and fit them, until the front stops moving.

        Return None if they are too few.
        """
        period, before = self._pairs.period, None
        for remaining in range(MOST_ROUNDS, -1, -1):
            predicted = self.predict(front, is_tip)
            usable = predicted.clear & (predicted.times > peaks.hidden_until)
            rows, places = peaks.nearest(predicted.times, usable, WINDOW * period, self._least_snr)
            if len(rows) < FEWEST or front.aspect_ratio > WIDEST_ASPECT:
                return None
            if not remaining or (before is not None and np.abs(predicted.times - before)[rows].mean() < STILL * period):
                break
            front, before = self._fit(rows, peaks.times[rows, places], front), predicted.times
        return self.gather(peaks, front, predicted)

    def gather(self, peaks: Peaks, front: F, predicted: Prediction, window: float = WINDOW) -> Located[F]:
        """Return a front with the peaks that lie within `window` periods of its arrivals, and the evidence for it."""
        period = self._pairs.period
        predicted = replace(predicted, clear=predicted.clear & (predicted.times > peaks.hidden_until))
        rows, places = peaks.nearest(predicted.times, predicted.clear, window * period, self._least_snr)
        first_change = np.where(peaks.contrast > CLEAR_SNR, peaks.times, np.inf).min(axis=1)
        early = np.sum(first_change < predicted.first - TOO_EARLY * period)
        ratios = against_chance(peaks, predicted.times, period) * predicted.clear
        return Located(
            front,
            predicted,
            # A strong reflection may drown the diffractions behind it, which says nothing against the front.
            float(ratios[~predicted.inside].sum() + max(ratios[predicted.inside].sum(), 0)),
            rows,
            places,
            early / max(np.isfinite(first_change).sum(), FEWEST),
        )

    def _fit(self, rows: Integers, times: Floats, start: PlanarFront) -> PlanarFront:
        prior = self.prior
        shape = likeliest_twin(start.parameters, prior)
        # Size and stretch are held near the trial's, and the dip loosely: the final fit has the prior as given.
        mean, std = prior.mean.copy(), prior.std.copy()
        std[: LN_B + 1], std[DIP] = np.minimum(std[: LN_B + 1], SIZE_STD), max(std[DIP], LEAST_DIP_STD)
        if prior.std[LN_A] > SIZE_STD:
            mean[: LN_B + 1] = shape[: LN_B + 1].mean()
        # A channel's picks share most of their error, so together they count as about one.
        channels = sum(len(np.unique(each[rows])) for each in (self._pairs.source, self._pairs.receiver))
        assumptions = Assumptions(replace(self.prior, mean=mean, std=std), 3.0, weight=min(channels / len(rows), 1))
        problem = problem_of(M1, self._pairs.rays[rows], times, assumptions)
        return PlanarFront(find_mode(problem, shape, 0.05).parameters)

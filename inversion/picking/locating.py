"""Finding the front that a sequence's peaks line up on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from inversion.arrays import Booleans, Floats, Integers
from inversion.bayes import GaussianPrior, best_mode
from inversion.diffraction.geometry import AZIMUTH, CENTRE, DIP, LN_A, LN_B, PRECESSION, encloses, rotation
from inversion.diffraction.inference import Assumptions, full_vector, problem_of
from inversion.diffraction.models import M1, M2, FrontModel
from inversion.picking.array import Array
from inversion.picking.peaks import Peaks

FEWEST = 20
APART = 1.0
"""Periods by which a diffraction must follow the direct wave, or the reflection off the fracture's face, to be told
from it.
"""
APART_OUTSIDE = 0.3
ON_TIME = 1 / 6
"""In periods."""


@dataclass(frozen=True)
class Located:
    shape: Floats
    significance: float
    rows: Integers
    places: Integers
    residuals: Floats
    share: float
    """Of the pairs that could show it."""

    @property
    def radius(self) -> float:
        return math.exp(self.shape[: LN_B + 1].mean())


class Locator:
    def __init__(self, array: Array, prior: GaussianPrior) -> None:
        self._array, self._prior = array, prior
        self.wavelength = array.period / float(array.rays.slowness[0, 0])
        self._reach = float(np.median(np.linalg.norm(array.rays.sources - prior.mean[CENTRE], axis=1)))
        # Which way it leans is left wholly to the picks; the final fit applies the prior as given.
        std = prior.std.copy()
        std[[PRECESSION, AZIMUTH]], std[DIP] = 10, max(std[DIP], 0.1)
        self._assumptions = Assumptions(replace(prior, std=std), freedom=2.0)

    def predict(self, shape: Floats, is_tip: bool = False) -> tuple[Floats, Booleans]:
        """Every pair's arrival, and whether it stands clear of the fastest path that touches the fracture's plane.

        Once the front is known to be the tip, that path matters only where it meets the plane inside it.
        """
        array, axes = self._array, rotation(shape)
        ends = [(each - shape[CENTRE]) @ axes for each in (array.rays.sources, array.rays.receivers)]
        heights = [each[:, 2] for each in ends]
        floor = np.sqrt(array.direct**2 + 4 * np.maximum(heights[0] * heights[1], 0) * array.rays.slowness[:, 0] ** 2)
        times = array.rays.arrivals(shape)[0]
        clear = times > floor + APART * array.period
        if is_tip:
            share = np.abs(heights[0]) / (np.abs(heights[0]) + np.abs(heights[1]) + 1e-12)
            met = ends[0][:, :2] + share[:, None] * (ends[1] - ends[0])[:, :2]
            clear |= ~encloses(shape, met) & (times > floor + APART_OUTSIDE * array.period)
        return times, clear

    def from_first_peaks(self, peaks: Peaks) -> Floats | None:
        """A circle through each pair's first clear peak after the direct wave. It needs no guess of where the front
        is.
        """
        array = self._array
        clear = (
            (peaks.clarity > 5)
            & (peaks.times > array.direct[:, None] + APART * array.period)
            & np.isfinite(peaks.times)
        )
        rows = np.flatnonzero(clear.any(axis=1))
        if len(rows) < FEWEST:
            return None
        starts = [self.circle(share * self._reach) for share in (0.15, 0.4, 0.7)]
        return self._fit(M2, rows, peaks.times[rows, clear[rows].argmax(axis=1)], starts)

    def circle(self, radius: float) -> Floats:
        shape = self._prior.mean.copy()
        shape[: LN_B + 1] = math.log(radius)
        return shape

    def resized(self, peaks: Peaks, like: Floats, smallest: float, largest: float, count: int) -> list[Floats]:
        """The sizes of a shape at which most peaks line up."""
        period, step = self._array.period, self.wavelength / 5
        radii = np.arange(max(smallest, self.wavelength / 3), min(largest, 1.3 * self._reach), step)
        shapes = [like + np.r_[[math.log(radius) - like[: LN_B + 1].mean()] * 2, np.zeros(6)] for radius in radii]
        scores = np.array(
            [-np.inf, *(peaks.significance(*self.predict(each), period / 2.5, period) for each in shapes), -np.inf]
        )
        tops = np.flatnonzero((scores[1:-1] >= scores[:-2]) & (scores[1:-1] > scores[2:]) & (scores[1:-1] > 1))
        return [shapes[index] for index in tops[np.argsort(-scores[1 + tops])][:count]]

    def settle(self, peaks: Peaks, shape: Floats, windows: tuple[float, ...], is_tip: bool = False) -> Located | None:
        """Takes the peaks near the prediction and fits them, in ever narrower windows, given in periods."""
        period = self._array.period
        for window in (*windows, 0.4, 0.4):
            rows, places = peaks.nearest(*self.predict(shape, is_tip), window * period)
            if len(rows) < FEWEST:
                return None
            # A circle while the window is wide: an ellipse could bend to the wrong peaks.
            round_yet = window > 1.2 and shape[LN_A] == shape[LN_B]
            shape = self._fit(M2 if round_yet else M1, rows, peaks.times[rows, places], [shape])
        if abs(shape[LN_A] - shape[LN_B]) > math.log(3):
            return None
        predicted, usable = self.predict(shape, is_tip)
        rows, places = peaks.nearest(predicted, usable, 0.4 * period)
        if len(rows) < FEWEST:
            return None
        residuals = peaks.times[rows, places] - predicted[rows]
        agree = np.abs(residuals) < max(5 * np.median(np.abs(residuals)), period / 12)
        significance = peaks.significance(predicted, usable, ON_TIME * period, period)
        return Located(shape, significance, rows[agree], places[agree], residuals[agree], agree.sum() / usable.sum())

    def _fit(self, model: FrontModel, rows: Integers, times: Floats, shapes: list[Floats]) -> Floats:
        # With no tilt the azimuth cannot turn, nor the precession of a circle, so each is also tried another way.
        for angle, is_loose in (
            (AZIMUTH, abs(shapes[0][DIP]) < 0.02),
            (PRECESSION, model is M1 and abs(shapes[0][LN_A] - shapes[0][LN_B]) < 0.02),
        ):
            if is_loose:
                shapes = [
                    *shapes,
                    *(
                        each + np.eye(8)[angle] * (math.pi / 2 if angle == AZIMUTH else math.pi / 4)
                        for each in shapes[:3]
                    ),
                ]
        problem = problem_of(model, self._array.rays[rows], times, self._assumptions)
        mode = best_mode(problem, (model.parameters_of(full_vector(model, each)) for each in shapes), 0.01)
        return np.asarray(model.embedding @ mode.parameters)[:8]

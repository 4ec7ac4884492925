"""Following the fronts from one sequence to the next. It sees each sequence once and in order, as in a live test."""

from dataclasses import dataclass

import numpy as np

from inversion.arrays import Floats
from inversion.bayes import GaussianPrior
from inversion.diffraction.geometry import CENTRE, LN_B, encloses, outline, rotation
from inversion.experiment import Experiment, Picks
from inversion.picking.array import Array
from inversion.picking.changes import Reference
from inversion.picking.locating import Located, Locator
from inversion.picking.peaks import Peaks

INTACT, PICKED, NOT_FOUND = "intact", "picked", "no front found"
WIDE, NARROW = (3, 2, 1.3, 0.8), (0.8,)
"""Windows for a first guess, and for one from the sequence before."""
KNOWN_FRONT = 0.6
"""A front that continues one already seen needs only this share of the significance: far fewer places were searched."""
FLUID_SHARE = 0.3
UNCHANGED = 0.03


@dataclass(frozen=True)
class Outcome:
    status: str
    picks: Picks
    significance: float
    changed: float
    """The share of the pairs with a clear change."""


class Tracker:
    def __init__(
        self, experiment: Experiment, prior: GaussianPrior, reference: int, threshold: float, significance: float
    ) -> None:
        self.array = Array(experiment)
        self._reference, self._locator = Reference(self.array, self.array.read(reference)), Locator(self.array, prior)
        self._threshold, self._needed = threshold, significance
        measured, stated = self._reference.pulse_delay(), experiment.acoustics.delay
        self.delay = measured if stated is None else stated
        # Where the pulses peak well away from the stated delay, it refers to another point of them, such as the
        # onset, and the picks are moved to that point. A small difference is more likely an error of Vp.
        self.pulse_delay = measured if abs(measured - self.delay) > self.array.period / 10 else self.delay
        self._converted = [self.array.rays_of(phase) for phase in ("PdS", "SdP", "SdS")] if experiment.rock.vs else []
        self._seen: dict[str, Located] = {}

    def take(self, sequence: int) -> Outcome:
        change = self._reference.compare(self.array.read(sequence))
        peaks = Peaks.of(change, self.array, self.pulse_delay, self._threshold)
        changed = float((peaks.clarity.max(axis=1) > 6).mean())
        fronts = self._fronts(peaks)
        self._seen |= fronts
        if "fracture" in fronts:
            fronts["fracture"] = (
                self._locator.settle(peaks, fronts["fracture"].shape, (), is_tip=True) or fronts["fracture"]
            )
        intact = not self._seen and changed < UNCHANGED
        if intact:
            self._reference.absorb(change)
        parts = [self._picks(sequence, name, peaks, found) for name, found in fronts.items()]
        status = PICKED if fronts else INTACT if intact else NOT_FOUND
        significance = fronts["fracture"].significance if "fracture" in fronts else np.nan
        return Outcome(status, Picks.joined([Picks.none(), *parts]), significance, changed)

    def _fronts(self, peaks: Peaks) -> dict[str, Located]:
        first = self._continued(peaks, "fracture") or self._discovered(peaks)
        if first is None:
            return {}
        rest, wavelength = self._unexplained(peaks, first.shape), self._locator.wavelength
        second = self._continued(rest, "fluid") or self._second(rest, first)
        if second and abs(second.radius - first.radius) < wavelength / 2:
            second = None
        # The fluid's edge may be the louder, and so be found first.
        tip, fluid = (second, first) if second and second.radius > first.radius else (first, second)
        before = self._seen.get("fracture")
        if before and tip.radius < before.radius - wavelength / 2:
            # A fracture does not shrink: its tip is lost, and this is the fluid's edge.
            return {"fluid": tip} if "fluid" in self._seen and fluid is None else {}
        return {"fracture": tip} | ({"fluid": fluid} if fluid else {})

    def _best(self, peaks: Peaks, starts: list[Floats], windows: tuple[float, ...], needed: float) -> Located | None:
        found = [each for start in starts if (each := self._locator.settle(peaks, start, windows))]
        return max(
            (each for each in found if each.significance >= needed), key=lambda each: each.significance, default=None
        )

    def _continued(self, peaks: Peaks, front: str) -> Located | None:
        if (before := self._seen.get(front)) is None:
            return None
        wavelength = self._locator.wavelength
        starts = self._locator.resized(
            peaks, before.shape, before.radius - wavelength / 3, before.radius + 3 * wavelength, 1
        )
        found = self._best(peaks, starts, NARROW, KNOWN_FRONT * self._needed)
        return found if found and found.share > 0.4 * before.share else None

    def _discovered(self, peaks: Peaks) -> Located | None:
        locator = self._locator
        like = self._seen["fracture"].shape if "fracture" in self._seen else locator.circle(1)
        starts = locator.resized(peaks, like, 0, np.inf, 3)
        if (guess := locator.from_first_peaks(peaks)) is not None:
            starts.append(guess)
        found = [self._best(peaks, starts, windows, self._needed) for windows in (WIDE, (1.3, 0.8))]
        return max(filter(None, found), key=lambda each: each.significance, default=None)

    def _second(self, rest: Peaks, first: Located) -> Located | None:
        starts = self._locator.resized(rest, first.shape, 0, np.inf, 2)
        found = self._best(rest, starts, (1.3, 0.8), self._needed)
        # Among a fracture's many later echoes, only one that shows on many pairs can be believed.
        return (
            found
            if found
            and found.share > FLUID_SHARE * first.share
            and _nested(found.shape, first.shape, self._locator.wavelength)
            else None
        )

    def _unexplained(self, peaks: Peaks, shape: Floats) -> Peaks:
        """The same front's S waves arrive just as a smaller front's P waves would."""
        arrivals = [rays.arrivals(shape)[0] for rays in (self.array.rays, *self._converted)]
        return peaks.without(arrivals, 0.6 * self.array.period)

    def _picks(self, sequence: int, front: str, peaks: Peaks, found: Located) -> Picks:
        rows, count = found.rows, len(found.rows)
        clarity = peaks.clarity[rows, found.places]
        quality = clarity**2 / (clarity**2 + 25) * np.exp(-0.5 * (4 * found.residuals / self.array.period) ** 2)
        return Picks(
            sequence=np.full(count, sequence),
            source=self.array.source[rows],
            receiver=self.array.receiver[rows],
            front=np.full(count, front),
            phase=np.full(count, "PdP"),
            time=peaks.times[rows, found.places] + self.delay,
            automatic=np.ones(count, bool),
            quality=quality.round(3),
        )


def _nested(one: Floats, other: Floats, wavelength: float) -> bool:
    """Whether two fronts lie in one plane, the smaller within the larger."""
    inner, outer = sorted((one, other), key=lambda shape: shape[: LN_B + 1].sum())
    local = (outline(inner, np.linspace(0, 2 * np.pi, 12)) - outer[CENTRE]) @ rotation(outer)
    return bool(np.abs(local[:, 2]).max() < wavelength / 2 + 2e-3 and encloses(outer, 0.95 * local[:, :2]).all())

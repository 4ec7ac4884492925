"""The search for the fluid front, a second front inside the tip, among the peaks that the tip does not explain."""

import math

import numpy as np

from inversion.experiment import PHASES
from inversion.methods.autopick.evidence import against_chance
from inversion.methods.autopick.locating import Located, Locator
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.peaks import Peaks

EXPLAINED = 0.6
"""A peak within this many periods of one of the tip's arrivals belongs to the tip."""
SCANNED_PAIRS, SCAN_STEP, SCAN_TOLERANCE = 150, 0.25, 0.25
"""The scan over the radius uses so many pairs, this step in wavelengths, and this tolerance in periods."""
LEAST_LAG = 0.6
"""The least fluid lag in wavelengths. Nearer to the tip, the two diffractions merge."""
LEAST_EVIDENCE, LEAST_EVIDENCE_A_PAIR = 20.0, 0.3
"""A fracture has many later echoes, so a fluid front is believed only if many of its pairs show it."""


class SecondFrontSearch:
    """Searches for the fluid front."""

    def __init__(self, pairs: PickablePairs, locator: Locator) -> None:
        self._pairs, self._locator = pairs, locator
        self._converted = [pairs.rays_of(phase) for phase in PHASES[1:3]] if math.isfinite(pairs.medium.vs) else []
        self._scanned = np.unique(np.linspace(0, len(pairs) - 1, SCANNED_PAIRS).astype(int))
        self._rays = pairs.rays[self._scanned]

    def find(self, peaks: Peaks, tip: Located, neighbour: Located | None) -> Located | None:
        """Return the fluid front, or None. `neighbour` is the fluid front of the sequence before or after."""
        pairs, largest = self._pairs, tip.front.radius - LEAST_LAG * self._pairs.wavelength
        like, step = (neighbour or tip).front, SCAN_STEP * pairs.wavelength
        radii = neighbour.front.radius + step * np.arange(-8, 9) if neighbour else np.arange(0, largest, step)
        radii = radii[(radii > pairs.wavelength / 3) & (radii < largest)]
        if not radii.size:
            return None
        # The tip's S waves arrive just as a smaller front's P waves would.
        arrivals = [
            tip.predicted.times,
            tip.predicted.first,
            *(rays.arrivals(tip.front)[0] for rays in self._converted),
        ]
        rest = peaks.without(arrivals, EXPLAINED * pairs.period)
        scanned = rest[self._scanned]
        scores = [
            against_chance(scanned, self._rays.arrivals(like.resized(radius))[0], pairs.period, SCAN_TOLERANCE).sum()
            for radius in radii
        ]
        if neighbour is None and max(scores) < 0:
            return None
        found = self._locator.settle(rest, like.resized(radii[np.argmax(scores)]), is_tip=False)
        if (
            found is None
            or found.front.radius > largest
            or not found.front.lies_within(tip.front, pairs.wavelength / 2)
        ):
            return None
        needed = max(LEAST_EVIDENCE, LEAST_EVIDENCE_A_PAIR * found.predicted.clear.sum())
        return found if found.evidence > needed else None

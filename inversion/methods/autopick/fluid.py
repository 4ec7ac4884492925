"""The search for the fluid front, a second front inside the tip, among the peaks that the tip does not explain."""

import math
from typing import Any

import numpy as np

from inversion.common.arrays import evenly_chosen
from inversion.experiment import PHASES
from inversion.methods.autopick.evidence import against_chance
from inversion.methods.autopick.locating import Flat, Located, Locator
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.peaks import Peaks
from inversion.physics.fastest_paths import diffraction_times
from inversion.signals.direct_changes import DirectChanges
from inversion.signals.shadow import rules_out_dry_ring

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
        self._scanned = evenly_chosen(len(pairs), SCANNED_PAIRS)
        self._rays = pairs.rays[self._scanned]

    def unexplained(self, peaks: Peaks, tip: Located[Any]) -> Peaks:
        """Return the peaks that none of the tip's waves explain."""
        # The tip's S waves arrive just as a smaller front's P waves would.
        converted = (diffraction_times(rays, tip.front) for rays in self._converted)
        return peaks.without([tip.predicted.times, tip.predicted.first, *converted], EXPLAINED * self._pairs.period)

    def find(self, peaks: Peaks, direct: DirectChanges, tip: Flat, neighbour: Flat | None) -> Flat | None:
        """Return the fluid front, or None. `neighbour` is the fluid front of the sequence before or after."""
        pairs, largest = self._pairs, tip.front.radius - LEAST_LAG * self._pairs.wavelength
        like, step = (neighbour or tip).front, SCAN_STEP * pairs.wavelength
        radii = neighbour.front.radius + step * np.arange(-8, 9) if neighbour else np.arange(0, largest, step)
        radii = radii[(radii > pairs.wavelength / 3) & (radii < largest)]
        if not radii.size:
            return None
        rest = self.unexplained(peaks, tip)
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
        return found if is_believable(found, tip, direct) else None


def is_believable(fluid: Located[Any], tip: Located[Any], direct: DirectChanges) -> bool:
    """Return whether many pairs show a second front, and the transmitted waves do not rule out a dry tip beyond it."""
    needed = max(LEAST_EVIDENCE, LEAST_EVIDENCE_A_PAIR * fluid.predicted.clear.sum())
    return bool(fluid.evidence > needed) and not rules_out_dry_ring(direct, tip.front, fluid.front)

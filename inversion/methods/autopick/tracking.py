"""Following the fronts from one sequence to the next. Each sequence is seen once and in order, as in a live test."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from inversion.methods.autopick.differences import DifferenceTraces, IntactReference
from inversion.methods.autopick.fluid import SecondFrontSearch
from inversion.methods.autopick.locating import CLEAR_SNR, Flat, Locator
from inversion.methods.autopick.pairs import FEWEST_PAIRS, PickablePairs
from inversion.methods.autopick.peaks import Peaks
from inversion.methods.autopick.search import FractureSearch
from inversion.physics.front import PlanarFront
from inversion.signals.alignment import Clock
from inversion.signals.band import Analytic
from inversion.signals.damage import DamageZone, may_be_damaged, weigh_damage
from inversion.signals.direct_changes import DirectChanges

INTACT, PICKED, NOT_FOUND = "intact", "picked", "no front found"
TOO_FEW, TOO_WEAK, CONTRADICTED, SHRUNK = "too few arrivals", "too weak", "earlier changes", "smaller than before"
OUTDONE = "against the prior"
FAR_BETTER = 2.0
"""A front is discredited if one outside the stated prior has this many times its evidence."""
SEARCH_COST, FOLLOWING_COST = 20.0, 15.0
"""The evidence that fitting can find in pure noise, with a margin: anywhere in the specimen, and near a known front."""
MEMORY = 0.8
"""The share of a front's evidence that carries over to the next sequence."""
LOOK_BACK = 8
"""So many earlier sequences may still be given a front, once a later sequence has shown where it is."""
MOST_UNEXPLAINED = 0.25
UNCHANGED, FAINT_SNR, FAINT_SHARE = 0.03, 9, 0.15
"""A sequence is intact if less than UNCHANGED of its pairs change clearly, and less than FAINT_SHARE faintly."""
LATEST_CHANGE = 3
"""A fracture near the notch changes a trace within this many periods after the path by way of the notch."""
FULL_SEARCHES, LATER_EFFORT = 2, 0.15
"""After so many failures in a row, each search is this share of a full one, and continues from the best so far."""


@dataclass(frozen=True)
class Outcome:
    """What the tracker has found in one sequence."""

    sequence: int
    status: str
    changed: float
    """The fraction of the pairs whose trace clearly differs from their trace in intact rock."""
    peaks: Peaks | None = None
    clock: Clock | None = None
    fronts: dict[str, Flat] = field(default_factory=dict)
    significance: float = math.nan
    """The significance of the front or best trial in standard deviations, including the neighbouring sequences' part.
    """
    reason: str = ""
    """The condition that failed, if no front was found."""
    direct: DirectChanges | None = None
    zone: DamageZone | None = None
    """The damage zone about the front, if the direct waves show one. The peaks then allow for it."""


def _zone_about(front: PlanarFront, direct: DirectChanges) -> DamageZone | None:
    evidence = weigh_damage(direct, front)
    return evidence.zone if evidence else None


class Tracker:
    """Decides for each sequence whether the rock is intact, and otherwise where the fronts are."""

    def __init__(
        self,
        pairs: PickablePairs,
        locator: Locator,
        unbound: Locator | None,
        reference: IntactReference,
        significance: float,
        rng: np.random.Generator,
    ) -> None:
        """`unbound` has the widest prior, if the user has narrowed `locator`'s."""
        self._unbound = unbound and (unbound, FractureSearch(pairs, unbound.prior, rng.spawn(1)[0]))
        self._pairs, self._locator, self._needed = pairs, locator, significance**2 / 2
        self._reference, self._search = reference, FractureSearch(pairs, locator.prior, rng)
        self._second = SecondFrontSearch(pairs, locator)
        self._tip: Flat | None = None
        self._fluid: Flat | None = None
        self._candidate: Flat | None = None
        """The last sequence's front, even if it is not yet significant. `_support` is the evidence gathered for it."""
        self._support, self._failures = 0.0, 0
        self._is_damaged = False
        self._best_trials: list[PlanarFront] = []
        self._recent: deque[Outcome] = deque(maxlen=LOOK_BACK)

    def take(self, sequence: int, traces: Analytic) -> list[Outcome]:
        """Process a sequence. Return the earlier outcomes that it revises, and then its own."""
        difference = self._reference.compare(traces)
        pairs, peaks = self._pairs, Peaks.of(difference, self._pairs)
        # Later waves, and those along a face, change with the least drift.
        telling = np.where(peaks.times < pairs.by_notch[:, None] + LATEST_CHANGE * pairs.period, peaks.snr, 0)
        loudest = telling[pairs.through if pairs.through.sum() >= FEWEST_PAIRS else slice(None)].max(axis=1)
        outcome = Outcome(sequence, INTACT, float(np.mean(loudest > CLEAR_SNR)), peaks, difference.clock)
        if self._tip is None and outcome.changed < UNCHANGED and np.mean(loudest > FAINT_SNR) < FAINT_SHARE:
            self._reference.absorb(difference)
            self._recent.clear()
            self._candidate = None
            return [outcome]

        outcome = self._with_tip_and_damage(replace(outcome, direct=difference.direct), difference)
        revised = []
        if outcome.status == PICKED:
            outcome = self._with_second_front(outcome)
            revised = self._look_back(outcome)
            self._tip = outcome.fronts["fracture"]
        self._recent.append(outcome)
        return [*revised, outcome]

    def _flaw(self, found: Flat | None, cost: float) -> str:
        if found is None:
            return TOO_FEW
        if found.evidence <= cost:
            return TOO_WEAK
        if found.unexplained > MOST_UNEXPLAINED:
            return CONTRADICTED
        return SHRUNK if self._tip and found.front.radius < self._tip.front.radius - self._pairs.wavelength / 2 else ""

    def _with_tip_and_damage(self, outcome: Outcome, difference: DifferenceTraces) -> Outcome:
        """Look for the tip in sound rock, and then in damaged rock if the direct waves are delayed."""
        direct, before = difference.direct, (self._candidate, self._support, self._failures)
        if not self._is_damaged:
            outcome = self._with_tip(outcome)
            front = tip.front if (tip := outcome.fronts.get("fracture")) else None
            if not may_be_damaged(direct, front) or (front and not _zone_about(front, direct)):
                return outcome
        after = self._candidate, self._support, self._failures
        self._candidate, self._support, self._failures = before
        peaks = Peaks.of(self._reference.in_slowed_rock(difference), self._pairs)
        slowed = self._with_tip(replace(outcome, peaks=peaks, fronts={}, reason=""))
        if not (tip := slowed.fronts.get("fracture")) or not (zone := _zone_about(tip.front, direct)):
            if self._is_damaged:
                return slowed
            self._candidate, self._support, self._failures = after
            return outcome
        self._is_damaged, rays = True, self._pairs.rays
        peaks = peaks.held_up_by(
            zone.diffraction_delays(self._pairs.medium, rays.sources, tip.predicted.points, rays.receivers)
        )
        if settled := self._locator.settle(peaks, tip.front):
            return replace(slowed, peaks=peaks, fronts={"fracture": settled}, zone=zone)
        return slowed

    def _with_tip(self, outcome: Outcome) -> Outcome:
        peaks = outcome.peaks
        assert peaks is not None
        before, found, support = self._candidate or self._tip, None, 0.0
        if before:
            found = self._locator.settle(peaks, self._search.near(peaks, before.front))
            if (
                found
                and not self._flaw(found, FOLLOWING_COST)
                and before.front.lies_within(found.front, self._pairs.wavelength / 2)
            ):
                support = found.evidence - FOLLOWING_COST + MEMORY * self._support
        # A front that has lost most of its evidence may have jumped, and what was followed be an echo.
        if not support or (found and before and found.evidence < before.evidence / 2):
            rival = self._discovered(peaks, found)
            if rival and not (support and found and rival.evidence < found.evidence + SEARCH_COST):
                found, support = rival, 0 if self._flaw(rival, SEARCH_COST) else rival.evidence - SEARCH_COST
        is_outdone = bool(support and found and self._tip is None and self._is_outdone(found, peaks))
        support = 0 if is_outdone else support
        self._candidate, self._support = (found, support) if support else (None, MEMORY * self._support)
        outcome = replace(outcome, significance=math.sqrt(2 * support))
        if found is None or support < self._needed:
            self._failures += 1
            reason = OUTDONE if is_outdone else self._flaw(found, SEARCH_COST) or TOO_WEAK
            return replace(outcome, status=NOT_FOUND, reason=reason)
        self._failures = 0
        return replace(outcome, status=PICKED, fronts={"fracture": found})

    def _discovered(self, peaks: Peaks, followed: Flat | None) -> Flat | None:
        """Return the best front anywhere. The front that was followed competes too, as if it were new."""
        starts = [*self._best_trials, *([self._tip.front] if self._tip else [])]
        self._best_trials = self._search.everywhere(
            peaks, starts, 1 if self._failures < FULL_SEARCHES else LATER_EFFORT
        )
        found = filter(None, [followed, *(self._locator.settle(peaks, each) for each in self._best_trials)])
        return max(found, key=lambda each: (not self._flaw(each, SEARCH_COST), each.evidence), default=None)

    def _is_outdone(self, found: Flat, peaks: Peaks) -> bool:
        """Return whether a far better front lies outside the prior.

        Within a wrong prior, some echo may still line up.
        """
        if not self._unbound:
            return False
        locator, search = self._unbound
        rivals = filter(None, (locator.settle(peaks, each) for each in search.everywhere(peaks, [], 1)))
        return any(each.evidence > FAR_BETTER * found.evidence and not self._flaw(each, SEARCH_COST) for each in rivals)

    def _with_second_front(self, outcome: Outcome) -> Outcome:
        assert outcome.peaks is not None and outcome.direct is not None
        tip = outcome.fronts["fracture"]
        found = self._second.find(outcome.peaks, outcome.direct, tip, self._fluid)
        before, self._fluid = self._fluid, found
        # A fluid front seen in one sequence alone is more likely an echo.
        if (
            found is None
            or before is None
            or found.evidence + MEMORY * before.evidence < self._needed + 2 * SEARCH_COST
        ):
            return outcome
        return replace(outcome, fronts={"fracture": tip, "fluid": found})

    def _look_back(self, latest: Outcome) -> list[Outcome]:
        """Give fronts to the sequences just before this one that were too weak to show them alone, and return those."""
        revised, later = [], latest
        for index in reversed(range(len(self._recent))):
            earlier = self._recent[index]
            peaks, direct = earlier.peaks, earlier.direct
            if peaks is None or direct is None or not later.fronts.keys() - earlier.fronts.keys():
                break
            fronts, after = dict(earlier.fronts), later.fronts["fracture"]
            if "fracture" not in fronts:
                tip = self._locator.settle(peaks, self._search.near(peaks, after.front, backwards=True))
                if not (
                    tip
                    and tip.evidence > FOLLOWING_COST
                    and tip.unexplained <= MOST_UNEXPLAINED
                    and tip.front.lies_within(after.front, self._pairs.wavelength / 2)
                ):
                    break
                fronts["fracture"] = tip
                support = tip.evidence - FOLLOWING_COST + MEMORY * later.significance**2 / 2
                if support < self._needed:
                    break
                earlier = replace(earlier, status=PICKED, reason="", significance=math.sqrt(2 * support))
            if "fluid" in later.fronts and (
                fluid := self._second.find(peaks, direct, fronts["fracture"], later.fronts["fluid"])
            ):
                fronts["fluid"] = fluid
            if fronts.keys() == self._recent[index].fronts.keys():
                break
            later = self._recent[index] = replace(earlier, fronts=fronts)
            revised.append(later)
        return revised[::-1]

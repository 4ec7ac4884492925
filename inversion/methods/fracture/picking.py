"""Picking the waveforms again, near the arrivals that the curved fracture predicts."""

from dataclasses import replace

import numpy as np

from inversion.common.arrays import Floats, evenly_chosen
from inversion.experiment import FRONTS, Experiment, Picks
from inversion.methods.autopick import fluid
from inversion.methods.autopick.evidence import against_chance
from inversion.methods.autopick.fluid import SecondFrontSearch
from inversion.methods.autopick.locating import FEWEST, WINDOW, Located
from inversion.methods.autopick.measuring import USUAL_RISE, gaussian_rise, picks_of_front
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.peaks import Peaks
from inversion.methods.autopick.picker import locator_for
from inversion.methods.autopick.search import GROWTHS, LEAST_SCALE
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.autopick.tracking import INTACT, MOST_UNEXPLAINED, SEARCH_COST, Outcome
from inversion.methods.fracture.history import Shapes
from inversion.methods.fracture.model import ANGLES, RADIUS, RATE, SHAPE, front_of_link, radii_of, shot_delays
from inversion.physics.fastest_paths import fastest_paths
from inversion.physics.surface import CurvedFront, Surface
from inversion.signals.damage import DamageEvidence, may_be_damaged, weigh_damage
from inversion.signals.shadow import Shadow, find_shadow

TIP, FLUID = range(2)
GRID = np.linspace(-1.4, 1.4, 57)
"""The fastest path that touches the surface is sought on this square grid, in shares of the surface's reach."""
FLUID_REACH = np.arange(-0.5, 0.55, 0.1)
"""The fluid's diffraction is sought at these distances from its first estimate, in wavelengths."""
Curved = Located[CurvedFront]


class SurfacePicker:
    """Finds the peaks of each sequence that belong to fronts on a surface."""

    def __init__(
        self, experiment: Experiment, settings: AutopickSettings, pairs: PickablePairs, outcomes: list[Outcome]
    ) -> None:
        """`outcomes` are those of the search for flat fronts, in order."""
        self.pairs, self.outcomes, self._phases = pairs, {each.sequence: each for each in outcomes}, settings.phases
        for number, each in self.outcomes.items():
            if each.peaks and pairs.calibration.shaping:
                peaks = each.peaks.timed_by_rise(USUAL_RISE * gaussian_rise(pairs.calibration))
                self.outcomes[number] = replace(each, peaks=peaks)
        self._locator = locator_for(experiment, settings, pairs, settings.prior(experiment.notch))
        self._second = SecondFrontSearch(pairs, self._locator)
        self._shots = shot_delays(experiment, np.arange(1, len(pairs.sources) + 1)) * (experiment.sequences is not None)
        self._scanned = evenly_chosen(len(pairs), fluid.SCANNED_PAIRS)
        self.found: dict[tuple[int, int], Curved] = {}
        """The fronts that the peaks show, by the index of their front and by their sequence."""
        self.shadows: dict[int, Shadow] = {}
        self.damage: dict[int, DamageEvidence] = {}

    def use_surface(self, surface: Surface) -> None:
        """Put all further fronts on this surface."""
        places = surface.reach * (GRID[:, None] + 1j * GRID).ravel()
        places = places[np.abs(places) <= surface.reach * GRID[-1]]
        points = surface.points(np.angle(places), np.abs(places))
        indices, self._mirrored = fastest_paths(self.pairs.rays, points[None], np.zeros(len(self.pairs), np.int64))
        self._surface, self._met = surface, points[np.rint(indices).astype(int) % len(points)]

    def _peaks(self, sequence: int) -> Peaks:
        peaks = self.outcomes[sequence].peaks
        assert peaks is not None
        return peaks

    def _locate(self, peaks: Peaks, shape: Floats, window: float = WINDOW, *, is_tip: bool = True) -> Curved:
        """Return the front with these unknowns, and its peaks. Each shot sees the front of its own moment."""
        pairs, front = self.pairs, front_of_link(self._surface, shape)
        scales = np.maximum(1 + shape[RATE] * self._shots / shape[RADIUS], LEAST_SCALE)
        scales, moments = np.unique(scales, return_inverse=True)
        rims = self._surface.points(ANGLES, scales[:, None] * radii_of(shape))
        angles = ANGLES[1] * fastest_paths(pairs.rays, rims, moments[pairs.source])[0]
        points = self._surface.points(angles, scales[moments[pairs.source]] * front.radii(angles))
        predicted = self._locator.arrivals(points, self._mirrored, front.encloses(self._met) | (not is_tip))
        return self._locator.gather(peaks, front, predicted, window)

    def _resized(self, peaks: Peaks, shape: Floats, growths: Floats) -> Floats:
        """Return the front of the same shape, grown by one of `growths` in wavelengths, that suits the peaks best."""
        pairs, rows = self.pairs, self._scanned
        scales = np.maximum(1 + growths * pairs.wavelength / shape[RADIUS], LEAST_SCALE)
        rims = self._surface.points(ANGLES[::2], scales[:, None] * radii_of(shape)[::2])
        every = np.tile(rows, len(scales))
        times = fastest_paths(pairs.rays[every], rims, np.repeat(np.arange(len(scales)), len(rows)))[1]
        evidences = against_chance(peaks[every], times, pairs.period, fluid.SCAN_TOLERANCE)
        # Near the reflected or transmitted wave a peak says nothing of the front.
        evidences *= times > np.maximum(self._mirrored + WINDOW * pairs.period, peaks.hidden_until)[every]
        resized = shape.copy()
        resized[RADIUS] *= scales[evidences.reshape(len(scales), -1).sum(axis=1).argmax()]
        return resized

    def find_tips(self, shapes: Shapes, window: float) -> Shapes:
        """Gather the peaks of each tip, and return the tips' shapes.

        A sequence takes its neighbour's shape, resized, if it had no front or if that explains its peaks much better.
        """
        changed = [number for number, each in self.outcomes.items() if each.status != INTACT]
        shapes = dict(shapes)
        self.found = {
            (TIP, number): self._locate(self._peaks(number), shapes[TIP, number], window)
            for number in changed
            if (TIP, number) in shapes
        }
        for numbers, growths in ((changed, GROWTHS), (changed[::-1], -GROWTHS)):
            neighbour = None
            for key in ((TIP, number) for number in numbers):
                own = self.found.get(key)
                if neighbour and not (own and own.evidence > self.found[neighbour].evidence):
                    shape = self._resized(peaks := self._peaks(key[1]), shapes[neighbour], growths)
                    rival = self._locate(peaks, shape, window)
                    is_sound = rival.unexplained <= MOST_UNEXPLAINED and len(rival.rows) >= FEWEST
                    if is_sound and rival.evidence > SEARCH_COST + max(own.evidence if own else 0, 0):
                        shapes[key], self.found[key] = shape, rival
                neighbour = key if key in self.found else neighbour
        return shapes

    def _first_fluid(self, number: int, tip: Floats, before: Floats | None) -> list[Floats]:
        """Return the shapes near which a sequence's fluid edge may lie. `before` is that of the sequence before."""
        flat, shadow = self.outcomes[number].fronts.get(FRONTS[FLUID]), self.shadows.get(number)
        guesses = [] if before is None else [before]
        if radius := shadow.share * tip[RADIUS] if shadow else flat.front.radius if flat else 0:
            guesses += [np.r_[radius, np.zeros(len(tip) - 1)], np.r_[radius, 0, tip[SHAPE]]]
        return guesses

    def find_fluid(self, shapes: Shapes) -> Shapes:
        """Look for the fluid's edge inside each tip, by its shadow and by its diffraction, and return all shapes."""
        shapes = dict(shapes)
        for (_, number), tip in sorted(self.found.items()):
            outcome, shape, key = self.outcomes[number], shapes[TIP, number], (FLUID, number)
            assert outcome.direct is not None
            if key not in shapes and (shadow := find_shadow(outcome.direct, tip.front)):
                self.shadows[number] = shadow
            before = shapes[FLUID, number - 1] if (FLUID, number - 1) in self.found else None
            if key not in shapes and not (guesses := self._first_fluid(number, shape, before)):
                continue
            peaks = self._second.unexplained(self._peaks(number), tip)
            if key not in shapes:
                resized = (self._resized(peaks, each, FLUID_REACH) for each in guesses)
                shapes[key] = max(resized, key=lambda each: self._locate(peaks, each, is_tip=False).evidence)
            edge = self._locate(peaks, shapes[key], is_tip=False)
            lag = (shape[RADIUS] - shapes[key][RADIUS]) / self.pairs.wavelength
            # A shadow has already shown that the edge exists, so its diffraction needs less evidence.
            is_seen = number in self.shadows and edge.evidence > fluid.LEAST_EVIDENCE
            if lag > fluid.LEAST_LAG and (is_seen or fluid.is_believable(edge, tip, outcome.direct)):
                self.found[key] = edge
        return shapes

    def measure_damage(self, *, everywhere: bool) -> None:
        """Weigh the evidence for damage about each tip, and remove a zone's delays from that sequence's peaks.

        Unless `everywhere`, a sequence whose direct waves are hardly delayed is passed over.
        """
        pairs = self.pairs
        for (front, number), tip in self.found.items():
            outcome = self.outcomes[number]
            if front != TIP or not outcome.direct or not (everywhere or may_be_damaged(outcome.direct, tip.front)):
                continue
            if evidence := weigh_damage(outcome.direct, tip.front):
                self.damage[number], zone, ends = evidence, evidence.zone, (pairs.rays.sources, pairs.rays.receivers)
                delays = np.zeros(len(pairs))
                if zone:
                    delays = zone.diffraction_delays(pairs.medium, ends[0], tip.predicted.points, ends[1])
                self.outcomes[number] = replace(outcome, peaks=self._peaks(number).held_up_by(delays), zone=zone)

    def picks(self) -> Picks:
        """Return the picks of the fronts that have been found."""
        parts = [Picks.none()]
        for (front, number), found in self.found.items():
            clock = self.outcomes[number].clock
            assert clock is not None
            which = number, FRONTS[front]
            parts.append(picks_of_front(self.pairs, self._peaks(number), clock, found, self._phases, which))
        return Picks.joined(parts)

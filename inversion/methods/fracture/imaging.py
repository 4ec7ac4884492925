"""The steps from an experiment to its fitted history: a search for flat fronts, then fitting and picking in turn."""

from dataclasses import dataclass

import numpy as np

from inversion.common.progress import report_progress, share_of_progress
from inversion.common.ranges import in_ranges
from inversion.experiment import FRONTS, Experiment, Picks
from inversion.methods.autopick.locating import WINDOW
from inversion.methods.autopick.measuring import picks_of_front
from inversion.methods.autopick.method import final_outcomes
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.picker import tracker_for, with_measured_frequency
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.fracture.fitting import Fit
from inversion.methods.fracture.history import History, HistoryFitter, Shapes
from inversion.methods.fracture.model import Links, Observations
from inversion.methods.fracture.picking import TIP, SurfacePicker
from inversion.methods.fracture.settings import FractureSettings
from inversion.methods.fracture.sources import PickSources, front_keys
from inversion.methods.fracture.start import base_surface, flat_fronts
from inversion.physics.surface import Surface
from inversion.physics.well import Well
from inversion.signals.calibration import calibrate
from inversion.signals.survey import recording_of

WINDOWS = (0.7, 0.6, 0.5, *[WINDOW] * 5)
"""In each round of picking, a peak is taken within so many periods of its prediction. At first the fit is rough."""
STEADY = 0.02
"""The rounds end when the evidence of the peaks has grown by less than this share."""
SEARCHING, FITTING = (0.0, 0.5), (0.5, 0.95)
"""The parts of the progress bar for the flat search, and for the rounds after it."""


@dataclass(frozen=True)
class Image:
    """All that has been found out about the fracture."""

    experiment: Experiment
    """The experiment, with the frequency that the waveforms show."""
    history: History | None
    """The fitted history, or None if no front was found."""
    picker: SurfacePicker | None
    through_well: Picks
    """The picks that were left out because their rays pass through the well."""


def uses_waveforms(experiment: Experiment, settings: FractureSettings) -> bool:
    """Return whether the run has waveforms to pick, and may use them."""
    return settings.use_waveforms and experiment.waveforms is not None


def _flat_search(experiment: Experiment, search: AutopickSettings) -> SurfacePicker:
    first, waveforms = search.reference_sequence, recording_of(experiment)
    report_progress(0, "Calibrating the rig")
    pairs = PickablePairs(experiment, calibrate(experiment, first))
    numbers = np.arange(1, waveforms.layout.sequences + 1)
    last = numbers[in_ranges(numbers, search.sequences)].max(initial=0)
    with share_of_progress(*SEARCHING):
        outcomes = list(final_outcomes(pairs, tracker_for(experiment, search, pairs, first), waveforms, first, last))
    wanted = [each for each in outcomes if in_ranges(np.array([each.sequence]), search.sequences)[0]]
    return SurfacePicker(experiment, search, pairs, wanted)


def _flat_tips(picker: SurfacePicker, search: AutopickSettings) -> Picks:
    """Return the picks of the tips that the search for flat fronts has found."""
    parts = [Picks.none()]
    for each in picker.outcomes.values():
        if (tip := each.fronts.get(FRONTS[TIP])) and each.peaks and each.clock:
            which = each.sequence, FRONTS[TIP]
            parts.append(picks_of_front(picker.pairs, each.peaks, each.clock, tip, search.phases, which))
    return Picks.joined(parts)


def _base(experiment: Experiment, search: AutopickSettings, picker: SurfacePicker | None, picks: Picks) -> Surface:
    observed = Observations(experiment, picks, Links.of(experiment, set(front_keys(picks))))
    outcomes = picker.outcomes if picker else {}
    found = {number: each.fronts[FRONTS[TIP]].front for number, each in outcomes.items() if each.fronts}
    return base_surface(flat_fronts(observed, experiment, search, found), experiment.notch)


def _shapes(fit: Fit) -> Shapes:
    return dict(zip(fit.problem.observed.links.keys, fit.values.links, strict=True))


def _pick_again(fit: Fit, fitter: HistoryFitter, picker: SurfacePicker, sources: PickSources) -> Fit:
    """Pick against the fit and fit the picks in turn, and return the last fit of the most flexible model."""

    def refit(shapes: Shapes) -> Fit:
        picks = sources.with_automatic(picker.picks())
        return fitter.flexible(picks, shapes) if len(picks) else fit

    evidence = 0.0
    for count, window in enumerate(WINDOWS):
        report_progress(np.interp(count, (0, len(WINDOWS)), FITTING), "Picking against the surface")
        picker.use_surface(fit.prediction.surface)
        shapes = picker.find_tips(_shapes(fit), window)
        before, evidence = evidence, sum(each.evidence for each in picker.found.values())
        if count == 1:
            picker.measure_damage(everywhere=False)
        fit = refit(shapes)
        if window == WINDOW and evidence < (1 + STEADY) * before:
            break
    # The flexible model may have followed some noise, so the last picks are made against the chosen one.
    fit = fitter.ranked(fit).fit
    for is_first in (True, False):
        picker.use_surface(fit.prediction.surface)
        shapes = picker.find_tips(_shapes(fit), WINDOW)
        if is_first:
            picker.measure_damage(everywhere=True)
        fit = refit(picker.find_fluid(shapes))
        if all(front == TIP for front, _ in picker.found):
            break
    return fit


def image_fracture(experiment: Experiment, settings: FractureSettings) -> Image:
    """Return the fracture that the experiment's picks and waveforms show."""
    search = settings.for_flat_search().for_experiment(experiment)
    picker = _flat_search(experiment, search) if uses_waveforms(experiment, settings) else None
    experiment = with_measured_frequency(experiment, picker.pairs) if picker else experiment
    sources = PickSources(experiment, settings, picks_again=picker is not None)
    picks = sources.with_automatic(_flat_tips(picker, search) if picker else Picks.none())
    if not len(picks):
        return Image(experiment, None, picker, picks)

    report_progress(FITTING[0], "Fitting the surface")
    fitter = HistoryFitter(experiment, settings, _base(experiment, search, picker, picks))
    fit = fitter.flexible(picks)
    fit = _pick_again(fit, fitter, picker, sources) if picker else fit
    observed = fit.problem.observed
    is_blocked = Well.of(experiment).blocks(observed.rays.sources, fit.prediction.points, observed.rays.receivers)
    if is_blocked.any() and len(rest := sources.enough(observed.picks[~is_blocked])):
        fit = fitter.flexible(rest, _shapes(fit))
    report_progress(FITTING[1], "Ranking the shapes")
    return Image(experiment, fitter.ranked(fit), picker, observed.picks[is_blocked])

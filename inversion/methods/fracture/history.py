"""From picks to a fitted history: the start, the weight of the picks, and the choice of the model."""

from dataclasses import dataclass, replace

import numpy as np

from inversion.bayes.chain import ChainPosterior, ChainValues
from inversion.common.arrays import Floats, evenly_chosen
from inversion.common.statistics import robust_std
from inversion.experiment import PHASES, Experiment, Picks
from inversion.methods.fracture.fitting import MODELS, Fit, Problem, fit_history, fit_models
from inversion.methods.fracture.model import DIRECTION_TERMS, Links, Observations, Prediction
from inversion.methods.fracture.prior import IN_TIME, Flexibility, Knowledge, PriorBuilder, simplest
from inversion.methods.fracture.settings import FractureSettings
from inversion.methods.fracture.sources import front_keys
from inversion.methods.fracture.start import scanned_start
from inversion.methods.fronts.errors import OUTLYING, STATED_VELOCITY, SystematicErrors, pick_weight
from inversion.physics.surface import Surface

Shapes = dict[tuple[int, int], Floats]
"""The unknowns of some links, by the index of their front and by their sequence."""
SAMPLED_LINKS = 8
"""The weight of a pick is measured in at most so many links."""
ANISOTROPIES, CLEAR_ANISOTROPY = (0.01, 0.03, 0.1), 10.0
"""The shares by which the slowness is tried to vary with direction, and the log Bayes factor that adopts one."""
INDEPENDENT = 0.8
"""Above this weight for their persistence, the picks' errors count as independent between sequences."""


def systematic_errors(experiment: Experiment, picks: Picks) -> tuple[SystematicErrors, SystematicErrors]:
    """Return the systematic errors of the uncalibrated picks and of the calibrated ones."""
    is_calibrated = np.isfinite(picks.delay)
    kinds = (picks[rows] if rows.any() else picks for rows in (~is_calibrated, is_calibrated))
    stated, measured = (SystematicErrors.of(experiment, each) for each in kinds)
    return stated, measured


def weight_within_sequences(experiment: Experiment, here: Prediction) -> float:
    """Return the weight of a pick, given that the picks of one channel in one sequence share some of their error."""
    observed, weights = here.observed, []
    for link in evenly_chosen(len(observed.links), SAMPLED_LINKS):
        rows = np.arange(*observed.bounds[link : link + 2])
        picks = observed.picks[rows]
        weights.append(pick_weight(here.residuals[rows], picks, SystematicErrors.of(experiment, picks)))
    return float(np.median(weights))


def weight_between_sequences(here: Prediction) -> float:
    """Return the weight of a sequence, given that a pair's error persists from one sequence to the next."""
    picks, link = here.observed.picks, here.observed.link
    order = np.lexsort([link, picks.source, picks.receiver, np.searchsorted(PHASES, picks.phase)])
    limit = OUTLYING * robust_std(here.residuals)
    errors = np.clip(here.residuals, -limit, limit)[order]
    follows = (np.diff(link[order]) == 1) & (np.diff(picks.source[order]) == 0) & (np.diff(picks.receiver[order]) == 0)
    before, after = errors[:-1][follows], errors[1:][follows]
    correlation = max(2 * before @ after / (before @ before + after @ after + 1e-40), 0)
    # This is the effective share of independent values in a first-order autoregression.
    return float(max((1 - correlation) / (1 + correlation), 1 / np.bincount(here.observed.links.front).max()))


@dataclass(frozen=True)
class History:
    """The fit of the chosen model, with the evidence of all four."""

    fit: Fit
    model: str
    log_evidences: dict[str, float]
    persistence_weight: float
    """The value of `weight_between_sequences`."""


class HistoryFitter:
    """Fits one set of picks after another on one base plane. Each fit starts from the one before."""

    def __init__(self, experiment: Experiment, settings: FractureSettings, base: Surface) -> None:
        self._experiment, self._settings, self.base = experiment, settings, base
        self._last: Fit | None = None

    def _problem(self, picks: Picks) -> Problem:
        experiment = self._experiment
        keys = set(front_keys(picks))
        stated, measured = systematic_errors(experiment, picks)
        corrections = np.array([stated.vp, stated.delay, measured.vp, measured.delay, STATED_VELOCITY]) + 1e-12
        height = float(self.base.coordinates(experiment.notch)[2])
        passes = (height, self._settings.notch_std) if experiment.specimen.notch else (0.0, self.base.reach / 4)
        knowledge = Knowledge(self.base.reach, *passes, corrections)
        return Problem(Observations(experiment, picks, Links.of(experiment, keys)), self.base, knowledge)

    def flexible(self, picks: Picks, shapes: Shapes | None = None) -> Fit:
        """Return the fit of the curved and lobed model. It starts from `shapes`, or else from flat circles."""
        problem = self._problem(picks)
        if shapes is None or self._last is None:
            circles = scanned_start(problem.observed, self.base)
            # Until the residuals show what the picks share, those of one channel count as about one.
            channels = len(np.unique(picks.source)) + len(np.unique(picks.receiver))
            problem = replace(problem, weight=min(channels * len(problem.observed.links) / len(picks), 1))
            self._last = fit_history(problem, circles, Flexibility(), {})
            start = self._last.values
        else:
            start = ChainValues(
                np.array([shapes[key] for key in problem.observed.links.keys]), self._last.values.shared
            )
            problem = replace(problem, weight=self._last.problem.weight)
        fit = self._with_anisotropy(fit_history(problem, start, *simplest(self._last.flexibility, True, True)))
        weight = weight_within_sequences(self._experiment, fit.prediction)
        self._last = replace(fit, problem=replace(problem, weight=weight))
        return self._last

    def _with_anisotropy(self, fit: Fit) -> Fit:
        """Return a fit whose slowness varies with direction, if the picks ask for that, and otherwise the same fit.

        Layers that nobody has stated would otherwise be taken for lobes and curvature.
        """
        problem, observed = fit.problem, fit.problem.observed
        if fit.flexibility.anisotropy or SystematicErrors.of(self._experiment, observed.picks).is_rock_measured:
            return fit
        values = ChainValues(fit.values.links, np.pad(fit.values.shared, (0, DIRECTION_TERMS)))
        here, builder = Prediction(observed, self.base, values), PriorBuilder(observed.links, values, problem.knowledge)
        weight = weight_within_sequences(self._experiment, here) * weight_between_sequences(here)
        equations = here.equations(replace(problem, weight=weight).weights(here, fit.noise))
        trials = [replace(fit.flexibility, anisotropy=each, corrects_medium=True) for each in (0.0, *ANISOTROPIES)]
        evidences = np.array([ChainPosterior(equations, builder.prior(each), values).log_evidence for each in trials])
        if evidences.max() - evidences[0] < CLEAR_ANISOTROPY:
            return fit
        start, choices = simplest(trials[evidences.argmax()], True, True)
        return fit_history(problem, values, start, choices | {"anisotropy": ANISOTROPIES})

    def ranked(self, flexible: Fit) -> History:
        """Return the history under the best model, given the fit of the most flexible one."""
        # An error that persists looks like a lobe or a bend in every sequence, but it is only one piece of evidence.
        persistence = weight_between_sequences(flexible.prediction)
        problem = replace(flexible.problem, weight=flexible.problem.weight * persistence)
        fits = fit_models(problem, flexible.values, flexible.flexibility)
        evidences = {name: fits[name].log_evidence for name in MODELS}
        best = max(evidences, key=evidences.__getitem__)
        model = self._settings.shape or best
        fit = fits[model]
        if persistence < INDEPENDENT:
            fit = fit_history(flexible.problem, fit.values, fit.flexibility, IN_TIME)
        self._last = fit = replace(fit, problem=flexible.problem)
        return History(fit, model, evidences, persistence)

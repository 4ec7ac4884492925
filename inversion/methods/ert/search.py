"""Fitting templates with more and more Gaussians, and the rock without a fracture to compare them with."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from inversion.bayes import GaussianPrior, InverseProblem, Mode, Posterior, find_mode, laplace
from inversion.common.arrays import Floats
from inversion.common.progress import stay_alert
from inversion.methods.ert.settings import MOST_GAUSSIANS, ErtSettings
from inversion.methods.ert.sheet import MOST_DEGREE, fitting_degree
from inversion.methods.ert.template import (
    FIRST_GAUSSIAN,
    GAIN,
    LN_BASE,
    LN_RADIUS,
    LOBES,
    SKEW,
    STRETCH,
    Background,
    X,
    Y,
    area_and_aperture,
    ellipse_of,
    envelope_of,
    gaussians_in,
    lobes_in,
)

SEARCH_DEGREE, LOBED_DEGREE, STUDENT_DOF = 12, 18, 4.0
ROUGH, FINE = (0.3, 40), (1e-3, 60)
"""Each pair is a tolerance of the cost and the greatest number of steps."""
ENOUGH = 0.8
MOST_WITH_LOBES = 2
"""Further Gaussians would only fit the error of a lobed sheet's soft rim."""
BETTER = 3.0
"""A further start replaces the first only if it lowers the cost by this much."""
Path = list[tuple[Floats, float]]
"""The parameters and the χ² per reading at each iteration."""
Watch = Callable[[int, int, float], None]
"""A function that is given the number of Gaussians, the iteration and the χ²."""
RING_RADIUS, SCAN_RADII = 0.8, (*[0.4] * 6, 0.5, 1.3)
"""The scan tries six circles on a ring, and a small and a large one in the middle. Sizes are shares of the array's."""
BASE_LOWERED, BUMP_NARROWER = 0.3, 1.3
"""These logarithms give a new Gaussian about a quarter of the radius, and a quarter of the base's aperture."""


@dataclass(frozen=True)
class Fit:
    """One fitted template, with the degree of its polynomials and the path of its iterations."""

    posterior: Posterior
    degree: int
    path: Path

    @property
    def parameters(self) -> Floats:
        """The template's most probable parameters."""
        return self.posterior.mode.parameters

    @property
    def gaussians(self) -> int:
        """The number of Gaussians in the template's aperture."""
        return len(gaussians_in(self.parameters))

    @property
    def score(self) -> float:
        """The template's ln probability, up to a constant. The prior makes each Gaussian e times less probable."""
        return self.posterior.log_evidence - self.gaussians

    @property
    def is_enough(self) -> bool:
        """Whether the fit is well within the errors. What is left may be the forward model's own error."""
        return bool(np.mean(self.posterior.mode.residual**2) < ENOUGH)


@dataclass(frozen=True)
class Search:
    """Fits templates. Data and predictions are divided by each reading's error, so the noise level is a ratio."""

    background: Background
    resistance: Floats
    error: Floats
    options: ErtSettings
    watch: Watch

    def _problem(self, forward: Callable[[Floats], tuple[Floats, Floats]], prior: GaussianPrior) -> InverseProblem:
        def weighted(parameters: Floats) -> tuple[Floats, Floats]:
            stay_alert()
            predicted, jacobian = forward(parameters)
            return predicted / self.error, np.ascontiguousarray(jacobian.T / self.error).T

        # Below the stated errors, further Gaussians would be rewarded for fitting the forward model's own faults.
        student_dof = STUDENT_DOF if self.options.noise == "student" else math.inf
        return InverseProblem(self.resistance / self.error, weighted, prior, student_dof, noise_floor=1.0)

    def problem(self, like: Floats, degree: int) -> InverseProblem:
        """Return the inverse problem for a template with as many Gaussians and lobes as `like`."""
        prior = self.background.prior(len(gaussians_in(like)), bool(lobes_in(like).size))
        return self._problem(lambda parameters: self.background.respond(parameters, degree), prior)

    def intact(self) -> Posterior:
        """Return the posterior of rock without a fracture, whose only unknown is its conductivity."""

        def forward(gain: Floats) -> tuple[Floats, Floats]:
            predicted = self.background.intact / math.exp(gain[GAIN])
            return predicted, -predicted[:, None]

        problem = self._problem(forward, GaussianPrior(np.zeros(1), np.array([self.background.gain_std])))
        return laplace(problem, find_mode(problem, np.zeros(1)))

    def _followed(
        self, start: Floats, degree: int, limits: tuple[float, int], path: Path, circular: bool = False
    ) -> Mode:
        gaussians = len(gaussians_in(start))
        problem = self.problem(start, degree)
        if circular:
            problem.prior.std[[STRETCH, SKEW]] = 1e-4
        # Its start is where the last stage ended.
        del path[-1:]

        def note(parameters: Floats, predicted: Floats) -> None:
            path.append((parameters, float(np.mean((problem.data - predicted) ** 2))))
            self.watch(gaussians, len(path) - 1, path[-1][1])

        return find_mode(problem, start, limits[0], note, limits[1])

    def fit(self, starts: list[Floats], least_degree: int) -> Fit:
        """Return the best fit.

        The starts are followed on few polynomials, and the best on as many as its size needs.
        """
        best: tuple[Mode, Path] | None = None
        for start in starts:
            path: Path = []
            if not best and len(start) == FIRST_GAUSSIAN:
                # The tiny fracture grows as a circle, or its first long steps could stretch it anywhere.
                start = self._followed(start, SEARCH_DEGREE, ROUGH, path, circular=True).parameters
            mode = self._followed(start, LOBED_DEGREE if lobes_in(start).size else SEARCH_DEGREE, ROUGH, path)
            if best is None or mode.cost < best[0].cost - BETTER:
                best = mode, path
        assert best
        (mode, path), degree = best, 0
        while degree < (wanted := fitting_degree(self.background.ground, envelope_of(mode.parameters), least_degree)):
            degree = wanted
            mode = self._followed(mode.parameters, degree, FINE, path)
        return Fit(laplace(self.problem(mode.parameters, degree), mode), degree, path)

    def first_starts(self) -> list[Floats]:
        """Return the paper's tiny fracture, and the two best circles of a scan, in case the fracture is far from it."""
        background, tiny = self.background, self.background.prior(0).mean.copy()
        tiny[[LN_RADIUS, LN_BASE]] = np.log(
            [self.options.start_radius or background.size / 15, self.options.start_aperture]
        )
        circles = np.tile(background.prior(0).mean, (8, 1))
        turns = np.arange(6) * math.tau / 6
        circles[:, X : Y + 1] = background.middle
        circles[:6, X : Y + 1] += RING_RADIUS * background.size * np.column_stack([np.cos(turns), np.sin(turns)])
        circles[:, LN_RADIUS] = np.log(background.size * np.array(SCAN_RADII))
        problem = self.problem(tiny, 8)
        scanned = sorted((find_mode(problem, circle, steps=5) for circle in circles), key=lambda mode: mode.cost)
        return [tiny, *(mode.parameters for mode in scanned[:2])]

    def templates(self) -> list[Fit]:
        """Return the fitted ellipses, or else the lobed outlines if those are more probable.

        An ellipse imitates the lobes of an irregular fracture with tall Gaussians, whose height the readings hardly
        constrain. Its mean aperture can then be many times too large.
        """
        uniform, outline = self.fit(self.first_starts(), SEARCH_DEGREE), self.options.outline
        ellipses = [] if outline == "lobed" else list(self._refined(uniform))
        if ellipses:
            best, is_asked = ranked_templates(ellipses)[0], self.options.gaussians is not None
            if outline == "ellipse" or is_asked or (best.is_enough and best.gaussians < 2):
                return ellipses
        # An ellipse may have stretched to reach one lobe, so a circle starts too.
        starts = np.tile(np.r_[uniform.parameters, np.zeros(2 * len(LOBES))], (2, 1))
        starts[1, [STRETCH, SKEW]] = 0
        lobed = list(self._refined(self.fit(list(starts), MOST_DEGREE)))
        if not ellipses:
            return lobed
        rival = ranked_templates(lobed)[0]
        return lobed if rival.score > best.score or (rival.is_enough and rival.gaussians < best.gaussians) else ellipses

    def _refined(self, fit: Fit) -> Iterator[Fit]:
        """Yield the fit with as many Gaussians as were asked for, or else with one more for as long as the evidence
        grows.
        """
        asked, most = self.options.gaussians, MOST_WITH_LOBES if lobes_in(fit.parameters).size else MOST_GAUSSIANS
        for _ in range(most if asked is None else asked):
            if asked is None:
                yield fit
            simpler, fit = fit, self.fit(_with_one_more(fit.parameters), max(fit.degree, 16))
            # The Gaussians can be listed in any order, and each order is a mode of its own.
            evidence = fit.posterior.log_evidence + math.lgamma(fit.gaussians + 1)
            fit = replace(fit, posterior=replace(fit.posterior, log_evidence=evidence))
            if asked is None and (fit.score < simpler.score or simpler.is_enough):
                break
        yield fit


def ranked_templates(fits: list[Fit]) -> list[Fit]:
    """Return the fits by evidence, but none before a simpler one that fits well enough. `fits` has rising Gaussians."""
    last = next((fit.gaussians for fit in fits if fit.is_enough), MOST_GAUSSIANS)
    return sorted(fits, key=lambda fit: (fit.gaussians > last, -fit.score))


def mean_aperture(parameters: Floats) -> float:
    """Return a template's mean aperture in metres."""
    return area_and_aperture(parameters)[1]


def _with_one_more(parameters: Floats) -> list[Floats]:
    """Return starts that have one more Gaussian, in the middle and towards each side."""
    ellipse, lowered = ellipse_of(parameters), parameters.copy()
    lowered[LN_BASE] -= BASE_LOWERED
    places = ellipse.points(0.5 * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)]))
    size = parameters[LN_RADIUS] - BUMP_NARROWER, math.log(mean_aperture(parameters))
    end = len(parameters) - len(lobes_in(parameters))
    return [np.insert(lowered, end, [*place, *size]) for place in places]

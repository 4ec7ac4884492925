"""The choice between isotropic, elliptical and general transversely isotropic rock, by the evidence of
direct P times.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement
from operator import attrgetter

import numpy as np

from inversion.bayes import DECISIVE, GaussianPrior, InverseProblem, best_mode, laplace
from inversion.common.arrays import Floats, Integers
from inversion.experiment import Experiment
from inversion.physics.layering import Layering
from inversion.physics.medium import Medium, stated_layers
from inversion.physics.orientation import plane_axes
from inversion.signals.channel_terms import fit_channel_terms

STATED, ISOTROPIC, ELLIPTICAL, GENERAL = MODELS = ("stated", "isotropic", "elliptical", "general")
"""A later model is chosen only if it beats the choice so far decisively."""
UNKNOWNS = ("ln_vp", "delay", "epsilon", "delta", "turn", "tilt")
FEWEST_PATHS = 12
THOMSEN_MEAN, THOMSEN_STD = 0.1, 0.25
"""The prior of ε and δ. It spans the shales and slates of Thomsen (1986)."""
AXIS_STD = 1.0
"""A Gaussian of this width in radians peaks at the density of directions spread evenly over a hemisphere."""
UNEVEN = 0.003
"""Even in isotropic rock, times vary with direction by this share.

Pulses change their shape at a slant, and no specimen is exactly square. Every model is allowed this variation, so that
it is not mistaken for anisotropy.
"""
HARDLY_UNEVEN = 0.005
"""If the times vary with direction by less than this share, no anisotropy would be chosen."""
OUTLYING, STUDENT_DOF = 4, 5
"""A path is left out beyond so many standard deviations. The others have Student's noise of this many degrees."""


@dataclass(frozen=True)
class Candidate:
    """One model of the rock, fitted to the direct times."""

    name: str
    vp: float
    layering: Layering | None
    log_evidence: float
    std: dict[str, float]
    """The standard deviation of each of the model's UNKNOWNS, by name."""
    directional_std: float
    """The RMS share by which the uncertainty of the layers leaves one path's time in doubt relative to the others."""

    @property
    def axis_std(self) -> float:
        """The standard deviation of the direction of the layers' normal, in radians."""
        return math.hypot(self.std.get("turn", math.nan), self.std.get("tilt", math.nan))


@dataclass(frozen=True)
class Anisotropy:
    """The fitted models of the rock, from the simplest to the most general."""

    candidates: list[Candidate]

    @property
    def chosen(self) -> Candidate:
        """The simplest candidate that no other beats decisively."""
        best = self.candidates[0]
        for each in self.candidates[1:]:
            best = each if each.log_evidence > best.log_evidence + math.log(DECISIVE) else best
        return best


def direction_terms(paths: Floats, order: int) -> Floats:
    """Return the products (..., terms) of `order` direction cosines of paths, scaled so that their
    squares sum to one.
    """
    unit = paths / (np.linalg.norm(paths, axis=-1, keepdims=True) + 1e-12)
    powers, scales = _monomials(order)
    raised = [np.ones(unit.shape)]
    for _ in range(order):
        raised.append(raised[-1] * unit)
    x, y, z = (np.array(raised)[powers[:, axis], ..., axis] for axis in range(3))
    return np.asarray(np.moveaxis(x * y * z, 0, -1) * scales)


@cache
def _monomials(order: int) -> tuple[Integers, Floats]:
    powers = np.array([np.bincount(axes, minlength=3) for axes in combinations_with_replacement(range(3), order)])
    return powers, np.sqrt([math.factorial(order) / math.prod(map(math.factorial, row)) for row in powers])


def measure_anisotropy(
    times: Floats, paths: Floats, scales: tuple[float, float], experiment: Experiment, *, thorough: bool
) -> Anisotropy | None:
    """Return the models fitted to times (sources, receivers) and their paths, or None if too few times are finite.

    `scales` are those of `fit_channel_terms`. Any layers that the experiment states are a candidate too. Unless
    `thorough` is set, None is also returned at once for rock that is stated to be isotropic and looks so.
    """
    if np.isfinite(times).sum() < FEWEST_PATHS:
        return None
    apart = np.linalg.norm(paths, axis=-1)
    # Any smooth dependence on direction, to find the faulty paths before the axis is known.
    order = 4 if np.isfinite(times).sum() > 5 * FEWEST_PATHS else 2
    free = fit_channel_terms(
        times, [1 + 0 * apart, *np.moveaxis(direction_terms(paths, order), -1, 0) * apart], *scales
    )
    pairs = np.nonzero(np.abs(free.residuals) < OUTLYING * free.scatter)
    if (
        len(pairs[0]) < FEWEST_PATHS
        or not (slowness := np.median((times[pairs] - free.coefficients[0]) / apart[pairs])) > 0
    ):
        return None
    smooth = direction_terms(paths[pairs], order) @ free.coefficients[1:]
    if not thorough and np.std(smooth) < HARDLY_UNEVEN * slowness and not Medium.stated(experiment).layering:
        return None
    shared = [np.eye(count)[each] * scales[0] for each, count in zip(pairs, times.shape, strict=True)]
    uneven = direction_terms(paths[pairs], 4)
    shared.append((uneven - uneven.mean(axis=0)) * (UNEVEN * slowness * apart[pairs])[:, None])
    sizes = np.hstack(shared) / free.scatter
    return RockFits(times[pairs], paths[pairs], sizes, slowness, free.coefficients[0], free.scatter).compare(experiment)


class RockFits:
    """Fits models of the rock to the travel times of straight paths."""

    def __init__(
        self, times: Floats, paths: Floats, shared: Floats, slowness: float, delay: float, scatter: float,
        *, reduced: Callable[[Floats], Floats] = lambda values: values, vp_std: float = 0.5,
    ) -> None:  # fmt: skip
        """Take the times (n,) in seconds, the paths (n, 3) in metres, and first estimates of the slowness and the
        delay.

        `shared` (n, terms) holds the errors that paths have in common, divided by their own `scatter`. No fit may have
        less noise than that, since the shared errors would shrink with it. `reduced` is a linear map that keeps only
        what other unknowns, such as the positions of events, cannot explain.
        """
        self._times, self._paths, self._slowness, self._delay = times, paths, slowness, delay
        self._basis, sizes, _ = np.linalg.svd(reduced(shared), full_matrices=False)
        self._shrinking, self._scatter = 1 - 1 / np.hypot(1, sizes), scatter
        self._reduced, self._vp_std = reduced, vp_std

    def _independent(self, values: Floats) -> Floats:
        """Return values (paths, ...) with the shared errors scaled down to the size of the others."""
        values = self._reduced(values)
        return np.asarray(values - (self._basis * self._shrinking) @ (self._basis.T @ values))

    def directional_misfit(self) -> float:
        """Return the χ² by which any smooth dependence on direction would improve on isotropic rock.

        This test is quick.
        """
        apart = np.linalg.norm(self._paths, axis=1)
        terms = np.column_stack([apart, direction_terms(self._paths, 4) * apart[:, None]])
        data, design = self._independent(self._times - self._delay), self._independent(terms)
        before, after = (
            np.sum((data - each @ np.linalg.lstsq(each, data)[0]) ** 2) for each in (design[:, :1], design)
        )
        return float((before - after) / max(after / len(data), self._scatter**2))

    def compare(self, experiment: Experiment) -> Anisotropy:
        """Fit every model, including any layers that the experiment states, and return them."""
        layers = stated_layers(experiment)
        stated = [self.fit(STATED, layers)] if Medium.stated(experiment).layering else []
        starts = self.starts(layers)
        elliptical = max((self.fit(ELLIPTICAL, each) for each in starts), key=attrgetter("log_evidence"))
        general = max(
            (self.fit(GENERAL, each) for each in [elliptical.layering, *starts]), key=attrgetter("log_evidence")
        )
        return Anisotropy([*stated, self.fit(ISOTROPIC, None), elliptical, general])

    def starts(self, layers: Layering) -> list[Layering]:
        """Return three starting layers, one normal to each axis of the ellipsoid that fits the times best."""
        terms, apart = direction_terms(self._paths, 2), np.linalg.norm(self._paths, axis=1)
        squares = ((self._times - self._delay) / apart / self._slowness) ** 2
        form = np.zeros((3, 3))
        form[np.triu_indices(3)] = np.linalg.lstsq(terms, squares - 1, rcond=1e-3)[0]
        form = np.where(np.eye(3), form, (form + form.T) / math.sqrt(2))
        values, axes = np.linalg.eigh(np.eye(3) + form)
        epsilons = np.clip((2 * values / np.maximum(values.sum() - values, 1e-3) - 1) / 2, -0.25, 1).tolist()
        return [
            replace(layers, epsilon=each, delta=each).about(axis) for each, axis in zip(epsilons, axes.T, strict=True)
        ]

    def fit(self, name: str, start: Layering | None) -> Candidate:
        """Return the fit of the named model, starting from these layers."""
        # The parameter that sets each of UNKNOWNS, if any.
        places = {ELLIPTICAL: [0, 1, 2, 2, 3, 4], GENERAL: [0, 1, 2, 3, 4, 5]}.get(name, [0, 1])
        embedding = np.equal.outer(places, range(max(places) + 1)).astype(float)
        typical = float(np.median(self._times))
        mean = [-math.log(self._slowness), self._delay, THOMSEN_MEAN, THOMSEN_MEAN, 0, 0]
        std = [self._vp_std, typical, THOMSEN_STD, THOMSEN_STD, AXIS_STD, AXIS_STD]
        first = [*mean[:2], *([start.epsilon, start.delta] if start else [0, 0]), 0, 0]
        mean_, std_, first_ = (
            np.array(each[: len(places)]) @ embedding / embedding.sum(axis=0) for each in (mean, std, first)
        )

        def forward(parameters: Floats) -> tuple[Floats, Floats]:
            times, slopes = self._predict(embedding @ parameters, start)
            return self._independent(times), self._independent(slopes @ embedding)

        data = self._independent(self._times)
        problem = InverseProblem(data, forward, GaussianPrior(mean_, std_), STUDENT_DOF, noise_floor=self._scatter)
        posterior = laplace(problem, best_mode(problem, [first_]))
        values, covariance = (
            embedding @ posterior.mode.parameters,
            embedding @ posterior.covariance[:-1, :-1] @ embedding.T,
        )
        times, slopes = self._predict(values, start)
        shares = slopes[:, 2:] / (times - values[1])[:, None]
        shares -= shares.mean(axis=0)
        directional = math.sqrt(np.mean(np.sum(shares @ covariance[2:, 2:] * shares, axis=1)))
        stds = dict(zip(UNKNOWNS, np.sqrt(np.diag(covariance)).tolist(), strict=False))
        return Candidate(name, math.exp(values[0]), _layers(values, start), posterior.log_evidence, stds, directional)

    def _predict(self, values: Floats, start: Layering | None) -> tuple[Floats, Floats]:
        paths, slowness, layers = self._paths, math.exp(-min(max(values[0], 0), 20)), _layers(values, start)
        lengths = layers.lengths(paths) if layers else np.linalg.norm(paths, axis=1)
        slopes = [-slowness * lengths, np.ones(len(paths))]
        if layers and start and len(values) > 2:
            sideways = (np.eye(3) - np.outer(layers.axis, layers.axis)) @ plane_axes(start.dip, start.azimuth)[:, :2]
            turns = layers.axis_gradients(paths) @ sideways / math.hypot(1, *values[4:])
            slopes += [slowness * each for each in (*layers.sensitivities(paths), *turns.T)]
        return values[1] + slowness * lengths, np.array(slopes).T


def _layers(values: Floats, start: Layering | None) -> Layering | None:
    if start is None or len(values) == 2:
        return start
    axis = plane_axes(start.dip, start.azimuth) @ [*values[4:], 1]
    return replace(start, epsilon=float(values[2]), delta=float(values[3]), gamma=math.nan).about(axis)

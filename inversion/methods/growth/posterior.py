"""The posterior of the unknowns.

The predictions are nearly linear in all unknowns but the toughness, which has no effect at all while viscosity
dominates. The posterior is therefore a mixture: one normal distribution for each of a row of values of the toughness.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import special
from scipy.interpolate import Akima1DInterpolator

from inversion.common.arrays import Floats
from inversion.methods.growth import model as m
from inversion.methods.growth.noise import likeliest_factors, noise_of, whitener
from inversion.methods.growth.observations import PRESSURE
from inversion.methods.growth.priors import Priors

NOT_NEGATIVE = [m.TOUGHNESS, m.LEAK_OFF, m.STRESS, m.HARDENING]
TRIAL_TOUGHNESS, TRIAL_LEAK_OFF = (0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7), (0.0, 0.15, 0.4, 0.7, 0.95)
"""The search starts from the best pair of these shares of the free priors' widths."""
LARGE_STARTS = 4
SETTLED, MOST_ITERATIONS, NOISE_ROUNDS = 0.05, 20, 3
"""A search ends when a step could lower the negative log posterior by less than SETTLED."""
NEGLIGIBLE, MOST_NODES = 7.0, 25
"""The row of toughnesses ends on each side where the log posterior has fallen by this much."""
DRAWS = 8000


@dataclass(frozen=True)
class Point:
    """The linearised posterior at `x`. Its arrays cover the unknowns in `moving`, in units of their priors' widths."""

    x: Floats
    moving: np.ndarray
    cost: float
    """The negative log posterior at `x`, up to a constant."""
    step: Floats
    covariance: Floats
    gain: float
    """How much the whole step would lower the cost, if the problem were linear and had no bounds."""

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation of the log evidence, without bounds and up to a constant."""
        return float(self.gain - self.cost + np.linalg.slogdet(self.covariance)[1] / 2)


@dataclass(frozen=True)
class Problem:
    """A model with its priors and the covariance of its data."""

    model: m.Model
    priors: Priors
    white: Floats

    def cost(self, x: Floats, misfits: Floats) -> float:
        """Return the negative log posterior, up to a constant."""
        active = self.priors.active
        pulls, errors = (x - self.priors.mean)[active] / self.priors.std[active], self.white @ misfits
        return float(pulls @ pulls + errors @ errors) / 2

    def slopes(self, x: Floats, misfits: Floats, moving: np.ndarray) -> Floats:
        """Return how the predictions change with each moving unknown, for one standard deviation of its prior."""
        priors, columns = self.priors, []
        for unknown in moving.tolist():
            # The steps are long enough to pass over the small corners that the model's steps in time leave.
            step = (
                0.1 * priors.std[unknown]
                if unknown not in NOT_NEGATIVE
                else 0.01 * x[unknown] + 0.003 * (unknown == m.HARDENING)
            )
            step = min(step, 0.02 * priors.free_std[unknown] or math.inf) if unknown != m.DELAY else step / 10
            step = max(step, 2e-4 * priors.free_std[unknown])
            moved = x.copy()
            moved[unknown] += step
            columns.append((self.model.misfits(moved) - misfits) * priors.std[unknown] / step)
        return np.array(columns).T

    def linearised(self, x: Floats, misfits: Floats, moving: np.ndarray, slopes: Floats) -> Point:
        """Return the normal distribution that these slopes give."""
        white = self.white @ slopes
        gradient = white.T @ (self.white @ misfits) + (x - self.priors.mean)[moving] / self.priors.std[moving]
        covariance = np.asarray(np.linalg.inv(white.T @ white + np.eye(len(moving))), float)
        step = -covariance @ gradient
        return Point(x, moving, self.cost(x, misfits), step, covariance, float(-gradient @ step / 2))

    def mode(self, x: Floats, moving: np.ndarray, settled: float = SETTLED) -> Point:
        """Return the most probable point near `x`, by Gauss and Newton's method within the bounds."""
        x = x.copy()
        x[NOT_NEGATIVE] = np.maximum(x[NOT_NEGATIVE], 0)
        misfits = self.model.misfits(x)
        for _ in range(MOST_ITERATIONS):
            slopes = self.slopes(x, misfits, moving)
            point = self.linearised(x, misfits, moving, slopes)
            is_free = ~(np.isin(moving, NOT_NEGATIVE) & (x[moving] <= 0) & (point.step < 0))
            inside = point if is_free.all() else self.linearised(x, misfits, moving[is_free], slopes[:, is_free])
            if inside.gain < settled:
                break
            for share in 0.35 ** np.arange(6):
                trial = x.copy()
                trial[inside.moving] += share * inside.step * self.priors.std[inside.moving]
                # The slope by the toughness vanishes at zero, so one step never takes it all the way there.
                trial[NOT_NEGATIVE] = np.maximum(trial[NOT_NEGATIVE], [0.3 * x[m.TOUGHNESS], 0, 0, 0])
                if self.cost(trial, tried := self.model.misfits(trial)) < point.cost:
                    x, misfits = trial, tried
                    break
            else:
                # No step helps, so the gain that the slopes promise is not real.
                return replace(point, step=point.step - _spread(inside, moving), gain=point.gain - inside.gain)
        return point


def _spread(point: Point, moving: np.ndarray) -> Floats:
    """Return a point's step for a larger set of unknowns."""
    step = np.zeros(m.UNKNOWNS)
    step[point.moving] = point.step
    return np.asarray(step[moving])


def _first_guesses(model: m.Model, priors: Priors) -> list[Floats]:
    """Return the best points of a coarse grid of the toughness and the leak-off, each with another toughness."""
    trials = []
    best: dict[float, tuple[float, Floats]] = {}
    for unknown, shares in ((m.TOUGHNESS, TRIAL_TOUGHNESS), (m.LEAK_OFF, TRIAL_LEAK_OFF)):
        grid = [] if unknown in priors.held else [share * priors.free_std[unknown] for share in shares]
        trials.append([priors.mean[unknown]] * (unknown in priors.stated) + grid)
    for toughness, leak_off in product(*trials):
        x, cost = priors.mean.copy(), 0.0
        x[m.TOUGHNESS], x[m.LEAK_OFF] = toughness, leak_off
        growth = model.run(x)
        for series in model.series:
            misfit, scale = model.predicted(growth, series) - series.value, series.value.mean()
            if series.quantity == PRESSURE:
                scale = np.ptp(series.value) + 0.1 * scale
                if m.STRESS not in priors.held:
                    shift = min(float(np.median(misfit)), x[m.STRESS])
                    x[m.STRESS], misfit = x[m.STRESS] - shift, misfit - shift
            cost += np.mean(np.abs(misfit)) / scale * (0.3 if series is not model.series[0] else 1)
        best[toughness] = min(best.get(toughness, (cost, x)), (cost, x), key=lambda each: each[0])
    ranked = sorted(best, key=lambda toughness: best[toughness][0])
    # A search cannot leave a toughness that has no effect, so some searches start from large ones.
    chosen = {ranked[0], *sorted(best)[-LARGE_STARTS:]}
    return [best[toughness][1] for toughness in ranked if toughness in chosen]


def best_fit(model: m.Model, priors: Priors, start: Floats | None = None) -> tuple[Problem, Point, Floats]:
    """Return the problem with its estimated noise, its mode, and the logarithms (series, 2) of the noise's factors."""
    starts = [*([] if start is None else [start]), *_first_guesses(model, priors)]
    # The first search allows the model a large error, because the noise cannot be judged before it.
    factors, active = np.tile([0.0, 1.0], (len(model.series), 1)), priors.active
    noises = [noise_of(series, model.run(starts[0]), model.supply) for series in model.series]
    problem = Problem(model, priors, whitener(noises, factors))
    points = sorted((problem.mode(x, active, 10 * SETTLED) for x in starts), key=lambda each: each.cost)
    for turn in range(NOISE_ROUNDS):
        best = points[0]
        growth, misfits = model.run(best.x), model.misfits(best.x)
        noises = [noise_of(series, growth, model.supply) for series in model.series]
        spread = problem.slopes(best.x, misfits, active) @ np.linalg.cholesky(best.covariance)
        factors = likeliest_factors(model, noises, misfits, spread)
        problem = Problem(model, priors, whitener(noises, factors))
        points = sorted(
            (problem.mode(each.x, active) for each in points[: 1 if turn else None]), key=lambda each: each.cost
        )
    return problem, points[0], factors


def disagreements(problem: Problem, point: Point) -> dict[int, float]:
    """Return by how many standard deviations the data and the other priors contradict each stated value."""
    priors, x = problem.priors, point.x
    misfits = problem.model.misfits(x)
    linear = problem.linearised(x, misfits, point.moving, problem.slopes(x, misfits, point.moving))
    found = {}
    for index, unknown in enumerate(point.moving.tolist()):
        if unknown in priors.stated:
            pull = (x[unknown] - priors.mean[unknown]) / priors.std[unknown]
            pull += linear.step[index] if unknown in priors.held else 0
            is_at_zero = pull < 0 and unknown in NOT_NEGATIVE and not priors.mean[unknown]
            found[unknown] = (
                0.0 if is_at_zero else abs(pull) / math.sqrt(max(1 - linear.covariance[index, index], 1e-12))
            )
    return found


def along_the_toughness(problem: Problem, mode: Point) -> list[Point]:
    """Return the best fit at each of a row of toughnesses, in rising order."""
    priors, others = problem.priors, mode.moving[mode.moving != m.TOUGHNESS]
    middle = problem.mode(mode.x, others)
    if m.TOUGHNESS in priors.held:
        return [middle]
    widest, nodes = 0.1 * priors.free_std[m.TOUGHNESS], [middle]
    first = min(math.sqrt(mode.covariance[0, 0]) * priors.std[m.TOUGHNESS], widest)
    for direction in (-1, 1):
        last, step, trend = middle, first, np.zeros(m.UNKNOWNS)
        trend[mode.moving] = mode.covariance[0] / mode.covariance[0, 0] * priors.std[mode.moving] / priors.std[0]
        for _ in range(MOST_NODES):
            toughness = max(last.x[m.TOUGHNESS] + direction * step, 0.0)
            if toughness == last.x[m.TOUGHNESS] or last.cost > min(each.cost for each in nodes) + NEGLIGIBLE:
                break
            guess = last.x + trend * (toughness - last.x[m.TOUGHNESS])
            guess[m.TOUGHNESS] = toughness
            node = problem.mode(guess, others, 10 * SETTLED)
            if (rise := node.cost - last.cost) > NEGLIGIBLE and step > first / 300:
                step /= 3
                continue
            nodes.append(node)
            trend, last = (node.x - last.x) / (toughness - last.x[m.TOUGHNESS]), node
            step = min(step * (1.8 if rise < 0.3 else 1), widest)
    return sorted(nodes, key=lambda node: float(node.x[m.TOUGHNESS]))


@dataclass(frozen=True)
class Posterior:
    """Draws (n, unknowns) from the posterior, and what it says about a toughness or a leak-off of zero."""

    draws: Floats
    toughness_at_zero: float
    """The density of the toughness at zero, relative to its highest."""
    log_leak_off_at_zero: float
    """The logarithm of the density of the leak-off at zero, in √s/m."""


def mixture(priors: Priors, nodes: list[Point], seed: int) -> Posterior:
    """Return the posterior that the nodes make up, with a leak-off that is not negative."""
    moving, scales, random = nodes[0].moving, priors.std[nodes[0].moving], np.random.default_rng(seed)
    centres = np.array([node.x for node in nodes])
    centres[:, moving] += np.array([node.step for node in nodes]) * scales
    leak = moving.tolist().index(m.LEAK_OFF)
    spreads = np.array([math.sqrt(node.covariance[leak, leak]) for node in nodes]) * scales[leak]
    above = centres[:, m.LEAK_OFF] / spreads
    logs = np.array([node.log_evidence for node in nodes]) + special.log_ndtr(above)
    toughness = centres[:, m.TOUGHNESS]
    fine = np.linspace(toughness[0], toughness[-1], 1000)
    log_density = _curve_through(toughness, logs - logs.max(), fine)
    density = np.exp(log_density - log_density.max())
    drawn = random.choice(fine, DRAWS, p=density / density.sum())
    draws = np.column_stack([np.interp(drawn, toughness, column) for column in centres.T])
    nearest = np.abs(drawn[:, None] - toughness).argmin(axis=1)
    for index, node in enumerate(nodes):
        these, covariance = np.flatnonzero(nearest == index), node.covariance * np.outer(scales, scales)
        offsets = random.standard_normal((len(these), len(moving))) @ np.linalg.cholesky(node.covariance).T * scales
        # The leak-off is drawn again from its upper part, and the others follow it as their correlations say.
        upper = special.log_ndtr(draws[these, m.LEAK_OFF] / spreads[index]) + np.log(1 - random.random(len(these)))
        change = -special.ndtri_exp(upper) * spreads[index] - offsets[:, leak]
        draws[np.ix_(these, moving)] += offsets + np.outer(change, covariance[leak] / covariance[leak, leak])
    at_zero = -(above**2) / 2 - np.log(math.sqrt(math.tau) * spreads) - special.log_ndtr(above)
    mean_at_zero = special.logsumexp(np.interp(fine, toughness, at_zero), b=density / density.sum())
    return Posterior(draws, float(density[0]) * (toughness[0] == 0), float(mean_at_zero))


def _curve_through(x: Floats, y: Floats, fine: Floats) -> Floats:
    return np.asarray(Akima1DInterpolator(x, y, method="makima")(fine) if len(x) > 2 else np.interp(fine, x, y))

"""The expected distance between a fitted front and the true one, with every cause of error counted.

The fit takes the shape, the velocities and the delay as exact, and the picks' errors as independent. Here the fit is
linearised, and the inputs that it held fixed become uncertain. The mean square error is the sum of that wider
posterior's variance, the squared step from the fit to its mean, and two parts that no pick can show: a common shift of
all picks, and the limit that the wavelength sets.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats, Integers
from inversion.common.statistics import robust_std
from inversion.experiment import Experiment, Picks
from inversion.methods.fronts.inference import Fit
from inversion.physics.front import CENTRE, DIP, LN_A, Front, PlanarFront
from inversion.physics.rays import Rays, medium_of
from inversion.signals.anisotropy import direction_terms

# Each constant says where it comes from. A "tuned" one was chosen on our own simulations, and has no other source.
STATED_VELOCITY = 0.015
"""The relative standard deviation of a stated velocity. Cited: the gabbro of Liu, Lecampion and Blum (2020)."""
MEASURED_VELOCITY = 0.002
"""The same for a velocity from the direct waves. Derived: transducers placed to 0.5 mm on a block of 250 mm."""
STATED_LAYERS, HIDDEN_LAYERS = 0.01, 0.08
"""How much a time may vary with direction beyond the stated layers, and in the test for layers. Tuned."""
LAYERS_PER_EPSILON = 0.3
"""The RMS share by which times vary with direction when ε is one. Derived: sin²θ varies by 0.298 over a sphere."""
CLEAR_LAYERS = 36.1
"""Derived: the χ² of fourteen numbers that chance exceeds once in a thousand."""
LEAST_LAYERS = 0.01
"""The least RMS share that counts as layers. Tuned."""
TOLD_APART = 0.2
"""Layers count only if no move of the front can mimic this share of their effect on the times. Tuned.

Transducers round a block leave about 0.9 of it, and a line of them on one face about 0.03.
"""
STATED_DELAY = 1 / 8
"""In periods: a stated delay may be meant for a neighbouring part of the pulse. Tuned."""
UNSEEN_DELAY = 1 / 30
"""In periods: the part of that which the picks cannot correct, since it mimics a change of radius. Tuned."""
CHANNEL_DELAY = 1 / 20
"""In periods: the least by which transducers differ, where the direct waves have not measured them. Tuned."""
TIP_BLUR = 1 / 25
"""In wavelengths. A crack closes gradually, so where it diffracts is only this near to where it ends. Tuned."""
STRETCH, LOBES, WARP = 0.1, 0.02, 0.01
"""Prior standard deviations over the radius: of a stretch, of three lobes, and of a saddle out of the plane. Tuned."""
OUTLYING = 3.0
"""Beyond so many standard deviations a pick counts for less. Derived: Gaussian noise puts 0.3 % of the picks there."""
SURE_QUALITY, LEANING = 0.5, 0.7
"""The quality from which a pick counts in full, and the share of their scatter that may bias the faintest. Tuned."""
FEWEST_INDEPENDENT = 12
"""So many picks always count as independent. Tuned: they are a few more than an ellipse and the noise need."""
CLEAR_MISFIT = 9.2
"""Derived: the χ² of two numbers that chance exceeds once in a hundred."""
MEAN_OVER_RMS = 0.85
"""The mean of a distance over its RMS. Derived: it is 0.80 for an error in one direction, and 0.89 in two."""
UNEVEN_SHARE = 1 / 3
"""The share of a front's error that moves its centre, because the bias of picks differs from side to side. Tuned."""
_ROUND = np.linspace(0, math.tau, 24, endpoint=False)
_SHIFTS = [1, 2, 7]
"""The terms of `_motions` that shift the whole front: along its two axes, and along its normal."""


def usual(measured: Floats, stated: float | None) -> float:
    """Return the median of a calibration column if most picks have it, and otherwise the stated value or NaN."""
    known = measured[np.isfinite(measured)]
    return float(np.median(known)) if len(known) > len(measured) / 2 else math.nan if stated is None else stated


@dataclass(frozen=True)
class SystematicErrors:
    """The standard deviations of the quantities that a fit takes as known, in SI units."""

    vp: float
    """The standard deviation of Vp, as a share of Vp."""
    delay: float
    unseen_delay: float
    tip: float
    channel_delay: float = 0.0
    directional: float = 0.0
    """The share by which the slowness varies with direction, beyond the layers that the fit has."""
    is_rock_measured: bool = False

    @classmethod
    def of(cls, experiment: Experiment, picks: Picks) -> Self:
        """Return the systematic errors of these picks, which depend on whether the picks are calibrated."""
        acoustics, medium = experiment.acoustics, medium_of(picks, experiment)
        vp = replace(medium, vp=usual(picks.vp, medium.vp)).usual_vp
        directional = usual(picks.directional_std, STATED_LAYERS) if medium.layering else 0.0
        # People pick to about a quarter of a period.
        period = 1 / acoustics.frequency if acoustics.frequency else 4 * (acoustics.picking_error or 0)
        if np.isfinite(picks.delay_std).mean() > 0.5:
            delay = float(np.nanmedian(picks.delay_std))
            is_measured = bool(np.isfinite(picks.vp).mean() > 0.5)
            share = MEASURED_VELOCITY if is_measured else STATED_VELOCITY
            return cls(share, delay, delay, TIP_BLUR * vp * period, 0.0, directional, is_measured)
        # With no delay stated, zero is used, and a pulse peaks a period or two after its trigger.
        delay = period * (STATED_DELAY if acoustics.delay is not None else 2)
        return cls(
            STATED_VELOCITY, delay, UNSEEN_DELAY * period, TIP_BLUR * vp * period, CHANNEL_DELAY * period, directional
        )


@dataclass(frozen=True)
class FrontError:
    """The error of the fronts that were fitted to one set of picks."""

    front: PlanarFront
    """The front of the most probable fit."""
    step: Floats
    covariance: Floats
    """`step` is the expected move from that fit to the truth in the terms of `_motions`, and this is its covariance."""
    tip: float
    """The error, in metres, that is the same all round the front."""
    vp_misfit: float
    delay_misfit: float
    """The changes of Vp, as a share, and of the delay that the picks ask for. They are zero unless significant."""
    anisotropy_misfit: float
    """The RMS share by which the picks want the slowness to vary with direction. It is zero unless significant."""
    other_plane: float = 0.0
    """The distance to a front in another plane that suits the picks far better, if there is one."""

    def at(self, points: Floats) -> Floats:
        """Return the expected distance (n,) in metres to the true front, from points (n, 3) near the fitted one."""
        angles, *offsets = self.front.offsets_of(points)
        squares = self.tip**2 + self.other_plane**2
        for motion, offset in zip(_motions(angles), offsets, strict=True):
            squares = squares + (motion @ self.step - offset) ** 2 + np.sum(motion @ self.covariance * motion, axis=1)
        return np.asarray(MEAN_OVER_RMS * np.sqrt(squares))

    def of(self, front: Front) -> float:
        """Return the mean expected distance in metres from a front to the true one."""
        return float(self.at(front.points(_ROUND)).mean())

    def of_centre(self, front: PlanarFront, front_error: float) -> Floats:
        """Return the RMS error (3,) of a front's centre along x, y and z, in metres. `front_error` is `of(front)`.

        Most of the front's error is the same all round it. That part changes the radius and leaves the centre alone.
        """
        axes = self.front.axes
        offset = self.front.centre + axes @ self.step[_SHIFTS] - front.centre
        variances = np.diag(axes @ self.covariance[np.ix_(_SHIFTS, _SHIFTS)] @ axes.T)
        return np.asarray(np.sqrt(offset**2 + variances + (UNEVEN_SHARE * front_error) ** 2 + self.other_plane**2))


def _motions(angles: Floats) -> tuple[Floats, Floats]:
    """Return two arrays (n, 12): how far twelve harmonic terms move the front outward, and out of its plane."""
    waves = np.cos(np.outer(angles, [0, 1, 1, 2, 2, 3, 3]) - np.pi / 2 * np.array([0, 0, 1, 0, 1, 0, 1]))
    outward, upward = np.zeros((2, len(angles), 12))
    outward[:, :7], upward[:, 7:] = waves, waves[:, :5]
    return outward, upward


def _motion_stds(prior: GaussianPrior, radius: float) -> Floats:
    centre, tilt = prior.std[CENTRE].max(), radius * min(max(prior.std[DIP], 0.1), 1)
    outward = [radius * min(prior.std[LN_A], 1), centre, centre, *radius * np.repeat([STRETCH, LOBES], 2)]
    return np.array([*outward, centre, tilt, tilt, radius * WARP, radius * WARP])


def _shared_std(errors: Floats, channels: Integers, systematic: SystematicErrors) -> float:
    """Return the standard deviation of the error that a channel's picks share, from the mean product
    of their errors.
    """
    sums, counts = np.bincount(channels, errors), np.bincount(channels)
    return math.sqrt(max((sums @ sums - errors @ errors) / max(counts @ (counts - 1), 1), systematic.channel_delay**2))


def pick_weight(residuals: Floats, picks: Picks, systematic: SystematicErrors) -> float:
    """Return the weight of one pick: the inverse of Kish's design effect for picks clustered by source and receiver."""
    limit = OUTLYING * robust_std(residuals)
    errors, effect = np.clip(residuals, -limit, limit), 1.0
    for channels in (picks.source, picks.receiver):
        counts = np.bincount(channels)
        effect += (
            (counts @ counts / len(picks) - 1)
            * _shared_std(errors, channels, systematic) ** 2
            / (np.mean(errors**2) + 1e-40)
        )
    return float(max(1 / effect, min(FEWEST_INDEPENDENT / len(picks), 1)))


def front_error(fit: Fit, rays: Rays, picks: Picks, systematic: SystematicErrors, prior: GaussianPrior) -> FrontError:
    """Return the error of a fit.

    If the rock was not measured, any anisotropy that the residuals show is counted too.
    """
    front, mode, rays = fit.front, fit.posterior.mode, fit.in_its_medium(rays)
    points, radius = rays.diffractors(front), front.radius
    leg_times, gradients = rays.leg_times(points)
    outward, upward = _motions(front.offsets_of(points)[0])
    radial = (points - front.centre) / np.linalg.norm(points - front.centre, axis=1)[:, None]
    moves = outward * np.vecdot(gradients, radial)[:, None] + upward * (gradients @ front.normal)[:, None]
    move_stds = _motion_stds(prior, radius)

    spare = max(len(picks) - len(fit.model.parameters), 1)
    noise = max(robust_std(mode.residual) * math.sqrt(len(picks) / spare), mode.sigma / 2)
    weights = 1 / np.maximum(np.abs(mode.residual) / (OUTLYING * noise), 1) ** 2
    # A faint automatic pick may be noise that was taken for lying near the front, and then confirms nothing.
    weights *= np.minimum(np.nan_to_num(picks.quality, nan=1) / SURE_QUALITY, 1) ** 2
    channels = [np.unique(each, return_inverse=True)[1] for each in (picks.source, picks.receiver)]
    shared = [_shared_std(mode.residual * np.sqrt(weights), each, systematic) for each in channels]
    shear = rays.packed[1].T
    # Where the fit has its own unknown for one of these, its prior is no narrower here.
    own = dict(zip(fit.model.parameters, fit.problem.prior.std, strict=True))
    medium = [
        np.sum(leg_times * ~shear, axis=1) * -(vp_std := max(systematic.vp, own.get("ln_vp", 0))),
        np.sum(leg_times * shear, axis=1) * -max(STATED_VELOCITY, own.get("ln_vs", 0)),
        np.full(len(picks), delay_std := max(systematic.delay, own.get("delay", 0))),
    ]
    directional_std = max(systematic.directional, LAYERS_PER_EPSILON * max(own.get("epsilon", 0), own.get("delta", 0)))
    directional = _directional_terms(rays.legs(points), bool(directional_std or not systematic.is_rock_measured))
    design = np.column_stack(
        [
            moves * move_stds,
            *medium,
            np.sum(directional * leg_times[..., None], axis=1),
            *(np.eye(each.max() + 1)[each] * std for each, std in zip(channels, shared, strict=True)),
        ]
    )
    weighted = design.T * (weights / noise**2)
    count = len(move_stds)
    layers = slice(count + 3, count + 3 + directional.shape[2])
    normal, pulled = _without_channels(weighted @ np.column_stack([design, mode.residual]), layers.stop)

    def solved(layers_std: float, wider_vp: float) -> tuple[Floats, Floats]:
        scales = np.ones(len(normal))
        scales[layers], scales[count] = layers_std, wider_vp
        inverse = np.linalg.inv(normal * np.outer(scales, scales) + np.eye(len(normal)))
        return inverse @ (scales * pulled), np.asarray(inverse, float)

    anisotropy = 0.0
    if not systematic.is_rock_measured:
        step, covariance = solved(HIDDEN_LAYERS, HIDDEN_LAYERS / vp_std)
        anisotropy = _layers_shown(HIDDEN_LAYERS * directional, step[layers], covariance[layers, layers])
        anisotropy *= _is_told_apart(design[:, layers] @ step[layers], design[:, : layers.start])
    if not anisotropy:
        step, covariance = solved(directional_std, 1)

    # Faint picks lean towards whatever else is on their traces, and together rather than each its own way.
    unseen = math.hypot(systematic.unseen_delay, LEANING * noise * (1 - np.median(np.nan_to_num(picks.quality, nan=1))))
    shift = np.linalg.solve(weighted[:count] @ design[:, :count] + np.eye(count), weighted[:count].sum(axis=1) * unseen)
    # A faster rock and a shorter delay are much alike, so the two are tested together.
    both = [count, count + 2]
    clear = step * (step[both] @ np.linalg.solve(covariance[np.ix_(both, both)], step[both]) > CLEAR_MISFIT)
    clear *= not anisotropy
    return FrontError(
        front,
        step[:count] * move_stds,
        (covariance[:count, :count] + np.outer(shift, shift)) * np.outer(move_stds, move_stds),
        systematic.tip,
        clear[count] * vp_std,
        clear[count + 2] * delay_std,
        anisotropy,
    )


def _without_channels(equations: Floats, kept: int) -> tuple[Floats, Floats]:
    """Return the normal equations and their right side, with the terms after the first `kept` integrated out."""
    theirs, others = equations[:, kept:-1], np.delete(equations, slice(kept, -1), axis=1)
    reduced = others[:kept] - theirs[:kept] @ np.linalg.solve(theirs[kept:] + np.eye(theirs.shape[1]), others[kept:])
    return reduced[:, :-1], reduced[:, -1]


def _directional_terms(legs: Floats, are_needed: bool) -> Floats:
    """Return the ways (n, 2, terms) in which each leg's slowness may vary with direction, as shares of the slowness."""
    terms = direction_terms(legs, 4) if are_needed else np.zeros((*legs.shape[:2], 0))
    return np.asarray(terms - terms.mean(axis=(0, 1)))


def _layers_shown(directional: Floats, step: Floats, covariance: Floats) -> float:
    if not step.size or step @ np.linalg.solve(covariance, step) < CLEAR_LAYERS:
        return 0.0
    return share if (share := float(np.std(directional @ step))) > LEAST_LAYERS else 0.0


def _is_told_apart(effect: Floats, others: Floats) -> bool:
    """Return whether an effect (picks,) on the times differs from all that the other unknowns (picks, n) can have."""
    left = effect - others @ np.linalg.lstsq(others, effect, rcond=1e-9)[0]
    return bool(np.std(left) > TOLD_APART * np.std(effect))

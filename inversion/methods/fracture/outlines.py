"""The nested outlines of a fitted history, and their errors.

The fit takes its chosen model as true. For the errors it is linearised under a wider prior, which allows lobes, bends
and corrections of the rock that the evidence did not ask for. So the error grows where no ray touches the front.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from inversion.bayes.chain import ChainPosterior, ChainValues
from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.fracture.history import History, systematic_errors
from inversion.methods.fracture.imaging import Image
from inversion.methods.fracture.model import AMPLITUDES, ANGLES, ORDERS, WAVES, Links, radii_of, radius_slopes
from inversion.methods.fracture.picking import FLUID, TIP
from inversion.methods.fracture.prior import PriorBuilder
from inversion.methods.fronts.errors import LEANING, MEAN_OVER_RMS, STRETCH, SURE_QUALITY, WARP
from inversion.physics.surface import DEGREES, Surface

DRAWS = 96
"""So many random deviations give a standard deviation to about 7 %."""
LEAST_FLEXIBILITY = {"acceleration": 1.0, "drift": 0.03, "lobe_change": 0.3}
"""The wider prior lets the front change at least this much. Tuned."""
LEAST_PERSISTENCE_WEIGHT = 0.25
"""The errors count a persistent error as that of at most four sequences, since it changes as the front moves. Tuned."""
FLUID_BLUR = 0.15
"""The error of an automatically picked fluid's edge, in wavelengths. The tip's waves overlap its own. Tuned."""


@dataclass(frozen=True)
class Outline:
    """One front in one sequence, at ANGLES on the surface."""

    radii: Floats
    errors: Floats
    """The expected distance in metres from each point to the true front."""
    deviations: Floats
    """The error of the mean radius as independent parts. Equal places in two outlines hold the same cause."""
    blur: float
    """The error in metres that the wavelength sets. It is taken to be common to all sequences of this front."""
    source: str = "picks"
    receded: float = 0.0
    """The mean distance by which the front was moved so that the fronts are nested."""


def _deviations(history: History, experiment: Experiment, rng: np.random.Generator) -> ChainValues:
    """Return the errors of the unknowns as independent parts, along a last axis."""
    fit, observed = history.fit, history.fit.problem.observed
    floors = {"lobe_floor": STRETCH * (2 / ORDERS) ** 2, "curvature_floor": WARP * 0.5 ** (DEGREES - 2.0)}
    knowledge = replace(fit.problem.knowledge, frees_calibration=True, **floors)
    loosened: dict[str, Any] = {
        name: max(getattr(fit.flexibility, name), least) for name, least in LEAST_FLEXIBILITY.items()
    }
    flexibility = replace(fit.flexibility, corrects_medium=True, **loosened)
    prior = PriorBuilder(observed.links, fit.values, knowledge).prior(flexibility)

    # A faint automatic pick may be noise that was taken for lying near the front, and then confirms nothing.
    quality = np.nan_to_num(observed.picks.quality, nan=1)
    weights = fit.problem.weights(fit.prediction, fit.noise) * np.minimum(quality / SURE_QUALITY, 1) ** 2
    weights *= max(history.persistence_weight, LEAST_PERSISTENCE_WEIGHT)
    posterior = ChainPosterior(fit.prediction.equations(weights), prior, fit.values)

    # No pick can show a shift of all picks that mimics a change of the radius.
    stated, measured = systematic_errors(experiment, observed.picks)
    unseen = np.where(np.isfinite(observed.picks.delay), measured.unseen_delay, stated.unseen_delay)
    unseen = np.hypot(unseen, LEANING * fit.noise[observed.link] * (1 - np.median(quality)))
    held = PriorBuilder(
        observed.links, fit.values, replace(knowledge, correction_stds=1e-6 * knowledge.correction_stds)
    )
    shifted = fit.prediction.equations(weights, unseen)
    shift = ChainPosterior(shifted, held.prior(flexibility), fit.values).solve(shifted.right)

    parts = zip(posterior.deviations(DRAWS, rng), posterior.step, shift, strict=True)
    return ChainValues(
        *(np.concatenate([spread, *(each[..., None] for each in biases)], -1) for spread, *biases in parts)
    )


def _picked_outlines(image: Image, history: History, rng: np.random.Generator) -> dict[tuple[int, int], Outline]:
    fit, observed, found = history.fit, history.fit.problem.observed, {}
    deviations, tip_blur = (
        _deviations(history, image.experiment, rng),
        systematic_errors(image.experiment, observed.picks)[1].tip,
    )
    for link, key in enumerate(observed.links.keys):
        radii, is_automatic = (
            radii_of(fit.values.links[link]),
            observed.picks.automatic[slice(*observed.bounds[link : link + 2])],
        )
        outward = radius_slopes(fit.values.links[link], WAVES) @ deviations.links[link]
        upward = fit.prediction.surface.terms(ANGLES, radii) @ deviations.shared[AMPLITUDES]
        blur = tip_blur
        if key[0] == FLUID and image.picker and is_automatic.mean() > 0.5:
            blur = FLUID_BLUR * image.picker.pairs.wavelength
        errors = MEAN_OVER_RMS * np.sqrt(np.sum(outward**2 + upward**2, axis=1) + blur**2)
        found[key] = Outline(radii, errors, outward.mean(axis=0), blur)
    return found


def _with_shadow(picked: Outline | None, tip: Outline, share: float, std: float) -> Outline:
    """Return the fluid's outline from its shadow, combined with the one from its automatic picks if there is one."""
    if picked is None:
        # The shadow gives only a radius. The edge's shape may be anything between the tip's and a circle.
        shape = share * (tip.radii - tip.radii.mean()) / 2
        errors = MEAN_OVER_RMS * np.sqrt(std**2 + shape**2 + (share * tip.errors) ** 2)
        return Outline(share * tip.radii - shape, errors, share * tip.deviations, std, "shadow")
    variance = float(np.sum(picked.deviations**2)) + picked.blur**2
    weight, gap = variance / (variance + std**2), share * tip.radii.mean() - picked.radii.mean()
    # The error stays that of the picks, or half of the disagreement if that is more.
    errors = np.maximum(picked.errors, MEAN_OVER_RMS * abs(gap) / 2)
    return replace(picked, radii=picked.radii + weight * gap, errors=errors, source="picks and shadow")


def _nested(outlines: list[Outline], limits: list[Floats]) -> list[Outline]:
    """Return the nearest outlines that only advance, and stay within these radii."""
    radii, weights = np.array([each.radii for each in outlines]), np.array([each.errors for each in outlines]) ** -2
    advancing = np.transpose(
        [optimize.isotonic_regression(r, weights=w).x for r, w in zip(radii.T, weights.T, strict=True)]
    )
    advancing = np.minimum(advancing, np.minimum.accumulate(limits[::-1])[::-1])
    return [
        replace(
            each, radii=new, errors=np.hypot(each.errors, new - each.radii), receded=np.abs(new - each.radii).mean()
        )
        for each, new in zip(outlines, advancing, strict=True)
    ]


@dataclass(frozen=True)
class Outlines:
    """Every front of the fracture, in the order of `links`."""

    surface: Surface
    links: Links
    outlines: list[Outline]


def outlines_of(image: Image, history: History, seed: int) -> Outlines:
    """Return the fronts as they are reported. Each advances, and the fluid stays inside the tip."""
    found = _picked_outlines(image, history, np.random.default_rng(seed))
    for number, shadow in image.picker.shadows.items() if image.picker else ():
        picked = found.get((FLUID, number))
        if (TIP, number) in found and (picked is None or picked.blur > found[TIP, number].blur):
            found[FLUID, number] = _with_shadow(picked, found[TIP, number], shadow.share, shadow.radius_std)
    links, unbounded = Links.of(image.experiment, set(found)), np.full(len(ANGLES), math.inf)
    for front in np.unique(links.front):
        keys = [key for key in links.keys if key[0] == front]
        limits = [found[TIP, each].radii if front == FLUID and (TIP, each) in found else unbounded for _, each in keys]
        found |= dict(zip(keys, _nested([found[key] for key in keys], limits), strict=True))
    return Outlines(history.fit.prediction.surface, links, [found[key] for key in links.keys])

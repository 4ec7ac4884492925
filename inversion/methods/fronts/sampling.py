"""A distribution that covers a front's posterior, from which the samplers draw.

The posterior is far from Gaussian only in the azimuth and the precession. These angles have mirror images, and no
meaning on a level plane or a circle. With both held fixed it is nearly Gaussian, so a grid over them covers it.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from inversion.bayes import find_mode, laplace
from inversion.bayes.importance import Weighted, sample_evidence
from inversion.bayes.mixture import Component, Mixture, held_component
from inversion.common.arrays import Floats
from inversion.methods.fronts.inference import Fit
from inversion.methods.fronts.twins import twin_parameters
from inversion.physics.front import AZIMUTH, DIP, LN_A, LN_B, PRECESSION, SHAPE

SPACING = {"azimuth": 0.45, "precession": 0.3}
PERIOD = {"azimuth": math.tau, "precession": math.pi}
REACH = 3.0
"""The grid extends this many prior standard deviations each way."""
MOST_STEPS = 12
TWIN_PENALTY = 9
"""A twin mode that the prior makes e⁹ times less probable adds nothing to the evidence."""
COMPONENT_WIDTH = 0.7
"""The width of a component in grid spacings, which lets neighbours overlap smoothly."""


def cover(fit: Fit) -> Mixture:
    """Return a mixture that covers the posterior of a fit."""
    angles = [name for name in SPACING if name in fit.model.parameters]
    return Mixture(_modes(fit, angles), _grid(fit, angles) if angles else [])


def with_sampled_evidence(fit: Fit, rng: np.random.Generator, goal: float) -> Fit:
    """Return the fit with an evidence that is sampled until the error of its logarithm is below `goal`."""
    found = sample(fit, rng, goal)
    return replace(fit, log_evidence=found.log_evidence, log_evidence_std=found.error)


def sample(fit: Fit, rng: np.random.Generator, goal: float) -> Weighted:
    """Return weighted samples of a fit's posterior, and its evidence."""
    return sample_evidence(fit.problem, cover(fit), rng, goal)


def _modes(fit: Fit, angles: list[str]) -> list[Component]:
    """Return the mode, its twins and their repeats a whole turn away.

    They cover a posterior too narrow for the grid.
    """
    problem, best = fit.problem, fit.posterior.mode.parameters
    starts = []
    for twin, turns in product(
        [best, *twin_parameters(fit.model, best, problem.prior)], product((0, -1, 1), repeat=len(angles))
    ):
        starts.append(twin.copy())
        for name, turn in zip(angles, turns, strict=True):
            starts[-1][fit.model.parameters.index(name)] += turn * PERIOD[name]
    likely = (each for each in starts if problem.prior.penalty(each) < problem.prior.penalty(best) + TWIN_PENALTY)
    posteriors = [laplace(problem, find_mode(problem, each, 0.01)) for each in likely]
    return [(each.log_evidence, each) for each in posteriors]


def _grid(fit: Fit, angles: list[str]) -> list[Component]:
    held, prior = [fit.model.parameters.index(name) for name in angles], fit.problem.prior
    spacing = np.minimum([SPACING[name] for name in angles], prior.std[held])
    spacing = np.maximum(spacing, REACH * prior.std[held] / MOST_STEPS)
    steps = (REACH * prior.std[held] / spacing).astype(int)
    components = []
    for node in product(*(range(-count, count + 1) for count in steps)):
        offsets = spacing * node
        if np.linalg.norm(offsets / prior.std[held]) <= REACH + 0.3:
            start = _turned_to(fit, dict(zip(angles, prior.mean[held] + offsets, strict=True)))
            components.append(held_component(fit.problem, start, held, COMPONENT_WIDTH * spacing))
    return components


def _turned_to(fit: Fit, angles: dict[str, float]) -> Floats:
    """Return parameters with these angles that keep as much of the mode's tilt and elongation as they can."""
    full = fit.full.copy()
    azimuth, precession = angles.get("azimuth", 0.0), angles.get("precession", 0.0)
    swing = azimuth - full[AZIMUTH]
    stretch = (full[LN_A] - full[LN_B]) / 2 * math.cos(2 * (swing + precession - full[PRECESSION]))
    full[: LN_B + 1] = full[: LN_B + 1].mean() + np.array([stretch, -stretch])
    full[PRECESSION], full[DIP], full[AZIMUTH] = precession, full[DIP] * math.cos(swing), azimuth
    bumps = full[len(SHAPE) : len(SHAPE) + len(fit.model.harmonics)].view(complex)
    bumps *= np.exp(-1j * swing * np.arange(2, len(bumps) + 2))
    return fit.model.parameters_of(full)

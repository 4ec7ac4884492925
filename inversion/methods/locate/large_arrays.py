"""Calibrating an array of many sensors at a cost that grows only as their number does.

The joint fit of the rock and the delays costs the cube of the number of sensors. So it is made on some of them, and
each other sensor's delay is then found from its own residuals.
"""

from dataclasses import replace

import numpy as np

from inversion.common.arrays import Integers
from inversion.experiment import Breaks
from inversion.methods.locate.locating import MOST_FITTED_TOGETHER, Timing, locate
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import Onsets

WELL_HEARD = 0.7
"""A sensor may join the joint fit if it has this share of the picks of the last one that must be taken."""
ROUNDS = 2


def sensors_for_joint_fit(onsets: Onsets, network: Network) -> Integers:
    """Return the indices of sensors that hear the same events, and stand as far from each other as they can."""
    picked = np.isfinite(onsets.time)
    counts = picked[picked[:, picked.sum(axis=0).argmax()]].sum(axis=0)
    candidates = np.flatnonzero(counts >= WELL_HEARD * np.sort(counts)[-MOST_FITTED_TOGETHER])
    places, gaps, chosen = network.position[candidates], np.full(len(candidates), np.inf), []
    for _ in range(MOST_FITTED_TOGETHER):
        chosen.append(farthest := int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(places - places[farthest], axis=1))
        gaps[farthest] = -1
    return np.sort(candidates[chosen])


def for_all_sensors(
    fitted: Timing, chosen: Integers, prior: Timing, onsets: Onsets, network: Network, breaks: Breaks | None
) -> Timing:
    """Return the timing that was `fitted` on the `chosen` sensors, with a delay for every other sensor too.

    Those delays keep their prior variance, because a pattern among them can look like a shift of all the events.
    """
    delays, covariance, joint = prior.delays.copy(), prior.covariance.copy(), np.r_[chosen, len(network)]
    delays[chosen], covariance[np.ix_(joint, joint)] = fitted.delays, fitted.covariance
    timing, found = replace(fitted, delays=delays, covariance=covariance), None
    if not fitted.delays.any():
        return timing
    precision = 1 / np.diag(prior.covariance)[:-1]
    for _ in range(ROUNDS):
        found = locate(onsets, network, timing, breaks, found)
        pull = (found.weights * np.nan_to_num(found.residuals)).sum(axis=0) - precision * timing.delays
        timing = replace(timing, delays=timing.delays + pull / (found.weights.sum(axis=0) + precision))
    return timing

"""The front averaged over the models by their probabilities, with a band that includes their disagreement."""

import math

import numpy as np
from scipy import special

from inversion.bayes.table_rows import TableRows
from inversion.common.arrays import Floats
from inversion.methods.fronts.errors import FrontError
from inversion.methods.fronts.inference import Fit
from inversion.methods.fronts.tables import probabilities_of
from inversion.physics.front import CENTRE, PRECESSION, PlanarFront

DIRECTIONS = np.linspace(0, math.tau, 48, endpoint=False)
_ROUND = np.linspace(0, math.tau, 144, endpoint=False)
CREDIBLE = 0.9


def average_block(fits: list[Fit], error: FrontError | None = None) -> TableRows:
    """Return the rows of the `average` table: points of the averaged front and of its 90 % band, in metres.

    The points lie along directions from the centre of the most probable model, in that model's plane.
    """
    weights = probabilities_of(fits)
    frame = fits[weights.argmax()].shape.copy()
    frame[PRECESSION] = 0
    axes, centre = PlanarFront(frame).axes, frame[CENTRE]
    counted = np.flatnonzero(weights > 1e-3)
    weights = weights[counted] / weights[counted].sum()
    radius, height, std = np.transpose([_seen_from(fits[index], centre, axes) for index in counted], (1, 0, 2))
    low, high = _quantiles(radius, np.maximum(std, 1e-12), weights)
    outward = np.column_stack([np.cos(DIRECTIONS), np.sin(DIRECTIONS)]) @ axes[:, :2].T
    base = centre + np.outer(weights @ height, axes[:, 2])
    block: TableRows = {}
    for prefix, distance in (("", weights @ radius), ("inner_", low), ("outer_", high)):
        points = base + distance[:, None] * outward
        block |= {f"{prefix}{name}_m": points[:, index] for index, name in enumerate("xyz")}
    return block if error is None else block | {"error_m": error.at(base + (weights @ radius)[:, None] * outward)}


def _seen_from(fit: Fit, centre: Floats, axes: Floats) -> list[Floats]:
    """Return the front's distance in each direction, its height above the plane, and the distance's
    standard deviation.
    """
    x, y, z = ((fit.front.points(_ROUND) - centre) @ axes).T
    spread = fit.front.outward_spread(_ROUND, fit.front_covariance) @ axes
    distance, squared = np.hypot(x, y), np.sum(spread**2, axis=1)
    # A line of sight meets the front aslant, and so runs further through its band.
    std = (
        squared
        * distance
        / np.maximum(np.abs(spread[:, 0] * x + spread[:, 1] * y), 0.2 * np.sqrt(squared) * distance + 1e-300)
    )
    angles = np.arctan2(y, x) % math.tau
    order = np.argsort(angles)
    order = np.r_[order[-1], order, order[0]]
    around = angles[order] + math.tau * np.r_[-1, np.zeros(len(x)), 1]
    return [np.interp(DIRECTIONS, around, values[order]) for values in (distance, z, std)]


def _quantiles(means: Floats, stds: Floats, weights: Floats) -> Floats:
    """Return the credible interval (2, directions) of a mixture of Gaussians. It lies between those of its members."""
    shares = np.array([1 - CREDIBLE, 1 + CREDIBLE])[:, None] / 2
    own = means + special.ndtri(shares)[..., None] * stds
    low, high = own.min(axis=1), own.max(axis=1)
    for _ in range(9 if len(weights) > 1 else 0):
        middle = (low + high) / 2
        below = weights @ special.ndtr((middle[:, None] - means) / stds) < shares
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)

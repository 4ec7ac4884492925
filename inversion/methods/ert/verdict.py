"""The verdict on whether the readings show a fracture at all.

A template fitted to any change in the rock does better than no change, so the evidence alone would call a tracer a
fracture. The stated errors cannot decide either, since they are often too large. The test is therefore whether the
template leaves a pattern that some other change of the rock would explain.
"""

import math

import numpy as np
from scipy import linalg

from inversion.common.arrays import Floats, Integers
from inversion.methods.ert.host import spacing
from inversion.methods.ert.space import paired, with_images

FRACTURE, POOR, INSIGNIFICANT = "fracture", "poor fit", "not significant"
SIGNIFICANT = math.log(100)
MOST_LEFT, MOST_NOISE = 0.15, 3.0
PROBES, MOST_READINGS = 700, 4000
SENSITIVE_QUANTILE, CLIPPED_QUANTILE = 0.9, 0.98
"""The readings' sensitivities and residuals are capped at these quantiles, so that a few cannot decide."""


def pattern_in(
    residual: Floats, error: Floats, position: Floats, electrodes: Integers, surface: float, seed: int
) -> float:
    """Return how much of the residuals' sum of squares a change anywhere in the rock predicts, by cross-validation."""
    rng, blur = np.random.default_rng(seed), spacing(position)
    rows = rng.permutation(len(residual))[:MOST_READINGS]
    low, high = position.min(axis=0) - blur, position.max(axis=0) + blur
    points = np.vstack([rng.uniform(low, high, (PROBES, 3)), position + rng.normal(0, blur / 2, position.shape)])
    points = points[points[:, 2] < surface]
    fields = np.zeros((3, len(points), len(position)))
    for sources in with_images(position, surface):
        rays = points.T[:, :, None] - sources.T[:, None]
        fields += rays / ((rays**2).sum(axis=0) + blur**2 / 4) ** 1.5
    slopes = paired(fields, electrodes[rows]).T / error[rows, None]
    # Without this scaling, the rock at the electrodes, and the few readings that nearly cancel, would be all that
    # counted.
    slopes /= np.linalg.norm(slopes, axis=0) + 1e-300
    slopes /= np.maximum(
        (lengths := np.linalg.norm(slopes, axis=1, keepdims=True)) / np.quantile(lengths, SENSITIVE_QUANTILE), 1
    )
    vectors, values, _ = linalg.svd(slopes, full_matrices=False)
    data = residual[rows]
    parts, kept = vectors.T @ data, values**2 / (values**2 + values[0] ** 2 * np.geomspace(1e-5, 100, 30)[:, None])
    left = (data[:, None] - vectors @ (kept * parts).T) / (1 - vectors**2 @ kept.T)
    return max(float(data @ data - (left**2).sum(axis=0).min()), 0) * len(residual) / len(rows)


def clipped(residual: Floats) -> Floats:
    """Return the residuals clipped, so that a few bad readings cannot outweigh the rest."""
    limit = np.quantile(np.abs(residual), CLIPPED_QUANTILE)
    return np.asarray(np.clip(residual, -limit, limit))


def verdict(log_bayes_factor: float, share_left: float, noise: float) -> str:
    """Return the verdict.

    `share_left` is the pattern that the template leaves, as a share of that plus what it explains.
    """
    if log_bayes_factor < SIGNIFICANT:
        return INSIGNIFICANT
    return POOR if share_left > MOST_LEFT or noise > MOST_NOISE else FRACTURE

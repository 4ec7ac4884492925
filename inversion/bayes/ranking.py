"""Comparing models by their evidence. Evidences are kept as logarithms, because factors of 1e30 are common."""

import numpy as np

from inversion.common.arrays import Floats

DECISIVE = 10.0
"""A Bayes factor between this number and its inverse favours neither model."""


def log_bayes_factors(log_evidences: Floats) -> Floats:
    """Return a (k, k) array whose entry [i, j] is the natural logarithm of the Bayes factor of model i against j."""
    return np.subtract.outer(log_evidences, log_evidences)


def model_probabilities(log_evidences: Floats) -> Floats:
    """Return the posterior probabilities (k,) of models whose prior probabilities are equal."""
    weights: Floats = np.exp(log_evidences - log_evidences.max())
    return weights / float(weights.sum())

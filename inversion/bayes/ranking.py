"""Comparing models by their evidence. Evidences stay logarithms: factors of 1e30 are ordinary."""

import numpy as np

from inversion.common.arrays import Floats

DECISIVE = 10.0
"""A Bayes factor between this and its inverse ranks neither model."""


def log_bayes_factors(log_evidences: Floats) -> Floats:
    """(k, k): entry [i, j] is the natural logarithm of the factor for model i against model j."""
    return np.subtract.outer(log_evidences, log_evidences)


def model_probabilities(log_evidences: Floats) -> Floats:
    """Posterior probabilities of models that are equally probable beforehand."""
    weights: Floats = np.exp(log_evidences - log_evidences.max())
    return weights / float(weights.sum())

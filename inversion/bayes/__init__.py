"""Bayesian estimation and model ranking with unknown noise levels. This package knows no physics.

It follows Lecampion and Gunning (2007), section 3.2 and appendix A. In array shapes, n is the number of data and h is
the number of parameters.
"""

from inversion.bayes.laplace import Posterior, laplace
from inversion.bayes.mode import Mode, best_mode, find_mode
from inversion.bayes.problem import GaussianPrior, InverseProblem
from inversion.bayes.ranking import DECISIVE, log_bayes_factors, model_probabilities

__all__ = [
    "DECISIVE",
    "GaussianPrior",
    "InverseProblem",
    "Mode",
    "Posterior",
    "best_mode",
    "find_mode",
    "laplace",
    "log_bayes_factors",
    "model_probabilities",
]

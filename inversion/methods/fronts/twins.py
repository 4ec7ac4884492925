"""Twins are different sets of parameters that describe the same front.

An ellipse is unchanged if its axes are swapped and it is turned by a right angle. A plane is unchanged if its dip
changes sign and its azimuth turns by half a circle. The data cannot tell twins apart, but the prior can.
"""

import math

import numpy as np

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats
from inversion.methods.fronts.models import MEDIUM, FrontModel
from inversion.physics.front import AZIMUTH, DIP, LN_A, LN_B, PRECESSION, SHAPE


def twins(shape: Floats, near: Floats) -> list[Floats]:
    """Return the parameters of every twin of a front, with each angle in the turn that is nearest to that of `near`."""
    found = []
    for mirrored in (False, True):
        for swapped in (False, True) if shape.size == len(SHAPE) else (False,):
            twin = shape.copy()
            if mirrored:
                twin[DIP], twin[AZIMUTH] = -twin[DIP], twin[AZIMUTH] + math.pi
                # The front's own axes make half a turn, which changes the sign of its odd harmonics.
                twin[len(SHAPE) :] *= (-1.0) ** (np.arange(shape.size - len(SHAPE)) // 2)
            if swapped:
                twin[[LN_A, LN_B]] = twin[[LN_B, LN_A]]
                twin[PRECESSION] += math.pi / 2
            if turns := round((twin[DIP] - near[DIP]) / math.pi):
                # Half a turn of dip shows the same plane from its other side.
                twin[DIP] -= turns * math.pi
                twin[[PRECESSION, *range(len(SHAPE) + 1, shape.size, 2)]] *= (-1.0) ** turns
            for angle, period in ((PRECESSION, math.pi if shape.size == len(SHAPE) else math.tau), (AZIMUTH, math.tau)):
                twin[angle] = near[angle] + math.remainder(twin[angle] - near[angle], period)
            found.append(twin)
    return found


def likeliest_twin(shape: Floats, prior: GaussianPrior) -> Floats:
    """Return the twin of an ellipse's eight parameters that the prior makes most probable."""
    return min(twins(shape, prior.mean), key=prior.penalty)


def twin_parameters(model: FrontModel, parameters: Floats, prior: GaussianPrior) -> list[Floats]:
    """Return the other parameters of this model that give the same front."""
    full, found = model.embedding @ parameters, [parameters]
    for shape in twins(full[: -len(MEDIUM)], model.embedding @ prior.mean):
        twin = model.parameters_of(np.concatenate([shape, full[-len(MEDIUM) :]]))
        if all(abs(twin - old).max() > 1e-6 for old in found):
            found.append(twin)
    return found[1:]

"""The template: an ellipse whose aperture is a constant plus Gaussians, and its readings."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats, Integers
from inversion.methods.ert.disc import disc_of
from inversion.methods.ert.ground import Ground
from inversion.methods.ert.sheet import Sheet
from inversion.methods.ert.space import Ellipse, four_point

GAIN, X, Y, LN_RADIUS, STRETCH, SKEW, LN_BASE = range(7)
"""Places among the parameters. The gain is the ln of the rock's conductivity over what was assumed."""
OUTLINE, FIRST_GAUSSIAN = slice(X, LN_BASE), 7
"""Each Gaussian then has x, y, ln width and ln peak."""
STEP = 1e-6
RADIUS, BUMP_WIDTH, SEEN_APERTURE = 0.7, 0.3, 0.3
"""Prior medians, as shares of the array's size. The aperture's is divided by the contrast in conductivity."""
ELONGATION_STD, LN_APERTURE_STD = 0.35, 2.5
"""Prior deviations: of the ellipse's stretch and skew, and of an aperture that is unknown to a factor of 12."""


def gaussians_in(parameters: Floats) -> Floats:
    return parameters[FIRST_GAUSSIAN:].reshape(-1, 4)


def ellipse_of(parameters: Floats) -> Ellipse:
    return Ellipse.of(*parameters[OUTLINE])


def aperture_at(parameters: Floats, points: Floats) -> Floats:
    aperture = np.full(len(points), math.exp(parameters[LN_BASE]))
    for x, y, ln_width, ln_peak in gaussians_in(parameters):
        aperture += np.exp(ln_peak - ((points - (x, y)) ** 2).sum(axis=1) / (2 * math.exp(2 * ln_width)))
    return aperture


@dataclass(frozen=True)
class Setting:
    """Everything but the fracture."""

    ground: Ground
    electrodes: Integers
    intact: Floats
    """The readings without a fracture: the baseline's, or else uniform rock's."""
    fluid: float
    gain_std: float

    @cached_property
    def middle(self) -> Floats:
        """The middle of the electrodes, seen in the plane."""
        return np.asarray(self.ground.plane.local(self.ground.position)[:, :2].mean(axis=0))

    @cached_property
    def size(self) -> float:
        """The electrodes' root mean square distance from there."""
        local = self.ground.plane.local(self.ground.position) - np.r_[self.middle, 0]
        return math.sqrt(np.mean(np.sum(local**2, axis=1)))

    def contrast(self, gain: float = 0) -> float:
        """A sheet's strength over its aperture."""
        ratio = self.fluid / (self.ground.conductivity * math.exp(gain))
        return max((ratio if self.ground.conducts else 1 / ratio) - 1, 1e-9)

    def prior(self, gaussians: int) -> GaussianPrior:
        """The prior, scaled to the array and centred on an aperture that it sees well."""
        size, ln_aperture = self.size, math.log(SEEN_APERTURE * self.size / self.contrast())
        outline = [(0, size), (0, size), (math.log(RADIUS * size), 1), (0, ELONGATION_STD), (0, ELONGATION_STD)]
        bump = [(0, size), (0, size), (math.log(BUMP_WIDTH * size), 0.5), (ln_aperture, 2)]
        mean, std = np.array([(0, self.gain_std), *outline, (ln_aperture, LN_APERTURE_STD), *bump * gaussians]).T.copy()
        return GaussianPrior(mean, std)

    def respond(self, parameters: Floats, degree: int) -> tuple[Floats, Floats]:
        """The readings and their Jacobian."""
        nodes, steps = disc_of(degree, self.ground.conducts).nodes, STEP * self.prior(len(gaussians_in(parameters))).std

        def shape(values: Floats) -> tuple[Ellipse, Floats]:
            ellipse = ellipse_of(values)
            return ellipse, self.contrast(values[GAIN]) * aperture_at(values, ellipse.points(nodes))

        sheet = Sheet(self.ground, degree, *shape(parameters))
        here, changes = sheet.nearby(sheet.ellipse, sheet.strength), []
        for index, moved in enumerate(parameters + np.diag(steps)):
            ellipse, strength = shape(moved)
            moves = X <= index < LN_BASE
            changes.append(
                sheet.nearby(ellipse, strength) - here if moves else sheet.slope(np.log(strength / sheet.strength))
            )
        found = four_point(np.array([sheet.anomaly, *changes]), self.electrodes) / math.exp(parameters[GAIN])
        predicted, slopes = self.intact / math.exp(parameters[GAIN]) + found[0], found[1:] / steps[:, None]
        slopes[GAIN] -= predicted
        return predicted, slopes.T

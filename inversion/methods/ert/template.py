"""The template of a fracture: an ellipse, perhaps with lobes, whose aperture is a constant plus Gaussians."""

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
"""These are indices among the parameters. The gain is the logarithm of the rock's conductivity over the assumed one."""
OUTLINE, FIRST_GAUSSIAN = slice(X, LN_BASE), 7
"""Each Gaussian then has x, y, ln width and ln peak. Any lobes come last: a cosine and a sine for each of LOBES."""
STEP = 1e-6
RADIUS, BUMP_WIDTH, SEEN_APERTURE = 0.7, 0.3, 0.3
"""The prior medians, as shares of the array's size. That of the aperture is divided by the contrast in conductivity."""
ELONGATION_STD, LN_APERTURE_STD = 0.35, 2.5
"""The prior standard deviations of the stretch and skew, and of ln aperture, which is unknown to a factor of 12."""
LOBES, LOBE_STD = np.array([3, 4, 5]), 0.1
"""The harmonics of the edge that an ellipse cannot make, and their prior standard deviation as a share
of the radius.
"""
ENVELOPE, EDGE = 1.4, 0.03
"""A lobed sheet is solved on its ellipse enlarged by this factor, and fades by e in this share of its radius."""
FADED, FAINTEST = 2, 12
"""The strength has faded by the first power of e at the edge. It fades at most by the second, for good conditioning."""


def lobes_in(parameters: Floats) -> Floats:
    """Return the lobes' parameters, which an ellipse lacks.

    Six cannot be mistaken for Gaussians, which come in fours.
    """
    return parameters[len(parameters) - 2 * len(LOBES) * bool((len(parameters) - FIRST_GAUSSIAN) % 4) :]


def gaussians_in(parameters: Floats) -> Floats:
    """Return the x, y, ln width and ln peak (gaussians, 4) of each Gaussian."""
    return parameters[FIRST_GAUSSIAN : len(parameters) - len(lobes_in(parameters))].reshape(-1, 4)


def swelling(parameters: Floats, disc: Floats) -> Floats:
    """Return the edge's radius relative to the ellipse's, in the directions of points (n, 2) of the unit disc."""
    if not (lobes := lobes_in(parameters)).size:
        return np.ones(len(disc))
    turns = np.outer(np.arctan2(disc[:, 1], disc[:, 0]), LOBES)
    # No lobe can leave the envelope, beyond which it would count as area and change no reading.
    return np.asarray(ENVELOPE ** np.tanh(np.hstack([np.cos(turns), np.sin(turns)]) @ lobes / math.log(ENVELOPE)))


def points_of(parameters: Floats, disc: Floats) -> Floats:
    """Return the points (n, 2) of the fracture to which points of the unit disc are mapped."""
    return ellipse_of(parameters).points(disc * swelling(parameters, disc)[:, None])


def reach_of(parameters: Floats, points: Floats) -> Floats:
    """Return each point's distance from the centre, divided by the edge's distance in the same direction.

    The result is below 1 for a point inside the fracture.
    """
    ellipse = ellipse_of(parameters)
    return ellipse.reach(points) / swelling(parameters, (points - ellipse.centre) @ np.linalg.inv(ellipse.matrix))


def envelope_of(parameters: Floats) -> Ellipse:
    """Return the envelope on which the template is solved."""
    ellipse = ellipse_of(parameters)
    return Ellipse(ellipse.centre, ENVELOPE * ellipse.matrix) if lobes_in(parameters).size else ellipse


def area_and_aperture(parameters: Floats) -> tuple[float, float]:
    """Return a template's area in m² and its mean aperture in metres."""
    disc = disc_of(16, False)
    weights = disc.weights * swelling(parameters, disc.nodes) ** 2
    mean = weights @ aperture_at(parameters, points_of(parameters, disc.nodes)) / weights.sum()
    return float(weights.sum()) * ellipse_of(parameters).scale, float(mean)


def ellipse_of(parameters: Floats) -> Ellipse:
    """Return the ellipse of a template, without its lobes."""
    return Ellipse.of(*parameters[OUTLINE])


def aperture_at(parameters: Floats, points: Floats) -> Floats:
    """Return the aperture (n,) in metres at points (n, 2) of the plane."""
    aperture = np.full(len(points), math.exp(parameters[LN_BASE]))
    for x, y, ln_width, ln_peak in gaussians_in(parameters):
        aperture += np.exp(ln_peak - ((points - (x, y)) ** 2).sum(axis=1) / (2 * math.exp(2 * ln_width)))
    return aperture


@dataclass(frozen=True)
class Background:
    """Everything that the forward model needs besides the fracture: the rock, the electrodes and the fluid."""

    ground: Ground
    electrodes: Integers
    intact: Floats
    """The readings without a fracture, which are the baseline's or else those of uniform rock."""
    fluid: float
    gain_std: float

    @cached_property
    def middle(self) -> Floats:
        """The mean position (2,) of the electrodes, projected onto the plane."""
        return np.asarray(self.ground.plane.local(self.ground.position)[:, :2].mean(axis=0))

    @cached_property
    def size(self) -> float:
        """The electrodes' RMS distance from their middle, in metres."""
        local = self.ground.plane.local(self.ground.position) - np.r_[self.middle, 0]
        return math.sqrt(np.mean(np.sum(local**2, axis=1)))

    def contrast(self, gain: float = 0) -> float:
        """Return the ratio of a sheet's strength to its aperture."""
        ratio = self.fluid / (self.ground.conductivity * math.exp(gain))
        return max((ratio if self.ground.conducts else 1 / ratio) - 1, 1e-9)

    def prior(self, gaussians: int, is_lobed: bool = False) -> GaussianPrior:
        """Return the prior, which is scaled to the array and centred on an aperture that the array resolves well."""
        size, ln_aperture = self.size, math.log(SEEN_APERTURE * self.size / self.contrast())
        outline = [(0, size), (0, size), (math.log(RADIUS * size), 1), (0, ELONGATION_STD), (0, ELONGATION_STD)]
        bump = [(0, size), (0, size), (math.log(BUMP_WIDTH * size), 0.5), (ln_aperture, 2)]
        beliefs = [(0, self.gain_std), *outline, (ln_aperture, LN_APERTURE_STD), *bump * gaussians]
        mean, std = np.array(beliefs + [(0, LOBE_STD)] * 2 * len(LOBES) * is_lobed).T.copy()
        return GaussianPrior(mean, std)

    def respond(self, parameters: Floats, degree: int) -> tuple[Floats, Floats]:
        """Return the predicted readings (n,) in ohms and their Jacobian (n, parameters)."""
        nodes, is_lobed = disc_of(degree, self.ground.conducts).nodes, bool(lobes_in(parameters).size)
        steps = STEP * self.prior(len(gaussians_in(parameters)), is_lobed).std

        def shape(values: Floats) -> tuple[Ellipse, Floats]:
            ellipse = envelope_of(values)
            strength = self.contrast(values[GAIN]) * aperture_at(values, ellipse.points(nodes))
            if is_lobed:
                beyond = ENVELOPE * np.hypot(*nodes.T) / swelling(values, nodes) - 1
                strength *= np.exp(-np.minimum(np.logaddexp(0, beyond / EDGE + FADED), FAINTEST))
            return ellipse, strength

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

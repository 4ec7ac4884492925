"""The flat circles from which the fit of a fracture's history starts."""

import math

import numpy as np

from inversion.bayes import GaussianPrior, best_mode
from inversion.bayes.chain import ChainValues
from inversion.bayes.mode import ROUGH
from inversion.common.arrays import Floats, Integers, evenly_chosen
from inversion.experiment import Experiment
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.fracture.model import ANGLES, CORRECTIONS, LINK_SIZE, RADIUS, Observations
from inversion.methods.fronts.inference import Assumptions, problem_of
from inversion.methods.fronts.method import fit_picks
from inversion.methods.fronts.models import M2
from inversion.methods.fronts.steep import PLANES
from inversion.physics.fastest_paths import fastest_paths
from inversion.physics.front import AZIMUTH, CENTRE, DIP, PlanarFront
from inversion.physics.surface import DEGREES, Surface

SAMPLED_LINKS, SAMPLED_PICKS = 3, 150
"""The plane is sought in so many sequences, with at most so many picks of each."""
SCANNED_RADII, SCANNED_PICKS = np.geomspace(0.03, 1.3, 32), 40
"""Each link's radius is scanned over these shares of the array's reach, with at most so many picks."""
NEAR_THE_CENTRE = 0.3
"""The notch is the origin if it lies within this share of the first front's radius from the centre."""
STARTING_RADII = (0.2, 0.6)
"""A circle's search starts at these shares of the array's reach."""


def _array_reach(observed: Observations, centre: Floats) -> float:
    return float(np.median(np.linalg.norm(np.r_[observed.rays.sources, observed.rays.receivers] - centre, axis=1)))


def _some_picks(observed: Observations, link: int, most: int) -> Integers:
    first, last = observed.bounds[link : link + 2]
    return np.asarray(first + evenly_chosen(last - first, most))


def _best_circle(observed: Observations, link: int, prior: GaussianPrior) -> PlanarFront:
    """Return the circle that fits a link's picks best, in any plane that the prior allows."""
    reach, rows = _array_reach(observed, prior.mean[CENTRE]), _some_picks(observed, link, SAMPLED_PICKS)
    planes = [prior.mean[[DIP, AZIMUTH]], *PLANES]
    starts = [np.r_[math.log(share * reach), prior.mean[CENTRE], plane] for plane in planes for share in STARTING_RADII]
    problem = problem_of(M2, observed.rays[rows], observed.times[rows], Assumptions(prior, 3.0))
    return PlanarFront((M2.embedding @ best_mode(problem, starts, ROUGH).parameters)[: AZIMUTH + 1])


def flat_fronts(
    observed: Observations, experiment: Experiment, search: AutopickSettings, found: dict[int, PlanarFront]
) -> list[PlanarFront]:
    """Return the best flat fronts of an early, a middle and a late sequence, as `autopick` would fit them.

    `found` holds the rough fronts that a search of the waveforms has given, by sequence.
    """
    counts = np.diff(observed.bounds) * (observed.links.front == observed.links.front[0])
    well_picked, fronts = np.flatnonzero(counts >= np.median(counts[counts > 0]) / 2), []
    for link in np.unique(np.quantile(well_picked, np.linspace(0, 1, SAMPLED_LINKS), method="nearest")):
        rough = found.get(observed.links.sequence[link]) or _best_circle(observed, link, search.prior(experiment.notch))
        rows = np.arange(*observed.bounds[link : link + 2])
        fits = fit_picks(experiment, search, observed.picks[rows], observed.rays[rows], rough)
        fronts.append(max(fits, key=lambda fit: fit.log_evidence).front)
    return fronts


def _plain_axes(normal: Floats) -> Floats:
    """Return the axes (3, 3) of a plane that lie nearest to the specimen's, so that an angle on it is easy to read."""
    first, second = np.delete(np.eye(3), np.abs(normal).argmax(), axis=0)
    normal = normal * np.sign(normal @ np.cross(first, second))
    first = (first - normal * (first @ normal)) / math.sqrt(1 - (first @ normal) ** 2)
    return np.column_stack([first, np.cross(normal, first), normal])


def base_surface(fronts: list[PlanarFront], notch: Floats) -> Surface:
    """Return the flat surface that suits some planar fronts, which come in order of time.

    Every front must surround its origin. That is the notch, or else the centre of the earliest fronts.
    """
    normals = np.array([front.normal for front in fronts])
    typical = fronts[np.abs(normals @ normals.T).sum(axis=1).argmax()]
    earliest = np.median([front.centre for front in fronts[: math.ceil(len(fronts) / 3)]], axis=0)
    origin, at_notch = (each - typical.normal * typical.local(each)[2] for each in (earliest, notch))
    if np.linalg.norm(at_notch - origin) < NEAR_THE_CENTRE * fronts[0].radius:
        origin = at_notch
    reach = max(front.semi_axes.max() + float(np.linalg.norm(front.centre - origin)) for front in fronts)
    return Surface(origin, _plain_axes(typical.normal), reach, np.zeros(len(DEGREES)))


def scanned_start(observed: Observations, base: Surface) -> ChainValues:
    """Return the circles about the origin that best fit each link's picks."""
    radii, links = SCANNED_RADII * _array_reach(observed, base.origin), np.zeros((len(observed.links), LINK_SIZE))
    rims = base.points(ANGLES[::4], radii[:, None])
    for link in range(len(links)):
        rows = np.tile(_some_picks(observed, link, SCANNED_PICKS), (len(radii), 1))
        times = fastest_paths(observed.rays[rows.ravel()], rims, np.repeat(np.arange(len(radii)), rows.shape[1]))[1]
        misfits = np.median(np.abs(observed.times[rows] - times.reshape(rows.shape)), axis=1)
        links[link, RADIUS] = radii[misfits.argmin()]
    return ChainValues(links, np.zeros(CORRECTIONS.stop))

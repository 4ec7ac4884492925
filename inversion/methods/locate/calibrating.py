"""The fit of Vp, the layers and the sensors' delays to the known breaks and the clearest events together.

Each round locates those events, and fits the rock to the part of their residuals that no move of them could explain.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import robust_std
from inversion.experiment import Experiment
from inversion.methods.locate.large_arrays import for_all_sensors, sensors_for_joint_fit
from inversion.methods.locate.locating import MOST_FITTED_TOGETHER, Solutions, Timing, locate
from inversion.methods.locate.network import SLOWEST, Network
from inversion.methods.locate.onsets import Onsets
from inversion.methods.locate.settings import LocateSettings
from inversion.physics.medium import Medium, layers_in
from inversion.physics.slowing import Slowing
from inversion.signals.anisotropy import ISOTROPIC, STATED, Anisotropy, RockFits, direction_terms

MOST_EVENTS, ROUNDS, FEWEST_SPARE = 200, 4, 20
"""The fit uses at most so many events and rounds, and needs so many picks beyond the events' own unknowns."""
TRIED_SPEEDS, UNKNOWN_VP = np.geomspace(1500, 7500, 12), 0.3
"""If no Vp is known, these are tried first. The prior of ln Vp about the best has this standard deviation."""
DELAY_SHARE, PATH_SHARE, UNEVEN = 0.004, 0.002, 0.008
"""These three standard deviations are shares of the travel time.

The first is the prior of a sensor's delay, which includes the error of its position. The second is the error of a
single path. The third is the variation with direction that isotropic rock is allowed, because a source's radiation
pattern moves the picks.
"""
WITH_BREAKS = 4
"""With known breaks, the prior of the delays is this many times wider. Breaks measure delays far better than events."""
REFUTED = 2.0
"""If the fit moves Vp by this many prior standard deviations, the first Vp is taken as wrong and its
prior is widened.
"""
LEAST_SLOWING = 0.005
"""The surveys' change of the rock is followed if it exceeds this share. A smaller one is within PATH_SHARE's reach."""
LAYERS_SHOWN = 30.0
"""Layered rock is tried if the residuals' dependence on direction has a χ² above this."""


@dataclass(frozen=True)
class Calibrated:
    """The result of the calibration."""

    timing: Timing
    anisotropy: Anisotropy | None
    source: str
    """Where the first Vp came from: `stated`, `active survey` or `unknown`."""
    events: int
    """The number of events that were fitted, or 0 if there was no fit."""


def first_timing(experiment: Experiment, settings: LocateSettings, onsets: Onsets, network: Network) -> Calibrated:
    """Return the timing before any fit. The active survey's medium is preferred to the stated one."""
    medium, vp_std, source = Medium.stated(experiment), settings.vp_std, "stated"
    if (
        survey := experiment.results.get("velocities", {}).get("calibration")
    ) is not None and "anisotropy" not in survey:
        row = survey.iloc[0]
        if row["vp_std_m_s"] < vp_std * row["vp_m_s"] or (math.isnan(medium.vp) and row["vp_m_s"] > 0):
            medium = replace(medium, vp=row["vp_m_s"], layering=layers_in(row, experiment))
            vp_std, source = row["vp_std_m_s"] / row["vp_m_s"], "active survey"

    changes = experiment.results.get("velocities", {}).get("changes")
    slowing = Slowing.in_table(changes)
    slowing = slowing if slowing and np.abs(slowing.components).max() > LEAST_SLOWING else None

    def timing(vp: float, share: float) -> Timing:
        across = network.crossing * (experiment.rock.vp or SLOWEST) / vp
        variances = (
            np.r_[np.full(len(network), DELAY_SHARE * across * (WITH_BREAKS if experiment.breaks else 1)), vp_std] ** 2
        )
        return Timing(replace(medium, vp=vp), np.zeros(len(network)), 1.0, share, np.diag(variances), slowing)

    if not math.isnan(medium.vp):
        return Calibrated(timing(medium.vp, PATH_SHARE), None, source, 0)
    clearest, vp_std = _clearest(onsets, experiment), UNKNOWN_VP

    def misfit(vp: float) -> float:
        residuals = locate(clearest, network, timing(vp, 0.02), experiment.breaks).residuals
        return float(np.median(np.abs(residuals[np.isfinite(residuals)]))) if np.isfinite(residuals).any() else 0

    return Calibrated(timing(min(TRIED_SPEEDS.tolist(), key=misfit), 5 * PATH_SHARE), None, "unknown", 0)


def _clearest(onsets: Onsets, experiment: Experiment) -> Onsets:
    """Return the known breaks, and some of the events with the most picks from all through the test."""
    counts = np.isfinite(onsets.time).sum(axis=1)
    known = np.isin(onsets.event, experiment.breaks.event if experiment.breaks else [])
    rows = np.flatnonzero(~known & (counts >= max(np.quantile(counts, 0.3) if len(counts) else 0, 5)))
    return onsets[np.sort(np.r_[np.flatnonzero(known)[:MOST_EVENTS], rows[:: len(rows) // MOST_EVENTS + 1]])]


def _reduction(found: Solutions, used: Booleans) -> Callable[[Floats], Floats]:
    """Return a function from values (used picks, ...) to weighted combinations that the events' unknowns
    cannot affect.
    """
    roots = np.sqrt(found.weights) * used
    is_free = np.column_stack([found.network.are_free(found.spreads), np.ones(len(used))])
    design = found.jacobian * roots[..., None] * is_free[:, None]
    basis, sizes, _ = np.linalg.svd(
        design / (np.linalg.norm(design, axis=1, keepdims=True) + 1e-300), full_matrices=False
    )
    basis *= (sizes > 1e-6)[:, None]
    shares, combinations = np.linalg.eigh(used[:, None] * np.eye(used.shape[1]) - basis @ basis.transpose(0, 2, 1))
    weighted, kept = combinations.transpose(0, 2, 1) * roots[:, None], shares > 0.5

    def reduced(values: Floats) -> Floats:
        full = np.zeros((*used.shape, values.size // len(values)))
        full[used] = values.reshape(len(values), -1)
        return np.asarray((weighted @ full)[kept].reshape(-1, *values.shape[1:]))

    return reduced


def calibrate(experiment: Experiment, settings: LocateSettings, onsets: Onsets, network: Network) -> Calibrated:
    """Return the timing fitted to the picks. A large array is fitted on some of its sensors first."""
    first, onsets = first_timing(experiment, settings, onsets, network), _clearest(onsets, experiment)
    if len(network) <= MOST_FITTED_TOGETHER:
        return _fitted_jointly(experiment, settings, onsets, network, first)
    chosen = sensors_for_joint_fit(onsets, network)
    some = replace(first, timing=first.timing.of_sensors(chosen))
    found = _fitted_jointly(experiment, settings, onsets.of_sensors(chosen), network.of_sensors(chosen), some)
    timing = for_all_sensors(found.timing, chosen, first.timing, onsets, network, experiment.breaks)
    return replace(found, timing=timing)


def _fitted_jointly(
    experiment: Experiment, settings: LocateSettings, onsets: Onsets, network: Network, first: Calibrated
) -> Calibrated:
    found = _fitted(experiment, settings, onsets, network, first)
    medium, prior = found.timing.medium, first.timing.covariance.copy()
    if abs(math.log(medium.vp / first.timing.medium.vp)) < REFUTED * math.sqrt(prior[-1, -1]):
        return found
    prior[-1, -1] = UNKNOWN_VP**2
    freed = replace(first.timing, medium=replace(first.timing.medium, vp=medium.vp), covariance=prior)
    return _fitted(experiment, settings, onsets, network, replace(first, timing=freed))


def _fitted(
    experiment: Experiment, settings: LocateSettings, onsets: Onsets, network: Network, first: Calibrated
) -> Calibrated:
    timing, found, anisotropy = first.timing, None, None
    for _ in range(ROUNDS):
        found = locate(onsets, network, timing, experiment.breaks, found)
        used = (
            np.isfinite(found.errors)
            & (found.agreeing.sum(axis=1) >= np.maximum(np.isfinite(found.errors).sum(axis=1) / 2, 4))[:, None]
        )
        if not used.any() or len((reduced := _reduction(found, used))(np.ones(used.sum()))) < FEWEST_SPARE:
            timing = replace(timing, scale=2 * timing.scale) if 2 * used.sum() < used.size else timing
            continue
        if settings.calibration == "joint":
            timing, anisotropy = _refitted(experiment, first, found, used, reduced, anisotropy is not None)
        timing = _rescaled(timing, locate(onsets, network, timing, experiment.breaks, found), used)
    return replace(
        first, timing=timing, anisotropy=anisotropy, events=len(onsets) * (timing.medium is not first.timing.medium)
    )


def _refitted(
    experiment: Experiment, first: Calibrated, found: Solutions, used: Booleans, reduced: Callable[[Floats], Floats],
    tries_layers: bool,
) -> tuple[Timing, Anisotropy | None]:  # fmt: skip
    timing, prior, sensor = found.timing, np.sqrt(np.diag(first.timing.covariance)), np.nonzero(used)[1]
    paths, travel = (found.points[:, None, :3] - found.network.position)[used], found.travel[used]
    times = found.residuals[used] + travel + timing.delays[sensor]
    delays = np.eye(used.shape[1])[sensor] * prior[:-1]
    uneven = direction_terms(paths, 4) - direction_terms(paths, 4).mean(axis=0)
    shared = np.hstack([delays, UNEVEN * uneven * travel[:, None]])
    fits = RockFits(times, paths, shared, 1 / first.timing.medium.vp, 0.0, 1.0, reduced=reduced, vp_std=prior[-1])
    anisotropy, layers = None, first.timing.medium.layering
    if first.source != "active survey" and (tries_layers or fits.directional_misfit() > LAYERS_SHOWN):
        anisotropy = fits.compare(experiment)
    rock = anisotropy.chosen if anisotropy else fits.fit(STATED if layers else ISOTROPIC, layers)
    medium = replace(timing.medium, vp=rock.vp, layering=rock.layering)
    design = reduced(np.column_stack([delays, -travel * prior[-1]]))
    covariance = np.linalg.inv(design.T @ design + np.eye(len(prior)))
    covariance[-1, -1] = max(covariance[-1, -1], (rock.std["ln_vp"] / prior[-1]) ** 2)  # It trades with the layers.
    own = design[:, :-1]
    left = np.linalg.solve(
        own.T @ own + np.eye(len(prior) - 1), own.T @ reduced(times - medium.times(0 * paths, paths))
    )
    return replace(
        timing, medium=medium, delays=left * prior[:-1], covariance=covariance * np.outer(prior, prior)
    ), anisotropy


def _rescaled(timing: Timing, found: Solutions, used: Booleans) -> Timing:
    """Return the timing with its errors scaled to match the residuals, allowing for the events' own unknowns."""
    errors = found.errors[used]
    unknowns = (1 + (found.network.are_free(found.spreads)).sum(axis=1)) @ used.any(axis=1)
    factor = max(robust_std(errors) * len(errors) / max(len(errors) - unknowns, 1), 0.3)
    return replace(timing, scale=timing.scale * factor, path_share=timing.path_share * factor)

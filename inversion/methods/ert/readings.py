"""The readings to invert. Each set of four electrodes appears once, with an error and with its baseline reading."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.spatial import KDTree

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.problems import InputError, Problem
from inversion.common.statistics import robust_std
from inversion.experiment import REMOTE, Survey
from inversion.methods.ert.settings import ErtSettings
from inversion.methods.ert.space import four_point, uniform_poles

FEWEST_RECIPROCALS, FEWEST_READINGS = 20, 30
FLOOR, LEAST_SHARE = 1e-3, 1e-3
SAME_PLACE = 1e-3
"""Two electrodes within this share of the array's size are the same electrode."""


@dataclass(frozen=True)
class Readings:
    """Transfer resistances and their errors, in ohms."""

    electrodes: Integers
    """The electrodes (n, 4) of each reading. Each pair is in falling order, and so are the two pairs."""
    resistance: Floats
    error: Floats
    errors_from: str
    baseline: Floats | None = None
    baseline_error: Floats | None = None

    @property
    def total_error(self) -> Floats:
        """The error of each reading's change from the baseline."""
        return self.error if self.baseline_error is None else np.hypot(self.error, self.baseline_error)

    def usual_size(self, change: Floats) -> Floats:
        """Return the usual change on each reading's two pairs. A change that cancels by chance has no smaller error."""
        pairs = np.unique(self.electrodes.reshape(-1, 2), axis=0, return_inverse=True)[1].ravel()
        sizes = np.bincount(pairs, np.repeat(np.abs(change), 2)) / np.bincount(pairs)
        return np.asarray(np.hypot(change, np.sqrt(sizes[pairs].reshape(-1, 2).prod(axis=1))))


def _ordered(electrodes: Integers) -> tuple[Integers, Floats, Integers]:
    """Return the electrodes in standard order, the sign that this gives each reading, and whether its pairs swapped."""
    pairs = electrodes.reshape(-1, 2, 2)
    sign = np.sign(pairs[:, :, 0] - pairs[:, :, 1]).prod(axis=1)
    pairs = -np.sort(-pairs, axis=2)
    swapped = pairs[:, 0, 0] < pairs[:, 1, 0]
    return (
        np.where(swapped[:, None, None], pairs[:, ::-1], pairs).reshape(-1, 4),
        sign.astype(float),
        swapped.astype(np.int64),
    )


def readings_of(survey: Survey, settings: ErtSettings, surface: float, name: str = "survey") -> Readings:
    """Return a survey's readings with their errors. Repeats and reciprocals are averaged."""
    value = survey.value
    if survey.apparent.any():
        value = np.where(
            survey.apparent, value * four_point(uniform_poles(survey.position, surface), survey.electrodes), value
        )
    ordered, sign, side = _ordered(survey.electrodes)
    electrodes, group, counts = np.unique(ordered, axis=0, return_inverse=True, return_counts=True)
    value, group = sign * value, group.ravel()
    resistance = np.bincount(group, value) / counts
    tallies, totals = (np.bincount(2 * group + side, each, 2 * len(counts)).reshape(-1, 2) for each in (None, value))
    both = np.asarray(tallies.all(axis=1))
    offered = {
        "file": np.isfinite(survey.error).any(),
        "reciprocals": both.sum() >= FEWEST_RECIPROCALS,
        "setting": True,
    }
    source = next(each for each in offered if offered[each]) if settings.errors == "best" else settings.errors
    if not offered[source]:
        lack = "errors" if source == "file" else f"{FEWEST_RECIPROCALS} reciprocal readings"
        raise InputError(Problem(f"The {name} does not have {lack}. Set errors=setting and error_percent."))
    error = settings.error * np.abs(resistance)
    if source == "file":
        shares = np.where(np.isfinite(survey.error), survey.error, np.nanmedian(survey.error))
        error = np.sqrt(np.bincount(group, shares**2) / counts) * np.abs(resistance)
    elif source == "reciprocals":
        error = _error_model(np.abs(resistance), both, np.diff(totals[both] / tallies[both]).ravel() / 2**0.5)
    floor = FLOOR * float(np.median(np.abs(resistance))) if settings.error_floor is None else settings.error_floor
    error = np.hypot(error, floor) / np.sqrt(tallies.astype(bool).sum(axis=1))
    is_usable = error > 0
    return Readings(electrodes[is_usable], resistance[is_usable], error[is_usable], source)


def _error_model(sizes: Floats, paired: Booleans, errors: Floats) -> Floats:
    """Return errors a + b |R| fitted to the typical error in bins of size, since one pair says little about its own."""
    bins = np.array_split(np.argsort(sizes[paired]), min(len(errors) // 10, 12))
    middles, typical = np.array([(np.median(sizes[paired][rows]), robust_std(errors[rows])) for rows in bins]).T
    typical = np.maximum(typical, LEAST_SHARE * middles) + 1e-300
    constant, share = optimize.nnls(np.column_stack([1 / typical, middles / typical]), np.ones(len(bins)))[0]
    shape = constant + share * sizes
    spread = robust_std(errors / np.maximum(shape[paired], 1e-300))
    return np.asarray(np.maximum(spread * shape, LEAST_SHARE * sizes))


def joined(survey: Survey, baseline: Survey | None, settings: ErtSettings, surface: float) -> Readings:
    """Return the readings that both surveys have. Electrodes are matched by position, whatever their numbers."""
    now = readings_of(survey, settings, surface)
    if baseline is not None:
        gaps, nearest = KDTree(survey.position).query(baseline.position)
        unknown = len(survey.position) + np.arange(len(gaps))
        places = np.where(gaps <= SAME_PLACE * np.ptp(survey.position, axis=0).max(), nearest, unknown)
        renumbered = replace(
            baseline,
            electrodes=np.r_[places, REMOTE][baseline.electrodes],
            position=np.vstack([survey.position, baseline.position]),
        )
        before = readings_of(renumbered, settings, surface, "baseline")
        digits = (2 * len(renumbered.position)) ** np.arange(4)
        _, mine, theirs = np.intersect1d(
            (now.electrodes + 1) @ digits, (before.electrodes + 1) @ digits, return_indices=True
        )
        now = Readings(
            now.electrodes[mine],
            now.resistance[mine],
            now.error[mine],
            now.errors_from,
            before.resistance[theirs],
            before.error[theirs],
        )
    if len(now.resistance) < FEWEST_READINGS:
        shared = "The survey has" if baseline is None else "The survey and its baseline share"
        raise InputError(
            Problem(
                f"{shared} {len(now.resistance)} distinct readings, and a fit needs {FEWEST_READINGS}. Check "
                "the electrodes’ positions."
            )
        )
    return now


def uniform_conductivity(unit_response: Floats, resistance: Floats) -> float:
    """Return the conductivity in S/m from the median apparent resistivity of the stronger half of the readings."""
    strong = np.abs(unit_response) >= np.median(np.abs(unit_response))
    apparent = float(np.median(resistance[strong] / unit_response[strong])) if unit_response[strong].all() else 0.0
    if not apparent > 0:
        raise InputError(
            Problem(
                "Most readings have the opposite sign to uniform rock’s. Check the order of the electrodes and "
                "their positions."
            )
        )
    return 1 / apparent

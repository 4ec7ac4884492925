"""The events' sources: their magnitudes, and their moment tensors from the first swings of the P waves."""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import known_medians
from inversion.methods.locate.network import Network
from inversion.signals.anisotropy import direction_terms

FEWEST_SWINGS, WORST_CONDITION, WORST_MISFIT = 8, 60.0, 0.5
"""A tensor needs so many swings, a condition number below the second, and a relative misfit below the third."""
GRAZING = 0.25
"""The least cosine of incidence. At a flatter angle a sensor records the surface waves of its face."""
SWING_ERROR, REWEIGHTINGS = 0.15, 3
"""The usual error of a swing as a share of the event's RMS swing, and the rounds that down-weight wrong swings."""
GAIN_EVENTS, GAIN_ROUNDS, MOST_GAIN_EVENTS = 20, 6, 500
SHARE_FLOOR = 0.03
"""The least standard deviation of the isotropic share. The gains and the free surface bias every event alike."""
TYPE_FROM = 0.2
"""An isotropic share beyond this, either way, makes a source tensile or closing."""
TENSILE, SHEAR, CLOSING = "tensile", "shear", "closing"
COMPONENTS = ("xx", "xy", "xz", "yy", "yz", "zz")
_TO_TENSOR = np.array([1, 0.5**0.5, 0.5**0.5, 1, 0.5**0.5, 1])
_TRACE = np.array([1.0, 0, 0, 1, 0, 1])


@dataclass(frozen=True)
class _Tensors:
    terms: Floats
    """The tensors (events, 6) as coefficients of `direction_terms` of order two. They are NaN if undetermined."""
    trace_std: Floats
    misfit: Floats
    predicted: Floats


def _fit(design: Floats, swings: Floats) -> _Tensors:
    """Fit tensors to `swings` (events, sensors), which are reduced to one metre and normal incidence, or are NaN."""
    heard, data = np.isfinite(swings), np.nan_to_num(swings)
    counts = heard.sum(axis=1)
    size = np.sqrt(np.sum(data**2, axis=1) / np.maximum(counts, 1)) + 1e-300
    weights = heard.astype(float)
    for _ in range(REWEIGHTINGS):
        weighted = design.transpose(0, 2, 1) * weights[:, None]
        inverse = np.linalg.inv(weighted @ design + 1e-9 * np.eye(6))
        terms = (inverse @ (weighted @ data[..., None]))[..., 0]
        predicted = (design @ terms[..., None])[..., 0]
        errors = (data - predicted) * heard / size[:, None]
        weights = heard / (1 + (errors / (2 * SWING_ERROR)) ** 2)
    misfit = np.sqrt(np.sum(weights * errors**2, axis=1) / np.maximum(counts - 6, 1))
    condition = np.sqrt(np.trace(inverse, axis1=1, axis2=2) * counts)
    is_fixed = (counts >= FEWEST_SWINGS) & (condition < WORST_CONDITION) & (misfit < WORST_MISFIT)
    trace_std = np.maximum(misfit, SWING_ERROR / 2) * size * np.sqrt(np.abs(inverse @ _TRACE @ _TRACE))
    return _Tensors(
        np.where(is_fixed[:, None], terms, np.nan), trace_std, misfit, np.where(is_fixed[:, None], predicted, np.nan)
    )


def _gains(design: Floats, swings: Floats) -> Floats:
    """Return each sensor's gain relative to the others. It is negative for a sensor that is wired in reverse."""
    gains, every = np.ones(swings.shape[1]), len(swings) // MOST_GAIN_EVENTS + 1
    design, swings = design[::every], swings[::every]
    for _ in range(GAIN_ROUNDS):
        predicted = _fit(design, swings / gains).predicted
        with np.errstate(invalid="ignore", divide="ignore"):
            is_loud = np.abs(predicted) > 0.5 * np.sqrt(np.mean(predicted**2, axis=1, keepdims=True))
            ratios = np.where(is_loud, swings / predicted, np.nan)
        found = np.where(np.isfinite(ratios).sum(axis=0) >= GAIN_EVENTS, known_medians(ratios, 0), gains)
        gains = np.copysign(np.clip(np.abs(found) / np.median(np.abs(found)), 0.05, 20), found)
    return gains


def source_columns(
    places: Floats, amplitudes: Floats, network: Network, *, are_signed: bool
) -> tuple[dict[str, Floats], Floats]:
    """Return the source columns for events (n, 3) with first swings (n, sensors), and the sensors' gains."""
    paths = network.position - np.nan_to_num(places)[:, None]
    apart = np.linalg.norm(paths, axis=2) + 1e-9
    cosines, design = np.vecdot(paths, network.normal) / apart, direction_terms(paths, 2)
    reduced = amplitudes * apart / np.copysign(np.maximum(np.abs(cosines), GRAZING), cosines)
    swings = np.where((np.abs(cosines) > GRAZING) & are_signed, reduced, np.nan)
    gains = _gains(design, swings)
    fit, heard = _fit(design, swings / gains), np.isfinite(reduced).sum(axis=1)
    # Without a tensor, the swings' RMS stands for the moment, scaled as it is in the events that have one.
    size = np.sqrt(np.nansum((reduced / gains) ** 2, axis=1) / np.where(heard, heard, np.nan))
    moment = np.linalg.norm(fit.terms, axis=1) / math.sqrt(2)
    has_tensor = np.isfinite(moment)
    moment = np.where(has_tensor, moment, size * (np.median((moment / size)[has_tensor]) if has_tensor.any() else 2))
    components = fit.terms * _TO_TENSOR
    low, middle, high = np.linalg.eigvalsh(np.nan_to_num(components)[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]).T
    # Vavryčuk's (2015) decomposition.
    isotropic, clvd = (low + middle + high) / 3, 2 / 3 * (high + low - 2 * middle)
    couple = (high - low - np.abs(high + low - 2 * middle)) / 2
    total = np.where(has_tensor, np.abs(isotropic) + np.abs(clvd) + couple, np.nan)
    with np.errstate(divide="ignore"):
        magnitude = np.where(moment > 0, 2 / 3 * np.log10(moment), np.nan)
    columns = {
        "magnitude": magnitude,
        "isotropic_share": isotropic / total,
        "isotropic_share_std": np.hypot(fit.trace_std / 3 / total, SHARE_FLOOR),
        "clvd_share": clvd / total,
        "double_couple_share": couple / total,
        "tensor_misfit": np.where(has_tensor, fit.misfit, np.nan),
        **{f"m{name}": components[:, index] / moment for index, name in enumerate(COMPONENTS)},
    }
    return columns, gains


def source_types(isotropic: Floats, std: Floats) -> np.ndarray:
    """Return each event's type. It is empty if there is no tensor, or if the isotropic share is too uncertain."""
    is_clear: Booleans = std < TYPE_FROM
    return np.select([~is_clear, isotropic > TYPE_FROM, isotropic < -TYPE_FROM], ["", TENSILE, CLOSING], SHEAR)

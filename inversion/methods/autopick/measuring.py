"""Turning a front's peaks into picks.

A pick's time is on its trace's own clock, and its calibration is kept beside it.
"""

import math
from typing import Any

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.experiment import Phase, Picks
from inversion.experiment.acoustic import LAYERS
from inversion.methods.autopick.evidence import against_chance
from inversion.methods.autopick.locating import WINDOW, Located
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.peaks import FOOT, Peaks
from inversion.physics.fastest_paths import diffraction_times
from inversion.physics.medium import layer_columns
from inversion.signals.alignment import Clock
from inversion.signals.anisotropy import STATED
from inversion.signals.calibration import Calibration

HALF_QUALITY_SNR = 12.5
"""A peak of five standard deviations of the noise has this signal-to-noise ratio, and a quality of one half."""
PLENTY = 100
"""With so many PdP picks, converted waves would add more error through Vs than they would remove."""
CONVERTED: tuple[Phase, ...] = ("PdS", "SdP")
CONVERTED_EVIDENCE, CONVERTED_BIAS = 10.0, 0.1
"""A converted phase is picked if it has this evidence, and lies within this share of a period of its prediction."""
SHAPELY_SNR, FEWEST_SHAPELY = 100, 30
"""The rise time is measured on picks above this signal-to-noise ratio, if there are at least so many."""
USUAL_RISE, BROAD_RISE = 0.97, 1.02
"""These are rise times relative to a Gaussian pulse's. Simulated single diffractions gave 0.90 to 1.01."""
LEAST_CONTRAST = 4
"""The least contrast of a converted arrival, which comes within the coda of the P waves."""


def calibration_columns(calibration: Calibration, corrections: Floats, blur: float = 0.0) -> dict[str, Floats]:
    """Return the calibration columns of picks. A value that was stated rather than measured is NaN."""
    values = {
        "delay": calibration.delay if calibration.shaping else math.nan,
        "delay_std": math.hypot(calibration.delay_std, blur),
        "vp": calibration.medium.vp if math.isfinite(calibration.vp_std) else math.nan,
    } | _measured_layers(calibration)
    return {"correction": corrections} | {name: np.full(len(corrections), value) for name, value in values.items()}


def _measured_layers(calibration: Calibration) -> dict[str, float]:
    found = calibration.anisotropy
    # Isotropic rock is worth recording only against layers that the experiment states.
    if not found or not (found.chosen.layering or found.candidates[0].name == STATED):
        return dict.fromkeys(LAYERS, math.nan)
    doubt = max(found.chosen.directional_std, found.candidates[-1].directional_std)
    return dict(zip(LAYERS, [*layer_columns(found.chosen.layering).values(), doubt], strict=True))


def gaussian_rise(calibration: Calibration) -> float:
    """Return the rise time in seconds of a Gaussian envelope that is as wide as the shaped pulse's."""
    return calibration.pulse_width * math.sqrt(-math.log(FOOT))


def broadening(pairs: PickablePairs, peaks: Peaks, found: Located[Any]) -> float:
    """Return by how many seconds, in quadrature, the clearest picks rise more slowly than a single arrival; or zero.

    Two fronts within about a wavelength give one broad peak that lies between their times.
    """
    rows, places = found.rows, found.places
    clear = (peaks.snr[rows, places] > SHAPELY_SNR) & ~found.predicted.inside[rows]
    if pairs.calibration.shaping is None or clear.sum() < FEWEST_SHAPELY:
        return 0.0
    usual = gaussian_rise(pairs.calibration)
    ratio = float(np.median(peaks.rise[rows, places][clear])) / usual
    return usual * math.sqrt(ratio**2 - USUAL_RISE**2) if ratio > BROAD_RISE else 0.0


def picks_of_front(
    pairs: PickablePairs,
    peaks: Peaks,
    clock: Clock,
    found: Located[Any],
    phases: tuple[Phase, ...],
    which: tuple[int, str],
) -> Picks:
    """Return the picks of a located front in the wanted phases. `which` is the sequence and the front's name."""

    def picks(phase: Phase, rows: Integers, places: Integers, predicted: Floats) -> Picks:
        count, snr, travel = len(rows), peaks.snr[rows, places], peaks.times[rows, places]
        lag = clock.lag(pairs.source[rows], travel + pairs.delay[rows]) + peaks.held_up[rows]
        agreement = np.exp(-0.5 * (4 * (travel - predicted[rows]) / pairs.period) ** 2)
        return Picks(
            sequence=np.full(count, which[0]),
            source=pairs.source[rows] + 1,
            receiver=pairs.receiver[rows] + 1,
            front=np.full(count, which[1]),
            phase=np.full(count, phase),
            time=travel + pairs.delay[rows] + lag,
            automatic=np.ones(count, bool),
            quality=(snr / (snr + HALF_QUALITY_SNR) * agreement).round(3),
            **calibration_columns(pairs.calibration, pairs.delay[rows] - pairs.calibration.delay + lag, blur),
        )

    blur = broadening(pairs, peaks, found)
    parts = [picks("PdP", found.rows, found.places, found.predicted.times)] if "PdP" in phases else []
    # In layered rock an S wave splits in two, and nothing tells which of them a peak is.
    if (len(found.rows) < PLENTY or not parts) and math.isfinite(pairs.medium.vs) and not pairs.medium.layering:
        for phase in (each for each in CONVERTED if each in phases):
            predicted = diffraction_times(pairs.rays_of(phase), found.front)
            usable = found.predicted.clear & (predicted > found.predicted.times + 2 * pairs.period)
            rows, places = peaks.nearest(predicted, usable, WINDOW * pairs.period, LEAST_CONTRAST)
            clear = peaks.contrast[rows, places] > LEAST_CONTRAST
            rows, places = rows[clear], places[clear]
            if (
                against_chance(peaks, predicted, pairs.period)[usable].sum() > CONVERTED_EVIDENCE
                and len(rows)
                and abs(np.median(peaks.times[rows, places] - predicted[rows])) < CONVERTED_BIAS * pairs.period
            ):
                parts.append(picks(phase, rows, places, predicted))
    joined = Picks.joined([Picks.none(), *parts])
    return joined[joined.order()]

"""The velocity against angle, for a core that is turned between two transducers that face each other.

Each angle has one trace. All are picked alone, and then again near a smooth curve through those first picks.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.problems import InputError, Problem
from inversion.common.statistics import robust_std
from inversion.experiment import Experiment
from inversion.experiment.waveforms import Traces
from inversion.signals import survey
from inversion.signals.filters import smoothed
from inversion.signals.gather import centred, recorded_pairs

FEWEST_ANGLES = 8
SMOOTHING = 0.006
"""A trace is smoothed over this share of the earliest possible travel time, which hardly moves an onset."""
LOUD = 0.5
"""The first arrival comes before the trace reaches this share of its largest swing."""
REACH, EARLIER_ROUNDS, CLEARLY_LOUDER = 0.12, 6, 3.0
"""The second pick lies within this share of the travel time from the curve. An earlier onset is sought so many times,
and counts if the trace after it has this multiple of the RMS before it.
"""
OUTLIER, RESOLUTION = 3.5, 0.002
"""A pick so many standard deviations from the curve is left out. The least scatter is this share of the velocity."""


@dataclass(frozen=True)
class Turns:
    """The traces of a turned core, as indices from 0 into the recording."""

    sequence: Integers
    source: Integers
    receiver: Integers
    angle: Floats
    """The direction of each path in the core, in radians anticlockwise from east."""
    distance: Floats


def turns_of(experiment: Experiment, turn: float | None) -> Turns | None:
    """Return the turns, or None for another layout. With a `turn` in radians, one pair records each angle in turn."""
    recording, paths = survey.recording_of(experiment), survey.paths(experiment)
    count = recording.layout.sequences
    if turn is not None:
        if recording.layout.shape[1:3] != (1, 1) or count < FEWEST_ANGLES or np.isnan(paths).any():
            raise InputError(
                Problem(
                    f"A turn needs one source and one receiver, and {FEWEST_ANGLES} sequences or more. Leave it blank."
                )
            )
        first, zeros = math.atan2(paths[0, 0, 1], paths[0, 0, 0]), np.zeros(count, np.int64)
        return Turns(
            np.arange(count), zeros, zeros, first + turn * np.arange(count), np.full(count, np.linalg.norm(paths))
        )
    if min(recording.layout.shape[1:3]) < FEWEST_ANGLES:
        return None
    long, shot = survey.long_pairs(experiment), recording.block(range(1), range(1), range(recording.layout.receivers))
    # One source tells most rigs from a turned core, and saves reading the whole sequence.
    if ((np.ptp(shot[0, 0].astype(float), axis=1) > 0) & long[0]).sum() > 1:
        return None
    recorded = recorded_pairs(recording, 1) & long
    source, receiver = np.nonzero(recorded)
    own = paths[source, receiver]
    distance, angle = np.linalg.norm(own, axis=1), np.arctan2(own[:, 1], own[:, 0])
    is_facing = len(source) >= FEWEST_ANGLES and max(recorded.sum(axis=0).max(), recorded.sum(axis=1).max()) == 1
    if not is_facing or (np.abs(own[:, 2]) > 0.1 * distance).any() or np.std(np.exp(2j * angle)) < 0.3:
        return None
    return Turns(np.zeros(len(source), np.int64), source, receiver, angle % math.tau, distance)


def angles_table(experiment: Experiment, turns: Turns) -> pd.DataFrame:
    """Return the `angles` table, with each angle's onset, its velocity, and the smooth curve through them."""
    recording, delay = survey.recording_of(experiment), experiment.acoustics.delay or 0.0
    traces = []
    for indices, distance in zip(
        np.c_[turns.sequence, turns.source, turns.receiver].tolist(), turns.distance, strict=True
    ):
        samples = centred(recording.volts(recording.block(*(range(each, each + 1) for each in indices))[0, 0]))[0]
        traces.append((recording.times(indices[0] + 1) - delay, samples, distance / survey.FASTEST))
    travel = np.array([_first_onset(*each) for each in traces])
    for _ in range(2):
        if np.isfinite(travel).sum() < FEWEST_ANGLES:
            raise InputError(
                Problem("Too few traces have an arrival above their noise. Check their time unit and the delay.")
            )
        expected = turns.distance / fit_curve(turns.angle, turns.distance / travel).at(turns.angle)
        travel = np.array([_onset_near(*each[:2], time) for each, time in zip(traces, expected, strict=True)])
    curve = fit_curve(turns.angle, speeds := turns.distance / travel)
    columns = {
        "sequence": turns.sequence + 1,
        "source": turns.source + 1,
        "receiver": turns.receiver + 1,
        "phase": np.where(survey.shear_channels(experiment)[0][turns.source], "S", "P"),
        "angle_rad": turns.angle,
        "time_s": travel + delay,
        "distance_m": turns.distance,
        "velocity_m_s": speeds,
        "fitted_m_s": curve.at(turns.angle),
        "used": curve.used,
    }
    return pd.DataFrame(columns)


def _change_point(values: Traces) -> int:
    """Return the sample at which Akaike's criterion (Maeda 1985) splits the values into a quiet and a loud part."""
    count, values = np.arange(1, len(values)), values.astype(float) - values[: len(values) // 8 + 1].mean()
    sums, squares = np.cumsum(values), np.cumsum(values**2)
    early = squares[:-1] / count - (sums[:-1] / count) ** 2
    late = (squares[-1] - squares[:-1]) / count[::-1]
    floor = 1e-8 * squares[-1] / len(values) + 1e-300
    criterion = count * np.log(np.maximum(early, 0) + floor) + count[::-1] * np.log(late + floor)
    margin = max(len(values) // 20, 3)
    return margin + 1 + int(criterion[margin:-2].argmin())


def _first_onset(times: Floats, samples: Traces, earliest: float) -> float:
    """Return the first onset. Later waves may be far louder, so the quiet part is searched again for an earlier one."""
    first = int(np.searchsorted(times, earliest))
    trace = smoothed(samples[None], max(float(earliest / (times[1] - times[0])) * SMOOTHING, 0.5))[0][first:]
    if len(trace) < 32 or not trace.any():
        return math.nan
    sizes, end = np.abs(trace - np.median(trace[:16])), len(trace)
    onset, reach = math.nan, max(round(REACH * earliest / (times[1] - times[0])), 6)
    for _ in range(EARLIER_ROUNDS):
        # The search ends on the first loud swing, so that the quiet after a short pulse cannot attract it.
        loud = int(np.argmax(sizes[:end] > LOUD * sizes[:end].max())) + reach // 4 if end > 16 else 0
        if loud < 16:
            break
        change = _change_point(trace[:loud])
        after = trace[change : max(loud, change + reach // 2)]
        if np.sqrt(np.mean((after - trace[:change].mean()) ** 2)) < CLEARLY_LOUDER * trace[:change].std():
            break
        # The foot of this wave is left out too, or it would be found again.
        onset, end = times[first + change], change - reach // 2
    return onset


def _onset_near(times: Floats, samples: Traces, expected: float) -> float:
    first, last = np.searchsorted(times, [(1 - 2 * REACH) * expected, (1 + REACH) * expected])
    if last - first < 16 or not samples[first:last].any():
        return math.nan
    trace = smoothed(samples[None], max(float(expected / (times[1] - times[0])) * SMOOTHING / 2, 0.5))[0][first:last]
    change = _change_point(trace)
    is_clear = np.sqrt(np.mean((trace[change:] - trace[:change].mean()) ** 2)) > 1.5 * trace[:change].std()
    return float(times[first + change]) if is_clear else math.nan


@dataclass(frozen=True)
class Curve:
    """The velocity as a constant with harmonics of twice and four times the angle, as weak anisotropy gives them."""

    coefficients: Floats
    covariance: Floats
    used: Booleans

    def at(self, angle: Floats) -> Floats:
        """Return the velocities in m/s at these angles in radians."""
        return np.asarray(_harmonics(angle) @ self.coefficients)

    def std_at(self, angle: float) -> float:
        """Return the standard deviation in m/s of the curve at one angle."""
        terms = _harmonics(np.array([angle]))[0]
        return math.sqrt(terms @ self.covariance @ terms)


def _harmonics(angle: Floats) -> Floats:
    return np.column_stack(
        [np.ones(len(angle)), *(wave(order * angle) for order in (2, 4) for wave in (np.cos, np.sin))]
    )


def fit_curve(angle: Floats, speeds: Floats) -> Curve:
    """Return the smooth curve through the velocities. Wrong picks, and angles with none, are left out."""
    known, terms = np.isfinite(speeds), _harmonics(angle)
    residuals, least = speeds - np.median(speeds[known]), RESOLUTION * float(np.median(speeds[known]))
    for _ in range(12):
        scatter = max(robust_std(residuals[known]), least)
        roots = np.where(known, 1 / (1 + np.nan_to_num(residuals / OUTLIER / scatter) ** 2), 0)
        coefficients = np.linalg.lstsq(terms * roots[:, None], np.nan_to_num(speeds) * roots)[0]
        residuals = speeds - terms @ coefficients
    used = np.abs(np.nan_to_num(residuals, nan=np.inf)) < OUTLIER * scatter
    return Curve(coefficients.astype(float), scatter**2 * np.linalg.pinv(terms[used].T @ terms[used]), used)

"""The volume of new cracks, from stress and strain. Compression is positive."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans, Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import DIRECTIONS, Strain
from inversion.methods.cracks.gauges import average_gauges
from inversion.methods.cracks.settings import CracksSettings
from inversion.signals.log_noise import independent_count

FEWEST = 3
LEAST_POISSON = 0.03
"""Below this ratio of the strains' slopes, the circumferential gauge's sign is noise."""
NEAR_PEAK, DROPPED = 0.95, 0.8
"""Above the first share of the peak stress the specimen is at its peak.

Below the second it has failed or is unloaded.
"""


@dataclass(frozen=True)
class Dilatancy:
    """The tables `strain`, `gauges` and `elastic`."""

    strain: pd.DataFrame
    gauges: pd.DataFrame
    elastic: pd.DataFrame
    """The one row that describes the elastic line."""

    def at(self, time: Floats, column: str) -> Floats:
        """Return a column of `strain` at these times, with NaN outside the record."""
        rows = self.strain.dropna(subset=column)
        return np.asarray(np.interp(time, rows["time_s"], rows[column], np.nan, np.nan))


def dilatancy(record: Strain, settings: CracksSettings) -> Dilatancy:
    """Return the crack porosity through time, as the elastic volumetric strain minus the measured one."""
    time = record.time
    stress_sign = -1 if np.nanmax(record.stress) < -np.nanmin(record.stress) else 1
    stress = stress_sign * record.stress
    strains, gauges = {}, []
    for direction in DIRECTIONS:
        members = record.direction == direction
        average = average_gauges(time, record.readings[:, members])
        strains[direction] = average.strain
        for name, failure in zip(record.gauge[members].tolist(), average.failures, strict=True):
            since, reason = (time[failure[0]], failure[1]) if failure else (math.nan, "")
            gauges.append({"gauge": name, "direction": direction, "failed_s": since, "reason": reason})

    peak = float(np.nanmax(stress))
    failure_stress = settings.failure_stress or peak
    low, high = failure_stress * settings.elastic_from, failure_stress * settings.elastic_to
    used = _first_loading(stress, low, high) & np.isfinite(strains["axial"] + strains["circumferential"])
    if np.unique(stress[used]).size < FEWEST:
        raise InputError(
            Problem(
                f"The elastic line needs {FEWEST} readings of both strains between {low / 1e6:.4g} and "
                f"{high / 1e6:.4g} MPa, "
                f"and the stress reaches {peak / 1e6:.4g} MPa. Check failure_stress_MPa and the gauges."
            )
        )
    # Under load a sample shortens and thickens, whichever sign the logger gives that.
    slopes = {
        name: float(np.polyfit(stress[used] / peak, values[used], 1)[0]) / peak for name, values in strains.items()
    }
    signs = {
        "axial": math.copysign(1, slopes["axial"]),
        "circumferential": -math.copysign(1, slopes["circumferential"]),
    }
    if abs(slopes["circumferential"]) < LEAST_POISSON * abs(slopes["axial"]):
        # A very porous rock hardly thickens, and its sign then says nothing.
        signs["circumferential"] = signs["axial"]
    axial, hoop = (signs[name] * strains[name] for name in DIRECTIONS)
    volumetric = axial + 2 * hoop
    line, line_std, noise = _elastic_line(stress, volumetric, used)
    columns = {
        "time_s": time,
        "stress_Pa": stress,
        "axial_strain": axial,
        "circumferential_strain": hoop,
        "volumetric_strain": volumetric,
        "elastic_strain": line,
        "porosity": line - volumetric,
        "porosity_std": np.hypot(line_std, noise),
    }
    stiffness = abs(slopes["axial"]) or math.nan
    flipped = [name for name, sign in {"stress": stress_sign, **signs}.items() if sign < 0]
    elastic = {
        "failure_stress_Pa": failure_stress,
        "peak_stress_Pa": peak,
        "stress_drop_s": _stress_drop(time, stress),
        "start_s": time[used][0],
        "end_s": time[used][-1],
        "n_readings": int(used.sum()),
        "youngs_modulus_Pa": 1 / stiffness,
        "poisson_ratio": -signs["circumferential"] * slopes["circumferential"] / stiffness,
        "scatter": noise,
        "flipped": " ".join(flipped),
    }
    return Dilatancy(pd.DataFrame(columns), pd.DataFrame(gauges), pd.DataFrame([elastic]))


def _first_loading(stress: Floats, low: float, high: float) -> Booleans:
    """Return the readings of the last rise from `low` before the stress first stays above `high`."""
    rows, above = np.arange(len(stress)), stress > high
    lasting = above & np.r_[above[1:], True]
    end = int(lasting.argmax()) if lasting.any() else int(np.nanargmax(stress)) + 1
    slack = np.flatnonzero(stress[:end] < low / 2)
    return np.asarray((rows > (slack[-1] if slack.size else -1)) & (rows < end) & (stress >= low) & (stress <= high))


def _elastic_line(stress: Floats, strain: Floats, used: Booleans) -> tuple[Floats, Floats, float]:
    """Return the elastic strain at every stress, its standard deviation, and the scatter about the line."""
    lever = stress - stress[used].mean()
    spread = float(lever[used] @ lever[used])
    line = strain[used].mean() + lever * float(lever[used] @ strain[used]) / spread
    noise = math.sqrt(np.sum((strain - line)[used] ** 2) / (used.sum() - 2))
    # Neighbouring readings of a filtered gauge share their error, and then count as fewer.
    repeats = used.sum() / independent_count((strain - line)[used])
    return line, noise * np.sqrt(repeats * (1 / used.sum() + lever**2 / spread)), noise


def _stress_drop(time: Floats, stress: Floats) -> float:
    """Return the last time near the peak if the specimen then fails or is unloaded, and otherwise NaN."""
    near = int(np.flatnonzero(stress >= NEAR_PEAK * np.nanmax(stress))[-1])
    return float(time[near]) if np.nanmin(stress[near:]) < DROPPED * np.nanmax(stress) else math.nan

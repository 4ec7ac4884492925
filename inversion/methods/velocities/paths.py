"""The calibration: a fit of every path's first arrival against its length, in the rock that the direct waves show."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inversion.experiment import ROLES, Experiment
from inversion.methods.velocities.calibration import Line, can_fit_delay, fit_line
from inversion.methods.velocities.moduli import moduli_columns
from inversion.methods.velocities.shear import Shear, measure_shear
from inversion.physics.medium import Medium
from inversion.signals import survey
from inversion.signals.anisotropy import Anisotropy, measure_anisotropy
from inversion.signals.calibration import Calibration
from inversion.signals.direct_waves import time_scales
from inversion.signals.tables import anisotropy_columns

ALONG_FACE = 0.05
"""The relative standard deviation of a velocity from paths along a face, where the faint P wave is picked late."""
PATH_LENGTH = 0.001
"""The relative standard deviation of a specimen's measured size."""
STATED_DELAY = 0.05
"""The standard deviation of a delay that was stated rather than fitted, in periods."""


@dataclass(frozen=True)
class FittedPaths:
    """The `paths` table, the line of each phase, and the medium that they give."""

    paths: pd.DataFrame
    lines: dict[str, Line]
    medium: Medium
    anisotropy: Anisotropy | None
    shear: Shear | None

    @property
    def delay(self) -> float:
        """The delay in seconds from the trigger to the first arrival."""
        return next(iter(self.lines.values())).delay


def fit_paths(experiment: Experiment, paths: pd.DataFrame, rig: Calibration) -> FittedPaths:
    """Fit the P paths and then the S paths.

    The few S paths are mostly of one length, so they use the P paths' delay.
    """
    ends = tuple(paths[role].to_numpy() - 1 for role in ROLES)
    corrections, offsets = (rig.pair_delays - rig.delay)[ends], survey.paths(experiment)[ends]
    usable, times = rig.kept[ends] | ~rig.kept[ends].any(), paths["time_s"].to_numpy() - corrections
    is_p, anisotropy = (paths["phase"] == "P").to_numpy(), rig.anisotropy
    if anisotropy is None:
        # The pulses' peaks are the surer times. Without them, the onsets must do.
        onsets = np.full(rig.kept.shape, math.nan)
        onsets[ends] = np.where(usable & is_p, times, math.nan)
        every = survey.paths(experiment)
        anisotropy = measure_anisotropy(onsets, every, time_scales(rig.period), experiment, thorough=True)
    layers = anisotropy.chosen.layering if anisotropy else rig.medium.layering
    resolution = max(float(np.median(survey.recording_of(experiment).layout.step)) / 3, 0.01 * rig.period)
    lengths, used, waves = (
        Medium(1, 1, layers).lengths(offsets, ~is_p),
        np.zeros(len(paths), bool),
        np.array(paths["phase"], object),
    )
    lines, shear = dict[str, Line](), None
    for phase, rows in (("P", usable & is_p), ("S", usable & ~is_p)):
        if not rows.any():
            continue
        delay = (
            lines["P"].delay if lines else None if can_fit_delay(lengths[rows]) else experiment.acoustics.delay or 0.0
        )
        if lines and layers and lines["P"].velocity > 0:
            shear = measure_shear(offsets[rows], times[rows] - lines["P"].delay, layers, lines["P"].velocity)
            lengths[rows], waves[rows] = shear.lengths, np.where(shear.is_sh, "SH", "SV")
        lines[phase] = fit_line(lengths[rows], times[rows], resolution, delay)
        used[rows] = lines[phase].used
    vp, vs = (lines[phase].velocity if phase in lines else math.nan for phase in "PS")
    delay, apart = next(iter(lines.values())).delay, paths["distance_m"]
    columns = {
        "correction_s": corrections,
        "predicted_s": delay + corrections + lengths / np.where(is_p, vp, vs),
        "used": used,
        "is_followed": usable,
        "wave": waves,
        "length_m": lengths,
        "velocity_m_s": apart / np.where(times > delay, times - delay, math.nan),
        **{f"direction_{axis}": offsets[:, index] / apart for index, axis in enumerate("xyz")},
    }
    if layers and shear:
        layers = replace(layers, vs_vp=vs / vp, gamma=shear.gamma)
    return FittedPaths(paths.assign(**columns), lines, Medium(vp, vs, layers), anisotropy, shear)


def calibration_table(
    experiment: Experiment, found: FittedPaths, variation: dict[str, float], rig: Calibration
) -> pd.DataFrame:
    """Return the one row of the `calibration` table, with the total errors of the velocities and the delay."""
    lines, paths, layers = found.lines, found.paths, found.medium.layering
    first = next(iter(lines.values()))
    speeds, is_fitted = dict.fromkeys("PS", (math.nan, math.nan)), math.isfinite(first.delay_std)
    for phase, line in lines.items():
        # A fitted delay's error is in the first line's own deviation already.
        delay_std = first.delay_std * (line is not first) if is_fitted else STATED_DELAY * rig.period
        shares = [delay_std * line.velocity / paths["distance_m"].mean(), variation.get(phase, 0), PATH_LENGTH]
        shares.append(0 if survey.through_pairs(experiment).any() else ALONG_FACE)
        if phase == "P" and math.isfinite(rig.vp_std):
            # The pulses' onsets and their peaks give two velocities, which dispersion and picking set apart.
            shares += [rig.medium.vp / line.velocity - 1, rig.vp_std / line.velocity]
        elif phase == "P" and layers and found.anisotropy:
            shares.append(found.anisotropy.chosen.std["ln_vp"])
        elif phase == "S" and found.shear:
            shares.append(found.shear.vs_std / line.velocity)
        speeds[phase] = line.velocity, math.hypot(line.velocity_std, *(line.velocity * each for each in shares))
    used = paths[paths["used"]]
    # The line turns about its middle, so whatever else is doubtful in the velocity is in the delay too.
    swing = used["distance_m"].mean() * speeds[next(iter(lines))][1] / first.velocity**2
    gamma = (found.shear.gamma, found.shear.gamma_std) if found.shear else (math.nan if layers else 0.0, math.nan)
    rock = anisotropy_columns(layers, found.anisotropy) | dict(zip(("gamma", "gamma_std"), gamma, strict=True))
    thomsen = [*speeds.values(), *((rock[name], rock[f"{name}_std"]) for name in ("epsilon", "delta", "gamma"))]
    row = {
        "vp_m_s": speeds["P"][0], "vp_std_m_s": speeds["P"][1], "vs_m_s": speeds["S"][0], "vs_std_m_s": speeds["S"][1],
        "delay_s": first.delay, "delay_std_s": math.hypot(first.delay_std, swing),
        "peak_delay_s": first.delay + used["rise_s"].median(),
        **moduli_columns(thomsen, experiment.rock.density or math.nan, layers is not None),
    }  # fmt: skip
    return pd.DataFrame([row | {"n_paths": len(used), "vp_variation": variation.get("P", math.nan)} | rock])

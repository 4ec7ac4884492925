"""The result tables of a core that is turned between two transducers."""

import math

import numpy as np
import pandas as pd

from inversion.experiment import ROLES, Experiment
from inversion.methods.base import Tables
from inversion.methods.velocities.paths import PATH_LENGTH
from inversion.methods.velocities.turned import fit_curve
from inversion.physics.medium import layer_columns
from inversion.physics.slowing import COLUMNS
from inversion.signals.anisotropy import ISOTROPIC
from inversion.signals.wiring import OK

ONSET = 0.01
"""The share of a travel time by which careful pickers differ on an emergent onset. It is common to all angles."""
ANISOTROPIC = "anisotropic"
CLEAR = 4.0
"""The velocity depends on direction if its extremes differ by so many standard deviations."""


def turned_tables(experiment: Experiment, angles: pd.DataFrame) -> Tables:
    """Return the result. Its `calibration` has the slowest and the fastest velocity of the curve."""
    curve, fan = (
        fit_curve(angles["angle_rad"].to_numpy(), angles["velocity_m_s"].to_numpy()),
        np.radians(np.arange(180.0)),
    )
    # The curve is believed only within a few degrees of an angle that was measured.
    gaps = np.abs(np.angle(np.exp(2j * (fan[:, None] - angles.loc[angles["used"], "angle_rad"].to_numpy())))) / 2
    fan = fan[gaps.min(axis=1) < math.radians(15)]
    slow, fast = (float(fan[pick(curve.at(fan))]) for pick in (np.argmin, np.argmax))
    (low, high), own = curve.at(np.array([slow, fast])), [curve.std_at(each) for each in (slow, fast)]
    low_std, high_std = np.hypot(own, math.hypot(ONSET, PATH_LENGTH) * np.array([low, high]))
    is_shear, anisotropy = bool((angles["phase"] == "S").all()), 2 * (high - low) / (high + low)
    row = {
        **dict.fromkeys(("vp_m_s", "vp_std_m_s", "vs_m_s", "vs_std_m_s", "delay_std_s", "peak_delay_s"), math.nan),
        **{f"v{'ps'[is_shear]}_m_s": low, f"v{'ps'[is_shear]}_std_m_s": low_std},
        "delay_s": experiment.acoustics.delay or 0.0,
        "n_paths": int(angles["used"].sum()),
        "rock": ANISOTROPIC if high - low > CLEAR * math.hypot(*own) else ISOTROPIC,
        **dict.fromkeys(layer_columns(None), math.nan),
        "slowest_m_s": low, "slowest_std_m_s": low_std, "slowest_angle_rad": slow,
        "fastest_m_s": high, "fastest_std_m_s": high_std, "fastest_angle_rad": fast,
        "anisotropy": anisotropy, "anisotropy_std": 2 * math.hypot(*own) / (high + low),
    }  # fmt: skip
    channels = [
        pd.DataFrame({"role": role, "channel": np.unique(angles[role]), "status": OK, "delay_s": math.nan})
        for role in ROLES
    ]
    picked = angles.dropna(subset="time_s").drop(columns=["angle_rad", "fitted_m_s", "used"]).reset_index(drop=True)
    return {
        "calibration": pd.DataFrame([row]),
        "angles": angles,
        "arrivals": picked,
        "channels": pd.concat(channels, ignore_index=True),
        "history": pd.DataFrame(columns=["sequence", "vp_m_s", "vs_m_s", *layer_columns(None), "time_s"], dtype=float),
        "changes": pd.DataFrame(columns=["sequence", *COLUMNS, "scatter", "time_s"], dtype=float),
    }

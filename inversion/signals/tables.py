"""The result tables that describe a calibration."""

import math
from typing import Any

import numpy as np
import pandas as pd

from inversion.bayes import model_probabilities
from inversion.experiment import ROLES, Experiment
from inversion.physics.layering import Layering
from inversion.physics.medium import LAYER_COLUMNS, Medium, layer_columns
from inversion.signals import survey
from inversion.signals.anisotropy import ISOTROPIC, STATED, Anisotropy
from inversion.signals.calibration import Calibration
from inversion.signals.wiring import OFF, OK, Fault

COLUMNS = {
    "delay": "delay_s",
    "gain": "gain",
    "polarity": "polarity",
    "frequency": "frequency_Hz",
    "residual": "residual_s",
}
SWITCHED_OFF = Fault(OFF, "It is switched off in the experiment’s properties.")


def rig_table(calibration: Calibration) -> pd.DataFrame:
    """Return the one row of the `rig` table: the velocity, the delay, the frequency and the layers."""
    row = {
        "measured": calibration.shaping is not None,
        "vp_m_s": calibration.medium.vp,
        "vp_std_m_s": calibration.vp_std,
        "delay_s": calibration.delay,
        "delay_std_s": calibration.delay_std,
        "scatter_s": calibration.scatter,
        "frequency_Hz": 1 / calibration.period,
        "n_pairs": int(calibration.usable.sum()),
        "note": calibration.unmeasured,
    }
    return pd.DataFrame([row | anisotropy_columns(calibration.medium.layering, calibration.anisotropy)])


def anisotropy_columns(layers: Layering | None, found: Anisotropy | None) -> dict[str, Any]:
    """Return the columns that name the chosen model of the rock, and give its layers with their errors."""
    chosen = found and found.chosen
    stds = {f"{name}_std": chosen.std.get(name, math.nan) if chosen else math.nan for name in ("epsilon", "delta")}
    axis = {"bedding_std_rad": chosen.axis_std if chosen else math.nan}
    return {"rock": chosen.name if chosen else STATED if layers else ISOTROPIC} | layer_columns(layers) | stds | axis


def rocks_table(found: Anisotropy) -> pd.DataFrame:
    """Return the `rocks` table, with a row and a probability for each model of the rock."""
    evidences = np.array([each.log_evidence for each in found.candidates])
    rows = [
        {"vp_m_s": each.vp, "vp_std_m_s": each.vp * each.std["ln_vp"]}
        | anisotropy_columns(each.layering, Anisotropy([each]))
        for each in found.candidates
    ]
    return pd.DataFrame(rows).assign(log_evidence=evidences, probability=model_probabilities(evidences))


def channels_table(experiment: Experiment, calibration: Calibration) -> pd.DataFrame:
    """Return the `channels` table, with a row for each recorded channel that has a position."""
    parts = []
    for side, (role, places) in enumerate(zip(ROLES, survey.positions(experiment, even_off=True), strict=True)):
        indices, faults = np.flatnonzero(np.isfinite(places[:, 0])), calibration.faults[side]
        faults = faults | dict.fromkeys(indices[experiment.is_off(role, indices + 1)].tolist(), SWITCHED_OFF)
        measured = {
            column: calibration.channels[name][side][indices] if name in calibration.channels else np.nan
            for name, column in COLUMNS.items()
        }
        columns = {
            "role": role,
            "channel": indices + 1,
            "status": [faults[index].status if index in faults else OK for index in indices.tolist()],
            **measured,
            "note": [faults[index].note if index in faults else "" for index in indices.tolist()],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def suggested_layers(row: Any, experiment: Experiment) -> dict[str, float]:
    """Return the properties of the rock that a row of `anisotropy_columns` would change."""
    if row.get("rock", STATED) == STATED:
        return {}
    if row["rock"] == ISOTROPIC:
        return dict.fromkeys(("epsilon", "delta", "gamma"), 0.0) if Medium.stated(experiment).layering else {}
    return {name.removesuffix("_rad"): row[name] for name in LAYER_COLUMNS}

"""A calibration as result tables."""

import numpy as np
import pandas as pd

from inversion.experiment import ROLES, Experiment
from inversion.waves import survey
from inversion.waves.calibration import Calibration
from inversion.waves.wiring import OFF, OK, Fault

COLUMNS = {
    "delay": "delay_s",
    "gain": "gain",
    "polarity": "polarity",
    "frequency": "frequency_Hz",
    "residual": "residual_s",
}
SWITCHED_OFF = Fault(OFF, "It is switched off in the experiment’s properties.")


def rig_table(calibration: Calibration) -> pd.DataFrame:
    row = {
        "measured": calibration.shaping is not None,
        "vp_m_s": calibration.medium.vp,
        "vp_std_m_s": calibration.vp_std,
        "delay_s": calibration.delay,
        "delay_std_s": calibration.delay_std,
        "scatter_s": calibration.scatter,
        "frequency_Hz": 1 / calibration.period,
        "n_pairs": int(calibration.sound.sum()),
        "note": calibration.unmeasured,
    }
    return pd.DataFrame([row])


def channels_table(experiment: Experiment, calibration: Calibration) -> pd.DataFrame:
    """A row for each recorded channel that has a position."""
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

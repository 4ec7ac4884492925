"""A few traces around their first arrivals. They are kept with the result, so that people can judge the picks."""

import numpy as np
import pandas as pd

from inversion.experiment import Waveforms
from inversion.signals.gather import shot_gather

SHOWN = {"P": 16, "S": 6}
PERIODS = np.linspace(-2, 4, 121)


def onset_traces(waveforms: Waveforms, arrivals: pd.DataFrame, period: float) -> pd.DataFrame:
    """Return the `onsets` table for the `arrivals` of one sequence. It includes the shortest and the longest path."""
    parts = []
    for phase, rows in arrivals.sort_values("time_s").groupby("phase"):
        for row in rows.iloc[np.unique(np.linspace(0, len(rows) - 1, SHOWN[str(phase)]).astype(int))].to_dict(
            "records"
        ):
            gather = shot_gather(waveforms, row["sequence"], row["source"])
            volts = np.interp(row["time_s"] + period * PERIODS, gather.times, gather.traces[row["receiver"] - 1], 0, 0)
            which = {name: row[name] for name in ("sequence", "source", "receiver", "phase")}
            parts.append(pd.DataFrame(which | {"after_onset_s": period * PERIODS, "signal_V": volts}))
    return pd.concat(parts, ignore_index=True)

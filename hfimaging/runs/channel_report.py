"""A table of the transducers, with what the direct waves and the current fronts show about each one."""

import numpy as np
import pandas as pd

from hfimaging.archive import versions
from hfimaging.archive.calibrations import inspected
from hfimaging.archive.models import Experiment
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from inversion.experiment import ROLES, Transducers
from inversion.signals.tables import channels_table

KEY = ["role", "channel"]
FINDINGS = ("status", "note", "delay_s", "gain", "polarity", "residual_s", "n_picks", "pick_residual_s")


def placed(rows: Transducers) -> pd.DataFrame:
    axes = {f"{axis}_m": rows.position[:, index] for index, axis in enumerate("xyz")}
    columns = {"role": rows.role, "channel": rows.channel, **axes, "mode": rows.mode}
    return pd.DataFrame(columns | {"polarisation_rad": rows.polarisation, "on": True})


def channel_report(experiment: Experiment, fronts: Run | None) -> pd.DataFrame:
    """Return a row for each transducer, and for each recorded channel that has no position yet."""
    data = versions.load_current(experiment, ["transducers", "waveforms"])
    counts = data.waveforms.layout.shape[1:3] if data.waveforms else (0, 0)
    recorded = [(role, index + 1) for role, count in zip(ROLES, counts, strict=True) for index in range(count)]
    report = pd.DataFrame(recorded, columns=KEY).astype({"role": str, "channel": int})
    if data.transducers:
        report = report.merge(placed(data.transducers), "outer", KEY)
        if data.waveforms:
            report = report.merge(channels_table(data, inspected(experiment).calibration), "left", KEY)
    if fronts and "residuals" in result_of(fronts).tables:
        report = report.merge(_pick_residuals(fronts), "left", KEY)
    report = report.reindex(columns=[*KEY, "x_m", "y_m", "z_m", "mode", "polarisation_rad", *FINDINGS])
    channels = report["channel"].to_numpy()
    report["on"] = ~np.where(report["role"] == "source", *(data.is_off(role, channels) for role in ROLES))
    return report.sort_values(KEY, ascending=[False, True], ignore_index=True)


def _pick_residuals(run: Run) -> pd.DataFrame:
    """Return each channel's median residual to the most probable fronts. It is large for a misplaced channel."""
    tables = result_of(run).tables
    best = tables["summary"][["sequence", "front", "best_model"]].rename(columns={"best_model": "model"})
    rows = tables["residuals"].merge(best)
    parts = (
        rows.groupby(role)["residual_s"]
        .agg(n_picks="size", pick_residual_s="median")
        .rename_axis("channel")
        .reset_index()
        .assign(role=role)
        for role in ROLES
    )
    return pd.concat(parts)

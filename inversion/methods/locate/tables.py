"""The result tables of the calibration, and the way back from them when someone corrects one event."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.base import Tables
from inversion.methods.locate.calibrating import Calibrated
from inversion.methods.locate.catalogue import Catalogue
from inversion.methods.locate.locating import Timing
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import HOW, MOVED, Onsets
from inversion.physics.medium import Medium, layers_in
from inversion.physics.slowing import COLUMNS, Slowing
from inversion.signals.tables import anisotropy_columns
from inversion.signals.wiring import DEAD, ERRATIC, OK, REVERSED

SILENT, OFF_OFTEN, FEWEST_JUDGED = 0.05, 0.5, 10
"""A sensor is dead if it is picked in under the first share of the events, and erratic if the second disagree."""


def calibration_row(calibrated: Calibrated) -> dict[str, object]:
    """Return the columns of the `summary` table that describe the calibration."""
    timing = calibrated.timing
    return {
        "vp_m_s": timing.medium.vp,
        "vp_std_m_s": timing.medium.vp * math.sqrt(timing.covariance[-1, -1]),
        "vp_from": calibrated.source,
        "n_calibrating": calibrated.events,
        "pick_scale": timing.scale,
        "path_share": timing.path_share,
        **anisotropy_columns(timing.medium.layering, calibrated.anisotropy),
    }


def sensors_table(network: Network, timing: Timing, catalogue: Catalogue, gains: Floats) -> pd.DataFrame:
    """Return the `sensors` table, with each sensor's status, delay, gain and RMS residual."""
    found, placed = catalogue.found, catalogue.is_placed
    picked, agreeing = np.isfinite(found.residuals[placed]).sum(axis=0), found.agreeing[placed].sum(axis=0)
    squares = np.where(found.agreeing, found.residuals**2, 0)[placed].sum(axis=0)
    faults = [picked < SILENT * placed.sum(), agreeing < (1 - OFF_OFTEN) * picked, gains < 0]
    columns = {
        "channel": network.channel,
        "status": np.select(faults, [DEAD, ERRATIC, REVERSED], OK) if placed.sum() >= FEWEST_JUDGED else OK,
        "n_picks": picked,
        "delay_s": timing.delays,
        "delay_std_s": np.sqrt(np.diag(timing.covariance)[:-1]),
        "gain": np.where(picked, gains, np.nan),
        "residual_s": np.sqrt(squares / np.where(agreeing, agreeing, np.nan)),
    }
    return pd.DataFrame(columns)


def _unknowns(channels: Iterable[int]) -> pd.Index:
    return pd.Index([*(f"delay_{channel}" for channel in channels), "ln_vp"])


def covariance_table(network: Network, timing: Timing) -> pd.DataFrame:
    """Return a row for each pair of unknowns that were fitted together, and for each variance. The others are zero."""
    names = _unknowns(network.channel)
    rows, others = np.nonzero(np.outer(timing.correlated, timing.correlated) | np.eye(len(names), dtype=bool))
    return pd.DataFrame(
        {"parameter": names[rows], "other": names[others], "covariance": timing.covariance[rows, others]}
    )


def slowing_table(slowing: Slowing) -> pd.DataFrame:
    """Return the `slowing` table, with the change of the rock that the events were located with."""
    return pd.DataFrame(slowing.components, columns=COLUMNS).assign(time_s=slowing.time, scatter=slowing.scatter)


def picks_table(onsets: Onsets, network: Network, catalogue: Catalogue) -> pd.DataFrame:
    """Return the `picks` table, with each pick's total error and residual."""
    table, picked, found = onsets.tables(network)["picks"], np.isfinite(onsets.time), catalogue.found
    placed = np.where(catalogue.is_placed, 1, np.nan)[:, None]
    return table.assign(
        how=pd.Categorical.from_codes(table["how"], pd.Index(HOW)).astype("str"),
        polarity=np.sign(table["amplitude_V"]),
        whole_std_s=found.stds[picked],
        residual_s=(found.residuals * placed)[picked],
        agrees=(found.agreeing & catalogue.is_placed[:, None])[picked],
    )


def replaced_picks_table(measured: Onsets, corrected: Onsets, network: Network) -> pd.DataFrame:
    """Return the picks that people's corrections replaced. A correction that is taken back is shown with these."""
    replaced = replace(measured, time=np.where(corrected.how == MOVED, measured.time, np.nan))
    table = replaced.tables(network)["picks"]
    return table.assign(how=pd.Categorical.from_codes(table["how"], pd.Index(HOW)).astype("str"))


def timing_of(experiment: Experiment, tables: Tables) -> Timing:
    """Return the timing that a result's tables describe."""
    row, delays = tables["summary"].iloc[0], tables["sensors"]["delay_s"].to_numpy()
    medium = Medium(row["vp_m_s"], layering=layers_in(row, experiment))
    names, pairs = _unknowns(tables["sensors"]["channel"]), tables["covariance"]
    covariance = np.zeros((len(names), len(names)))
    rows, others = (names.get_indexer(pd.Index(pairs[column])) for column in ("parameter", "other"))
    covariance[rows, others] = pairs["covariance"]
    return Timing(
        medium, delays, row["pick_scale"], row["path_share"], covariance, Slowing.in_table(tables.get("slowing"))
    )

"""The rock's velocities in each sequence, from how the direct waves have changed since the calibration."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.statistics import robust_std
from inversion.experiment import Experiment
from inversion.physics.medium import Medium, layer_columns
from inversion.signals import survey
from inversion.signals.anisotropy import HARDLY_UNEVEN, measure_anisotropy
from inversion.signals.direct_waves import time_scales


def history_table(
    experiment: Experiment, arrivals: pd.DataFrame, paths: pd.DataFrame, medium: Medium, period: float
) -> pd.DataFrame:
    """Return Vp, Vs and the layers for each sequence.

    Each path is compared with itself, so a lost path causes no jump.
    """
    used = paths.loc[paths["used"], ["source", "receiver", "velocity_m_s"]]
    rows = arrivals.merge(used.rename(columns={"velocity_m_s": "start"})).dropna(subset="velocity_m_s")
    rows["slowing"] = rows["start"] / rows["velocity_m_s"]
    found, offsets = [], survey.paths(experiment)
    slowing, ends = rows["slowing"].to_numpy(), rows[["source", "receiver"]].to_numpy() - 1
    is_p = (rows["phase"] == "P").to_numpy()
    for sequence, places in rows.groupby("sequence").indices.items():
        these = np.asarray(places)
        p, s = these[is_p[these]], these[~is_p[these]]
        of_p, of_s = (float(np.median(slowing[each])) if len(each) else math.nan for each in (p, s))
        rock = replace(medium, vp=medium.vp / of_p, vs=medium.vs / of_s)
        # Loading closes cracks of some directions first, and so changes the layers too.
        if len(p) and robust_std(slowing[p] - of_p) > HARDLY_UNEVEN:
            times, pairs = np.full(offsets.shape[:2], math.nan), tuple(ends[p].T)
            times[pairs] = medium.times(np.zeros(3), offsets[pairs]) * slowing[p]
            if now := measure_anisotropy(times, offsets, time_scales(period), experiment, thorough=True):
                rock = replace(rock, vp=now.chosen.vp, layering=now.chosen.layering)
        found.append({"sequence": sequence, "vp_m_s": rock.vp, "vs_m_s": rock.vs} | layer_columns(rock.layering))
    table = pd.DataFrame(found, columns=["sequence", "vp_m_s", "vs_m_s", *layer_columns(None)])
    return table.assign(time_s=experiment.times_of(table["sequence"].to_numpy(int)))

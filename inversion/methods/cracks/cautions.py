"""The cautions of a `cracks` result."""

import math
from collections.abc import Iterator

import pandas as pd

from inversion.common.cautions import Caution
from inversion.common.labels import seconds
from inversion.common.problems import quoted
from inversion.common.words import listed
from inversion.methods.base import Result
from inversion.methods.cracks.model import LINEAR_UP_TO
from inversion.methods.cracks.paths import ONE_WAVE, UNSTRAINED, VSV_ALONE

POOR = 9.0
"""A median χ² above this is a misfit of three standard deviations."""


def _paths(rows: pd.DataFrame) -> str:
    names = rows["path"].unique()
    return f"path{'s' * (len(names) > 1)} {listed(names)}"


def cracks_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the gauges, the elastic line and the crack model."""
    elastic, gauges = result.tables["elastic"].iloc[0], result.tables["gauges"]
    if failed := gauges.dropna(subset="failed_s").to_dict("records"):
        told = (f"{quoted(each['gauge'])} from {seconds(each['failed_s'])} ({each['reason']})" for each in failed)
        yield Caution("failed_gauges", f"Left out of the mean strain: {listed(told)}.", "cracks")
    if isinstance(elastic["flipped"], str) and elastic["flipped"]:
        yield Caution(
            "turned_sign",
            f"The sign of the {listed(elastic['flipped'].split())} readings was turned, so that compression is "
            "positive.",
            "cracks",
        )
    if result.settings.failure_stress is None and math.isnan(elastic["stress_drop_s"]):
        yield Caution(
            "no_failure",
            f"The specimen is not seen to fail, so the highest stress, {1e-6 * elastic['peak_stress_Pa']:.4g} MPa, "
            "stands in for its strength. Set the failure stress.",
            "cracks",
        )
    if not 0 <= elastic["poisson_ratio"] < 0.5:
        yield Caution(
            "odd_poisson_ratio",
            f"The elastic line gives a Poisson’s ratio of {elastic['poisson_ratio']:.2f}. Check the gauges, their "
            "units and the line’s range.",
            "cracks",
        )
    if "cracks" not in result.tables:
        yield Caution(
            "strains_alone",
            "Only the strains were analysed. For the cracks’ shape add velocities.csv, "
            "or waveforms with sequence times whose rays cross the load at right angles.",
        )
        return
    rows = result.tables["cracks"]
    if (alone := rows[rows["status"] == ONE_WAVE]).size:
        yield Caution(
            "one_wave",
            f"With Vp or Vsh alone, aspect ratio and saturation cannot be separated: {_paths(alone)}. "
            "Such readings give the aspect ratio only before the time set for the water’s arrival.",
            "cracks",
        )
    if (blind := rows[rows["status"] == VSV_ALONE]).size:
        yield Caution("vsv_alone", f"Vsv alone gives the aspect ratio but no saturation: {_paths(blind)}.", "cracks")
    if (outside := (rows["status"] == UNSTRAINED).sum()) > 0.1 * len(rows):
        yield Caution(
            "outside_strains",
            f"{outside:,} of {len(rows):,} velocities lie outside the strain record. Check that both use one clock.",
            "cracks",
        )
    if (dense := rows[rows["crack_density"] - 2 * rows["crack_density_std"] > LINEAR_UP_TO]).size:
        yield Caution(
            "dense_cracks",
            f"From {seconds(dense['time_s'].iloc[0])} the crack density is above {LINEAR_UP_TO}, and it reaches "
            f"{dense['crack_density'].max():.2f}. Cracks then interact and the linear model is only a guide; "
            "the errors leave that out.",
            "cracks",
        )
    judged = rows.dropna(subset="chi_squared")
    if (poor := judged[judged.groupby("path")["chi_squared"].transform("median") > POOR]).size:
        yield Caution(
            "poor_fit",
            f"No cracks of this model fit the waves of {_paths(poor)} within their scatter. Check the uncracked "
            "velocities, and that Vsv and Vsh are not swapped.",
            "cracks",
        )

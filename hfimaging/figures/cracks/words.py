"""A `cracks` result in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hfimaging.figures.cracks.view import best_path, under_load
from hfimaging.figures.labels import seconds, with_error
from hfimaging.figures.page import Result
from inversion.common.problems import quoted
from inversion.common.words import listed
from inversion.methods.cracks.model import LINEAR_UP_TO
from inversion.methods.cracks.paths import ONE_WAVE, UNSTRAINED, VSV_ALONE

SHARP = 0.03
"""The first aspect ratio worth quoting has a deviation below this share, or twice the least."""
POOR = 9.0


def _ratio(row: Any) -> str:
    return f"1/({with_error(1 / row['aspect_ratio'], row['aspect_ratio_std'] / row['aspect_ratio'] ** 2)})"


def conclusion(result: Result) -> str:
    strain, elastic = result.tables["strain"], result.tables["elastic"].iloc[0]
    last = strain[~(strain["time_s"] > elastic["stress_drop_s"])].dropna(subset="porosity").iloc[-1]
    porosity = f"{with_error(100 * last['porosity'], 100 * last['porosity_std'])} % at {seconds(last['time_s'])}"
    rows = under_load(result) if "cracks" in result.tables else pd.DataFrame()
    if rows.empty:
        return f"Crack porosity reaches {porosity}. No velocities give the cracks’ shape."
    rows = rows[rows["path"] == best_path(result)]
    doubt = rows["aspect_ratio_std"] / rows["aspect_ratio"]
    first, final = rows[doubt <= max(SHARP, 2 * doubt.min())].iloc[0], rows.iloc[-1]
    text = f"On path {final['path']} the aspect ratio goes from {_ratio(first)} to {_ratio(final)}"
    if math.isfinite(final["saturation"]):
        text += f", and the saturation ends at {with_error(final['saturation'], final['saturation_std'])}"
    return f"{text}. Crack porosity reaches {porosity}."


def _paths(rows: pd.DataFrame) -> str:
    names = rows["path"].unique()
    return f"path{'s' * (len(names) > 1)} {listed(names)}"


def cautions(result: Result) -> Iterator[str]:
    elastic, gauges = result.tables["elastic"].iloc[0], result.tables["gauges"]
    if failed := gauges.dropna(subset="failed_s").to_dict("records"):
        told = (f"{quoted(each['gauge'])} from {seconds(each['failed_s'])} ({each['reason']})" for each in failed)
        yield f"Left out of the mean strain: {listed(told)}."
    if isinstance(elastic["flipped"], str) and elastic["flipped"]:
        yield (
            f"The sign of the {listed(elastic['flipped'].split())} readings was turned, so that compression is "
            "positive."
        )
    if result.settings.failure_stress is None and math.isnan(elastic["stress_drop_s"]):
        yield (
            f"The sample is not seen to fail, so the highest stress, {1e-6 * elastic['peak_stress_Pa']:.4g} MPa, "
            "stands in for its strength. Set the failure stress."
        )
    if not 0 <= elastic["poisson_ratio"] < 0.5:
        yield (
            f"The elastic line gives a Poisson’s ratio of {elastic['poisson_ratio']:.2f}. Check the gauges, their "
            "units and the line’s range."
        )
    if "cracks" not in result.tables:
        yield (
            "Only the strains were analysed. For the cracks’ shape add velocities.csv, "
            "or waveforms with sequence times whose rays cross the load at right angles."
        )
        return
    rows = result.tables["cracks"]
    if (alone := rows[rows["status"] == ONE_WAVE]).size:
        yield (
            f"With Vp or Vsh alone, aspect ratio and saturation cannot be separated: {_paths(alone)}. "
            "Such readings give the aspect ratio only before the time set for the water’s arrival."
        )
    if (blind := rows[rows["status"] == VSV_ALONE]).size:
        yield f"Vsv alone gives the aspect ratio but no saturation: {_paths(blind)}."
    if (outside := (rows["status"] == UNSTRAINED).sum()) > 0.1 * len(rows):
        yield f"{outside:,} of {len(rows):,} velocities lie outside the strain record. Check that both use one clock."
    if (dense := rows[rows["crack_density"] - 2 * rows["crack_density_std"] > LINEAR_UP_TO]).size:
        yield (
            f"From {seconds(dense['time_s'].iloc[0])} the crack density is above {LINEAR_UP_TO}, and it reaches "
            f"{dense['crack_density'].max():.2f}. Cracks then interact and the linear model is only a guide; "
            "the deviations leave that out."
        )
    judged = rows.dropna(subset="chi_squared")
    if (poor := judged[judged.groupby("path")["chi_squared"].transform("median") > POOR]).size:
        yield (
            f"No cracks of this model fit the waves of {_paths(poor)} within their scatter. Check the uncracked "
            "velocities, and that Vsv and Vsh are not swapped."
        )

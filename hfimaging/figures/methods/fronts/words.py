"""Describe a `fronts` result in sentences."""

import math
from dataclasses import replace
from typing import Any

from hfimaging.figures.plotting import MM, US
from hfimaging.figures.quoted import Quoted, quoted_from
from inversion.common.labels import front_error, significant, whole_error, with_error
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import fitted_fronts, winners_of
from inversion.methods.fronts.models import MODELS


def quoted(result: Result) -> dict[str, Quoted]:
    front = fitted_fronts(result)[0]
    last = winners_of(result, front).iloc[-1]
    meaning = f"In sequence {last['sequence']}, ± the expected distance to the true front"
    radius = quoted_from(last, f"{front.capitalize()} radius", "radius_m", "mm", MM, meaning)
    return {"radius": replace(radius, error=MM * front_error(last))}


def conclusion(result: Result) -> str:
    fronts, error = fitted_fronts(result), result.experiment.acoustics.picking_error
    winners = winners_of(result, fronts[0])
    votes, last = winners["model"].value_counts(), winners.iloc[-1]
    count = f"{votes.iloc[0]} of {len(winners)} sequences" if len(winners) > 1 else f"sequence {last['sequence']}"
    noise = f"noise {significant(US * winners['sigma_s'].median())} µs"
    against = f" against a picking error of {US * error:.3g} µs" if error else ""
    text = f"{MODELS[str(votes.index[0])].title.capitalize()} favoured in {count}; {noise}{against}."
    text += f" The {fronts[0]} front ends at a radius of {quoted(result)['radius']}"
    if last["model"] != votes.index[0]:
        text += f", as a {MODELS[last['model']].title}"
    growth = result.tables["growth"].loc[winners_of(result, "fluid").index]
    lag = growth[growth["sequence"] == last["sequence"]].dropna(subset="lag_m")
    if len(lag) and lag["lag_m"].iloc[0] > 2 * whole_error(lag, "lag").iloc[0]:
        text += f", {MM * lag['lag_m'].iloc[0]:.0f} mm ahead of the fluid"
    return f"{text}.{_against_bedding(last)}"


def _against_bedding(fit: Any) -> str:
    if not math.isfinite(angle := fit.get("bedding_angle_rad", math.nan)):
        return ""
    if math.isnan(ratio := fit["bedding_elongation"]):
        return f" It lies within {math.ceil(math.degrees(angle))}° of the bedding."
    # The fit's standard deviation leaves out errors of the rock and the rig, which the front's error includes.
    std = math.hypot(fit["bedding_elongation_std"], ratio * fit["front_error_m"] / fit["radius_m"])
    reach = f", and reaches {with_error(ratio, std)} times as far along the layers as across"
    reach = "" if fit["aspect_ratio"] == 1 else reach
    return f" It cuts the bedding at {math.degrees(angle):.0f}°{reach}."

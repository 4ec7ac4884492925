"""Describe a `locate` result in sentences."""

import math
from typing import Any

import pandas as pd

from hfimaging.figures.plotting import MM
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.common.labels import significant
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.locate.catalogue import LOCATED


def summary_of(result: Result) -> Any:
    return result.tables["summary"].iloc[0]


def located(result: Result) -> pd.DataFrame:
    events = result.tables["events"]
    return events[events["status"] == LOCATED]


def flat_plane(result: Result) -> Any:
    plane = result.tables["plane"]
    return plane.iloc[0] if len(plane) and plane["is_flat"].iloc[0] else None


def quoted(result: Result) -> dict[str, Quoted]:
    plane, meaning = flat_plane(result), STANDARD_DEVIATION
    numbers = known(b_value=quoted_from(summary_of(result), "b-value", "b_value b_value_std", meaning=meaning))
    if plane is None:
        return numbers
    return {
        "dip": quoted_from(plane, "Dip of the events’ plane", "dip_rad angle_std_rad", "°", 180 / math.pi, meaning)
    } | numbers


def conclusion(result: Result) -> str:
    row, events, plane = summary_of(result), located(result), flat_plane(result)
    records = counted(int(row["n_events"] - row["n_breaks"] - row.get("n_shots", 0)), "event")
    if events.empty:
        return f"None of {records} could be located."
    text = f"{len(events):,} of {records} are located, typically to {significant(MM * events['error_m'].median())} mm."
    if plane is not None:
        towards = (
            f" towards {math.degrees(plane['dip_direction_rad']):.0f}°"
            if plane["dip_rad"] > 3 * plane["angle_std_rad"]
            else ""
        )
        is_resolved = plane["thickness_m"] > plane["location_std_m"]
        thick = f"{significant(MM * plane['thickness_m'])} mm thick" if is_resolved else "thinner than their errors"
        text += f" They lie in a plane that dips {quoted(result)['dip']}{towards}, {thick}."
    if len(types := events.loc[events["source_type"].fillna("") != "", "source_type"]):
        shares = [f"{100 * share:.0f} % {name}" for name, share in types.value_counts(normalize=True).items()]
        text += f" Of {counted(len(types), 'clear source')}, {listed(shares)}."
    if math.isfinite(row["b_value"]):
        text += f" The b-value is {quoted(result)['b_value']}."
    if row.get("n_shots", 0):
        text += f" The catalogue leaves out {counted(int(row['n_shots']), 'shot')}."
    if "ahead_of_front_m" in events and (ahead := events["ahead_of_front_m"].dropna()).size:
        side = "ahead of" if ahead.median() > 0 else "behind"
        text += f" The typical event is {significant(MM * abs(ahead.median()))} mm {side} the diffraction front."
    return text

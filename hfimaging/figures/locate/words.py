"""A `locate` result in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hfimaging.figures.fronts.words import best_front_cautions
from hfimaging.figures.labels import significant, with_error
from hfimaging.figures.layers import layers_in_words
from hfimaging.figures.page import Result
from hfimaging.figures.plotting import MM
from inversion.common.words import counted, listed
from inversion.methods.locate.catalogue import DISAGREE, LOCATED, TOO_FEW, UNPLACED, VAGUE
from inversion.waves.anisotropy import ELLIPTICAL, GENERAL
from inversion.waves.calibration import contradicts
from inversion.waves.wiring import OK

LOST = 0.2
"""The share of the emissions that may stay unlocated, or of the picks that may be clipped, without a caution."""
CURES = {
    TOO_FEW: "Too few sensors hear them: lower the threshold, or set the band.",
    DISAGREE: "Their picks disagree: open some to look, and check Vp and the sensors’ places.",
    VAGUE: "The sensors fix them poorly: give a prior on a coordinate that you know.",
}


def summary_of(result: Result) -> Any:
    return result.tables["summary"].iloc[0]


def located(result: Result) -> pd.DataFrame:
    events = result.tables["events"]
    return events[events["status"] == LOCATED]


def flat_plane(result: Result) -> Any:
    plane = result.tables["plane"]
    return plane.iloc[0] if len(plane) and plane["is_flat"].iloc[0] else None


def conclusion(result: Result) -> str:
    row, events, plane = summary_of(result), located(result), flat_plane(result)
    records = counted(int(row["n_events"] - row["n_breaks"]), "event")
    if events.empty:
        return f"None of {records} could be located."
    text = f"{len(events):,} of {records} are located, typically to {significant(MM * events['error_m'].median())} mm."
    if plane is not None:
        dip = with_error(math.degrees(plane["dip_rad"]), math.degrees(plane["angle_std_rad"]))
        towards = (
            f" towards {math.degrees(plane['dip_direction_rad']):.0f}°"
            if plane["dip_rad"] > 3 * plane["angle_std_rad"]
            else ""
        )
        is_resolved = plane["thickness_m"] > plane["location_std_m"]
        thick = f"{significant(MM * plane['thickness_m'])} mm thick" if is_resolved else "thinner than their errors"
        text += f" They lie in a plane that dips {dip}°{towards}, {thick}."
    if len(types := events.loc[events["source_type"].fillna("") != "", "source_type"]):
        shares = [f"{100 * share:.0f} % {name}" for name, share in types.value_counts(normalize=True).items()]
        text += f" Of {counted(len(types), 'clear source')}, {listed(shares)}."
    if math.isfinite(row["b_value"]):
        text += f" The b-value is {with_error(row['b_value'], row['b_value_std'])}."
    if "ahead_of_front_m" in events and (ahead := events["ahead_of_front_m"].dropna()).size:
        side = "ahead of" if ahead.median() > 0 else "behind"
        text += f" The typical event is {significant(MM * abs(ahead.median()))} mm {side} the diffraction front."
    return text


def cautions(result: Result) -> Iterator[str]:
    row, status, rock = summary_of(result), result.tables["events"]["status"], result.experiment.rock
    if len(lost := status[status.isin(UNPLACED)]) > LOST * (len(lost) + row["n_located"]):
        yield f"{counted(len(lost), 'emission')} could not be located. {CURES[lost.mode().iloc[0]]}"
    sensors = result.tables["sensors"]
    for fault, rows in sensors[sensors["status"] != OK].groupby("status"):
        named = f"Sensor{'s' * (len(rows) > 1)} {listed(rows['channel'].astype(str))}"
        yield f"{named}: {fault}. Check the cable, coupling and place."
    if row["clipped_share"] > LOST:
        yield f"{100 * row['clipped_share']:.0f} % of the first swings are clipped, and give no size. Lower the gain."
    speed = f"{with_error(row['vp_m_s'], row['vp_std_m_s'])} m/s"
    if row["rock"] in (ELLIPTICAL, GENERAL):
        yield f"The events show layered rock, which is used: {layers_in_words(row)}, with a Vp of {speed} across it."
    elif row["vp_from"] == "unknown":
        yield f"No Vp is stated, so it is fitted to the events: {speed}. Known breaks or a survey measure it better."
    elif row["vp_from"] == "stated" and contradicts(row["vp_m_s"], row["vp_std_m_s"], rock.vp):
        yield f"The events give a Vp of {speed}, which is used, not the stated {rock.vp:,.0f} m/s."
    if math.isfinite(row["break_error_m"]):
        yield (
            f"Located as if unknown, the {counted(int(row['n_breaks']), 'known break')} are typically "
            f"{significant(MM * row['break_error_m'])} mm off. The errors count this."
        )
    if row["epsilon"] and located(result)["isotropic_share"].notna().any():
        yield "The moment tensors take the rock as isotropic, which gives shear in layers a false isotropic share."
    if len(result.tables["plane"]) and flat_plane(result) is None:
        yield "The events do not lie in one plane, so no extent is given. Look at the sections."
    if result.experiment.specimen.size is None:
        yield "The specimen has no size, so events may be placed outside it, and sensors’ normals are guessed."
    yield from best_front_cautions(result)

"""The cautions of a `locate` result."""

import math
from collections.abc import Iterator

from inversion.common.cautions import Caution
from inversion.common.labels import significant, with_error
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.locate.catalogue import DISAGREE, TOO_FEW, UNPLACED, VAGUE
from inversion.physics.medium import contradicts
from inversion.signals.anisotropy import ELLIPTICAL, GENERAL
from inversion.signals.cautions import layers_in_words
from inversion.signals.wiring import OK

LOST = 0.2
"""The share of the emissions that may stay unlocated, or of the picks that may be clipped, without a caution."""
CHANGED = 0.02
"""A Vp that varies by more than this share moves events by more than their errors."""
CURES = {
    TOO_FEW: "Too few sensors record them: lower the threshold, or set the band.",
    DISAGREE: "Their picks disagree: open some to look, and check Vp and the sensors’ positions.",
    VAGUE: "The sensors constrain them poorly: give a prior on a coordinate that you know.",
}


def locate_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about lost events, faulty sensors, the velocity and the plane."""
    row, status, rock = result.tables["summary"].iloc[0], result.tables["events"]["status"], result.experiment.rock
    if len(lost := status[status.isin(UNPLACED)]) > LOST * (len(lost) + row["n_located"]):
        yield Caution(
            "unlocated_events",
            f"{counted(len(lost), 'emission')} could not be located. {CURES[lost.mode().iloc[0]]}",
            "events",
        )
    sensors = result.tables["sensors"]
    for fault, rows in sensors[sensors["status"] != OK].groupby("status"):
        named = f"Sensor{'s' * (len(rows) > 1)} {listed(rows['channel'].astype(str))}"
        yield Caution("faulty_sensors", f"{named}: {fault}. Check the cable, coupling and position.", "events")
    if row["clipped_share"] > LOST:
        yield Caution(
            "clipped_swings",
            f"{100 * row['clipped_share']:.0f} % of the first swings are clipped, and give no size. Lower the gain.",
        )
    speed = f"{with_error(row['vp_m_s'], row['vp_std_m_s'])} m/s"
    if row["rock"] in (ELLIPTICAL, GENERAL):
        yield Caution(
            "layers_from_events",
            f"The events show layered rock, which is used: {layers_in_words(row)}, with a Vp of {speed} across it.",
            "events",
        )
    elif row["vp_from"] == "unknown":
        yield Caution(
            "vp_from_events",
            f"No Vp is stated, so it is fitted to the events: {speed}. Known breaks or a survey measure it better.",
            "events",
        )
    elif row["vp_from"] == "stated" and contradicts(row["vp_m_s"], row["vp_std_m_s"], rock.vp):
        yield Caution(
            "other_vp_from_events",
            f"The events give a Vp of {speed}, which is used, not the stated {rock.vp:,.0f} m/s.",
            "events",
        )
    survey = result.experiment.results.get("velocities", {}).get("calibration")
    if survey is not None and survey.iloc[0].get("vp_variation", 0) > CHANGED and "slowing" not in result.tables:
        yield Caution(
            "changing_vp",
            "The surveys show that Vp changes, but all events are located with one value. Following the change "
            "needs the sequences’ times, and at least three paths.",
            "events",
        )
    if math.isfinite(row["break_error_m"]):
        yield Caution(
            "known_breaks",
            f"Located as if unknown, the {counted(int(row['n_breaks']), 'known break')} are typically "
            f"{significant(1e3 * row['break_error_m'])} mm off. The errors count this.",
            "events",
        )
    if row["epsilon"] and result.tables["events"]["isotropic_share"].notna().any():
        yield Caution(
            "isotropic_tensors",
            "The moment tensors take the rock as isotropic, which gives shear in layers a false isotropic share.",
        )
    if len(result.tables["plane"]) and not result.tables["plane"]["is_flat"].iloc[0]:
        yield Caution(
            "no_plane", "The events do not lie in one plane, so no extent is given. Look at the sections.", "events"
        )
    if result.experiment.specimen.size is None:
        yield Caution(
            "no_specimen_size",
            "The specimen has no size, so events may be placed outside it, and sensors’ normals are guessed.",
            "events",
        )

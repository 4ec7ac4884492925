"""The cautions of an `autopick` result."""

from collections.abc import Iterator

import pandas as pd

from inversion.common.cautions import Caution
from inversion.common.labels import sequences_of
from inversion.methods.autopick.tracking import CONTRADICTED, NOT_FOUND, OUTDONE, SHRUNK, TOO_FEW, TOO_WEAK
from inversion.methods.base import Result
from inversion.methods.fronts.cautions import fronts_cautions
from inversion.signals.cautions import channel_cautions, rig_cautions

REASONS = {
    TOO_FEW: "No trial front has a dozen peaks on pairs that could show it. More transducers on the faces beside the "
    "fracture would help; so would a lower threshold, if you raised it.",
    TOO_WEAK: "The peaks line up on no front by more than chance. Stack more shots, give the notch and the dip, "
    "or choose a reference just before initiation. A front that nears the faces is seen by few pairs.",
    CONTRADICTED: "Many traces change sooner than the best front could explain, so it may be an echo. Choose a "
    "reference just before initiation, and look for a second fracture in the viewer.",
    OUTDONE: "A front outside the prior that you gave explains the traces far better than any within it. Run again "
    "with the priors on size, position and orientation left at their defaults.",
    SHRUNK: "The best front is smaller than the one before, so it may be the fluid’s edge. Pick the tip in the viewer.",
}


def autopick_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the detection, the calibration, the channels and the fronts."""
    yield from picking_cautions(result)
    detection = result.tables["detection"]
    if "damage_slowing" in detection and len(damaged := detection.dropna(subset="damage_slowing")):
        yield damage_caution(damaged)
    if len(result.tables["fronts"]):
        yield from fronts_cautions(result)


def damage_caution(rows: pd.DataFrame) -> Caution:
    """Return the caution about a damage zone in the sequences of these rows."""
    return Caution(
        "damage_zone",
        f"The rock about the fracture is slowed in {sequences_of(rows)}. The automatic picks are corrected for that on "
        "straight rays, and people’s picks are not.",
        "picks",
    )


def picking_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions of any result that has picked the waveforms."""
    detection = result.tables["detection"]
    lost = detection[detection["status"] == NOT_FOUND]
    for reason, rows in lost.groupby(lost["reason"] if "reason" in lost else lost["status"]):
        cure = REASONS.get(str(reason), "Look at them in the viewer.")
        yield Caution(
            "no_front_found",
            f"No front was found in {sequences_of(rows)}, though the waveforms change. {cure}",
            "picks",
        )
    if "broadening_s" in detection and len(broad := detection[detection["broadening_s"] > 0]):
        yield Caution(
            "broad_arrivals",
            f"The arrivals are broader than the pulse in {sequences_of(broad)}, as when the fluid lags by less than a "
            "wavelength. The front may lie between the tip and the fluid, and its error counts that.",
            "picks",
        )
    yield from _calibration_cautions(result)
    yield from channel_cautions(result.tables.get("channels"))


def _calibration_cautions(result: Result) -> Iterator[Caution]:
    if "rig" not in result.tables:
        yield Caution(
            "never_calibrated",
            "This run did not calibrate the rig, and may have moved its picks to suit the delay. Run it again.",
            "rig",
        )
        return
    rig, stated = result.tables["rig"].iloc[0], result.experiment.acoustics.delay
    if not rig["measured"]:
        delay = "No delay is stated, so zero is used: give it." if stated is None else "Errors in them move the front."
        yield Caution(
            "not_calibrated",
            f"The rig is not calibrated, since {rig['note']}. The stated Vp and delay are used. {delay}",
            "rig",
        )
    yield from rig_cautions(result.experiment, rig)

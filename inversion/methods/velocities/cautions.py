"""The cautions of a `velocities` result."""

import math
from collections.abc import Iterator

from inversion.common.cautions import Caution
from inversion.methods.base import Result
from inversion.signals.cautions import channel_cautions, wrong_size_caution
from inversion.signals.survey import through_pairs

SURE = 0.02
"""A velocity is suggested only if its standard deviation is below this share of it."""


def velocities_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the delay, the paths, a changing velocity and the channels."""
    if "angles" in result.tables:
        yield from _turned_cautions(result)
        return
    row, paths = result.tables["calibration"].iloc[0], result.tables["paths"]
    if not math.isfinite(row["delay_std_s"]):
        yield Caution(
            "delay_not_measured",
            "The paths are too alike in length to tell the delay from the velocity. "
            + (
                "The experiment states none, so it is taken as zero and the velocities may be far off. Give the delay."
                if result.experiment.acoustics.delay is None
                else "The stated delay is used, with a standard deviation of a twentieth of a period."
            ),
            "rig",
        )
    if not through_pairs(result.experiment).any():
        yield Caution(
            "surface_paths",
            "Every path runs along a face, where the P wave is faint beside the surface wave. Distrust the velocity.",
            "rig",
        )
    if paths["used"].mean() < 0.8:
        yield Caution(
            "paths_off_line",
            f"{(~paths['used']).sum()} of {len(paths)} paths lie off the line. Check the transducers’ positions.",
            "rig",
        )
    if row.get("vp_variation", 0) > SURE:
        yield Caution(
            "changing_vp",
            "Vp changes too much during the test for one value to hold throughout. "
            + "Choose the sequences to calibrate on. " * (not row["vp_std_m_s"] < SURE * row["vp_m_s"])
            + "If you fit fronts, let them follow the velocity.",
            "velocity",
        )
    yield from wrong_size_caution(row)
    yield from channel_cautions(result.tables.get("channels"))


def _turned_cautions(result: Result) -> Iterator[Caution]:
    used = result.tables["angles"]["used"]
    if result.experiment.acoustics.delay is None:
        yield Caution(
            "delay_not_measured",
            "Paths of one length cannot give the delay, and the experiment states none, so it is taken as zero. "
            "A true delay would raise every velocity. Measure it with the transducers face to face, and state it.",
            "rig",
        )
    if used.mean() < 0.8:
        message = f"{(~used).sum()} of {len(used)} angles have no pick on the curve. Look at their traces."
        yield Caution("paths_off_line", message, "rig")
    yield Caution("one_plane", "All paths lie in one plane of the core, so the rock may be faster or slower out of it.")

"""The cautions of a `fracture` result."""

from collections.abc import Iterator

import numpy as np

from inversion.common.cautions import Caution
from inversion.common.labels import sequences_of
from inversion.common.words import counted
from inversion.methods.autopick.cautions import damage_caution, picking_cautions
from inversion.methods.base import Result
from inversion.methods.fracture.model import MOST_ECCENTRIC
from inversion.methods.fracture.tables import XYZ
from inversion.methods.fronts.cautions import frequency_caution
from inversion.physics.well import NEGLIGIBLE_RAYS

VAGUE = 0.25
"""A front is poorly known if its error exceeds this share of its radius."""
RECEDED = 0.85
"""A front has clearly gone back if undoing that makes up this share of its error."""
CLEAR = 3.0
"""A disagreement is reported if it exceeds this many times the error that was expected."""


def fracture_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the picking, the fit, the rock and the post-mortem check."""
    if "detection" in result.tables:
        yield from picking_cautions(result)
    if len(result.tables["summary"]):
        for cautions in (_fit_cautions, _shape_cautions, _rock_cautions, _input_cautions, _postmortem_cautions):
            yield from cautions(result)


def _fit_cautions(result: Result) -> Iterator[Caution]:
    summary, models = result.tables["summary"], result.tables["models"]
    for front, rows in summary[summary["inadequate"]].groupby("front"):
        yield Caution(
            "inadequate_front",
            f"The fit of the {front} front is inadequate in {sequences_of(rows)}: its noise is over "
            f"{result.settings.inadequate_ratio:g} times the picking error. Check the picks, the velocities and the "
            "delay, and look for a second fracture.",
            "fronts",
        )
    for front, rows in summary[summary["front_error_m"] > VAGUE * summary["radius_m"]].groupby("front"):
        yield Caution(
            "vague_front",
            f"The {front} front is poorly known in {sequences_of(rows)}: its error is over a quarter of its radius. "
            "The band on the footprint shows which parts are known.",
            "fronts",
        )
    is_moved = summary["receded_m"] > RECEDED * summary["front_error_m"]
    for front, rows in summary[is_moved].groupby("front"):
        yield Caution(
            "receding_front",
            f"The picks make the {front} front go back{' or pass the tip' * (front == 'fluid')} in "
            f"{sequences_of(rows)}. The nearest fronts that only advance are shown, and their errors count the "
            "difference. The fracture may be closing, or some picks may be wrong.",
            "fronts",
        )
    best = models.iloc[int(models["log_evidence"].argmax())]
    if models.loc[models["chosen"], "probability"].iloc[0] < 0.01:
        yield Caution(
            "other_shape",
            f"You chose the shape, but the evidence clearly favours a fracture that is {best['model']}. Leave the "
            "shape blank to use that.",
            "fronts",
        )


def _shape_cautions(result: Result) -> Iterator[Caution]:
    outlines, specimen = result.tables["outlines"], result.experiment.specimen
    points = outlines[XYZ].to_numpy()
    if specimen.size and len(
        outside := outlines.iloc[np.flatnonzero(((points < 0) | (points > specimen.size)).any(axis=1))]
    ):
        yield Caution(
            "outside_block",
            f"A front reaches outside the block in {sequences_of(outside)}. The fracture has met a face, or the fit is "
            "wrong. The area and the radius count the part beyond.",
            "fronts",
        )
    reaches = outlines.groupby(["sequence", "front"], as_index=False)["reach_m"].agg(["min", "mean"])
    if len(narrow := reaches[reaches["min"] < 2 * (1 - MOST_ECCENTRIC) * reaches["mean"]]):
        yield Caution(
            "one_sided",
            f"The front comes close to the fracture’s origin in {sequences_of(narrow)}. The model cannot follow a "
            "front that folds back, or that has two separate wings, and the errors leave that out.",
            "fronts",
        )
    gap = abs(result.tables["fit"]["notch_gap_m"].iloc[0])
    if specimen.notch and gap > CLEAR * result.settings.notch_std:
        yield Caution(
            "misses_notch",
            f"The surface passes {1e3 * gap:.0f} mm from the notch. Check the notch’s centre, which shapes the surface "
            "inside the first front.",
            "fronts",
        )


def _rock_cautions(result: Result) -> Iterator[Caution]:
    fit, damage = result.tables["fit"].iloc[0], result.tables["damage"].dropna(subset="slowing")
    if fit["anisotropy"]:
        yield Caution(
            "anisotropy",
            "The picks show that the velocity varies with direction, and the fit allows for that only roughly. State "
            "the layers, or measure them with the velocities method.",
            "fronts",
        )
    elif abs(fit["vp_change"]) > 0.01 or abs(fit["delay_change_s"]) > result.tables["summary"]["sigma_s"].median():
        changes = f"{100 * fit['vp_change']:+.1f} % and {1e6 * fit['delay_change_s']:+.2g} µs".replace("-", "−")
        yield Caution(
            "other_vp_or_delay",
            f"The picks suit another Vp or delay, and the fit has changed the stated ones by {changes}. Measure them "
            "with the velocities method.",
            "fronts",
        )
    if len(damage):
        yield damage_caution(damage)


def _input_cautions(result: Result) -> Iterator[Caution]:
    summary, acoustics = result.tables["summary"], result.experiment.acoustics
    if (blocked := int(result.tables["fit"]["n_through_well"].iloc[0])) > NEGLIGIBLE_RAYS * summary["n_picks"].sum():
        yield Caution("through_well", f"The fit leaves out {counted(blocked, 'pick')} whose path crosses the well.")
    if note := result.tables["fit"]["note"].fillna("").iloc[0]:
        yield Caution("waveforms_unused", f"Only the experiment’s picks are fitted, and not its waveforms. {note}")
    if acoustics.sweep and not result.tables["fit"]["timed"].iloc[0]:
        yield Caution(
            "no_sequence_times",
            "The sequences have no times that increase, so the time of the sweep is not used. Add sequences.csv.",
            "fronts",
        )
    yield from frequency_caution(result)
    if len(few := result.tables["left_out"]):
        yield Caution(
            "too_few_picks",
            f"A front is left out in {sequences_of(few)}, where it has fewer than {result.settings.min_picks} picks.",
        )
    if len(shadowed := summary[summary["found_by"] == "shadow"]):
        yield Caution(
            "fluid_from_shadow",
            f"In {sequences_of(shadowed)} the fluid’s edge is known only from the shadow of the dry tip, which gives "
            "its size and not its shape.",
            "fronts",
        )


def _postmortem_cautions(result: Result) -> Iterator[Caution]:
    if "postmortem" not in result.tables:
        return
    row = result.tables["postmortem"].iloc[0]
    if not row["n_compared"]:
        yield Caution(
            "postmortem_elsewhere",
            "No point of the post-mortem scan lies on the fracture. Give the scan in the specimen’s frame, whose "
            "origin is the west-south-bottom corner.",
            "fronts",
        )
    elif (distance := np.nanmax([row["front_distance_m"], row["surface_distance_m"]])) > CLEAR * row["front_error_m"]:
        yield Caution(
            "postmortem_disagrees",
            f"The post-mortem scan lies {1e3 * distance:.1f} mm from the fitted fracture, which is more than {CLEAR:g} "
            "times its error. The fracture may have grown after the last sequence, the scan may be in another frame, "
            "or the fit is wrong.",
            "fronts",
        )

"""The cautions of a `transmission` result."""

from collections.abc import Iterator

import pandas as pd

from inversion.common.cautions import Caution
from inversion.common.labels import pair_labels, sequences_of
from inversion.common.words import listed
from inversion.methods.base import Result
from inversion.methods.transmission.comparison import DRY
from inversion.methods.transmission.layer import Layer, vp_across
from inversion.methods.transmission.pairs import paths, widths_of
from inversion.methods.transmission.plane import FracturePlane
from inversion.signals.cautions import channel_cautions


def _withheld_widths(rows: pd.DataFrame) -> Iterator[Caution]:
    if "damaged" in rows and rows["damaged"].any():
        yield Caution(
            "damage_hides_widths",
            f"No widths are given for {sequences_of(rows[rows['damaged']])}. The rock about the fracture is slowed, "
            "and its delay of the waves cannot be told from an opening. The method fracture measures that damage zone.",
            "widths",
        )
    if "through_well" in rows and rows["through_well"].any():
        pairs = listed(list(dict.fromkeys(pair_labels(rows[rows["through_well"]]))))
        yield Caution("well_hides_widths", f"No width is given where a path runs through the well: {pairs}.")


def transmission_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the widths, the reference sequence and the channels."""
    rows, axis = paths(result, phase="P"), "xyz"[FracturePlane.used_by(result).axis]
    yield from _withheld_widths(rows)
    if Layer.of(result.experiment, vp_across(result.experiment, result.tables["transmission"])) is None:
        yield Caution(
            "no_fluid_properties",
            "There are no widths: they need the density and sound speed of both the rock and the fluid.",
            "widths",
        )
    elif rows.empty:
        yield Caution(
            "no_facing_pairs",
            f"There are no widths: no P transducers face each other along {axis}. Check the normal.",
            "widths",
        )
    elif (rows["zone"] == DRY).any():
        yield Caution(
            "fluid_lag",
            "The fluid lags behind the tip. Between the two fronts the fracture is dry and a width from a fluid layer "
            "means nothing, so none is shown there. Take those behind the fluid front with care too.",
            "widths",
        )
    elif poor := int((~rows["width_valid"] & ~rows.filter(["damaged", "through_well"]).any(axis=1)).sum()):
        yield Caution(
            "unexplained_pulses",
            f"No fluid layer explains {poor} of the pulses, as happens across a fluid lag. "
            "Their widths mean nothing and are not shown.",
            "widths",
        )
    if len(widths_of(result)) and "width_error_m" not in rows:
        yield Caution(
            "errors_too_small",
            "This run’s errors count only the noise, and are too small. Run it again for the whole error.",
            "widths",
        )
    elif len(widths_of(result)) and rows["width_std_m"].isna().all():
        yield Caution(
            "no_second_reference",
            "With no second intact sequence, the widths’ errors take the noise from the misfit and miss any jitter.",
            "widths",
        )
    reference = result.tables["transmission"].iloc[0].get("reference_sequence", 1)
    if result.settings.reference_sequence is None and reference > 1:
        yield Caution(
            "later_reference",
            f"Sequence {reference} is the reference: those before have no direct pulse, so their ratios are noise.",
            "widths",
        )
    yield from channel_cautions(result.tables.get("channels"))
    if "diffraction_fronts" not in result.tables:
        yield Caution(
            "no_fronts",
            "There are no fronts to compare with, nor to show a fluid lag. They need diffraction picks.",
            "widths",
        )

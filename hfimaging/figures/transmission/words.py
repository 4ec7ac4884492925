"""The conclusion and its cautions."""

from collections.abc import Iterator

import pandas as pd

from hfimaging.figures.channels import channel_cautions
from hfimaging.figures.fronts.words import best_front_cautions
from hfimaging.figures.labels import whole_error, with_error
from hfimaging.figures.page import Result
from hfimaging.figures.transmission.rows import UM, paths, widths_of
from inversion.methods.transmission.comparison import DRY
from inversion.methods.transmission.layer import Layer, vp_across


def conclusion(result: Result) -> str:
    rows, widths = result.tables["transmission"], widths_of(result)
    later = rows[rows["sequence"] >= rows.get("reference_sequence", 1)]
    weakest = later.iloc[int(later["amplitude_ratio"].argmin())]
    text = (
        f"The weakest pulse, S{weakest['source']}–R{weakest['receiver']}, "
        f"falls to {weakest['amplitude_ratio']:.2f} of its amplitude."
    )
    if len(widths):
        widest = widths.iloc[int(widths["width_m"].argmax())]
        width = with_error(round(UM * widest["width_m"], 3), UM * whole_error(widest, "width"))
        text = f"The width reaches {width} µm, in sequence {widest['sequence']}. {text}"
    for row in result.tables.get("agreement", pd.DataFrame()).to_dict("records"):
        if row["n_compared"] and (row["criterion"] == "width" or (rows["zone"] == DRY).any() or widths.empty):
            text += (
                f" The {row['criterion']} map agrees with the fronts in {row['n_agree']} of {row['n_compared']} "
                "crossings."
            )
    return text


def cautions(result: Result) -> Iterator[str]:
    rows = paths(result, phase="P")
    if Layer.of(result.experiment, vp_across(result.experiment, result.tables["transmission"])) is None:
        yield "There are no widths: they need the density and sound speed of both the rock and the fluid."
    elif rows.empty:
        yield f"There are no widths: no P transducers face each other along {result.settings.normal}. Check the normal."
    elif (rows["zone"] == DRY).any():
        yield (
            "The fluid lags behind the tip. Between the two fronts the fracture is dry and a width from a fluid layer "
            "means nothing, so none is shown there. Take those behind the fluid front with care too."
        )
    elif poor := int((~rows["width_valid"]).sum()):
        yield (
            f"No fluid layer explains {poor} of the pulses, as happens across a fluid lag. "
            "Their widths mean nothing and are not shown."
        )
    if len(widths_of(result)) and "width_error_m" not in rows:
        yield "This run’s errors count only the noise, and are too small. Run it again for the whole error."
    elif len(widths_of(result)) and rows["width_std_m"].isna().all():
        yield "With no second intact sequence, the widths’ errors take the noise from the misfit and miss any jitter."
    reference = result.tables["transmission"].iloc[0].get("reference_sequence", 1)
    if result.settings.reference_sequence is None and reference > 1:
        yield f"Sequence {reference} is the reference: those before have no direct pulse, so their ratios are noise."
    yield from channel_cautions(result)
    if "diffraction_fronts" not in result.tables:
        yield "There are no fronts to compare with, nor to show a fluid lag. They need diffraction picks."
    yield from best_front_cautions(result)

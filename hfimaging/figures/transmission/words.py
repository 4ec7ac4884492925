"""The conclusion and its cautions."""

from collections.abc import Iterator

import pandas as pd

from hfimaging.figures.fronts.words import companion_cautions
from hfimaging.figures.labels import with_error
from hfimaging.figures.page import Result
from hfimaging.figures.transmission.rows import UM, paths, widths_of
from inversion.transmission.comparison import DRY
from inversion.transmission.layer import Layer


def conclusion(result: Result) -> str:
    rows, widths = result.tables["transmission"], widths_of(result)
    weakest = rows.iloc[int(rows["amplitude_ratio"].argmin())]
    text = (
        f"The weakest pulse, S{weakest['source']}–R{weakest['receiver']}, "
        f"falls to {weakest['amplitude_ratio']:.2f} of its amplitude."
    )
    if len(widths):
        widest = widths.iloc[int(widths["width_m"].argmax())]
        width = with_error(round(UM * widest["width_m"], 3), UM * widest["width_std_m"])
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
    if Layer.of(result.experiment) is None:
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
    if len(widths_of(result)) and rows["width_std_m"].isna().all():
        yield "The widths have no error bar: it takes a second intact sequence beside the reference."
    if "diffraction_fronts" not in result.tables:
        yield "There are no fronts to compare with, nor to show a fluid lag. They need diffraction picks."
    yield from companion_cautions(result)

"""Describe a `velocities` result in sentences and numbers."""

import math
from functools import partial
from typing import Any

from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    US,
    Figure,
    table,
)
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.common.labels import percent, with_error
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.velocities.cautions import SURE
from inversion.physics.stiffness import Stiffness
from inversion.signals.cautions import layers_in_words


def row_of(result: Result) -> Any:
    return result.tables["calibration"].iloc[0]


def quoted(result: Result) -> dict[str, Quoted]:
    row, across = row_of(result), "Across the layers, " * is_layered(result)
    return known(
        vp=quoted_from(row, "P-wave velocity", "vp_m_s vp_std_m_s", "m/s", 1, across + STANDARD_DEVIATION),
        vs=quoted_from(row, "S-wave velocity", "vs_m_s vs_std_m_s", "m/s", 1, across + STANDARD_DEVIATION),
        onset=quoted_from(row, "Delay to the onset", "delay_s delay_std_s", "µs", US, STANDARD_DEVIATION),
        peak=quoted_from(row, "Delay to the peak", "peak_delay_s delay_std_s", "µs", US, STANDARD_DEVIATION),
    )


def conclusion(result: Result) -> str:
    row, numbers = row_of(result), quoted(result)
    speeds = " and ".join(f"{name.capitalize()} is {numbers[name]}" for name in ("vp", "vs") if name in numbers)
    fitted = math.isfinite(row["delay_std_s"])
    delay = listed([f"{numbers[name]} to the {name}" for name in ("onset", "peak") if name in numbers])
    paths = counted(int(row["n_paths"]), "path")
    text = f"{speeds or 'No velocity fits the arrivals'}, from {paths}, {'with' if fitted else 'assuming'} "
    text += f"a delay of {delay}."
    if is_layered(result):
        text = f"The rock is layered: {layers_in_words(row)}. Across the layers, {text}"
    if row.get("vp_variation", 0) > SURE:
        speed = result.tables["arrivals"].query("phase == 'P'").groupby("sequence")["velocity_m_s"].median()
        text += f" Through the test Vp runs from {speed.min():,.0f} to {speed.max():,.0f} m/s."
    return text


def _shown(row: Any, name: str, unit: str, scale: float) -> str:
    return with_error(scale * row[f"{name}{unit}"], scale * row[f"{name}_std{unit}"])


def is_layered(result: Result) -> bool:
    return math.isfinite(row_of(result).get("bedding_dip_rad", math.nan))


def values(result: Result, choice: Choice) -> Figure:
    row = row_of(result)
    shown = partial(_shown, row)
    titles = {"vp": "Vp (m/s)", "vs": "Vs (m/s)", "onset": "Delay to the onset (µs)", "peak": "To the peak (µs)"}
    numbers = quoted(result)
    cells = {title: numbers[name].number if name in numbers else "–" for name, title in titles.items()}
    moduli = {"Young’s": "youngs_modulus", "Shear": "shear_modulus", "Bulk": "bulk_modulus"}
    ratios = {"Poisson’s ratio": "poisson_ratio"}
    if is_layered(result):
        moduli = {f"Young’s {way}": f"youngs_{way}" for way in ("along", "across")}
        ratios = {f"Poisson’s {way}": f"poisson_{way}" for way in ("along", "across")}
    cells |= {f"{title} (GPa)": shown(name, "_Pa", 1e-9) for title, name in moduli.items()}
    cells |= {title: shown(name, "", 1) for title, name in ratios.items()}
    return table(list(cells), [list(cells.values())])


def stiffnesses(result: Result, choice: Choice) -> Figure:
    row = row_of(result)
    cells = {
        "ε": with_error(row["epsilon"], row["epsilon_std"]),
        "δ": with_error(row["delta"], row["delta_std"]),
        "γ": with_error(row["gamma"], row["gamma_std"]),
        **{f"{name} (GPa)": _shown(row, name, "_Pa", 1e-9) for name in Stiffness._fields},
    }
    known = {name: cell for name, cell in cells.items() if cell != "–"}
    return table(list(known), [list(known.values())], "" if known == cells else "The others need Vs, γ or the density.")


def rocks(result: Result, choice: Choice) -> Figure:
    fits = result.tables["rocks"]
    rows = [
        [
            row["rock"].capitalize(),
            *(with_error(row[name], row[f"{name}_std"]) for name in ("epsilon", "delta")),
            f"{row['log_evidence'] - fits['log_evidence'].max():.1f}".replace("-", "−"),
            percent(row["probability"]),
        ]
        for row in fits.to_dict("records")
    ]
    chosen = fits["rock"].tolist().index(row_of(result)["rock"])
    return table(["Rock", "ε", "δ", "ln Bayes factor", "Probability"], rows, marked=chosen)

"""A `velocities` result in sentences and numbers."""

import math
from functools import partial
from typing import Any

from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    US,
    Figure,
    table,
)
from inversion.common.labels import percent, with_error
from inversion.common.stiffness import Stiffness
from inversion.common.words import counted
from inversion.methods.seam import Result
from inversion.methods.velocities.cautions import SURE
from inversion.waves.cautions import layers_in_words


def row_of(result: Result) -> Any:
    return result.tables["calibration"].iloc[0]


def _speed(row: Any, phase: str) -> str:
    return with_error(row[f"v{phase}_m_s"], row[f"v{phase}_std_m_s"])


def conclusion(result: Result) -> str:
    row = row_of(result)
    speeds = " and ".join(
        f"V{phase} is {_speed(row, phase)} m/s" for phase in "ps" if math.isfinite(row[f"v{phase}_m_s"])
    )
    fitted = math.isfinite(row["delay_std_s"])
    delay = f"a delay of {with_error(US * row['delay_s'], US * row['delay_std_s'])} µs to the onset"
    paths = counted(int(row["n_paths"]), "path")
    text = f"{speeds or 'No velocity fits the arrivals'}, from {paths}, {'with' if fitted else 'assuming'} {delay}."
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
    cells = {
        "Vp (m/s)": _speed(row, "p"),
        "Vs (m/s)": _speed(row, "s"),
        "Delay to the onset (µs)": shown("delay", "_s", US),
        "To the peak (µs)": with_error(US * row["peak_delay_s"], US * row["delay_std_s"]),
    }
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
            with_error(row["vp_m_s"], row["vp_std_m_s"]),
            *(with_error(row[name], row[f"{name}_std"]) for name in ("epsilon", "delta")),
            f"{row['log_evidence'] - fits['log_evidence'].max():.1f}".replace("-", "−"),
            percent(row["probability"]),
        ]
        for row in fits.to_dict("records")
    ]
    chosen = fits["rock"].tolist().index(row_of(result)["rock"])
    return table(["Rock", "Vp (m/s)", "ε", "δ", "ln Bayes factor", "Probability"], rows, marked=chosen)

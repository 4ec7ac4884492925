"""Describe a `velocities` result in sentences and numbers."""

import math
from functools import partial
from typing import Any

import pandas as pd

from hfimaging.figures.methods.velocities.changes import chosen_sequence
from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    US,
    Figure,
    table,
)
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.common.labels import percent, seconds, with_error
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.velocities.cautions import SURE
from inversion.physics.slowing import COLUMNS
from inversion.physics.stiffness import Stiffness
from inversion.signals.anisotropy import ISOTROPIC
from inversion.signals.cautions import layers_in_words


def row_of(result: Result) -> Any:
    return result.tables["calibration"].iloc[0]


NOTABLE = 0.01
"""The page leads with the change of velocity if some path changes by this share."""


def has_changed(result: Result) -> bool:
    rows = result.tables.get("changes")
    return (
        rows is not None
        and len(rows) > 1
        and bool(rows["median_change"].abs().max() > NOTABLE / 2 or _is_aligned(rows))
    )


def _is_aligned(rows: pd.DataFrame) -> bool:
    return bool(
        (
            rows["slowest_x"].notna()
            & (rows["lowest_change"].abs() > NOTABLE)
            & (rows[COLUMNS].abs().max(axis=1) > NOTABLE)
        ).any()
    )


def has_layers(result: Result) -> bool:
    """Return whether anisotropy is called layering. In a loaded core with no stated layers, cracks may be its cause."""
    experiment = result.experiment
    is_loaded = experiment.specimen.shape == "cylinder" or experiment.loading.axial is not None
    return is_layered(result) and (experiment.rock.epsilon is not None or not is_loaded)


def _largest_change(result: Result) -> Any:
    return result.tables["changes"].set_index("sequence", drop=False).loc[chosen_sequence(result)]


def quoted(result: Result) -> dict[str, Quoted]:
    row = row_of(result)
    if "angles" in result.tables:
        return known(
            slowest=quoted_from(row, "Slowest velocity", "slowest_m_s slowest_std_m_s", "m/s", 1, STANDARD_DEVIATION),
            fastest=quoted_from(row, "Fastest velocity", "fastest_m_s fastest_std_m_s", "m/s", 1, STANDARD_DEVIATION),
            anisotropy=quoted_from(row, "Anisotropy", "anisotropy anisotropy_std", "%", 100, "The range over the mean"),
        )
    across = "Across the layers, " if has_layers(result) else "Along the axis of symmetry, " * is_layered(result)
    changes = {}
    if has_changed(result):
        last = _largest_change(result)
        meaning = f"In sequence {last['sequence']:.0f}, ± the paths’ scatter about the fit"
        changes = {
            "change": quoted_from(last, "Change of Vp, median path", "median_change scatter", "%", 100, meaning, "rig"),
            "lowest": quoted_from(
                last, "Change of Vp, slowest path", "lowest_change scatter", "%", 100, meaning, "rig"
            ),
        }
    return known(
        **changes,
        vp=quoted_from(row, "P-wave velocity", "vp_m_s vp_std_m_s", "m/s", 1, across + STANDARD_DEVIATION),
        vs=quoted_from(row, "S-wave velocity", "vs_m_s vs_std_m_s", "m/s", 1, across + STANDARD_DEVIATION),
        onset=quoted_from(row, "Delay to the onset", "delay_s delay_std_s", "µs", US, STANDARD_DEVIATION),
        peak=quoted_from(row, "Delay to the peak", "peak_delay_s delay_std_s", "µs", US, STANDARD_DEVIATION),
    )


def _turned_conclusion(result: Result) -> str:
    row, numbers = row_of(result), quoted(result)
    slow, fast = (
        f"{numbers[name]} at {math.degrees(row[f'{name}_angle_rad']):.0f}°" for name in ("slowest", "fastest")
    )
    text = f"At {counted(int(row['n_paths']), 'angle')}, the velocity runs from {slow} to {fast}. "
    if row["rock"] == ISOTROPIC:
        return text + "That difference is within the scatter, so the rock is isotropic in this plane."
    return text + f"The anisotropy is {numbers['anisotropy']}."


def _change_in_words(result: Result) -> str:
    last, numbers = _largest_change(result), quoted(result)
    when = seconds(last["time_s"]) if math.isfinite(last["time_s"]) else f"sequence {last['sequence']:.0f}"
    if last["n_paths"] == 1:
        return f"By {when}, Vp has changed by {numbers['change']}. "
    pair = f"S{last['lowest_source']:.0f}–R{last['lowest_receiver']:.0f}"
    text = (
        f"By {when}, Vp has changed by {numbers['change']} on the median path, and by {numbers['lowest']} on {pair}. "
    )
    if math.isfinite(last["slowest_x"]):
        plunge = math.degrees(math.asin(min(abs(last["slowest_z"]), 1)))
        azimuth = math.degrees(math.atan2(last["slowest_y"], last["slowest_x"])) % 180
        way = "along the vertical" if plunge > 80 else f"at an azimuth of {azimuth:.0f}°, {plunge:.0f}° from level"
        if last["lowest_change"] < 0:
            text += f"The rock has slowed most {way}, as it would if new cracks faced that way. "
    return text


def conclusion(result: Result) -> str:
    if "angles" in result.tables:
        return _turned_conclusion(result)
    row, numbers = row_of(result), quoted(result)
    speeds = " and ".join(f"{name.capitalize()} is {numbers[name]}" for name in ("vp", "vs") if name in numbers)
    fitted = math.isfinite(row["delay_std_s"])
    delay = listed([f"{numbers[name]} to the {name}" for name in ("onset", "peak") if name in numbers])
    paths = counted(int(row["n_paths"]), "path")
    text = f"{speeds or 'No velocity fits the arrivals'}, from {paths}, {'with' if fitted else 'assuming'} "
    text += f"a delay of {delay}."
    if has_layers(result):
        text = f"The rock is layered: {layers_in_words(row)}. Across the layers, {text}"
    elif is_layered(result):
        symmetry = layers_in_words(row).replace("in bedding that", "about a plane that")
        text = f"The velocity depends on direction: {symmetry}. Across that plane, {text}"
    if has_changed(result):
        return f"{_change_in_words(result)}{'At the start, ' * (not is_layered(result) and bool(speeds))}{text}"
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

"""The result page of `injection`."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hfimaging.figures.logs import curve, lab_unit, log_strips, pressure_strip
from hfimaging.figures.methods.fronts.growth import radius_traces
from hfimaging.figures.methods.injection import account, picks
from hfimaging.figures.page import Choice, Page, panel
from hfimaging.figures.plotting import (
    BLUE,
    GREEN,
    INK,
    MM,
    MUTED,
    VERMILION,
    Figure,
    Strip,
    area,
    dots,
    empty,
    interval,
    stacked,
    table,
)
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.common.labels import significant, with_error
from inversion.common.units import ML_GPA, MPA
from inversion.methods.base import Result
from inversion.methods.injection.inflow import RADII
from inversion.methods.injection.line import logs_rate

FLAT_JACK = re.compile(r"jack|pump\W*\d\W*(volume|pressure)", re.IGNORECASE)


def _row(result: Result) -> Any:
    return result.tables["regime"].iloc[0]


def quoted(result: Result) -> dict[str, Quoted]:
    row = _row(result)
    _, rate_unit, rate = lab_unit("m**3/s", abs(np.nan_to_num(row["mean_inflow_m3_s"])))
    shown, unit = ML_GPA.readable((compliance := np.nan_to_num(row["compliance_m3_Pa"], nan=1)) / ML_GPA.size)
    while_growing = f"While the fracture grows, {STANDARD_DEVIATION}"
    numbers = picks.quoted(result) | known(
        inflow=quoted_from(
            row, "Mean inflow", "mean_inflow_m3_s mean_inflow_std_m3_s", rate_unit, 1 / rate, while_growing, "inflow"
        ),
        compliance=quoted_from(
            row,
            "Compliance",
            "compliance_m3_Pa compliance_std_m3_Pa",
            unit,
            shown / compliance,
            STANDARD_DEVIATION,
            "line",
        ),
    )
    # After a sudden breakdown the inflow says nothing about growth, so it is no key number.
    return {name: each for name, each in numbers.items() if name != "inflow" or not row.get("is_sudden", False)}


def conclusion(result: Result) -> str:
    return (picks.in_words(result) + (_inflow_in_words(result) if _has_inflow(result) else "")).strip()


def _has_inflow(result: Result) -> bool:
    return len(result.tables["inflow"]) > 0


def _has_radius(result: Result) -> bool:
    is_modelled = result.tables["inflow"][list(RADII)].notna().any(axis=None) and not _row(result).get(
        "is_sudden", False
    )
    return bool(is_modelled) or "diffraction_fronts" in result.tables


def _has(table: str) -> dict[str, Any]:
    return {"applies": lambda result: table in result.tables}


def _inflow_in_words(result: Result) -> str:
    row, numbers, count = _row(result), quoted(result), len(result.tables.get("cycles", ()))
    line = f"The line’s compliance is {numbers.get('compliance', 'not known')}."
    line += f" The inflow is that of pump cycle {row['cycle']:.0f} of {count}." if count > 1 else ""
    if math.isnan(row["initiation_s"]):
        return f"No fluid enters the rock: the pressure never leaves its ramp. {line}"
    if row.get("is_sudden", False):
        return f"The breakdown is sudden, so the log gives no rate of growth. {line}"
    went = "was pumped" if math.isnan(row["compliance_m3_Pa"]) else "entered the fracture"
    flow = f"{numbers['inflow']} {went} over {row['breakthrough_s'] - row['initiation_s']:,.0f} s"
    if row["regime"] == "unknown":
        return f"{flow}. {line}"
    return (
        f"{row['regime'].capitalize()} growth, "
        f"with a dimensionless toughness of {significant(row['dimensionless_toughness'])}: {flow}. {line}"
    )


def values(result: Result, choice: Choice) -> Figure:
    row, picked = _row(result), picks.quoted(result)
    cells = {
        **{f"{each.title} ({each.unit})": each.number for name, each in quoted(result).items() if name not in picked},
        "Initiation (s)": significant(row["initiation_s"], 4),
        "Growth ends (s)": significant(row["breakthrough_s"], 4),
        "Lag ends, t_om (s)": significant(row["t_om_s"]),
        "Toughness takes over, t_mk (s)": significant(row["t_mk_s"]),
        "Dimensionless toughness": significant(row["dimensionless_toughness"]),
    }
    if row["regime"] != "toughness-dominated":
        return table(list(cells), [list(cells.values())])
    del cells["Lag ends, t_om (s)"]
    return table(list(cells), [list(cells.values())], "Toughness-dominated growth has no fluid lag.")


def cycles(result: Result, choice: Choice) -> Figure:
    if (rows := result.tables.get("cycles")) is None:
        return empty("Run it again to list the pump cycles.")
    (_, rate_unit, rate), (_, volume_unit, volume) = (
        lab_unit(unit, np.nan_to_num(rows[name].max()))
        for unit, name in (("m**3/s", "pump_rate_m3_s"), ("m**3", "pumped_m3"))
    )
    columns = {
        "From (s)": rows["start_s"],
        "To (s)": rows["stop_s"],
        f"Pumped ({volume_unit})": rows["pumped_m3"] / volume,
        f"Rate ({rate_unit})": rows["pump_rate_m3_s"] / rate,
        "Peak (MPa)": rows["peak_pressure_Pa"] / MPA.size,
        "At the stop (MPa)": rows["stop_pressure_Pa"] / MPA.size,
    }
    cells = {"Cycle": list(map(str, rows["cycle"]))} | {
        name: [significant(each, 4) for each in column] for name, column in columns.items()
    }
    if "pressurisation_rate_Pa_s" in rows:
        rates = rows[["pressurisation_rate_Pa_s", "pressurisation_rate_std_Pa_s"]].to_numpy() / MPA.size
        cells["Pressurisation (MPa/s)"] = [with_error(*each) for each in rates]
    return table(list(cells), zip(*cells.values(), strict=True))


def _spans(result: Result, ramp: bool = False) -> list[dict[str, Any]]:
    row = _row(result)
    spans = [interval(row["initiation_s"], row["breakthrough_s"], "Propagation")]
    spans += [interval(row["ramp_start_s"], row["ramp_end_s"], "Ramp", MUTED)] * ramp
    return [span for span in spans if math.isfinite(span["x0"])]


def pressure(result: Result, choice: Choice) -> Figure:
    log, sequences = result.experiment.pressure, result.experiment.sequences
    assert log is not None
    strips = [pressure_strip(log)]
    if sequences is not None:
        strips.append(("Sequence (number)", [dots(sequences.time, sequences.sequence, "Sequences", INK, size=4)]))
    return stacked(strips, shapes=_spans(result, ramp=True), height=560)


def _flat_jacks(result: Result) -> list[Strip]:
    jacks = [
        each for each in result.experiment.logs or () if FLAT_JACK.search(each.name) and np.isfinite(each.values).any()
    ]
    changes = [
        replace(each, name=f"{each.name}, change", values=each.values - each.values[np.isfinite(each.values)][0])
        for each in jacks
    ]
    return log_strips(changes)


def inflow(result: Result, choice: Choice) -> Figure:
    rows = result.tables["inflow"]
    time, flow, spread = (rows[name].to_numpy() for name in ("time_s", "inflow_m3_s", "inflow_std_m3_s"))
    (_, rate_unit, rate), (_, volume_unit, volume) = (
        lab_unit("m**3/s", rows["pump_rate_m3_s"].max()),
        lab_unit("m**3", rows["volume_m3"].max()),
    )
    few = slice(None, None, max(len(time) // 1000, 1))
    band = np.r_[time[few], time[few][::-1]], np.r_[(flow + 2 * spread)[few], (flow - 2 * spread)[few][::-1]] / rate
    pump = "Pump" if logs_rate(result.experiment) else "Pump, assumed steady"
    flows = [
        area(*band, BLUE),
        curve(time, flow / rate, "Inflow", BLUE),
        curve(time, rows["pump_rate_m3_s"].to_numpy() / rate, pump, INK),
    ]
    strips = [
        (f"Rate ({rate_unit})", flows),
        (f"Volume ({volume_unit})", [curve(time, rows["volume_m3"].to_numpy() / volume, "In the fracture", BLUE)]),
    ]
    return stacked([*strips, *_flat_jacks(result)[:2]], shapes=_spans(result), height=560)


def radius(result: Result, choice: Choice) -> Figure:
    rows = result.tables["inflow"]
    traces = [
        curve(
            rows["time_s"].to_numpy(),
            MM * rows[f"{name}_radius_m"].to_numpy(),
            f"{name.capitalize()}-dominated",
            colour,
        )
        for name, colour in (("toughness", VERMILION), ("viscosity", GREEN))
        if rows[f"{name}_radius_m"].notna().any()
    ]
    measured = radius_traces(result.tables["diffraction_fronts"]) if "diffraction_fronts" in result.tables else []
    note = "" if measured else "A measured radius needs picks and sequence times."
    return stacked([("Radius (mm)", traces + measured)], note, height=380)


PAGE = Page(
    conclusion=conclusion,
    account=account.sentences,
    quoted=quoted,
    controls=picks.controls,
    editable=picks.editable,
    editor="parts/pressure_picks.html",
    offers={"theory_disagrees": ("growth", "Fit the properties to the growth")},
    printed=lambda result, choice: (picks.picks_table if "picks" in result.tables else values)(result, choice),
    sections={
        "The picks": [
            panel(
                picks.picked_curve,
                "Pressure",
                "With two gauges, the picks are on the one nearer the rock.",
                shape="wide",
                **_has("picks"),
            ),
            panel(
                picks.picks_table,
                "Picks of each cycle",
                "An error says how sharp the pick is. It leaves out how far closure is from the least stress.",
                shape="table",
                **_has("picks"),
            ),
        ],
        "The shut-in": [
            panel(
                picks.g_function,
                "G-function",
                "The tangent method takes closure where G dp/dG leaves its line. "
                "The compliance method takes the least dp/dG.",
                "cycle",
                shape="wide",
                **_has("shut_in"),
            ),
            panel(
                picks.square_root,
                "Square root of time",
                "The derivative peaks near the tangent closure.",
                "cycle",
                **_has("shut_in"),
            ),
            panel(
                picks.log_log,
                "Log-log",
                "The derivative rises while the fracture is open, and falls after it has closed.",
                "cycle",
                **_has("shut_in"),
            ),
        ],
        "The line": [
            panel(
                values,
                "In numbers",
                "Viscosity dominates below a dimensionless toughness of 1, and toughness above 3.5. "
                "The standard deviations leave out the calibration of the pump and the gauges.",
                shape="table",
                applies=_has_inflow,
            ),
            panel(cycles, "Pump cycles", "A cycle ends when the pump stops and the pressure falls.", shape="table"),
            panel(pressure, "Ramp and growth", "The ramp’s slope gives the compliance.", applies=_has_inflow),
            panel(
                inflow,
                "Inflow",
                "The inflow is the pump rate minus the storage in the line. The band is two standard deviations.",
                applies=_has_inflow,
            ),
        ],
        "The fracture": [
            panel(
                radius,
                "Radius",
                "One solution ignores viscosity and the other toughness, so the smaller radius should apply.",
                applies=_has_radius,
            ),
        ],
    },
    tables={
        "regime": "Compliance, events, time scales and the regime",
        "cycles": "Each pump cycle’s times, volume, rate and pressures",
        "picks": "Each pick’s time, pressure and error, or why the log does not show it",
        "shut_in": "The pressure and its derivatives after each shut-in",
        "inflow": "Flow and volume into the fracture, and the two solutions’ radii",
        "diffraction_fronts": "The most probable fronts of the result that it builds on",
    },
)

"""Draw the picks of the pump cycles: on the pressure curve, and on the three plots of a shut-in."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.logs import pressure_strip
from hfimaging.figures.page import Choice, Control
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    MUTED,
    PINK,
    SKY,
    VERMILION,
    Figure,
    Trace,
    axis,
    dots,
    empty,
    figure,
    interval,
    line,
    moment,
    stacked,
    table,
)
from hfimaging.figures.quoted import Quoted, known, quoted_from
from inversion.common.labels import significant, with_error
from inversion.methods.base import Result
from inversion.methods.injection.cautions import PRESSURES

LOOKS = {
    "initiation": ("Initiation", AMBER, "triangle-up"),
    "breakdown": ("Breakdown", VERMILION, "diamond"),
    "reopening": ("Reopening", PINK, "diamond"),
    "isip": ("Instantaneous shut-in", SKY, "square"),
    "closure_compliance": ("Closure, compliance method", GREEN, "circle"),
    "closure_tangent": ("Closure, tangent method", BLUE, "circle"),
}
"""The title, colour and marker of each pick."""
OF_THE_PICK = "± the error of the pick, without the gauge’s calibration"
FILLS_TIME = {"fills": "pick-time"}
"""A click on a figure with this `meta` copies the point's time into the form that moves a pick."""
MOST_MARKED = 20
MPA = 1e-6


def quoted(result: Result) -> dict[str, Quoted]:
    """Return each pick from the first cycle that shows it. Those of a shut-in come from the largest such cycle."""
    cycles, numbers = result.tables.get("cycles", pd.DataFrame()), {}
    for name in ("breakdown", "reopening", "closure_tangent", "closure_compliance", "isip", "initiation"):
        if f"{name}_Pa" in cycles and len(rows := cycles.dropna(subset=f"{name}_Pa")):
            is_shut_in = name.startswith(("closure", "isip"))
            broken = rows.dropna(subset="breakdown_Pa") if name == "initiation" else rows
            row = (
                rows.sort_values("pumped_m3", ascending=False) if is_shut_in else broken if len(broken) else rows
            ).iloc[0]
            meaning = f"In cycle {row['cycle']:.0f}, " * (len(cycles) > 1) + OF_THE_PICK
            numbers[name] = quoted_from(row, LOOKS[name][0], f"{name}_Pa {name}_std_Pa", "MPa", MPA, meaning, PRESSURES)
    if "pressurisation_rate_Pa_s" in cycles:
        row = cycles.iloc[int(result.tables["regime"]["cycle"].iloc[0]) - 1]
        columns = "pressurisation_rate_Pa_s pressurisation_rate_std_Pa_s"
        numbers["rate"] = quoted_from(row, "Rate of pressurisation", columns, "MPa/s", MPA, "On the ramp", PRESSURES)
    return known(**numbers)


def in_words(result: Result) -> str:
    """Return the sentences about the picks, with which the conclusion begins."""
    numbers, sentences = quoted(result), []
    if "picks" not in result.tables:
        return ""
    rate = f", after a rise of {numbers['rate']}" if "rate" in numbers else ""
    start = f" The fracture starts at {numbers['initiation']}." if "initiation" in numbers else ""
    sentences.append(
        f"Breakdown is at {numbers['breakdown']}{rate}.{start}"
        if "breakdown" in numbers
        else f"The log shows no breakdown.{start}"
    )
    sentences += [f"It reopens at {numbers['reopening']}."] if "reopening" in numbers else []
    if "isip" in numbers:
        closures = [
            f"{numbers[f'closure_{way}']} by the {way} method"
            for way in ("tangent", "compliance")
            if f"closure_{way}" in numbers
        ]
        closure = f"closure is at {' and '.join(closures)}" if closures else "the decline shows no closure"
        sentences.append(f"The instantaneous shut-in pressure is {numbers['isip']}, and {closure}.")
    return " ".join(sentences) + " "


def _shown(result: Result) -> pd.DataFrame:
    return result.tables["picks"].dropna(subset="time_s")


def _markers(picks: pd.DataFrame, x: Any) -> list[Trace]:
    traces = []
    for name, (title, colour, symbol) in LOOKS.items():
        if (rows := (picks["pick"] == name).to_numpy()).any():
            hover: Trace = {
                "customdata": picks["time_s"][rows],
                "hovertemplate": "%{y:.4~r} MPa at %{customdata:.6~r} s",
            }
            traces.append(
                dots(
                    np.asarray(x)[rows],
                    MPA * picks["pressure_Pa"][rows],
                    title,
                    colour,
                    size=10,
                    symbol=symbol,
                    **hover,
                )
            )
    return traces


def picked_curve(result: Result, choice: Choice) -> Figure:
    log, cycles, picks = result.experiment.pressure, result.tables["cycles"].head(MOST_MARKED), _shown(result)
    assert log is not None
    title, curves = pressure_strip(log)
    shapes = [interval(start, stop, "Pump on", MUTED) for start, stop in cycles[["start_s", "stop_s"]].to_numpy()]
    bleeds = [moment(time, "Bleed-off") for time in cycles["bleed_off_s"].dropna()]
    shapes = [each | {"showlegend": index == 0} for group in (shapes, bleeds) for index, each in enumerate(group)]
    return stacked([(title, [*curves, *_markers(picks, picks["time_s"])])], shapes=shapes, height=420, meta=FILLS_TIME)


def picks_table(result: Result, choice: Choice) -> Figure:
    rows = [
        [
            f"{row['cycle']}: {LOOKS[row['pick']][0]}",
            with_error(MPA * row["pressure_Pa"], MPA * row["pressure_std_Pa"]),
            significant(row["time_s"], 5) if abs(row["time_s"]) < 1e4 else f"{row['time_s']:,.0f}".replace("nan", "–"),
            f"{row['how'].capitalize()}. {row['note'] if isinstance(row['note'], str) else ''}".strip(),
        ]
        for row in result.tables["picks"].to_dict("records")
    ]
    return table(["Cycle and pick", "Pressure (MPa)", "Time (s)", "How"], rows, words=True)


def controls(result: Result) -> list[Control]:
    if "shut_in" not in result.tables:
        return []
    cycles = result.tables["cycles"]
    cycles = cycles[cycles["cycle"].isin(result.tables["shut_in"]["cycle"])]
    options = {str(number): f"Cycle {number}" for number in cycles["cycle"]}
    return [Control("cycle", "Shut-in of", options, str(cycles["cycle"].to_numpy()[cycles["pumped_m3"].argmax()]))]


def _decline(result: Result, choice: Choice) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the chosen cycle's decline, and its picks that lie on it."""
    rows, picks = (each[each["cycle"] == int(choice["cycle"])] for each in (result.tables["shut_in"], _shown(result)))
    # A derivative that is mostly noise or water hammer would hide the rest of its curve.
    slopes = ["dp_dg_Pa", "dp_dsqrt_time_Pa_sqrt_s", "dp_dlog_time_Pa"]
    is_wild = (rows["dp_dg_std_Pa"] > 0.3 * rows["dp_dg_Pa"].abs().median()) | (rows["dp_dg_Pa"] < 0)
    settled = rows["g_function"][is_wild & (rows["g_function"] < 0.1 * rows["g_function"].max())].max()
    rows = rows.assign(**{name: rows[name].mask(rows["g_function"] <= settled) for name in slopes})
    return rows, picks[picks["pick"].str.startswith(("closure", "isip"))]


def _along(rows: pd.DataFrame, x: Any, y: Any, name: str, colour: str) -> Trace:
    return line(x, MPA * y, name, colour, customdata=rows["time_s"], hovertemplate="%{y:.4~r} at %{customdata:.6~r} s")


def _pressure_and_slopes(
    rows: pd.DataFrame, picks: pd.DataFrame, x: Any, along: str, slopes: list[Trace], unit: str
) -> Figure:
    places = np.interp(
        picks["time_s"], np.r_[rows["time_s"].iloc[0] - rows["since_stop_s"].iloc[0], rows["time_s"]], np.r_[0, x]
    )
    closures = [
        moment(place, colour=LOOKS[name][1])
        for place, name in zip(np.atleast_1d(places), picks["pick"], strict=True)
        if name != "isip"
    ]
    pressure = [_along(rows, x, rows["pressure_Pa"], "Pressure", INK), *_markers(picks, places)]
    drawn = stacked(
        [("Pressure (MPa)", pressure), (f"Derivative ({unit})", slopes)],
        along=along,
        shapes=closures,
        height=480,
        meta=FILLS_TIME,
    )
    # The first swings of a water hammer would flatten the rest.
    late = np.asarray(x) > 0.05 * np.max(x)
    top = max(np.nanmax(np.array(each["y"], float)[late]) for each in slopes if len(each["y"]) == len(late))
    drawn["layout"]["yaxis2"]["range"] = [0, 1.25 * top if top > 0 else 1]
    return drawn


def g_function(result: Result, choice: Choice) -> Figure:
    rows, picks = _decline(result, choice)
    g, slope = rows["g_function"], rows["dp_dg_Pa"]
    slopes = [_along(rows, g, slope, "−dp/dG", GREEN), _along(rows, g, g * slope, "−G dp/dG", BLUE)]
    for time in picks.loc[picks["pick"] == "closure_tangent", "time_s"]:
        closed = np.interp(time, rows["time_s"], g)
        steepest = slope[g.between(closed / 2, closed)].max()
        ends = np.array([0, min(1.5 * closed, g.max())])
        slopes.append(line(ends, MPA * steepest * ends, "Tangent", MUTED, width=1, dash="dash", hoverinfo="skip"))
    return _pressure_and_slopes(rows, picks, g, "G-function (no unit)", slopes, "MPa")


def square_root(result: Result, choice: Choice) -> Figure:
    rows, picks = _decline(result, choice)
    root = np.sqrt(rows["since_stop_s"])
    slopes = [_along(rows, root, rows["dp_dsqrt_time_Pa_sqrt_s"], "−dp/d√t", BLUE)]
    return _pressure_and_slopes(rows, picks, root, "Square root of the time since shut-in (√s)", slopes, "MPa/√s")


def log_log(result: Result, choice: Choice) -> Figure:
    rows, picks = _decline(result, choice)
    isip = picks.loc[picks["pick"] == "isip", "pressure_Pa"]
    start = isip.iloc[0] if len(isip) else rows["pressure_Pa"].iloc[0]
    elapsed, fall, slope = rows["since_stop_s"], start - rows["pressure_Pa"], rows["dp_dlog_time_Pa"]
    if not (fall > 0).any():
        return empty("The pressure does not fall after this shut-in.")
    closures = picks[picks["pick"] != "isip"]
    marks = _markers(
        closures.assign(pressure_Pa=start - closures["pressure_Pa"]),
        closures["time_s"] - (rows["time_s"] - elapsed).iloc[0],
    )
    traces = [
        _along(rows, elapsed, fall.where(fall > 0), "Fall from the shut-in pressure", INK),
        _along(rows, elapsed, slope.where(slope > 0), "−t dp/dt", BLUE),
    ]
    top = math.log10(MPA * fall.max()) + 0.3
    yaxis = axis("Pressure (MPa)", type="log", range=[top - 3, top], dtick=1)
    return figure(
        [*traces, *marks],
        xaxis=axis("Time since shut-in (s)", type="log", dtick=1),
        yaxis=yaxis,
        height=480,
        meta=FILLS_TIME,
    )


def editable(result: Result) -> dict[str, str]:
    """Return the label of each pick that a person may move, under a name such as `2:reopening`."""
    picks = result.tables.get("picks", pd.DataFrame(columns=["cycle", "pick"]))
    return {
        f"{cycle}:{name}": f"Cycle {cycle}: {LOOKS[name][0]}" for cycle, name in picks[["cycle", "pick"]].to_numpy()
    }

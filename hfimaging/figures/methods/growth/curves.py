"""The figures of a `growth` result."""

import numpy as np
import pandas as pd

from hfimaging.figures.page import Choice
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    MM,
    MUTED,
    PINK,
    SKY,
    VERMILION,
    Figure,
    Strip,
    Trace,
    area,
    axis,
    dots,
    faded,
    figure,
    level,
    line,
    moment,
    stacked,
)
from inversion.methods.base import Result
from inversion.methods.growth.observations import EVENTS, FLUID, PRESSURE, RADIUS, WIDTH
from inversion.physics.mechanics import TOUGH_ABOVE, VISCOUS_BELOW

SOURCES = {"fronts": "Fronts", "radii": "Radii", EVENTS: "Events", "transmission": "Transmission", "gauge": "Gauge"}
ENERGIES = {
    "fracture_J": ("Making new surface", VERMILION),
    "viscous_J": ("Viscous flow", BLUE),
    "elastic_J": ("Elastic strain", GREEN),
    "leak_off_J": ("Leak-off", SKY),
    "stress_J": ("Work against the stress", MUTED),
}
TICKS = [0.1, 0.3, 1, 3.5, 10, 30]
VISIBLE_LAG = 0.005
"""A lag is drawn if it exceeds this share of the radius."""


def _length_unit(radii: pd.Series) -> tuple[str, float]:
    return ("m", 1.0) if radii.max() > 3 else ("mm", MM)


def _fitted(
    result: Result, stem: str, unit: str, scale: float, name: str = "Fit", since: float = -np.inf
) -> list[Trace]:
    rows = result.tables["history"]
    rows = rows[rows["time_s"] >= since]
    time, (low, value, high) = rows["time_s"], (scale * rows[f"{stem}{part}_{unit}"] for part in ("_low", "", "_high"))
    return [area(np.r_[time, time[::-1]], np.r_[high, low[::-1]], BLUE, 0.22), line(time, value, name, BLUE)]


def _observed(result: Result, quantity: str) -> pd.DataFrame:
    rows = result.tables["observed"]
    return rows[rows["quantity"] == quantity]


def _points(result: Result, quantity: str, scale: float) -> list[Trace]:
    return [
        dots(rows["time_s"], scale * rows["value"], SOURCES[str(source)], AMBER if source == EVENTS else INK, size=4.5)
        for source, rows in _observed(result, quantity).groupby("source", sort=False)
    ]


def _stated(result: Result, column: str, scale: float) -> list[Trace]:
    """Return the forecast as a dashed curve, if it is for the test that was made."""
    if "plan" not in result.tables or result.tables["plan"]["is_planned"].iloc[0]:
        return []
    rows = result.tables["forecast"]
    rows = rows[rows["time_s"] <= result.tables["history"]["time_s"].max()]
    return [line(rows["time_s"], scale * rows[column], "Stated properties", VERMILION, width=1.1, dash="dash")]


def _over_time(result: Result, traces: list[Trace], title: str, **options: object) -> Figure:
    """Return a figure against time. Measurements that span several decades get logarithmic axes."""
    ages = result.tables["observed"].query("source != 'gauge'")["time_s"]
    is_wide = len(ages) and 0 < ages.min() < ages.max() / 300
    time = {"type": "log", "range": np.log10([ages.min() / 1.5, ages.max() * 1.5])} if is_wide else {"tickformat": "~f"}
    return figure(traces, xaxis=axis("Time (s)", **time), yaxis=axis(title, **options))


def radius(result: Result, choice: Choice) -> Figure:
    unit, scale = _length_unit(result.tables["history"]["radius_m"])
    traces = [
        *_fitted(result, "radius", "m", scale),
        *_stated(result, "radius_m", scale),
        *_points(result, RADIUS, scale),
    ]
    return _over_time(result, traces, f"Radius ({unit})", rangemode="tozero")


def has_lag(result: Result) -> bool:
    rows = result.tables.get("history")
    return rows is not None and bool(
        len(_observed(result, FLUID)) or rows["lag_m"].max() > VISIBLE_LAG * rows["radius_m"].max()
    )


def lag(result: Result, choice: Choice) -> Figure:
    unit, scale = _length_unit(result.tables["history"]["radius_m"])
    traces = _fitted(result, "lag", "m", scale)
    for source, fluid in _observed(result, FLUID).groupby("source"):
        if len(tips := (rows := _observed(result, RADIUS))[rows["source"] == source]):
            ahead = np.interp(fluid["time_s"], tips["time_s"], tips["value"], np.nan, np.nan) - fluid["value"]
            traces.append(dots(fluid["time_s"], scale * ahead, SOURCES[str(source)], INK, size=4.5))
    return _over_time(result, traces, f"Lag ({unit})", rangemode="tozero")


def width(result: Result, choice: Choice) -> Figure:
    traces, rows = _fitted(result, "width", "m", 1e6, "Fit at the centre"), _observed(result, WIDTH)
    if len(rows):
        traces.append(line(rows["time_s"], 1e6 * rows["fitted"], "Fit at the paths", BLUE, dash="dot"))
    return _over_time(result, traces + _points(result, WIDTH, 1e6), "Width (µm)", rangemode="tozero")


def has_pressure(result: Result) -> bool:
    stress = result.tables["estimates"].query("quantity == 'min_stress'")["value"]
    return "history" in result.tables and bool(len(_observed(result, PRESSURE)) or stress.notna().any())


def pressure(result: Result, choice: Choice) -> Figure:
    rows, seen = result.tables["history"], _observed(result, PRESSURE)
    # The model's pressure at the notch is far from any real one, and would set the scale.
    later = rows.loc[
        rows["radius_m"] > min(3 * rows["radius_m"].iloc[0], 0.9 * rows["radius_m"].max()), "inlet_pressure_Pa"
    ]
    values = 1e-6 * (seen["value"] if len(seen) else later)
    margin = max(0.12 * np.ptp(values), 0.15 * values.max() - np.ptp(values) / 2)
    # Before the first fitted reading the inflow is lost in the gauge's noise, and the model's pressure follows it.
    since = seen["time_s"].min() if len(seen) else -np.inf
    traces = [*_fitted(result, "inlet_pressure", "Pa", 1e-6, since=since), *_stated(result, "inlet_pressure_Pa", 1e-6)]
    limits = [values.min() - margin, values.max() + margin]
    return _over_time(result, traces + _points(result, PRESSURE, 1e-6), "Pressure (MPa)", range=limits)


def has_radii(result: Result) -> bool:
    return "observed" in result.tables and bool(len(_observed(result, RADIUS)))


def apparent_toughness(result: Result, choice: Choice) -> Figure:
    rows, history = _observed(result, RADIUS), result.tables["history"]
    rows, (unit, scale) = rows[rows["source"] == rows["source"].iloc[0]], _length_unit(history["radius_m"])
    traces = [
        dots(scale * rows["value"], 1e-6 * rows[f"toughness_from_{name}"], f"From the {name}", colour)
        for name, colour in (("volume", GREEN), ("pressure", PINK))
        if rows[f"toughness_from_{name}"].notna().any()
    ]
    if result.tables["estimates"]["value"].notna().iloc[0]:
        traces.append(
            line(scale * history["radius_m"], 1e-6 * history["toughness_Pa_sqrt_m"], "Fitted toughness", BLUE)
        )
    return figure(traces, xaxis=axis(f"Radius ({unit})"), yaxis=axis("Toughness (MPa√m)", rangemode="tozero"))


def _while_growing(result: Result) -> pd.DataFrame:
    radii = result.tables["history"]["radius_m"].to_numpy()
    first = int(np.argmax(radii >= min(1.5 * radii[0], 0.9 * radii[-1])))
    return result.tables["history"].iloc[first : max(int(radii.argmax()), first + 1) + 1]


def regimes(result: Result, choice: Choice) -> Figure:
    rows = _while_growing(result)
    x, y = rows["dimensionless_toughness"].clip(0.11, 28), 100 * (1 - rows["efficiency"])
    path = line(x, y, "The test", BLUE, width=2.5, customdata=rows["time_s"], hovertemplate="%{customdata:.4~r} s")
    names = [
        {
            "x": np.log10(place),
            "y": height,
            "text": f"{first}<br>and {second}",
            "showarrow": False,
            "font": {"color": MUTED},
        }
        for place, first in ((0.3, "Viscosity"), (11, "Toughness"))
        for height, second in ((25, "storage"), (75, "leak-off"))
    ]
    between = moment(VISCOUS_BELOW) | {
        "type": "rect",
        "x1": TOUGH_ABOVE,
        "fillcolor": faded(MUTED, 0.1),
        "line": {"width": 0},
    }
    return figure(
        [path, dots(x.tail(1), y.tail(1), "End of growth", BLUE, size=9)],
        xaxis=axis(
            "Dimensionless toughness", type="log", range=[-1, 1.5], tickvals=TICKS, ticktext=list(map(str, TICKS))
        ),
        yaxis=axis("Fluid lost (%)", range=[-4, 100]),
        shapes=[between, level(50)],
        annotations=names,
    )


def energy(result: Result, choice: Choice) -> Figure:
    rows = _while_growing(result)
    shares, traces = 100 * rows[list(ENERGIES)].div(rows[list(ENERGIES)].sum(axis=1), axis=0), []
    for (column, (name, colour)), top in zip(ENERGIES.items(), shares.cumsum(axis=1).T.to_numpy(), strict=True):
        if shares[column].max() > 0.5:
            edges = np.r_[rows["time_s"], rows["time_s"][::-1]], np.r_[top, (top - shares[column])[::-1]]
            traces.append(area(*edges, colour, 0.75, name=f"{name}, {shares[column].iloc[-1]:.0f} %", showlegend=True))
    return _over_time(result, traces, "Share of the work so far (%)", range=[0, 100])


def forecast_strips(result: Result) -> list[Strip]:
    rows = result.tables["forecast"]
    time, (unit, scale) = rows["time_s"], _length_unit(rows["radius_m"])
    radii = [line(time, scale * rows["radius_m"], "Tip", INK)]
    if (rows["radius_m"] - rows["fluid_radius_m"]).max() > VISIBLE_LAG * rows["radius_m"].max():
        radii.append(line(time, scale * rows["fluid_radius_m"], "Fluid", BLUE))
    pressures = [line(time, 1e-6 * rows["inlet_pressure_Pa"], "In the well", INK)]
    if not np.allclose(rows["pump_pressure_Pa"], rows["inlet_pressure_Pa"], equal_nan=True):
        pressures.append(line(time, 1e-6 * rows["pump_pressure_Pa"], "At the pump", MUTED, dash="dot"))
    return [(f"Radius ({unit})", radii), ("Pressure (MPa)", pressures)]


def forecast(result: Result, choice: Choice) -> Figure:
    face = result.tables["plan"]["face_time_s"].dropna()
    return stacked(forecast_strips(result), shapes=[moment(time, "Reaches a face") for time in face])

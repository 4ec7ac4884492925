"""Draw how the fracture and its damage zone change with time."""

import pandas as pd

from hfimaging.figures.evidence import UNDECIDED, factor_axis, factor_curve
from hfimaging.figures.methods.fracture.view import View
from hfimaging.figures.methods.fronts.selection import FRONT_COLOURS
from hfimaging.figures.plotting import BLUE, MM, SKY, VERMILION, Figure, Trace, axis, estimate, stacked
from hfimaging.figures.through_time import counted_at, measured, printed_table
from inversion.common.labels import significant

CM2 = 1e4


def _curves(view: View, value: str, error: str, scale: float, unit: str) -> list[Trace]:
    return [
        trace
        for front, rows in view.by_front(view.result.tables["summary"].dropna(subset=value))
        for trace in estimate(
            view.timeline.of(rows),
            scale * rows[value],
            scale * rows[error],
            f"{front.capitalize()} front",
            FRONT_COLOURS[front],
            unit,
        )
    ]


def _common(rows: pd.DataFrame, column: str) -> str:
    return f"An error of {significant(MM * rows[column].median())} mm is common to all sequences"


def size(view: View) -> Figure:
    traces, (_, rows) = (
        _curves(view, "radius_m", "front_error_m", MM, "mm"),
        view.by_front(view.result.tables["summary"])[0],
    )
    return view.timeline.figure(traces, axis("Radius (mm)", rangemode="tozero"), _common(rows, "radius_common_m"))


def area(view: View) -> Figure:
    traces = _curves(view, "area_m2", "area_error_m2", CM2, "cm²")
    return view.timeline.figure(traces, axis("Area (cm²)", rangemode="tozero"))


def velocity(view: View) -> Figure:
    traces = _curves(view, "velocity_m_s", "velocity_std_m_s", MM, "mm/s")
    return view.timeline.figure(traces, axis("Front velocity (mm/s)", rangemode="tozero"))


def lag(view: View) -> Figure:
    rows = view.result.tables["summary"].dropna(subset="lag_m")
    traces = estimate(view.timeline.of(rows), MM * rows["lag_m"], MM * rows["lag_error_m"], "Fluid lag", SKY, "mm")
    return view.timeline.figure(traces, axis("Fluid lag (mm)", rangemode="tozero"), _common(rows, "lag_common_m"))


def damage(view: View) -> Figure:
    rows = view.result.tables["damage"].dropna(subset="slowing")
    rows = rows[rows["sequence"].isin(view.result.tables["summary"]["sequence"])]
    x, widths = view.timeline.of(rows), MM * rows["half_width_m"]
    strips = [
        (
            "Slowing × half-width (mm)",
            estimate(x, MM * rows["strength_m"], MM * rows["strength_std_m"], "Strength", VERMILION, "mm"),
        ),
        ("Half-width (mm)", estimate(x, widths, MM * rows["half_width_std_m"], "Half-width", BLUE, "mm")),
    ]
    drawn = stacked(strips, along=view.timeline.title, showlegend=False, height=340)
    for name in ("yaxis", "yaxis2"):
        drawn["layout"][name] |= {"rangemode": "tozero"}
    return drawn


def damage_evidence(view: View) -> Figure:
    rows = view.result.tables["damage"].dropna(subset="log_bayes_factor_none")
    rows = rows[rows["sequence"].isin(view.result.tables["summary"]["sequence"])]
    curves = {"none": ("Against no change", BLUE), "uniform": ("Against a uniform change", VERMILION)}
    traces = [
        factor_curve(view.timeline.of(rows), rows[f"log_bayes_factor_{key}"], *each) for key, each in curves.items()
    ]
    return view.timeline.figure(
        traces, factor_axis(rows.filter(like="log_bayes").to_numpy().ravel()), shapes=[UNDECIDED]
    )


def printed(rows: pd.DataFrame) -> Figure:
    """Return rows of the `summary` table as a table for people."""
    columns = [
        *counted_at("sequence"),
        ("Front", lambda row: row["front"].capitalize() + " (inadequate)" * row["inadequate"]),
        ("Picks", lambda row: str(row["n_picks"])),
        measured("Radius (mm)", "radius_m", "front_error_m", MM),
        measured("Area (cm²)", "area_m2", "area_error_m2", CM2),
        *[measured("Velocity (mm/s)", "velocity_m_s", "velocity_std_m_s", MM)]
        * bool(rows["velocity_m_s"].notna().any()),
        *[measured("Lag (mm)", "lag_m", "lag_error_m", MM)] * bool(rows["lag_m"].notna().any()),
    ]
    note = "The radius is that of a circle with the surface’s area, and has the front’s error"
    return printed_table(rows, columns, note)


def readout(view: View) -> Figure:
    return printed(view.now("summary"))

"""The result page of `design`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hfimaging.figures.page import Choice, Page, panel
from hfimaging.figures.plotting import AMBER, BLUE, INK, MM, US, VERMILION, Figure, axis, dots, figure, line, moment
from hfimaging.figures.quoted import Quoted, key_numbers, known, quoted_from
from inversion.common.labels import significant
from inversion.common.words import counted
from inversion.methods.base import Result
from inversion.physics.orientation import plane_axes

TITLES = ("Along the strike (mm)", "Up the dip (mm)", "Off the plane (mm)")
BEST_CASE = "They leave out noise that hides an arrival, wrong picks, and rock that is not uniform."


def _row(result: Result) -> Any:
    return result.tables["summary"].iloc[0]


def quoted(result: Result) -> dict[str, Quoted]:
    row = _row(result)
    numbers = known(
        event=quoted_from(
            row, "Expected error of an event", "event_error_m", "mm", MM, "The median on the fracture", "events"
        ),
        front=quoted_from(
            row, "Expected error of the front", "front_error_m", "mm", MM, "The mean along the front", "fronts"
        ),
    )
    return {name: replace(number, digits=2) for name, number in numbers.items()}


def conclusion(result: Result) -> str:
    row, numbers = _row(result), quoted(result)
    return (
        f"For a fracture of radius {significant(MM * row['radius_m'], 3)} mm that dips "
        f"{math.degrees(row['dip_rad']):.0f}°, "
        f"{counted(int(row['n_sensors']), 'sensor')} would locate an event to {numbers['event']}, and "
        f"{counted(int(row['n_rays']), 'diffracted ray')} would give the front to {numbers['front']}. "
        f"That assumes a picking error of {significant(US * row['picking_error_s'])} µs."
    )


def sentences(result: Result) -> Iterator[str]:
    yield (
        "The expected errors were found by linearising the travel times along straight rays, with a picking error of "
        f"{significant(US * _row(result)['picking_error_s'])} µs, an error of {100 * result.settings.vp_std:.2g} % in "
        f"the velocity, and an error of {MM * result.settings.position_std:.2g} mm in each sensor’s position."
    )


def _section(result: Result, name: str, across: int) -> Figure:
    row, events, experiment = _row(result), result.tables["event_errors"], result.experiment
    grid = events[events["section"] == name].pivot(index="v_m", columns="u_m", values="error_m")
    cells = {
        "type": "heatmap", "x": MM * grid.columns.to_numpy(),
        "y": MM * grid.index.to_numpy(), "z": MM * grid.to_numpy(),
        "zmin": 0, "zmax": MM * events["error_m"].quantile(0.9), "colorscale": "Viridis", "hoverongaps": False,
        "colorbar": {"title": {"text": "Error (mm)", "side": "right"}, "thickness": 10, "len": 0.7},
        "hovertemplate": "%{z:.2~r} mm<extra></extra>",
    }  # fmt: skip
    axes = plane_axes(row["dip_rad"], row["azimuth_rad"])[:, [0, across]]
    front = result.tables["front"][["x_m", "y_m", "z_m"]].to_numpy()
    ends = (experiment.sensors or experiment.transducers).position  # type: ignore[union-attr]
    rim, sensors = (MM * ((points - experiment.notch) @ axes).T for points in (np.r_[front, front[:1]], ends))
    traces = [
        cells,
        line(rim[0], rim[1], "Fracture", VERMILION, hoverinfo="skip"),
        dots(sensors[0], sensors[1], "Sensors, projected", AMBER, symbol="square", size=6, hoverinfo="skip"),
    ]
    return figure(traces, xaxis=axis(TITLES[0], constrain="domain"), yaxis=axis(TITLES[across], scaleanchor="x"))


def events_face_on(result: Result, choice: Choice) -> Figure:
    return _section(result, "face", 1)


def events_edge_on(result: Result, choice: Choice) -> Figure:
    return _section(result, "edge", 2)


def along_the_front(result: Result, choice: Choice) -> Figure:
    rows = result.tables["front"]
    curves = {"Within the plane": ("within_std_m", BLUE), "Across the plane": ("across_std_m", VERMILION)}
    traces = [
        line(np.degrees(rows["angle_rad"]), MM * rows[key], name, colour) for name, (key, colour) in curves.items()
    ]
    return figure(
        traces, xaxis=axis("Angle from the strike (°)", dtick=90), yaxis=axis("Error (mm)", rangemode="tozero")
    )


def against_radius(result: Result, choice: Choice) -> Figure:
    rows = result.tables["sizes"]
    traces = [
        line(MM * rows["radius_m"], MM * rows["front_error_m"], "Mean", INK),
        line(MM * rows["radius_m"], MM * rows["worst_front_error_m"], "At worst", INK, dash="dot"),
    ]
    chosen = moment(MM * _row(result)["radius_m"], "Chosen radius")
    return figure(traces, xaxis=axis("Radius (mm)"), yaxis=axis("Error (mm)", type="log"), shapes=[chosen])


PAGE = Page(
    conclusion=conclusion,
    quoted=quoted,
    account=sentences,
    printed=lambda result, choice: key_numbers(quoted(result)),
    picture="events-face-on",
    sections={
        "An event’s position": [
            panel(
                events_face_on, "In the fracture’s plane", f"The errors are RMS distances. {BEST_CASE}", shape="square"
            ),
            panel(events_edge_on, "Across the fracture", "The view is up the dip.", shape="square"),
        ],
        "The front": [
            panel(
                along_the_front,
                "Along the front",
                "The front is fitted as an ellipse, "
                "and every diffraction that follows the direct wave by a period is picked.",
            ),
            panel(against_radius, "Against the radius", "To compare two layouts, run this on each and choose Compare."),
        ],
    },
    tables={
        "summary": "The assumed fracture and picking error, and the typical and worst errors",
        "event_errors": "The error of an event at each point of two sections",
        "front": "The error and the number of rays at each point of the front",
        "sizes": "The error of the front for other radii",
    },
)

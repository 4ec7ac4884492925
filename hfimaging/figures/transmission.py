"""The result page of `transmission`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.block import block_from_above, plan_axes
from hfimaging.figures.fronts.selection import FRONT_COLOURS
from hfimaging.figures.fronts.shape import ROUND
from hfimaging.figures.fronts.words import companion_cautions
from hfimaging.figures.page import Choice, Page, Result, panel
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    INK,
    LINE,
    MM,
    MUTED,
    VERMILION,
    Figure,
    Strip,
    Trace,
    axis,
    dots,
    empty,
    estimate,
    figure,
    level,
    line,
    shades,
    significant,
    table,
    with_error,
)
from hfimaging.figures.timeline import Timeline
from inversion.diffraction.geometry import outline
from inversion.diffraction.tables import shape_of
from inversion.mechanics import Material
from inversion.transmission.comparison import DRY
from inversion.transmission.layer import Layer
from inversion.transmission.pairs import ACROSS, BESIDE

UM = 1e6


def _rows(result: Result, path: str = ACROSS, phase: str = "PS") -> pd.DataFrame:
    rows = result.tables["transmission"]
    return rows[(rows["path"] == path) & rows["phase"].isin(list(phase))]


def _widths(result: Result) -> pd.DataFrame:
    rows = _rows(result)
    return rows[rows["width_valid"]]


def _fronts(result: Result, choice: Choice) -> list[dict[Any, Any]]:
    fronts = result.tables.get("diffraction_fronts", pd.DataFrame({"sequence": []}))
    return fronts[fronts["sequence"] == int(choice["sequence"])].to_dict("records")


def _labels(rows: pd.DataFrame) -> list[str]:
    return [f"S{row.source}–R{row.receiver}" for row in rows.itertuples()]


def conclusion(result: Result) -> str:
    rows, widths = result.tables["transmission"], _widths(result)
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
    rows = _rows(result, phase="P")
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
    if len(_widths(result)) and rows["width_std_m"].isna().all():
        yield "The widths have no error bar: it takes a second intact sequence beside the reference."
    if "diffraction_fronts" not in result.tables:
        yield "There are no fronts to compare with, nor to show a fluid lag. They need diffraction picks."
    yield from companion_cautions(result)


def _pair_curves(rows: pd.DataFrame, x: Any, y: Any, order: Any, named: str) -> list[Trace]:
    """A curve a pair, shaded by `order`, in mm; the legend names the two ends."""
    rows = rows.assign(x=x, y=y, order=MM * order)
    pairs = sorted((each for _, each in rows.groupby("source")), key=lambda each: each["order"].iloc[0])
    colours = shades([each["order"].iloc[0] for each in pairs])
    return [
        line(
            each["x"], each["y"], f"{each['order'].iloc[0]:.0f} mm {named}", colour, width=1.3,
            showlegend=index in (0, len(pairs) - 1), hovertemplate=f"{_labels(each)[0]}: %{{y:.3~r}}",
        )
        for index, (each, colour) in enumerate(zip(pairs, colours, strict=True))
    ]  # fmt: skip


def _from_notch(result: Result, rows: pd.DataFrame) -> Any:
    offsets = rows[["x_m", "y_m", "z_m"]].to_numpy() - result.experiment.notch
    return (
        np.linalg.norm(offsets, axis=1)
        if (rows["path"] == ACROSS).all()
        else abs(offsets[:, "xyz".index(result.settings.normal)])
    )


def _ratios(result: Result, rows: pd.DataFrame, named: str, shapes: list[Any]) -> Figure:
    timeline = Timeline(result.tables["transmission"])
    traces = _pair_curves(rows, timeline.of(rows), rows["amplitude_ratio"], _from_notch(result, rows), named)
    return timeline.figure(traces, axis("Amplitude ratio (–)"), shapes=shapes)


def p_across(result: Result, choice: Choice) -> Figure:
    return _ratios(
        result, _rows(result, phase="P"), "from the notch", [level(result.settings.ratio_threshold, "Threshold")]
    )


def s_across(result: Result, choice: Choice) -> Figure:
    return _ratios(result, _rows(result, phase="S"), "from the notch", [])


def beside(result: Result, choice: Choice) -> Figure:
    return _ratios(result, _rows(result, BESIDE), "from the plane", [])


def width_through_time(result: Result, choice: Choice) -> Figure:
    timeline, rows = Timeline(result.tables["transmission"]), _rows(result, phase="P")
    widths = UM * rows["width_m"].where(rows["width_valid"])
    traces = _pair_curves(rows, timeline.of(rows), widths, _from_notch(result, rows), "from the notch")
    return timeline.figure(
        traces, axis("Width (µm)"), shapes=[level(UM * result.settings.width_threshold, "Threshold")]
    )


def _map(
    result: Result, choice: Choice, rows: pd.DataFrame, groups: list[tuple[str, Any, str]], text: list[str]
) -> Figure:
    first, second = (name for name in "xyz" if name != result.settings.normal)
    axes = "xyz".index(first), "xyz".index(second)
    traces = block_from_above(result.experiment, axes)
    for fit in _fronts(result, choice):
        rim = MM * outline(shape_of(fit), ROUND)
        traces.append(
            line(
                rim[:, axes[0]],
                rim[:, axes[1]],
                f"{fit['front'].capitalize()} front",
                FRONT_COLOURS[fit["front"]],
                hoverinfo="name",
            )
        )
    rows = rows.assign(text=text)
    for name, chosen, colour in groups:
        these = rows[np.asarray(chosen)]
        shown: Trace = {
            "mode": "markers+text",
            "text": these["text"],
            "textposition": "top center",
            "hovertext": _labels(these),
            "hoverinfo": "text",
        }
        traces.append(dots(MM * these[f"{first}_m"], MM * these[f"{second}_m"], name, colour, size=13, **shown))
    return figure(traces, f"Sequence {choice['sequence']}", **plan_axes(axes))


def _now(result: Result, choice: Choice) -> pd.DataFrame:
    rows = _rows(result, phase="P")
    return rows[rows["sequence"] == int(choice["sequence"])]


def amplitude_map(result: Result, choice: Choice) -> Figure:
    rows, limit = _now(result, choice), result.settings.ratio_threshold
    weak = rows["amplitude_ratio"] < limit
    groups = [(f"Below {limit:g}", weak, AMBER), (f"Above {limit:g}", ~weak, BLUE)]
    return _map(result, choice, rows, groups, [f"{ratio:.2f}" for ratio in rows["amplitude_ratio"]])


def width_map(result: Result, choice: Choice) -> Figure:
    rows, limit = _now(result, choice), result.settings.width_threshold
    valid, wide = rows["width_valid"], rows["width_m"] > limit
    groups = [
        (f"Over {UM * limit:g} µm", valid & wide, AMBER),
        (f"Under {UM * limit:g} µm", valid & ~wide, BLUE),
        ("No width", ~valid, LINE),
    ]
    return _map(
        result,
        choice,
        rows,
        groups,
        [f"{UM * width:z.0f}" * ok for width, ok in zip(rows["width_m"], valid, strict=True)],
    )


def width_profile(result: Result, choice: Choice) -> Figure:
    rows, material = _now(result, choice), Material.of(result.experiment)
    rows = rows[rows["width_valid"]]
    if rows.empty:
        return empty("No pulse of this sequence gives a width.")
    errors = {"array": 2 * UM * rows["width_std_m"], "thickness": 1, "color": MUTED}
    traces = [
        dots(MM * rows["radius_m"], UM * rows["width_m"], "Measured", INK, size=7, error_y=errors, text=_labels(rows))
    ]
    radius = next((fit["radius_m"] for fit in _fronts(result, choice) if fit["front"] == "fracture"), None)
    note = f"Sequence {choice['sequence']}"
    if math.isnan(material.toughness / material.modulus):
        note += "; the solution needs Young’s modulus, Poisson’s ratio and toughness"
    elif radius or (rows["width_m"] > result.settings.width_threshold).any():
        note += ", with the front’s radius" if radius else ", with the radius that fits the widths"
        trials = np.linspace(0.02, 2, 200)[:, None] * max(rows["radius_m"].max(), 0.01)
        misfits = np.abs(material.tough_width(trials, rows["radius_m"].to_numpy()) - rows["width_m"].to_numpy()).sum(
            axis=1
        )
        distance = (radius or trials[misfits.argmin(), 0]) * np.sin(np.linspace(0, np.pi / 2, 60))
        traces.append(
            line(MM * distance, UM * material.tough_width(distance[-1], distance), "Toughness-dominated", VERMILION)
        )
    return figure(
        traces, note, xaxis=axis("Distance from the centre (mm)", rangemode="tozero"), yaxis=axis("Width (µm)")
    )


def agreement(result: Result, choice: Choice) -> Figure:
    columns = ["Threshold", "Compared with", "Crossings", "Agree", "Only by transmission", "Only by diffraction"]
    return table(
        columns,
        [
            [
                row["criterion"].capitalize(), row["maps"], str(row["n_compared"]),
                f"{row['n_agree']} ({significant(100 * row['n_agree'] / row['n_compared'])} %)",
                str(row["n_only_transmission"]), str(row["n_only_diffraction"]),
            ]
            for row in result.tables["agreement"].to_dict("records")
            if row["n_compared"]
        ],
    )  # fmt: skip


def strips(result: Result) -> list[Strip]:
    rows = _widths(result).dropna(subset="time_s")
    widest = rows.loc[rows.groupby("sequence")["width_m"].idxmax()]
    traces = estimate(
        widest["time_s"], UM * widest["width_m"], UM * widest["width_std_m"].fillna(0), "Widest path", VERMILION, "µm"
    )
    return [("Width (µm)", traces if len(rows) else [])]


def _has(path: str, phase: str = "PS") -> dict[str, Any]:
    return {"applies": lambda result: len(_rows(result, path, phase)) > 0}


HAS_WIDTHS: dict[str, Any] = {"applies": lambda result: len(_widths(result)) > 0}

PAGE = Page(
    conclusion=conclusion,
    cautions=cautions,
    controls=lambda result: [Timeline(rows := result.tables["transmission"]).slider(rows["sequence"].max())],
    sections={
        "Maps": [
            panel(
                amplitude_map,
                "Amplitude of P waves",
                "Each dot is where a facing pair’s path crosses the notch’s plane.",
                "sequence",
                shape="square",
                **_has(ACROSS, "P"),
            ),
            panel(
                width_map,
                "Width",
                "In µm, from a layer of fluid between two half-spaces of rock.",
                "sequence",
                shape="square",
                **HAS_WIDTHS,
            ),
            panel(
                agreement,
                "Against the fronts from diffraction",
                "A filled fracture weakens P waves little, so amplitude maps only a dry or wide one.",
                shape="table",
                applies=lambda result: "agreement" in result.tables,
            ),
        ],
        "Width": [
            panel(width_through_time, "Width through time", "A curve for each facing P pair.", **HAS_WIDTHS),
            panel(
                width_profile,
                "Width against radius",
                "Bars are twice the scatter in intact rock.",
                "sequence",
                **HAS_WIDTHS,
            ),
        ],
        "Amplitude": [
            panel(
                p_across,
                "P waves across the fracture",
                "A dry fracture stops them, and fluid lets them through again.",
                **_has(ACROSS, "P"),
            ),
            panel(
                s_across,
                "S waves across the fracture",
                "Fluid carries no shear, so they stay weak.",
                **_has(ACROSS, "S"),
            ),
            panel(
                beside, "Waves beside the fracture", "A loss here may mean damage round the fracture.", **_has(BESIDE)
            ),
        ],
    },
    tables={
        "transmission": "Each facing pair’s amplitude ratio and width",
        "agreement": "How often the thresholds and the fronts agree",
        "diffraction_fronts": "The most probable fronts, from the experiment’s picks",
    },
    strips=strips,
)

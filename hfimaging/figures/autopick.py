"""The result page of `autopick`: how the picking went, and then that of `fronts`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hfimaging.figures import channels, fronts
from hfimaging.figures.fronts.selection import FRONT_COLOURS
from hfimaging.figures.labels import sequences_of
from hfimaging.figures.page import Choice, Page, Panel, Result, panel
from hfimaging.figures.plotting import AMBER, INK, Figure, axis, dots, figure, level, line
from hfimaging.figures.timeline import Timeline
from inversion.methods.autopick.tracking import CONTRADICTED, NOT_FOUND, OUTDONE, PICKED, SHRUNK, TOO_FEW, TOO_WEAK

REASONS = {
    TOO_FEW: "No trial front has a dozen peaks on pairs that could show it. More transducers on the faces beside the "
    "fracture would help; so would a lower threshold, if you raised it.",
    TOO_WEAK: "The peaks line up on no front by more than chance. Stack more shots, give the notch and the dip, "
    "or choose a reference just before initiation. A front that nears the faces is seen by few pairs.",
    CONTRADICTED: "Many traces change sooner than the best front could explain, so it may be an echo. Choose a "
    "reference just before initiation, and look for a second fracture in the viewer.",
    OUTDONE: "A front outside the prior that you gave explains the traces far better than any within it. Run again "
    "with the priors on size, position and orientation left at their defaults.",
    SHRUNK: "The best front is smaller than the one before, so it may be the fluid’s edge. Pick the tip in the viewer.",
}


def _found(result: Result) -> bool:
    return len(result.tables["fronts"]) > 0


def conclusion(result: Result) -> str:
    picks, detection = result.tables["picks"], result.tables["detection"]
    if _found(result):
        return (
            f"The fracture first shows in sequence {detection.loc[detection['status'] == PICKED, 'sequence'].min()}, "
            f"and {len(picks):,} arrivals were picked. {fronts.PAGE.conclusion(result)}"
        )
    if (detection["status"] == PICKED).any():
        return "A front shows, but it has too few picks in the chosen phases and sequences to be fitted."
    if (detection["status"] == NOT_FOUND).any():
        return "The waveforms change, but no front stands out from the noise. Nothing was picked."
    return "Nothing changes above the noise, so the rock is intact or its fracture too faint. Nothing was picked."


def cautions(result: Result) -> Iterator[str]:
    detection = result.tables["detection"]
    lost = detection[detection["status"] == NOT_FOUND]
    for reason, rows in lost.groupby(lost["reason"] if "reason" in lost else lost["status"]):
        cure = REASONS.get(str(reason), "Look at them in the viewer.")
        yield f"No front was found in {sequences_of(rows)}, though the waveforms change. {cure}"
    if "broadening_s" in detection and len(broad := detection[detection["broadening_s"] > 0]):
        yield (
            f"The arrivals are broader than the pulse in {sequences_of(broad)}, as when the fluid lags by less than a "
            "wavelength. The front may lie between the tip and the fluid, and its error counts that."
        )
    yield from _calibration_cautions(result)
    yield from channels.channel_cautions(result)
    if _found(result):
        yield from fronts.PAGE.cautions(result)


def _calibration_cautions(result: Result) -> Iterator[str]:
    if "rig" not in result.tables:
        yield "This run did not calibrate the rig, and may have moved its picks to suit the delay. Run it again."
        return
    rig, stated = result.tables["rig"].iloc[0], result.experiment.acoustics.delay
    if not rig["measured"]:
        delay = "No delay is stated, so zero is used: give it." if stated is None else "Errors in them move the front."
        yield f"The rig is not calibrated, since {rig['note']}. The stated Vp and delay are used. {delay}"
    yield from channels.rig_cautions(result.experiment, rig)


def detection(result: Result, choice: Choice) -> Figure:
    rows = result.tables["detection"]
    timeline = Timeline(rows)
    traces = [
        line(
            timeline.of(rows),
            100 * rows["changed"],
            "Pairs with a clear change",
            INK,
            mode="lines+markers",
            marker={"size": 4},
        )
    ]
    if len(lost := rows[rows["status"] == NOT_FOUND]):
        traces.append(dots(timeline.of(lost), 100 * lost["changed"], "No front found", AMBER, size=9))
    return timeline.figure(traces, axis("Pairs (%)", range=[-3, 103]))


def significance(result: Result, choice: Choice) -> Figure:
    rows = result.tables["detection"]
    timeline = Timeline(rows)
    traces = [
        line(timeline.of(rows), rows["significance"], "Fracture front", INK, mode="lines+markers", marker={"size": 4})
    ]
    shapes = [level(result.settings.significance, "Needed")]
    return timeline.figure(traces, axis("Above chance (deviations)", rangemode="tozero"), shapes=shapes)


def quality(result: Result, choice: Choice) -> Figure:
    edges = np.linspace(0, 1, 21)
    bars = [
        {
            "type": "bar",
            "name": f"{front.capitalize()} front",
            "x": edges[1:] - 0.025,
            "y": np.histogram(rows["quality"], edges)[0],
            "marker": {"color": colour},
        }
        for front, colour in FRONT_COLOURS.items()
        if len(rows := result.tables["picks"][result.tables["picks"]["front"] == front])
    ]
    return figure(bars, xaxis=axis("Quality (–)"), yaxis=axis("Picks (count)"), bargap=0.1)


def _if_found(each: Panel) -> Panel:
    return replace(each, applies=lambda result: _found(result) and each.applies(result))


_OF_FRONTS = {title: [_if_found(each) for each in panels] for title, panels in fronts.PAGE.sections.items()}

PAGE = Page(
    conclusion=conclusion,
    cautions=cautions,
    controls=lambda result: fronts.PAGE.controls(result) if _found(result) else [],
    sections={
        "The front": _OF_FRONTS.pop("The front"),
        "The picking": [
            panel(
                detection, "Change from intact rock", "After allowing for each shot’s gain and jitter, and for drift."
            ),
            panel(
                significance,
                "Evidence for a front",
                "Summed over the pairs and over neighbouring sequences, beyond what chance and fitting give.",
                applies=lambda result: result.tables["detection"]["significance"].notna().any(),
            ),
            panel(
                quality, "Quality of the picks", "High for a clear peak that agrees with the others.", applies=_found
            ),
        ],
        **_OF_FRONTS,
        "The rig": channels.PANELS,
    },
    tables={
        "picks": "The automatic picks, their quality and their calibration",
        "detection": "Whether each sequence was intact, picked, or changed with no front found",
        **fronts.PAGE.tables,
        **channels.TABLES,
    },
    printed=lambda result, choice: (
        fronts.PAGE.printed(result, choice) if fronts.PAGE.printed and _found(result) else {}
    ),
    movie=fronts.PAGE.movie,
    footprint=lambda result: fronts.PAGE.footprint(result) if _found(result) else [],
    growth=lambda result: fronts.PAGE.growth(result) if fronts.PAGE.growth and _found(result) else pd.DataFrame(),
    strips=lambda result: fronts.PAGE.strips(result) if fronts.PAGE.strips and _found(result) else [],
)

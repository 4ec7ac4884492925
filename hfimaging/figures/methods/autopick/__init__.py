"""The result page of `autopick`. It shows how the picking went, together with the panels of `fronts`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfimaging.figures import channels
from hfimaging.figures.methods import fronts
from hfimaging.figures.methods.autopick import account
from hfimaging.figures.methods.fronts.selection import FRONT_COLOURS
from hfimaging.figures.page import Choice, Page, Panel, panel
from hfimaging.figures.plotting import AMBER, INK, Figure, axis, dots, figure, level, line
from hfimaging.figures.timeline import Timeline
from inversion.methods.autopick.tracking import NOT_FOUND, PICKED
from inversion.methods.base import Result


def _found(result: Result) -> bool:
    return len(result.tables["fronts"]) > 0


def conclusion(result: Result) -> str:
    picks, detection = result.tables["picks"], result.tables["detection"]
    if _found(result):
        return (
            f"The fracture first shows in sequence {detection.loc[detection['status'] == PICKED, 'sequence'].min()}, "
            f"and {len(picks):,} arrivals were picked. {fronts.PAGE.conclusion(result)}"
        )
    return without_fronts(result)


def without_fronts(result: Result) -> str:
    """Return the conclusion of a run that has searched the waveforms and fitted no front."""
    detection = result.tables["detection"]
    if (detection["status"] == PICKED).any():
        return "A front shows, but it has too few picks in the chosen phases and sequences to be fitted."
    if (detection["status"] == NOT_FOUND).any():
        return "The waveforms change, but no front stands out from the noise. Nothing was picked."
    return "Nothing changes above the noise, so the rock is intact or its fracture too faint. Nothing was picked."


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
    return timeline.figure(traces, axis("Above chance (standard deviations)", rangemode="tozero"), shapes=shapes)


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
    account=account.sentences,
    quoted=lambda result: fronts.PAGE.quoted(result) if _found(result) else {},
    picture=fronts.PAGE.picture,
    controls=lambda result: fronts.PAGE.controls(result) if _found(result) else [],
    sections={
        "The front": _OF_FRONTS.pop("The front"),
        "The picking": [
            panel(
                detection, "Change from intact rock", "Each shot’s gain and jitter, and slow drift, are removed first."
            ),
            panel(
                significance,
                "Evidence for a front",
                "How far the signal along the front exceeds chance, summed over pairs and neighbouring sequences.",
                applies=lambda result: result.tables["detection"]["significance"].notna().any(),
            ),
            panel(
                quality, "Quality of the picks", "A clear peak that agrees with the others scores high.", applies=_found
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
    offers=fronts.PAGE.offers,
    movie=fronts.PAGE.movie,
    footprint=lambda result: fronts.PAGE.footprint(result) if _found(result) else [],
    growth=lambda result: fronts.PAGE.growth(result) if fronts.PAGE.growth and _found(result) else pd.DataFrame(),
    strips=lambda result: fronts.PAGE.strips(result) if fronts.PAGE.strips and _found(result) else [],
)

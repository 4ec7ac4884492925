"""The result page of `velocities`."""

from collections.abc import Callable

from hfimaging.figures import channels
from hfimaging.figures.methods.velocities import directions, onsets, words
from hfimaging.figures.page import Page, panel
from inversion.methods.base import Result


def _has(table: str) -> Callable[[Result], bool]:
    """A run from an earlier release may lack it."""
    return lambda result: len(result.tables.get(table, ())) > 0


PAGE = Page(
    conclusion=words.conclusion,
    quoted=words.quoted,
    controls=lambda result: [],
    sections={
        "Calibration": [
            panel(
                words.values,
                "Velocities and dynamic moduli",
                "Values ± one deviation. The moduli need Vs and the rock’s density.",
                shape="table",
            ),
            panel(
                words.stiffnesses,
                "Anisotropy and stiffnesses",
                "Thomsen’s parameters, and stiffnesses with direction 3 across the layers.",
                shape="table",
                applies=words.is_layered,
            ),
            panel(
                directions.against_angle,
                "Velocity against angle",
                "Each path’s length over its travel time.",
                shape="square",
                applies=_has("rocks"),
            ),
            panel(
                directions.stereonet,
                "Stereonet",
                "The P paths in the lower hemisphere, with equal areas.",
                shape="square",
                applies=_has("rocks"),
            ),
            panel(
                words.rocks,
                "Isotropic or layered",
                "From the pulses’ peaks. A richer rock is chosen only if it is ten times as probable.",
                shape="table",
                applies=_has("rocks"),
            ),
        ],
        "The onsets": [
            panel(
                onsets.time_against_distance,
                "Time against distance",
                "The slope is the slowness, and the intercept the delay. Each channel’s own delay is taken off.",
                shape="square",
            ),
            panel(
                onsets.on_traces,
                "Onsets on their traces",
                "From the earliest to the latest, each scaled to its peak.",
                shape="square",
                applies=_has("onsets"),
            ),
            panel(onsets.residuals, "Residuals", "A pattern here means uneven rock or a misplaced transducer."),
            panel(onsets.picked, "Arrivals picked", "A shot without signal gets no pick."),
        ],
        "Through the test": [
            panel(onsets.speeds, "Velocities", "What fronts uses if it follows the velocity.", applies=_has("history")),
            panel(
                onsets.through_time,
                "Change of velocity",
                "The median over the paths, in a band that holds nine in ten of them.",
            ),
        ],
        "The rig": channels.PANELS,
    },
    tables={
        "calibration": "Velocities, anisotropy, delay, stiffnesses and dynamic moduli",
        "arrivals": "Each shot’s onset and velocity",
        "paths": "Each pair’s time, distance and direction in the calibration",
        "rocks": "Isotropic, elliptical and general rock, with their evidence",
        "history": "The velocities and layers in each sequence",
        "onsets": "A few traces about their onsets",
        **channels.TABLES,
    },
)

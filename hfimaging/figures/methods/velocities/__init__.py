"""The result page of `velocities`."""

from collections.abc import Callable

from hfimaging.figures import channels
from hfimaging.figures.methods.velocities import account, directions, onsets, words
from hfimaging.figures.page import Page, panel
from inversion.methods.base import Result


def _has(table: str) -> Callable[[Result], bool]:
    """Return a test of whether a result has this table, which a run of an earlier release may lack."""
    return lambda result: len(result.tables.get(table, ())) > 0


PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    sections={
        "Calibration": [
            panel(
                words.values,
                "Velocities and dynamic moduli",
                "Values ± one standard deviation. The moduli need Vs and the rock’s density.",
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
                "The P paths in an equal-area projection of the lower hemisphere.",
                shape="square",
                applies=_has("rocks"),
            ),
            panel(
                words.rocks,
                "Isotropic or layered",
                "These are fitted to the pulses’ peaks. A more complex model must be ten times as probable to win.",
                shape="table",
                applies=_has("rocks"),
            ),
        ],
        "The onsets": [
            panel(
                onsets.time_against_distance,
                "Time against distance",
                "The slope is the slowness, and the intercept the delay. Each channel’s own delay is removed.",
                shape="square",
            ),
            panel(
                onsets.on_traces,
                "Onsets on their traces",
                "The traces are sorted by onset time, and each is scaled to its peak.",
                shape="square",
                applies=_has("onsets"),
            ),
            panel(onsets.residuals, "Residuals", "A pattern here means heterogeneous rock or a misplaced transducer."),
            panel(onsets.picked, "Arrivals picked", "A shot without signal gets no pick."),
        ],
        "Through the test": [
            panel(
                onsets.speeds,
                "Velocities",
                "The fronts use these if they follow the velocity.",
                applies=_has("history"),
            ),
            panel(
                onsets.through_time,
                "Change of velocity",
                "The line is the median over the paths, and the band holds 90 % of them.",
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
        "onsets": "A few traces around their onsets",
        **channels.TABLES,
    },
)

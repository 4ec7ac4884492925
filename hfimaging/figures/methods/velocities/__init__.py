"""The result page of `velocities`."""

from collections.abc import Callable
from dataclasses import replace

from hfimaging.figures import channels
from hfimaging.figures.methods.velocities import account, changes, directions, onsets, words
from hfimaging.figures.page import Control, Page, Panel, panel
from hfimaging.figures.quoted import key_numbers
from hfimaging.figures.timeline import Timeline
from inversion.methods.base import Result


def _has(table: str) -> Callable[[Result], bool]:
    """Return a test of whether a result has this table, which a run of an earlier release may lack."""
    return lambda result: len(result.tables.get(table, ())) > 0


def _controls(result: Result) -> list[Control]:
    return (
        [Timeline(result.tables["changes"]).slider(changes.chosen_sequence(result))]
        if words.has_changed(result)
        else []
    )


def _unless_turned(sections: dict[str, list[Panel]]) -> dict[str, list[Panel]]:
    """Return panels that apply only to a fixed array. A turned core has no calibration to draw."""

    def narrowed(each: Panel) -> Panel:
        return replace(each, applies=lambda result: "angles" not in result.tables and each.applies(result))

    return {title: list(map(narrowed, panels)) for title, panels in sections.items()}


_TURNED = panel(
    directions.turned,
    "Velocity against angle",
    "Each dot is one diameter of the core. The errors count the onset’s definition, and leave out the delay’s error.",
    shape="wide",
    applies=_has("angles"),
)

PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    printed=lambda result, choice: key_numbers(words.quoted(result)) if words.has_changed(result) else {},
    controls=_controls,
    strips=lambda result: changes.strips(result) if words.has_changed(result) else [],
    sections={"The turned core": [_TURNED]}
    | _unless_turned(
        {
            "The change": [
                panel(
                    changes.on_each_path,
                    "On each path",
                    "Each path is compared with itself at the start.",
                    shape="square",
                    applies=words.has_changed,
                ),
                panel(
                    changes.by_direction,
                    "By direction",
                    "Cracks slow the paths that cross them, so the lowest point of the curve gives their normal.",
                    "sequence",
                    shape="square",
                    applies=lambda result: words.has_changed(result) and result.tables["changes"]["n_paths"].max() > 2,
                ),
            ],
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
                    "Thomsen’s parameters, and stiffnesses with direction 3 along the axis of symmetry.",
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
                    "Isotropic or not",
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
                panel(
                    onsets.residuals, "Residuals", "A pattern here means heterogeneous rock or a misplaced transducer."
                ),
                panel(onsets.picked, "Arrivals picked", "A shot without signal gets no pick."),
            ],
            "Through the test": [
                panel(
                    onsets.speeds,
                    "Velocities",
                    "The line is the median over the paths, and the band holds 90 % of them.",
                ),
                panel(
                    onsets.through_time,
                    "Change of velocity",
                    "Each path is compared with itself at the start.",
                    applies=lambda result: not words.has_changed(result),
                ),
            ],
            "The rig": channels.PANELS,
        }
    ),
    tables={
        "calibration": "Velocities, anisotropy, delay, stiffnesses and dynamic moduli",
        "arrivals": "Each shot’s onset and velocity",
        "paths": "Each pair’s time, distance and direction in the calibration",
        "rocks": "Isotropic, elliptical and general rock, with their evidence",
        "changes": "The change of Vp in each sequence, over the paths and by direction",
        "angles": "The onset and the velocity at each angle of a turned core",
        "history": "The velocities and the anisotropy fitted to each sequence",
        "onsets": "A few traces around their onsets",
        **channels.TABLES,
    },
)

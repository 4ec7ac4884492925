"""The result page of `fracture`."""

from collections.abc import Callable
from dataclasses import replace

from hfimaging.figures import channels
from hfimaging.figures.methods import autopick, fronts
from hfimaging.figures.methods.fracture import account, checks, growth, shape, words
from hfimaging.figures.methods.fracture.view import View, controls, has_fronts, leading
from hfimaging.figures.methods.fronts.growth import radius_traces
from hfimaging.figures.page import Page, Panel, panels_over
from inversion.methods.base import Result

_panel = panels_over(View)


def _has(table: str, column: str) -> Callable[[Result], bool]:
    return lambda result: table in result.tables and bool(result.tables[table][column].notna().any())


def _only_if(condition: Callable[[Result], bool], panels: list[Panel]) -> list[Panel]:
    def guarded(each: Panel) -> Panel:
        return replace(each, applies=lambda result: condition(result) and each.applies(result))

    return list(map(guarded, panels))


_OF_THE_FRACTURE = {
    "The fracture": [
        _panel(
            shape.surface,
            "The surface in the specimen",
            "The colour is the time at which the front reached each place. Drag to turn.",
            "sequence",
            shape="square",
        ),
        _panel(
            shape.footprints,
            "Footprints",
            "The fracture is seen face on. The band is twice the front’s error, and is wide where no ray touches it.",
            "sequence",
            shape="square",
        ),
        _panel(growth.readout, "The fronts", "These are the fronts of the chosen sequence.", "sequence", shape="table"),
    ],
    "Growth": [
        _panel(
            growth.size,
            "Size",
            "The radius of a circle of equal area, ± twice the front’s error. Click a point to select it.",
        ),
        _panel(growth.area, "Area", "The area is measured on the curved surface."),
        _panel(
            growth.velocity,
            "Front velocity",
            "The slope of the radius between each sequence’s neighbours. An error common to all sequences cancels.",
            applies=_has("summary", "velocity_m_s"),
        ),
        _panel(
            growth.lag, "Fluid lag", "The fracture’s radius minus the fluid’s radius.", applies=_has("summary", "lag_m")
        ),
    ],
    "Round the front": [
        _panel(
            shape.round_the_front,
            "Reach, height and speed",
            "The reach is the distance from the fracture’s origin. The height is measured from the last front’s plane.",
            "sequence",
        ),
        _panel(
            shape.speed_map,
            "Speed in every direction",
            "The speed at which each part of the front advances, at right angles to itself.",
            applies=lambda result: bool(leading(result)["velocity_m_s"].notna().any()),
        ),
    ],
    "Damage": [
        _panel(
            growth.damage,
            "The damage zone",
            "The direct waves fix the slowing times the half-width better than either of them alone.",
            applies=_has("damage", "slowing"),
        ),
        _panel(
            growth.damage_evidence,
            "Evidence for a damage zone",
            "A zone is reported where both Bayes factors exceed 100.",
            applies=_has("damage", "log_bayes_factor_none"),
        ),
    ],
    "Checks": [
        _panel(
            checks.shapes,
            "Which shape",
            "The marked shape is the one that is shown. All have equal priors.",
            shape="table",
        ),
        _panel(
            checks.postmortem,
            "The post-mortem scan",
            "The colour is each scanned point’s distance from the fitted fracture.",
            shape="square",
            applies=_has("postmortem", "kind"),
        ),
        _panel(
            checks.residuals,
            "Residuals round the front",
            "Residuals should scatter evenly, and most should lie in the grey band, which is twice the tip’s noise.",
            "sequence",
        ),
        _panel(checks.noise, "Noise level", "The fit is good if the scatter that it leaves is near the picking error."),
        fronts.SUSPECTS,
    ],
}

PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    picture="surface",
    controls=controls,
    sections={
        **{title: _only_if(has_fronts, panels) for title, panels in _OF_THE_FRACTURE.items()},
        **{
            title: _only_if(lambda result: "detection" in result.tables, autopick.PAGE.sections[title])
            for title in ("The picking", "The rig")
        },
    },
    footprint=shape.stamp,
    growth=lambda result: result.tables["summary"].query("front == 'fracture'"),
    printed=lambda result, choice: growth.printed(result.tables["summary"]) if has_fronts(result) else {},
    movie=("footprints", "size"),
    strips=lambda result: [("Radius (mm)", radius_traces(result.tables["summary"]))] if has_fronts(result) else [],
    tables={
        "summary": "Each front’s error, area, radius, velocity and lag, with the common part of each error apart",
        "outlines": "The points of each front, with the error, the speed and the lag at each",
        "fronts": "Each front’s nearest flat ellipse, and its exact curve for later methods",
        "models": "The evidence and the probability of the four shapes",
        "bayes_factors": "Curved against flat, and lobed against round",
        "fit": "The prior that the evidence chose, and any correction of Vp and the delay",
        "damage": "The damage zone of each sequence, and the evidence for it",
        "postmortem": "The mean distances between the post-mortem scan and the fitted fracture",
        "postmortem_points": "Each scanned point’s distance from the surface and from the last front",
        "residuals": "Measured and predicted arrivals, and their diffraction points",
        "suspects": "Picks far from the fit",
        "left_out": "Fronts with too few picks to be fitted",
        "picks": "The picks that were made against the surface, their quality and their calibration",
        "detection": autopick.PAGE.tables["detection"],
        **channels.TABLES,
    },
)

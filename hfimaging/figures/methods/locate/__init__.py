"""The result page of `locate`."""

from hfimaging.figures.methods.locate import account, history, places, sources, words
from hfimaging.figures.methods.locate.places import SoFar, steps
from hfimaging.figures.page import Control, Page, panels_over
from hfimaging.figures.plotting import Strip
from hfimaging.figures.timeline import Timeline
from inversion.methods.base import Result

_panel = panels_over(SoFar)
_OF_A_CORE = {"shape": "square", "applies": lambda result: result.experiment.is_cylinder}


def _controls(result: Result) -> list[Control]:
    return [Timeline(rows := steps(result), "step").slider(len(rows))]


def _has(column: str) -> dict[str, object]:
    return {"applies": lambda result: column in result.tables["events"] and words.located(result)[column].notna().any()}


def _strips(result: Result) -> list[Strip]:
    return [
        history.rate_strip(result),
        *([("Radius (mm)", traces)] if (traces := history.extent_traces(result)) else []),
    ]


PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    picture="face-on",
    printed=lambda result, choice: sources.printed(result),
    controls=_controls,
    sections={
        "The events": [
            _panel(
                places.in_three_dimensions,
                "In 3D",
                "Larger dots are larger events. Drag to turn, and click an event to see its traces.",
                "step",
                shape="square",
            ),
            _panel(
                places.face_on,
                "Face on",
                "The view is onto the events’ plane, if they lie in one.",
                "step",
                shape="square",
                **_has("x_m"),
            ),
            _panel(places.down_the_axis, "Down the axis", "The view is from above.", "step", **_OF_A_CORE),
            _panel(
                places.on_the_wall,
                "Unrolled",
                "Each event is projected from the axis onto the wall.",
                "step",
                **_OF_A_CORE,
            ),
            _panel(places.edge_on, "Edge on", "The view is up the dip.", "step", **_has("x_m")),
            _panel(history.rate, "Rate and size", "Click a bar to move the slider there."),
        ],
        "The fracture": [
            _panel(
                history.extent,
                "Extent",
                "The distance from the fracture’s centre that holds 90 % of them. "
                "It is not a front: events may lag the tip or lead it.",
                applies=lambda result: len(result.tables["extent"]) > 0,
            ),
            _panel(
                history.against_the_front,
                "Against the diffraction front",
                "Each event’s distance from the front of its own time, measured in the front’s plane.",
                **_has("ahead_of_front_m"),
            ),
        ],
        "The sources": [
            _panel(
                sources.magnitudes,
                "Magnitudes",
                "Two thirds of the logarithm of the moment, up to a constant.",
                shape="square",
                **_has("magnitude"),
            ),
            _panel(
                sources.source_types,
                "Source types",
                "Pure shear lies in the middle, and an opening crack up to the right.",
                "step",
                shape="square",
                **_has("isotropic_share"),
            ),
            _panel(
                sources.largest, "The largest events", "Click an event to see its traces.", shape="table", **_has("x_m")
            ),
        ],
        "The picking": [
            _panel(sources.outcomes, "What became of each record", "", shape="table"),
            _panel(sources.sensors, "Sensors", "A negative gain means reversed polarity.", shape="table"),
        ],
    },
    movie=("face-on", "extent"),
    tables={
        "events": "Each event’s time, place, error ellipsoid, magnitude and source, or why it has none",
        "picks": "Each pick’s time, standard deviation, polarity and residual",
        "plane": "The plane through the events, and its thickness",
        "extent": "How far the events have spread, against time",
        "summary": "Counts, the band, the rock and the b-value",
        "sensors": "Each sensor’s status, delay and gain",
        "slowing": "The change of the rock’s slowness that the events were located with",
        "covariance": "The covariance of the sensors’ delays and Vp",
        "diffraction_fronts": "The most probable fronts of the result that it builds on",
    },
    strips=_strips,
    footprint=places.stamp,
    growth=lambda result: result.tables["extent"],
    growth_stands_in="extent of the emissions",
)

"""Draw a cylindrical core from down its axis, and with its wall unrolled."""

from typing import Any

import numpy as np

from hfimaging.figures.block import block_from_above, in_plan, plan_axes
from hfimaging.figures.plotting import AMBER, MM, Figure, Trace, axis, dots, figure
from inversion.common.arrays import Floats
from inversion.experiment import Experiment


def unrolled(experiment: Experiment, points: Floats) -> tuple[Floats, Floats]:
    """Return the azimuths in degrees and the heights in millimetres of points (n, 3) in a cylinder."""
    x, y, _ = (points - experiment.bounds.mean(axis=0)).T
    return np.round(np.degrees(np.arctan2(y, x)), 6) % 360, MM * points[:, 2]


def unrolled_axes(experiment: Experiment) -> dict[str, Any]:
    height = MM * experiment.bounds[1, 2]
    return {
        "xaxis": axis("Azimuth, anticlockwise from east (°)", range=[-12, 372], dtick=45),
        "yaxis": axis("Height (mm)", range=[-0.04 * height, 1.04 * height]),
    }


def _listeners(experiment: Experiment) -> tuple[list[str], Floats]:
    """Return the label and the position of each sensor, or else of each transducer."""
    if sensors := experiment.sensors:
        return list(map(str, sensors.channel)), sensors.position
    assert experiment.transducers is not None
    rig = experiment.transducers
    return [f"{role[0].upper()}{channel}" for role, channel in zip(rig.role, rig.channel, strict=True)], rig.position


def _marked(x: Floats, y: Floats, labels: list[str]) -> Trace:
    """Return labelled markers. Those that this view shows in one place share a label."""
    places: dict[tuple[float, float], list[str]] = {}
    for place, label in zip(zip(x.round(1).tolist(), y.round(1).tolist(), strict=True), labels, strict=True):
        places.setdefault(place, []).append(label)
    text = [", ".join(each) for each in places.values()]
    x, y = np.transpose(list(places))
    marks = dots(x, y, "Sensors", AMBER, size=9, symbol="square", text=text, hoverinfo="text")
    return marks | {"mode": "markers+text", "textposition": "top center", "cliponaxis": False}


def sensors_from_above(experiment: Experiment) -> Trace:
    labels, points = _listeners(experiment)
    return _marked(*in_plan(points, (0, 1)), labels)


def sensors_unrolled(experiment: Experiment) -> Trace:
    labels, points = _listeners(experiment)
    return _marked(*unrolled(experiment, points), labels)


def down_the_axis_figure(experiment: Experiment) -> Figure:
    return figure([*block_from_above(experiment), sensors_from_above(experiment)], **plan_axes())


def unrolled_figure(experiment: Experiment) -> Figure:
    return figure([sensors_unrolled(experiment)], **unrolled_axes(experiment))

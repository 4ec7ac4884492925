"""Which transducers face each other, and whether their path crosses the fracture or runs beside it."""

import math

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.transmission.plane import FracturePlane
from inversion.physics.well import Well
from inversion.signals.survey import across_the_axis, positions, shear_channels

ACROSS, BESIDE = "across", "beside"
MOST_OBLIQUE = math.radians(55)
"""A path crosses the fracture if it is within this angle of the normal. One of the specimen's axes always is."""
FULL_SPAN, SHORTEST = 0.9, 0.3
"""A facing pair's path spans this share of the block along its axis, and this share of the longest path."""


def on_one_side(experiment: Experiment, plane: FracturePlane) -> Booleans:
    """Return which pairs (sources, receivers) have a path that does not cross the fracture's plane."""
    return np.asarray(np.outer(*map(plane.heights, positions(experiment))) > 0)


def facing_pairs(experiment: Experiment, plane: FracturePlane, largest_angle: float) -> pd.DataFrame:
    """Return a row for each source and the receiver of its mode most nearly opposite."""
    (sources, receivers), (shear_sources, shear_receivers) = positions(experiment), shear_channels(experiment)
    paths = np.nan_to_num(receivers - sources[:, None])
    lengths, axes = np.linalg.norm(paths, axis=2), np.abs(paths).argmax(axis=2)
    along = np.abs(paths).max(axis=2)
    # Both ends on opposite faces: two neighbours on one face are in line too.
    through = (along > FULL_SPAN * np.ptp(experiment.bounds, axis=0)[axes]) & (along > SHORTEST * along.max())
    if experiment.is_cylinder:
        # A core's diameters face each other at any azimuth.
        is_diameter = across_the_axis(experiment)
        through = (through & (axes == 2)) | is_diameter
        along = np.where(is_diameter & (axes != 2), np.linalg.norm(paths[..., :2], axis=2), along)
    slants = np.arccos(np.minimum(along / np.maximum(lengths, 1e-30), 1))
    angles = np.where(through & (shear_sources[:, None] == shear_receivers), slants, np.inf)
    rows = []
    for source, receiver in enumerate(angles.argmin(axis=1).tolist()):
        if angles[source, receiver] <= largest_angle:
            ends, path = (sources[source], receivers[receiver]), paths[source, receiver]
            first, second = map(plane.heights, ends)
            incidence = math.acos(min(abs(first - second) / lengths[source, receiver], 1))
            across = incidence < MOST_OBLIQUE and first * second < 0
            point = ends[0] + path * (first / (first - second) if across else 0.5)
            rows.append(
                {"source": source + 1, "receiver": receiver + 1, "phase": "S" if shear_sources[source] else "P"}
                | {"path": ACROSS if across else BESIDE}
                | dict(zip(("x_m", "y_m", "z_m"), point, strict=True))
                | {"incidence_rad": incidence, "through_well": bool(Well.of(experiment).blocks(*ends))}
            )
    return pd.DataFrame(rows)


def paths(result: Result, path: str = ACROSS, phase: str = "PS") -> pd.DataFrame:
    """Return a result's rows for the paths of one kind and of these phases."""
    rows = result.tables["transmission"]
    return rows[(rows["path"] == path) & rows["phase"].isin(list(phase))]


def widths_of(result: Result) -> pd.DataFrame:
    """Return a result's rows that have a valid width."""
    rows = paths(result)
    return rows[rows["width_valid"]]

"""The test for a damage zone, whose delay of the transmitted waves would be read as an opening of the fracture."""

import numpy as np
import pandas as pd

from inversion.experiment import Experiment
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.fronts.tables import outline_of
from inversion.methods.transmission.plane import FracturePlane
from inversion.physics.front import Front, PlanarFront
from inversion.physics.orientation import dip_and_azimuth_of
from inversion.signals.damage import may_be_damaged, weigh_damage
from inversion.signals.direct_changes import DirectChanges

TESTED = (0.6, 1.0)
"""Damage only grows, so it is looked for at these shares of the way through the recording."""
RADII = (0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
"""If the front is unknown, circles with these shares of half the specimen's size are tried."""


def tested_sequences(count: int) -> set[int]:
    """Return the sequences in which damage is looked for, among so many."""
    return {max(round(share * count), 1) for share in TESTED}


def _possible_fronts(experiment: Experiment, plane: FracturePlane, sequence: int) -> list[Front]:
    fronts = diffraction_fronts(experiment)
    if fronts is not None and len(known := fronts[(fronts["front"] == "fracture") & (fronts["sequence"] == sequence)]):
        return [outline_of(known.to_dict("records")[0])]
    centre = experiment.notch - plane.normal * plane.heights(experiment.notch)
    sizes = np.log(np.array(RADII) * np.ptp(experiment.bounds, axis=0).max() / 2)
    return [PlanarFront(np.r_[size, size, centre, 0, dip_and_azimuth_of(plane.normal)]) for size in sizes]


def _found_by_fracture(experiment: Experiment) -> bool | None:
    """Return whether the result of `fracture` shows a damage zone, or None if it has not looked for one."""
    measured = experiment.results.get("fronts", {}).get("damage")
    if measured is None or measured["log_bayes_factor_none"].isna().all():
        return None
    return bool(measured["slowing"].notna().any())


def is_tested_alike(one: Experiment, other: Experiment, sequences: set[int]) -> bool:
    """Return whether `is_damaged` reads the same from the fronts of both experiments, in these sequences."""
    first, second = (
        pd.DataFrame() if fronts is None else fronts[fronts["sequence"].isin(sequences)].reset_index(drop=True)
        for fronts in map(diffraction_fronts, (one, other))
    )
    return _found_by_fracture(one) == _found_by_fracture(other) and first.equals(second)


def is_damaged(experiment: Experiment, plane: FracturePlane, changes: dict[int, DirectChanges]) -> bool:
    """Return whether the result of `fracture`, or else the direct waves of these sequences, show a damage zone."""
    if (found := _found_by_fracture(experiment)) is not None:
        return found
    for sequence, direct in changes.items():
        fronts = [each for each in _possible_fronts(experiment, plane, sequence) if may_be_damaged(direct, each)]
        if any((evidence := weigh_damage(direct, front)) and evidence.zone for front in fronts):
            return True
    return False

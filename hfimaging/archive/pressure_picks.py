"""Keep the moves that people make to the picks on the pressure curve."""

import math
from dataclasses import replace

import numpy as np

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Experiment
from inversion.common.labels import seconds
from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import PRESSURE_PICKS, PressurePicks
from inversion.formats.curve_tables import MOST_CYCLES

KIND = "pressure_picks"


def move_pressure_pick(
    experiment: Experiment, user: User, cycle: int, pick: str, time: float | None, version: str | int | None = None
) -> None:
    """Put a pick at a time in seconds. NaN says that the log does not show it, and None restores the automatic pick.

    `version` is that of the moves which the person saw.
    """
    if pick not in PRESSURE_PICKS or not 1 <= cycle <= MOST_CYCLES:
        raise InputError(Problem(f"There is no pick {quoted(pick)} in cycle {cycle}. Use {', '.join(PRESSURE_PICKS)}."))
    with changing(experiment, user) as journal:
        versions.expect(experiment, KIND, version)
        data = versions.load_current(experiment, ["pressure", KIND])
        if data.pressure is None:
            raise InputError(Problem("The experiment has no pressure log. Add one first."))
        first, last = data.pressure.time[[0, -1]]
        if time is not None and not (math.isnan(time) or first <= time <= last):
            raise InputError(Problem(f"The log runs from {seconds(first)} to {seconds(last)}. Give a time within it."))
        parts = [data.pressure_picks.without(cycle, pick)] if data.pressure_picks else []
        parts += [] if time is None else [PressurePicks(np.array([cycle]), np.array([pick]), np.array([time]))]
        if parts and len(rows := PressurePicks.joined(parts)):
            journal.give(KIND, replace(data, pressure_picks=rows[np.lexsort([rows.pick, rows.cycle])]))
        elif data.pressure_picks:
            journal.remove(KIND)

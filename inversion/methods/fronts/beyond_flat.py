"""The cautions about what a flat front at one moment leaves out: curvature, growth during a sweep, and the well."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.common.cautions import Caution
from inversion.common.labels import sequences_of
from inversion.common.words import counted
from inversion.experiment import ROLES
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import most_probable
from inversion.physics.well import NEGLIGIBLE_RAYS, Well

DIFFRACTORS = [f"diffractor_{axis}_m" for axis in "xyz"]
CURVED = "The fracture may be curved or lobed, or grow during a sweep. The method fracture allows for all three."
PATTERNED, PATTERN_NEIGHBOURS = 0.35, 6
"""Residuals follow a pattern if they correlate this well with the mean of so many neighbours' residuals. Tuned."""
FEWEST_FOR_PATTERN, NOTICEABLE = 60, 0.1
"""A pattern is looked for among so many picks, and counts if the noise exceeds this share of a period."""


def beyond_flat_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions that the method `fracture` would remove."""
    winners = most_probable(result.tables["fronts"])
    if "front_error_m" in winners:
        for cautions in (_well_caution, _pattern_caution, _sweep_caution):
            yield from cautions(result, winners)


def _ends(result: Result, rows: pd.DataFrame) -> list[Floats]:
    transducers = result.experiment.transducers
    assert transducers is not None
    return [transducers.locate(role, rows[role].to_numpy()) for role in ROLES]


def _well_caution(result: Result, winners: pd.DataFrame) -> Iterator[Caution]:
    if not (well := Well.of(result.experiment)).radius:
        return
    rows = result.tables["residuals"].merge(winners[["sequence", "front", "model"]])
    sources, receivers = _ends(result, rows)
    blocked = int(well.blocks(sources, rows[DIFFRACTORS].to_numpy(), receivers).sum())
    if blocked > NEGLIGIBLE_RAYS * len(rows):
        yield Caution(
            "through_well",
            f"The well lies on the path of {counted(blocked, 'pick')}, and delays the waves there. Reject such picks, "
            "or use the method fracture, which leaves them out.",
            "fronts",
        )


def _is_patterned(rows: pd.DataFrame, ends: list[Floats]) -> bool:
    """Return whether rays that meet the front at the same place, and from the same side, have like residuals."""
    points, errors = rows[DIFFRACTORS].to_numpy(), rows["residual_s"].to_numpy()
    legs = [(points - each) / np.linalg.norm(points - each, axis=1, keepdims=True) for each in ends]
    places = np.hstack([points / np.linalg.norm(points.std(axis=0)), (legs[0] + legs[1]) / 2])
    nearest = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)[:, 1 : PATTERN_NEIGHBOURS + 1]
    errors = np.clip(errors, *np.quantile(errors, [0.05, 0.95]))
    return bool(np.ptp(errors) > 0 and np.corrcoef(errors, errors[nearest].mean(axis=1))[0, 1] > PATTERNED)


def _pattern_caution(result: Result, winners: pd.DataFrame) -> Iterator[Caution]:
    tables = result.tables
    frequency = tables["rig"]["frequency_Hz"].iloc[0] if "rig" in tables else result.experiment.acoustics.frequency
    tips = winners[(winners["front"] == "fracture") & (winners["n_picks"] >= FEWEST_FOR_PATTERN)]
    if tips.empty or winners["inadequate"].any() or (last := tips.iloc[-1])["sigma_s"] * (frequency or 0) < NOTICEABLE:
        return
    rows = tables["residuals"][tables["residuals"]["sequence"] == last["sequence"]]
    rows = rows[(rows["front"] == "fracture") & (rows["model"] == last["model"])]
    rows = rows.iloc[:: len(rows) // (4 * FEWEST_FOR_PATTERN) + 1]
    # Rays that all touch one spot say nothing of the front's shape.
    is_surrounded = np.linalg.norm(rows[DIFFRACTORS].std()) > last["radius_m"] / 2
    if is_surrounded and _is_patterned(rows, _ends(result, rows)):
        yield Caution(
            "not_flat",
            f"A flat front fits badly in sequence {last['sequence']}: its residuals follow a pattern along the front. "
            f"{CURVED}",
            "fronts",
        )


def _sweep_caution(result: Result, winners: pd.DataFrame) -> Iterator[Caution]:
    if not (sweep := result.experiment.acoustics.sweep):
        return
    growth = result.tables["growth"].loc[winners.index]
    if len(fast := growth[growth["velocity_m_s"] * sweep > growth["front_error_m"]]):
        yield Caution(
            "grows_during_sweep",
            f"The front moves up to {1e3 * sweep * fast['velocity_m_s'].max():.0f} mm while the sources fire, in "
            f"{sequences_of(fast)}. It is shown as it was in the middle of the sweep, and the errors leave that out. "
            "The method fracture fits each shot at its own time.",
            "fronts",
        )

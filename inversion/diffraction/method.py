"""The `fronts` method: which picks to fit, in what shares, and how the shares become one result."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from inversion.diffraction import tables
from inversion.diffraction.fit import fit_front
from inversion.diffraction.growth import growth_table
from inversion.diffraction.rays import Rays
from inversion.diffraction.settings import FrontsSettings
from inversion.experiment import FRONTS, PHASES, Experiment, Picks
from inversion.method import Method, Tables
from inversion.problems import InputError, Problem
from inversion.ranges import in_ranges

SEQUENCES_PER_PART = 4
FITTED, TOO_FEW_PICKS = "fitted", "too few picks"


def needs(experiment: Experiment) -> list[str]:
    has_shear = experiment.picks is not None and bool((experiment.picks.phase != "PdP").any())
    return ["transducers", "picks", "rock.vp", *(["rock.vs"] if has_shear else [])]


def split(experiment: Experiment, settings: FrontsSettings) -> list[list[int]]:
    picks = _chosen(experiment, settings)
    most = max((len(group) for _, _, group in _groups(picks, np.unique(picks.sequence).tolist())), default=0)
    if not most:
        assert experiment.picks is not None
        first, last = experiment.picks.sequence.min(), experiment.picks.sequence.max()
        phases = ", ".join(np.unique(experiment.picks.phase))
        raise InputError(
            Problem(f"No pick is selected. Choose among sequences {first} to {last} and the phases {phases}.")
        )
    if most < settings.min_picks:
        raise InputError(
            Problem(
                f"Every selected sequence has too few picks: the most is {most}, and a fit needs "
                f"{settings.min_picks}. Add picks, or choose other sequences or phases."
            )
        )
    sequences = np.unique(picks.sequence).tolist()
    return [sequences[i : i + SEQUENCES_PER_PART] for i in range(0, len(sequences), SEQUENCES_PER_PART)]


def compute(experiment: Experiment, settings: FrontsSettings, sequences: list[int]) -> Tables:
    prior = settings.prior(experiment.notch)
    blocks: dict[str, list[tables.Block]] = defaultdict(list)
    for sequence, front, picks in _groups(_chosen(experiment, settings), sequences):
        enough = len(picks) >= settings.min_picks
        counts = {f"n_{phase}": int((picks.phase == phase).sum()) for phase in PHASES}
        found = {"summary": [{"status": FITTED if enough else TOO_FEW_PICKS, "n_picks": len(picks), **counts}]}
        if enough:
            rays = Rays.of(picks, experiment)
            # Seeded by the sequence, so its result does not depend on what shares its part.
            rng = np.random.default_rng([settings.seed, sequence, FRONTS.index(front)])
            times = picks.time - (experiment.acoustics.delay or 0)
            fits = fit_front(rays, times, prior, settings.random_starts, rng)
            found |= {
                "fronts": tables.fronts_blocks(fits),
                "bayes_factors": tables.bayes_factor_blocks(fits),
                "covariance": [tables.covariance_block(fit) for fit in fits],
                "residuals": [tables.residual_block(fit, picks, rays) for fit in fits],
            }
        for name, rows in found.items():
            blocks[name] += [{"sequence": sequence, "front": front, **block} for block in rows]
    return {name: tables.stacked(rows) for name, rows in blocks.items()}


def finish(experiment: Experiment, settings: FrontsSettings, joined: Tables) -> Tables:
    fronts = _timed(joined["fronts"], experiment)
    fronts["noise_ratio"] = fronts["sigma_s"] / (experiment.acoustics.picking_error or math.nan)
    fronts["inadequate"] = fronts["noise_ratio"] > settings.inadequate_ratio
    return {
        "fronts": fronts,
        "summary": _timed(joined["summary"], experiment).merge(_winners(fronts), how="left"),
        "growth": growth_table(fronts),
        **{name: joined[name] for name in ("bayes_factors", "residuals", "covariance")},
    }


def _chosen(experiment: Experiment, settings: FrontsSettings) -> Picks:
    picks = experiment.picks
    assert picks is not None
    return picks[in_ranges(picks.sequence, settings.sequences) & np.isin(picks.phase, settings.phases)]


def _groups(picks: Picks, sequences: list[int]) -> Iterator[tuple[int, str, Picks]]:
    for sequence in sequences:
        of_sequence = picks[picks.sequence == sequence]
        for front in FRONTS:
            if len(group := of_sequence[of_sequence.front == front]):
                yield sequence, front, group


def _timed(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    return table.assign(time_s=experiment.times_of(table["sequence"]))


def _winners(fronts: pd.DataFrame) -> pd.DataFrame:
    """The most probable model of each front, and its lead over the next."""
    ranked = fronts.sort_values("log_evidence", ascending=False, kind="stable")
    groups = ranked.groupby(["sequence", "front"])
    ranked["log_bayes_factor"] = ranked["log_evidence"] - groups["log_evidence"].shift(-1)
    winners = ranked.drop_duplicates(["sequence", "front"]).rename(columns={"model": "best_model"})
    return winners[["sequence", "front", "best_model", "probability", "log_bayes_factor", "sigma_s", "noise_ratio"]]


FRONTS_METHOD = Method(
    name="fronts",
    title="Fronts from diffraction picks",
    summary="Fits circles and ellipses, level and tilted, to each sequence’s picks and ranks them by evidence.",
    settings=FrontsSettings,
    records=("transducers", "sequences", "picks"),
    needs=needs,
    split=split,
    compute=compute,
    finish=finish,
)

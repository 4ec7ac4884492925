"""The `fronts` method: how the picks are chosen, split into parts and fitted, and how the parts become one result."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.bayes.table_rows import TableRows, bayes_factor_blocks, covariance_block, stacked
from inversion.common.problems import InputError, Problem
from inversion.common.ranges import in_ranges
from inversion.experiment import FRONTS, PHASES, Experiment, Picks
from inversion.experiment.acoustic import LAYERS
from inversion.methods.base import Method, Products, Result, Suggested, Tables
from inversion.methods.dependencies import NON_ACOUSTIC_PROPERTIES, Dependencies, Upstream
from inversion.methods.fronts import tables
from inversion.methods.fronts.averaging import average_block
from inversion.methods.fronts.cautions import fronts_cautions
from inversion.methods.fronts.errors import FrontError, SystematicErrors, front_error, pick_weight, usual
from inversion.methods.fronts.fit import fit_front
from inversion.methods.fronts.growth import growth_table
from inversion.methods.fronts.inference import Fit
from inversion.methods.fronts.sampling import with_sampled_evidence
from inversion.methods.fronts.settings import FrontsSettings, fewest_picks
from inversion.methods.fronts.steep import better_plane
from inversion.methods.fronts.tables import FITTED, TOO_FEW_PICKS
from inversion.physics.front import PlanarFront
from inversion.physics.medium import LAYER_COLUMNS, layer_columns
from inversion.physics.orientation import azimuth_of
from inversion.physics.rays import Rays, medium_of

SEQUENCES_PER_PART = {"laplace": 32, "sampled": 2}
"""With so many sequences, a part takes several times as long as sending it to a worker does."""


def needs(experiment: Experiment) -> list[str]:
    """Return what the method needs. Vs is needed only if some picks have an S leg."""
    has_shear = experiment.picks is not None and bool((experiment.picks.phase != "PdP").any())
    return ["transducers", "picks", "rock.vp", *(["rock.vs"] if has_shear else [])]


def split(experiment: Experiment, settings: FrontsSettings) -> list[list[int]]:
    """Return the selected sequences in groups. Raise InputError if no sequence has enough picks."""
    picks, fewest = chosen_picks(experiment, settings), fewest_picks(experiment, settings.for_experiment(experiment))
    most = max((len(group) for _, _, group in groups(picks)), default=0)
    if not most:
        assert experiment.picks is not None
        first, last = experiment.picks.sequence.min(), experiment.picks.sequence.max()
        phases = ", ".join(np.unique(experiment.picks.phase))
        cure = f"Choose among sequences {first} to {last} and the phases {phases}"
        if experiment.is_rejected(experiment.picks).any():
            cure += ", lift a rejection, or switch a channel on"
        raise InputError(Problem(f"No pick is selected. {cure}."))
    if most < fewest:
        raise InputError(
            Problem(
                f"Every selected sequence has too few picks: the most is {most}, and a fit needs "
                f"{fewest}. Add picks, or choose other sequences or phases."
            )
        )
    sequences = np.unique(picks.sequence).tolist()
    share = SEQUENCES_PER_PART[settings.evidence]
    return [sequences[i : i + share] for i in range(0, len(sequences), share)]


def fit_picks(
    experiment: Experiment, settings: FrontsSettings, picks: Picks, rays: Rays, guess: PlanarFront | None = None
) -> list[Fit]:
    """Return each model's fit to the picks of one front in one sequence."""
    # Seeded by the sequence, so its result does not depend on what shares its part.
    rng = np.random.default_rng([settings.seed, picks.sequence[0], FRONTS.index(picks.front[0])])
    times = picks.travel_times(experiment.acoustics.delay)
    assumptions = settings.assumptions(experiment.notch)
    if settings.shared_errors:
        first = fit_front(rays, times, assumptions, settings.random_starts, rng)[0].front if guess is None else guess
        weight = pick_weight(times - rays.arrivals(first)[0], picks, SystematicErrors.of(experiment, picks))
        assumptions = replace(assumptions, weight=weight)
    fits = fit_front(rays, times, assumptions, settings.random_starts, rng, guess)
    fits = [fit for fit in fits if settings.admits(fit.model)]
    if settings.evidence == "sampled":
        return [with_sampled_evidence(fit, rng, settings.evidence_error) for fit in fits]
    return fits


def error_of(
    best: Fit, rays: Rays, picks: Picks, experiment: Experiment, settings: FrontsSettings
) -> tuple[FrontError, PlanarFront | None]:
    """Return the error of the most probable fit, and the shape in another plane that suits the picks far better."""
    error = front_error(best, rays, picks, SystematicErrors.of(experiment, picks), settings.prior(experiment.notch))
    other = better_plane(best, rays, settings.assumptions(experiment.notch))
    return error if other is None else replace(error, other_plane=best.front.distance_to(other)), other


def front_blocks(
    experiment: Experiment, settings: FrontsSettings, picks: Picks, guess: PlanarFront | None = None
) -> dict[str, list[TableRows]]:
    """Return each table's rows for one front in one sequence."""
    enough = len(picks) >= fewest_picks(experiment, settings)
    medium = medium_of(picks, experiment)
    counts = {f"n_{phase}": int((picks.phase == phase).sum()) for phase in PHASES}
    used = {
        "better_dip_rad": math.nan,
        "better_azimuth_rad": math.nan,
        "n_calibrated": int(np.isfinite(picks.delay).sum()),
        "vp_m_s": usual(picks.vp, medium.vp),
        **layer_columns(medium.layering),
        "delay_s": usual(picks.delay, experiment.acoustics.delay or 0),
    }
    found = {"summary": [{"status": FITTED if enough else TOO_FEW_PICKS, "n_picks": len(picks), **counts, **used}]}
    if enough:
        rays = settings.rays(picks, experiment)
        fits = fit_picks(experiment, settings, picks, rays, guess)
        best = max(fits, key=lambda fit: fit.log_evidence)
        error, other = error_of(best, rays, picks, experiment, settings)
        if other is not None:
            dip, direction = other.attitude
            found["summary"][0] |= {"better_dip_rad": dip, "better_azimuth_rad": azimuth_of(direction)}
        found |= {
            "fronts": tables.fronts_blocks(fits, experiment, picks, rays, error),
            "bayes_factors": bayes_factor_blocks({fit.model.name: fit.log_evidence for fit in fits}),
            "covariance": [covariance_block(fit.model.name, fit.model.parameters, fit.posterior) for fit in fits],
            "residuals": [tables.residual_block(fit, picks, rays) for fit in fits],
            "average": [average_block(fits, error)],
            "suspects": [tables.suspect_block(best, picks)],
        }
    which = {"sequence": int(picks.sequence[0]), "front": str(picks.front[0])}
    return {name: [which | block for block in rows] for name, rows in found.items()}


def compute(experiment: Experiment, settings: FrontsSettings, sequences: list[int]) -> Tables:
    """Fit the fronts of these sequences, and return their tables."""
    if settings.follow_velocity and "history" not in experiment.results.get("velocities", {}):
        raise InputError(
            Problem("The result of velocities has no history for the fronts to follow. Run velocities again.")
        )
    settings = settings.for_experiment(experiment)
    blocks: dict[str, list[TableRows]] = defaultdict(list)
    for _, _, picks in groups(chosen_picks(experiment, settings, sequences)):
        for name, rows in front_blocks(experiment, settings, picks).items():
            blocks[name] += rows
    return {name: stacked(rows) for name, rows in blocks.items()}


def update(earlier: Result, experiment: Experiment, sequences: list[int]) -> Tables:
    """Return the tables of these sequences, and fit again only those whose picks have changed."""
    before, now = (chosen_picks(each, earlier.settings, sequences) for each in (earlier.experiment, experiment))
    changed = [each for each in sequences if not _are_same(before[before.sequence == each], now[now.sequence == each])]
    parts = [
        {name: table[~table["sequence"].isin(changed)] for name, table in earlier.tables.items()},
        compute(experiment, earlier.settings, changed),
    ]
    pieces = {name: [each[name] for each in parts if len(each.get(name, ()))] for name in parts[0] | parts[1]}
    return {
        name: pd.concat(tables).sort_values("sequence", kind="stable", ignore_index=True)
        for name, tables in pieces.items()
        if tables
    }


def _are_same(one: Picks, other: Picks) -> bool:
    columns = zip(one.columns().values(), other.columns().values(), strict=True)
    return all(np.array_equal(own, its, equal_nan=own.dtype.kind == "f") for own, its in columns)


def finish(experiment: Experiment, settings: FrontsSettings, joined: Tables) -> Tables:
    """Return the result, with the times, the judgement of each fit, the best models and the growth added."""
    fronts = _timed(joined["fronts"], experiment)
    fronts["noise_ratio"] = fronts["sigma_s"] / (experiment.acoustics.picking_error or math.nan)
    fronts["inadequate"] = fronts["noise_ratio"] > settings.inadequate_ratio
    return {
        "fronts": fronts,
        "summary": _timed(joined["summary"], experiment).merge(_winners(fronts), how="left"),
        "growth": growth_table(fronts),
        **{name: joined[name] for name in ("bayes_factors", "average", "suspects", "residuals", "covariance")},
    }


def chosen_picks(experiment: Experiment, settings: FrontsSettings, sequences: list[int] | None = None) -> Picks:
    """Return the picks that the settings select and nobody has rejected."""
    picks = experiment.picks
    assert picks is not None
    picks = picks[
        in_ranges(picks.sequence, settings.sequences) if sequences is None else np.isin(picks.sequence, sequences)
    ]
    picks = picks[~experiment.is_rejected(picks)]
    picks = picks if settings.calibrated else picks.uncalibrated()
    if settings.follow_velocity and "history" in experiment.results.get("velocities", {}):
        picks = _in_changing_rock(picks, experiment.results["velocities"]["history"])
    return picks if len(settings.phases) == len(PHASES) else picks[np.isin(picks.phase, settings.phases)]


def _in_changing_rock(picks: Picks, history: pd.DataFrame) -> Picks:
    """Give uncalibrated picks the velocity and layers of their sequence, or of the nearest one that
    has direct waves.
    """
    if (history := history.dropna(subset="vp_m_s")).empty:
        return picks
    rows = history.set_index("sequence").reindex(picks.sequence, method="nearest")
    names = zip(("vp", *LAYERS), ("vp_m_s", *LAYER_COLUMNS), strict=False)
    measured: dict[str, Any] = {
        name: np.where(np.isnan(picks.vp), rows[column], getattr(picks, name)) for name, column in names
    }
    return replace(picks, **measured)


def groups(picks: Picks) -> Iterator[tuple[int, str, Picks]]:
    """Yield the sequence, the front's name and the picks of each front in each sequence."""
    keys = 2 * picks.sequence + (picks.front == "fluid")
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(picks) else ():
        yield int(picks.sequence[rows[0]]), str(picks.front[rows[0]]), picks[rows]


def _timed(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    return table.assign(time_s=experiment.times_of(table["sequence"]))


def _winners(fronts: pd.DataFrame) -> pd.DataFrame:
    """Return the most probable model of each front, and its log Bayes factor against the next best."""
    ranked = fronts.sort_values("log_evidence", ascending=False, kind="stable")
    by_front = ranked.groupby(["sequence", "front"])
    ranked["log_bayes_factor"] = ranked["log_evidence"] - by_front["log_evidence"].shift(-1)
    winners = ranked.drop_duplicates(["sequence", "front"]).rename(columns={"model": "best_model"})
    columns = ["best_model", "probability", "log_bayes_factor", "sigma_s", "noise_ratio", "front_error_m"]
    return winners[["sequence", "front", *columns]]


def suggest(experiment: Experiment, result: Tables) -> Suggested:
    """Return the delay if it was an unknown, as the weighted mean over all sequences."""
    fits = result["fronts"].merge(result["summary"][["sequence", "front", "best_model"]]).query("model == best_model")
    return (
        {"acoustics": {"delay": np.average(fits["delay_s"], weights=fits["delay_std_s"] ** -2)}}
        if "delay_s" in fits
        else {}
    )


FRONTS_METHOD = Method(
    name="fronts",
    title="Fronts from diffraction picks",
    summary="Fits circles and ellipses, level and tilted, to each sequence’s picks and ranks them by evidence.",
    settings=FrontsSettings,
    depends_on=Dependencies(
        records=("transducers", "sequences", "picks", "rejections"),
        needs=needs,
        results=(
            Upstream("velocities", lambda experiment, settings: settings.follow_velocity, "Following the velocity"),
        ),
        ignores=NON_ACOUSTIC_PROPERTIES,
        shows=("emissions",),
        also_reads=FrontsSettings.records_for_prior,
    ),
    produces=Products(shares=("fronts",), suggest=suggest),
    split=split,
    compute=compute,
    update=update,
    is_long=lambda settings: settings.evidence == "sampled" or settings.random_starts > 10,
    finish=finish,
    cautions=fronts_cautions,
)

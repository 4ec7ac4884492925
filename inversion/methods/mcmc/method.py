"""The `mcmc` method, which samples one fit's posterior and compares it with Laplace's approximation."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from inversion.bayes.mcmc import effective_size, r_hat, run_chains
from inversion.bayes.table_rows import covariance_block, stacked
from inversion.common.arrays import Booleans, Floats
from inversion.common.problems import InputError, Problem
from inversion.common.progress import report_progress
from inversion.common.quantities import entry
from inversion.experiment import Experiment, Picks
from inversion.methods.base import Method, Tables
from inversion.methods.fronts import method as fronts
from inversion.methods.fronts.cautions import mcmc_cautions
from inversion.methods.fronts.inference import Fit
from inversion.methods.fronts.sampling import cover
from inversion.methods.fronts.settings import FrontsSettings, fewest_picks
from inversion.methods.fronts.tables import fronts_blocks

KEPT_STEPS = 500
CHAIN = "Chains"


class McmcSettings(FrontsSettings):
    """The settings of `fronts`, with the choice of one fit and the length of the chains."""

    sequence: int | None = entry(
        None, "Sequence", limits=(1, 100_000), help="Blank means the last sequence.", group=CHAIN
    )
    front: Literal["fracture", "fluid"] = entry("fracture", "Front", group=CHAIN)
    model: Literal["best", "M1", "M2", "M3", "M4", "M5"] = entry("best", "Model", group=CHAIN)
    steps: int = entry(
        1000, "Steps", limits=(10, 50_000), help="Each of the 16 chains takes this many steps.", group=CHAIN
    )


def _picks(experiment: Experiment, settings: McmcSettings) -> Picks:
    picks = fronts.chosen_picks(experiment, settings, None if settings.sequence is None else [settings.sequence])
    picks = picks[picks.front == settings.front]
    return picks[picks.sequence == picks.sequence.max(initial=0)]


def split(experiment: Experiment, settings: McmcSettings) -> list[str]:
    """Return a single part. Raise InputError if the chosen front or model cannot be fitted."""
    count, fewest = len(_picks(experiment, settings)), fewest_picks(experiment, settings)
    if count < fewest:
        found = f"The {settings.front} front has {count} picks there, and needs {fewest}."
        raise InputError(Problem(f"{found} Choose another sequence, or the other front."))
    if settings.model == "M5" and not settings.free_form:
        raise InputError(Problem("M5 is the free form. Set free_form to true."))
    return ["chains"]


def _fold(chains: Floats, fit: Fit) -> None:
    """Replace each sample by its twin nearest to the mode, because the mean of several twins is not a twin."""
    column = {name: chains[..., index] for index, name in enumerate(fit.model.parameters)}

    def odd_turns(name: str, period: float) -> Booleans:
        turns = np.round((column[name] - fit.posterior.mode.parameters[fit.model.parameters.index(name)]) / period)
        column[name] -= turns * period
        return np.asarray(turns % 2 == 1)

    if "azimuth" in column:
        mirrored = odd_turns("azimuth", np.pi)
        for name in ("dip", *(name for name in fit.model.harmonics if int(name[3:]) % 2)):
            column[name][mirrored] *= -1
        overturned = odd_turns("dip", np.pi)
        for name in (name for name in column if name == "precession" or name.startswith("sin")):
            column[name][overturned] *= -1
    if "precession" in column:
        swapped = odd_turns("precession", np.pi / 2)
        column["ln_a"][swapped], column["ln_b"][swapped] = column["ln_b"][swapped], column["ln_a"][swapped]


def compute(experiment: Experiment, settings: McmcSettings, part: str) -> Tables:
    """Run the chains, and return the tables `comparison`, `samples` and `covariance`."""
    picks, settings = _picks(experiment, settings), settings.for_experiment(experiment)
    fits = fronts.fit_picks(experiment, settings, picks, rays := settings.rays(picks, experiment))
    best = max(fits, key=lambda each: each.log_evidence)
    fit = next((each for each in fits if each.model.name == settings.model), best)
    error = fronts.error_of(best, rays, picks, experiment, settings)[0]
    chains = run_chains(fit.problem, cover(fit), settings.steps, np.random.default_rng(settings.seed), report_progress)
    _fold(chains, fit)

    names, pooled, mode = [*fit.model.parameters, "ln_sigma"], chains.reshape(-1, chains.shape[2]), fit.posterior.mode
    which = {"sequence": int(picks.sequence[0]), "front": settings.front, "model": fit.model.name}
    comparison = {
        "parameter": names,
        "mode": np.append(mode.parameters, np.log(mode.sigma)),
        "laplace_std": fit.posterior.std,
        "mean": pooled.mean(axis=0),
        "std": pooled.std(axis=0, ddof=1),
        "quantile_05": np.quantile(pooled, 0.05, axis=0),
        "quantile_95": np.quantile(pooled, 0.95, axis=0),
        "effective_size": [effective_size(draws) for draws in chains.transpose(2, 0, 1)],
        "r_hat": [r_hat(draws) for draws in chains.transpose(2, 0, 1)],
        "radius_m": fronts_blocks([fit], experiment, picks, rays, error)[0]["radius_m"],
        "front_error_m": error.of(fit.front),
    }
    steps = np.arange(0, settings.steps, -(-settings.steps // KEPT_STEPS))
    samples = pd.DataFrame(chains[:, steps].reshape(-1, len(names)), columns=names)
    samples.insert(0, "step", np.tile(steps + 1, len(chains)))
    samples.insert(0, "chain", np.repeat(np.arange(1, len(chains) + 1), len(steps)))
    return {
        "comparison": pd.DataFrame(which | comparison),
        "samples": samples,
        "covariance": stacked([covariance_block(fit.model.name, fit.model.parameters, fit.posterior)]),
    }


MCMC_METHOD = Method(
    name="mcmc",
    title="Posterior of one front, by MCMC",
    summary="Samples one model in one sequence, to see how far Laplace’s error bars hold.",
    settings=McmcSettings,
    depends_on=replace(fronts.FRONTS_METHOD.depends_on, defaults_of="fronts", follows="fronts"),
    split=split,
    compute=compute,
    is_long=lambda settings: True,
    cautions=mcmc_cautions,
)

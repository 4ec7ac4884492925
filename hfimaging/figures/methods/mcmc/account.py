"""Describe how a result of `mcmc` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from hfimaging.figures.methods.fronts import account as fronts
from inversion.bayes.mcmc import CHAINS
from inversion.methods.base import Result
from inversion.methods.fronts.models import MODELS


def sentences(result: Result) -> Iterator[str]:
    row = result.tables["comparison"].iloc[0]
    yield (
        f"The {row['front']} front in sequence {row['sequence']} was modelled as a {MODELS[row['model']].title}, and "
        "fitted to the arrival times of diffracted waves following Liu et al. (2020)."
    )
    yield from fronts.assumptions(result)
    yield f"The posterior was sampled by {CHAINS} Markov chains of {result.settings.steps:,} steps each."

"""Describe how a result of `tilt` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from hfimaging.figures.account import SPACES
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.tilt.models import MODELS


def sentences(result: Result) -> Iterator[str]:
    settings, fits = result.settings, result.tables["tilt"]
    yield (
        f"The tilts at {counted(len(result.tables['stations']), 'station')} were inverted for an elastic dislocation "
        f"in {SPACES[settings.space]} at each of {counted(fits['step'].nunique(), 'time step')}, following Lecampion "
        "and Gunning (2007)."
    )
    if settings.drift == "linear":
        yield "A linear drift, fitted to the readings before injection, was first removed from each channel."
    models = listed([f"a {MODELS[each].title}" for each in fits["model"].unique()])
    yield f"The sources that were tried ({models}) were ranked by their Bayes factors, with the noise level unknown."

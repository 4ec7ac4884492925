"""Describe how a result of `ert` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from hfimaging.figures.account import SPACES
from inversion.common.words import counted
from inversion.methods.base import Result


def sentences(result: Result) -> Iterator[str]:
    summary = result.tables["summary"].iloc[0]
    yield (
        f"The fracture was modelled as a thin sheet in a given plane within {SPACES[result.settings.space]}. Its "
        f"outline and aperture were fitted to {counted(int(summary['n_readings']), 'resistivity reading')} by the "
        "templated inversion of Wu et al. (2018)."
    )
    if summary["host"] == "heterogeneous":
        yield "The conductivity of the rock was first imaged in three dimensions from a survey made before fracturing."
    elif result.experiment.ert_baseline:
        yield "A survey made before fracturing served as the baseline."
    if len(result.tables["ert"]) > 1:
        yield "Apertures of increasing complexity were compared by their Bayesian evidence."
    if "smooth" in result.tables:
        yield "A smooth inversion, which assumes no shape, was made for comparison."

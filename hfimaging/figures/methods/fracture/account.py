"""Describe how a result of `fracture` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from hfimaging.figures.methods.autopick.account import picking_sentences
from hfimaging.figures.methods.fracture.view import has_fronts, leading
from inversion.common.words import counted
from inversion.methods.base import Result
from inversion.methods.fracture.fitting import STUDENT_DOF
from inversion.methods.fracture.model import HIGHEST_HARMONIC
from inversion.physics.surface import HIGHEST_DEGREE


def sentences(result: Result) -> Iterator[str]:
    if "detection" in result.tables:
        yield from picking_sentences(result)
    if not has_fronts(result):
        yield "No front was found."
        return
    summary, experiment = result.tables["summary"], result.experiment
    swept = ", each at the time of its own shot" * bool(
        experiment.acoustics.sweep and result.tables["fit"]["timed"].iloc[0]
    )
    yield (
        f"The diffracted arrivals of {counted(len(leading(result)), 'sequence')} were fitted together{swept}, which "
        f"extends the method of Liu et al. (2020). The fracture was one polynomial surface of degree {HIGHEST_DEGREE}, "
        f"and each front was a circle with harmonics up to order {HIGHEST_HARMONIC} on that surface."
    )
    chosen = (
        f"It was taken to be {result.settings.shape}."
        if result.settings.shape
        else (f"Among four kinds of shape, the Bayesian evidence favoured {summary['best_model'].iloc[0]}.")
    )
    yield f"{chosen} The evidence also chose the smoothness in time, and the fronts were then constrained to advance."
    yield f"The picking errors were taken to follow Student’s t distribution with {STUDENT_DOF:g} degrees of freedom."
    if "detection" in result.tables:
        yield "The arrivals were picked again near those that the surface predicted, and timed by the envelope’s rise."
    if experiment.specimen.well_radius:
        yield "A pick was left out if its path crossed the well."
    if summary["found_by"].str.contains("shadow").any():
        yield "The fluid’s edge was also located by the shadow of the dry tip, with Kirchhoff’s integral."
    if result.tables["damage"]["slowing"].notna().any():
        yield "A damage zone with a Gaussian profile was fitted to the direct waves’ delays, and allowed for."
    yield (
        "The error of a front is its expected distance from the true one. It includes the scatter of the picks and the "
        "uncertainty of the velocities, the delays and the shape."
    )

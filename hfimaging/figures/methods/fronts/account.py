"""Describe how a result of `fronts` was obtained, for the methods section of a paper."""

import math
from collections.abc import Iterator

from hfimaging.figures.plotting import MM
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.fronts.models import MODELS

FREED = {"vp_std": "Vp", "vs_std": "Vs", "delay_std": "the delay", "epsilon_std": "ε", "delta_std": "δ"}


def sentences(result: Result) -> Iterator[str]:
    fits, settings = result.tables["fronts"], result.settings
    if fits.empty:
        yield "No front was found."
        return
    yield (
        "Planar fronts were fitted to the arrival times of the diffracted waves in "
        f"{counted(fits['sequence'].nunique(), 'sequence')}, following Liu et al. (2020)."
    )
    yield from assumptions(result)
    models = listed([f"a {MODELS[each].title}" for each in sorted(set(fits["model"]))])
    evidence = "importance sampling" if settings.evidence == "sampled" else "Laplace’s approximation"
    yield f"The shapes that were tried ({models}) were ranked by their Bayesian evidence, computed by {evidence}."
    if "front_error_m" in fits:
        yield (
            "The error of a front is its expected distance from the true one. It includes the scatter of the picks and "
            "the uncertainty of the velocities, the delays and the shape."
        )


def assumptions(result: Result) -> Iterator[str]:
    """Yield the sentences on the noise model and the priors."""
    settings = result.settings
    noise = "a Gaussian distribution"
    if settings.noise == "student":
        noise = f"Student’s t distribution with {settings.student_dof:g} degrees of freedom"
    shared = ", and errors that the picks of one channel share were allowed for" * settings.shared_errors
    yield f"The picking errors were taken to follow {noise} of unknown scale{shared}."
    yield (
        f"The prior on the radius was log-normal, with a median of {MM * settings.size:.4g} mm and a standard "
        f"deviation of {settings.size_ln_std:.3g} in its logarithm."
    )
    if settings.events_plane:
        yield "The prior on the plane was taken from the located acoustic emissions."
    elif settings.dip is None:
        yield "Planes of all orientations were searched."
    else:
        spread = f" ± {math.degrees(settings.dip_std):.3g}" if settings.dip_std else ""
        yield (
            f"The priors on the centre had standard deviations of {MM * settings.xy_std:.3g} mm horizontally and "
            f"{MM * settings.z_std:.3g} mm vertically, and that on the dip was "
            f"{math.degrees(settings.dip):.3g}{spread}°."
        )
    if freed := [name for key, name in FREED.items() if getattr(settings, key)]:
        yield f"The fit also estimated {listed(freed)}."
    if settings.follow_velocity:
        yield "Each sequence used the velocities that its own direct waves gave."

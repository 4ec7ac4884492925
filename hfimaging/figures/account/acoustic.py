"""The sentences of a methods paragraph, for the methods that use elastic waves."""

import math
from collections.abc import Iterator

from hfimaging.figures.plotting import MM, US
from inversion.bayes.mcmc import CHAINS
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.fronts.models import MODELS
from inversion.methods.transmission.pairs import widths_of

FREED = {"vp_std": "Vp", "vs_std": "Vs", "delay_std": "the delay", "epsilon_std": "ε", "delta_std": "δ"}
VP_SOURCES = {"stated": "the stated P-wave velocity", "active survey": "the P-wave velocity of the active survey"}


def velocities(result: Result) -> Iterator[str]:
    row = result.tables["calibration"].iloc[0]
    yield (
        f"The onsets of the direct waves were picked automatically on {counted(int(row['n_paths']), 'path')}, and "
        "followed from each sequence to the next by cross-correlation."
    )
    if math.isfinite(row["delay_std_s"]):
        yield "The velocities and the delay of the recording system were fitted to the onset times against distance."
    else:
        yield f"The velocities were fitted to the onset times, with an assumed delay of {US * row['delay_s']:.3g} µs."
    if math.isfinite(row.get("bedding_dip_rad", math.nan)):
        yield "The rock was taken as transversely isotropic, and described by the parameters of Thomsen (1986)."


def autopick(result: Result) -> Iterator[str]:
    if "rig" in result.tables and result.tables["rig"]["measured"].iloc[0]:
        yield "The velocity, and the delay and gain of each channel, were calibrated on the direct waves."
    yield (
        "Diffracted arrivals were sought automatically in the difference between each acquisition sequence and "
        f"sequence {result.settings.reference_sequence}, which was recorded in intact rock. A front was accepted if "
        f"the envelope peaks along it exceeded chance by {result.settings.significance:g} standard deviations."
    )
    yield from fronts(result)


def fronts(result: Result) -> Iterator[str]:
    fits, settings = result.tables["fronts"], result.settings
    if fits.empty:
        yield "No front was found."
        return
    yield (
        "Planar fronts were fitted to the arrival times of the diffracted waves in "
        f"{counted(fits['sequence'].nunique(), 'sequence')}, following Liu et al. (2020)."
    )
    yield from _assumptions(result)
    models = listed([f"a {MODELS[each].title}" for each in sorted(set(fits["model"]))])
    evidence = "importance sampling" if settings.evidence == "sampled" else "Laplace’s approximation"
    yield f"The shapes that were tried ({models}) were ranked by their Bayesian evidence, computed by {evidence}."
    if "front_error_m" in fits:
        yield (
            "The error of a front is its expected distance from the true one. It includes the scatter of the picks and "
            "the uncertainty of the velocities, the delays and the shape."
        )


def _assumptions(result: Result) -> Iterator[str]:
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


def mcmc(result: Result) -> Iterator[str]:
    row = result.tables["comparison"].iloc[0]
    yield (
        f"The {row['front']} front in sequence {row['sequence']} was modelled as a {MODELS[row['model']].title}, and "
        "fitted to the arrival times of diffracted waves following Liu et al. (2020)."
    )
    yield from _assumptions(result)
    yield f"The posterior was sampled by {CHAINS} Markov chains of {result.settings.steps:,} steps each."


def transmission(result: Result) -> Iterator[str]:
    reference = result.tables["transmission"].iloc[0].get("reference_sequence", 1)
    yield f"The amplitude of each transmitted pulse was compared with that in intact rock, in sequence {reference}."
    if len(widths_of(result)):
        yield (
            "The fracture’s width was estimated by fitting the spectrum of each P pulse with that of a fluid layer "
            "between two elastic half-spaces, as in Liu et al. (2020)."
        )
    if "diffraction_fronts" in result.tables:
        yield "The paths that the fracture had changed were compared with the fronts found from diffracted waves."


def locate(result: Result) -> Iterator[str]:
    row, events = result.tables["summary"].iloc[0], result.tables["events"]
    if math.isfinite(row["band_low_Hz"]):
        band = f"{1e-3 * row['band_low_Hz']:,.0f} and {1e-3 * row['band_high_Hz']:,.0f} kHz"
        yield f"The records were filtered between {band}, and their P onsets were picked automatically."
    yield (
        f"Acoustic emissions were located from their P onsets on at least {result.settings.min_sensors} sensors, "
        "along straight rays and with errors that follow Student’s t distribution."
    )
    start = VP_SOURCES.get(row["vp_from"], "a range of trial velocities")
    if row["n_calibrating"]:
        yield f"The velocity and the sensors’ delays were fitted to the clearest events, starting from {start}."
    else:
        yield f"The travel times were computed with {start}."
    if events["isotropic_share"].notna().any():
        yield "Moment tensors were fitted to the amplitudes of the first motions."
    if math.isfinite(row["b_value"]):
        yield "The b-value is the maximum-likelihood estimate of Aki (1965)."

"""The sentences of a methods paragraph, for the methods that use pressure, tilt, strain and resistivity."""

import math
from collections.abc import Iterator

from inversion.common.labels import seconds
from inversion.common.words import counted, listed
from inversion.methods.base import Result
from inversion.methods.tilt.models import MODELS

SPACES = {"full": "an unbounded medium", "half": "a half-space"}


def injection(result: Result) -> Iterator[str]:
    row = result.tables["regime"].iloc[0]
    if math.isnan(row["compliance_m3_Pa"]):
        yield "The compliance of the injection line was not known, so all the pumped fluid was taken to enter the rock."
    else:
        yield (
            "The flow into the fracture was found as the pump rate minus the storage in the injection line, following "
            f"Liu et al. (2020), with slopes taken over {seconds(row['smoothing_s'])}."
        )
        if math.isfinite(row["ramp_start_s"]):
            ramp = f"from {seconds(row['ramp_start_s'])} to {seconds(row['ramp_end_s'])}"
            yield f"The compliance of the line was measured on the pressure ramp {ramp}."
    if row["regime"] != "unknown":
        yield "The regime of propagation was judged from the time scales of a radial hydraulic fracture."


def tilt(result: Result) -> Iterator[str]:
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


def cracks(result: Result) -> Iterator[str]:
    settings = result.settings
    yield (
        "The crack porosity was taken as the departure of the volumetric strain from an elastic line, which was "
        f"fitted between {100 * settings.elastic_from:.0f} and {100 * settings.elastic_to:.0f} % of the failure stress."
    )
    if "cracks" in result.tables:
        yield (
            "The aspect ratio and the water saturation of the cracks were then fitted to the wave velocities, with a "
            "model of vertical cracks in a transversely isotropic solid, following Masuda (2021)."
        )
        if settings.water_arrival is not None:
            yield f"The cracks were taken to be dry until {seconds(settings.water_arrival)}."


def ert(result: Result) -> Iterator[str]:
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

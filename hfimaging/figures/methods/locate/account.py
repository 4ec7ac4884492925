"""Describe how a result of `locate` was obtained, for the methods section of a paper."""

import math
from collections.abc import Iterator

from inversion.methods.base import Result

VP_SOURCES = {"stated": "the stated P-wave velocity", "active survey": "the P-wave velocity of the active survey"}


def sentences(result: Result) -> Iterator[str]:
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
    if "slowing" in result.tables:
        yield "Each event was located with the velocities of its own time, interpolated between the active surveys."
    if events["isotropic_share"].notna().any():
        yield "Moment tensors were fitted to the amplitudes of the first motions."
    if math.isfinite(row["b_value"]):
        yield "The b-value is the maximum-likelihood estimate of Aki (1965)."

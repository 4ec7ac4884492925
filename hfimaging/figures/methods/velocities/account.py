"""Describe how a result of `velocities` was obtained, for the methods section of a paper."""

import math
from collections.abc import Iterator

from hfimaging.figures.plotting import US
from inversion.common.words import counted
from inversion.methods.base import Result


def sentences(result: Result) -> Iterator[str]:
    row = result.tables["calibration"].iloc[0]
    if "angles" in result.tables:
        yield (
            f"The first arrivals were picked automatically at {counted(int(row['n_paths']), 'angle')}, with an assumed "
            f"delay of {US * row['delay_s']:.3g} µs. "
            "Harmonics of twice and four times the angle were fitted to the velocities."
        )
        return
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

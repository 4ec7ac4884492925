"""The settings of `injection`."""

from inversion.common.quantities import entry
from inversion.common.units import ML_GPA, S
from inversion.methods.base import Settings

ANY_TIME, FOUND = (-1e9, 1e9), "Blank means that it is found from the data."


class InjectionSettings(Settings):
    """The choice of the ramp, the cycle, the smoothing and the times of growth."""

    ramp_start: float | None = entry(None, "Ramp from", S, ANY_TIME, help=FOUND, group="The line")
    ramp_end: float | None = entry(None, "Ramp to", S, ANY_TIME, help=FOUND, group="The line")
    compliance: float | None = entry(
        None,
        "Compliance",
        ML_GPA,
        (1e-3, 1e12),
        help="Blank means the stated one, or else that of the ramp.",
        group="The line",
    )
    cycle: int | None = entry(
        None,
        "Pump cycle",
        limits=(1, 10_000),
        help="Blank means the cycle with the initiation or the breakdown, or else the first.",
        group="The line",
    )
    smoothing: float | None = entry(
        None, "Smoothing", S, (1e-6, 1e6), help="Blank means a window that suits the gauge’s noise.", group="The line"
    )
    initiation: float | None = entry(
        None,
        "Initiation",
        S,
        ANY_TIME,
        help="Blank means the stated time, or else the time that the log shows.",
        group="Propagation",
    )
    breakthrough: float | None = entry(
        None,
        "Breakthrough",
        S,
        ANY_TIME,
        help="Blank means the stated time, or else the time that the log shows.",
        group="Propagation",
    )

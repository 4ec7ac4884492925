"""Describe how a result of `injection` was obtained, for the methods section of a paper."""

import math
from collections.abc import Iterator

from inversion.common.labels import seconds
from inversion.methods.base import Result
from inversion.methods.injection.picking import MOVED


def sentences(result: Result) -> Iterator[str]:
    row = result.tables["regime"].iloc[0]
    picks = result.tables.get("picks")
    if picks is not None and (shown := set(picks.dropna(subset="time_s")["pick"])):
        if "breakdown" in shown:
            yield "Breakdown was taken as the first peak of the pressure while the pump ran."
        if shown & {"initiation", "reopening"}:
            yield "Initiation and reopening were taken where the pressure left its linear rise with the pumped volume."
        if ways := [name for name in ("tangent", "compliance") if f"closure_{name}" in shown]:
            yield f"Closure was picked on the G-function by the {' and the '.join(ways)} method."
        if (picks["how"] == MOVED).any():
            yield "Some picks were then moved by hand."
    if not len(result.tables["inflow"]):
        return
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

"""The cautions of an `injection` result."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from inversion.common.cautions import Caution
from inversion.common.labels import sequences_of
from inversion.methods.base import Result
from inversion.physics.medium import Medium

ELONGATED = 1.25


def injection_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the compliance, the inflow and the regime."""
    experiment, row = result.experiment, result.tables["regime"].iloc[0]
    assert experiment.pressure is not None
    if math.isnan(row["compliance_m3_Pa"]):
        yield Caution(
            "no_ramp",
            "The pressure has no steady ramp to give the line’s compliance, so all that was pumped is taken to enter "
            "the rock. The inflow, the volume and the radii are upper limits. Set the compliance if you know it.",
            "inflow",
        )
    if row.get("cycle", 1) > 1:
        yield Caution(
            "reopening",
            "This cycle reopens a fracture. Its volume counts from the reopening, and the solutions assume a new one.",
            "inflow",
        )
    if row["regime"] == "unknown" and math.isfinite(row["initiation_s"]):
        yield Caution(
            "no_regime",
            "The regime needs the rock’s Young’s modulus, Poisson’s ratio and toughness, and the fluid’s viscosity.",
        )
    if np.isfinite(experiment.pressure.downstream).any() and None in (
        experiment.fluid.compressibility,
        experiment.injection.downstream_volume,
    ):
        yield Caution(
            "unused_gauge",
            "The downstream gauge is not used: it needs the fluid’s compressibility and the volume after the valve.",
            "inflow",
        )
    stated = result.settings.breakthrough, experiment.injection.breakthrough
    if stated == (None, None) and math.isnan(row["suggested_breakthrough_s"]) and math.isfinite(row["initiation_s"]):
        yield Caution(
            "no_breakthrough",
            "No breakthrough shows in the inflow, so growth is taken to last as long as the pumping. "
            "Set it if you know it.",
            "inflow",
        )
    if row["regime"] == "viscosity-dominated" and math.isnan(row["t_om_s"]):
        yield Caution(
            "no_least_stress", "Whether the fluid lags behind the tip cannot be judged without the least stress."
        )
    yield from _layer_cautions(result)


def _layer_cautions(result: Result) -> Iterator[Caution]:
    """Yield a caution where the growth solutions do not apply. They are for a circle in isotropic rock."""
    fits = result.tables.get("diffraction_fronts", pd.DataFrame())
    if Medium.stated(result.experiment).layering or "bedding_angle_rad" in fits:
        is_in_bedding = "bedding_elongation" in fits and fits["bedding_elongation"].isna().all()
        yield Caution(
            "layered_rock",
            "The rock is layered, and the regime, time scales and radii are for isotropic rock. "
            + (
                "For this fracture in the bedding they hold, with the modulus across the layers and their toughness."
                if is_in_bedding
                else "They do not hold for a fracture that cuts the layers, where stiffness and toughness vary."
            ),
            "inflow",
        )
    if "aspect_ratio" in fits and len(long := fits[(fits["front"] == "fracture") & (fits["aspect_ratio"] > ELONGATED)]):
        yield Caution(
            "elongated_front",
            f"No radial solution applies in {sequences_of(long)}: the front’s aspect ratio is over {ELONGATED:g}.",
            "inflow",
        )

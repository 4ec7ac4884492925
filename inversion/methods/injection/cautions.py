"""The cautions of an `injection` result."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from inversion.common.cautions import Caution
from inversion.common.labels import seconds, sequences_of
from inversion.common.words import counted
from inversion.methods.base import Result
from inversion.methods.injection.inflow import RADII
from inversion.methods.injection.line import knows_rate, logs_rate
from inversion.methods.injection.picking import MOVED, REMOVED
from inversion.physics.medium import Medium

ELONGATED = 1.25
FAR_FROM_THEORY = 1.25
"""Between the two regimes, the smaller theoretical radius is too large by at most about a sixth."""
HIGHER = 1.05
"""A reopening that peaks above this multiple of the breakdown puts that breakdown in doubt."""
PRESSURES = "pressures"
"""The subject of the cautions that bear on the picked pressures."""


def injection_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the picks, the compliance, the inflow and the regime."""
    if "picks" in result.tables:
        yield from _pick_cautions(result)
    if knows_rate(result.experiment):
        yield from _inflow_cautions(result)
    else:
        cure = "Add the pump’s column to the log, or state rate_mL_min under [injection]."
        yield Caution("no_rate", f"The pump’s rate is not known, so there is no inflow and no shut-in. {cure}")


def _pick_cautions(result: Result) -> Iterator[Caution]:
    cycles, picks, moves = result.tables["cycles"], result.tables["picks"], result.experiment.pressure_picks
    first = cycles.dropna(subset="breakdown_Pa").head(1)
    for row in first.to_dict("records"):
        later = cycles[cycles["cycle"] >= row["cycle"]]
        higher = later[(later["cycle"] > row["cycle"]) & (later["peak_pressure_Pa"] > HIGHER * row["peak_pressure_Pa"])]
        if len(higher):
            yield Caution(
                "higher_later_peak",
                f"Cycle {higher['cycle'].iloc[0]} peaks above the breakdown of cycle {row['cycle']}, which may have "
                "been a leak or a slipping seal. If so, remove that pick.",
                PRESSURES,
            )
        if not logs_rate(result.experiment) and not result.tables["regime"]["is_sudden"].iloc[0]:
            message = "The log has no pump rate, so the peak that is taken for the breakdown may be the pump’s stop."
            yield Caution("peak_or_stop", message, PRESSURES)
        if row["breakdown_Pa"] < (result.experiment.least_stress or 0):
            message = "The breakdown pressure is below the least stress. Check the loading, the gauge and the seals."
            yield Caution("breakdown_below_stress", message, PRESSURES)
    if moves and (lost := len(moves) - int(picks["how"].isin([MOVED, REMOVED]).sum())) > 0:
        yield Caution(
            "unused_moves",
            f"People moved {counted(lost, 'pick')} to a time outside its cycle, or a setting overrides it. The log or "
            "its clock may have changed since. Move or restore each of them again.",
            PRESSURES,
        )


def _inflow_cautions(result: Result) -> Iterator[Caution]:
    experiment, row = result.experiment, result.tables["regime"].iloc[0]
    assert experiment.pressure is not None
    if is_sudden := bool(row.get("is_sudden", False)):
        yield Caution(
            "sudden_breakdown",
            "The pressure collapses at breakdown, so the fracture grew faster than the log can follow, and may have "
            "reached a face at once. The volume is what left the line, and no regime of steady growth applies.",
            "inflow",
        )
    if math.isfinite(row.get("radius_at_wall_s", math.nan)):
        yield Caution(
            "radius_at_wall",
            f"The theoretical radius reaches the specimen’s wall at {seconds(row['radius_at_wall_s'])}, and is not "
            "given after that. From then on, fluid leaves the specimen or leaks into the rock.",
            "inflow",
        )
    if math.isnan(row["compliance_m3_Pa"]):
        yield Caution(
            "no_ramp",
            "The pressure has no steady ramp to give the line’s compliance, so all that was pumped is taken to enter "
            "the rock. The inflow, the volume and the radii are upper limits. Set the compliance if you know it.",
            "inflow",
        )
    if row.get("is_reopening", row.get("cycle", 1) > 1):
        yield Caution(
            "reopening",
            "This cycle reopens a fracture. Its volume counts from the reopening, and the solutions assume a new one.",
            "inflow",
        )
    if row["regime"] == "unknown" and math.isfinite(row["initiation_s"]) and not is_sudden:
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
    is_open_ended = math.isnan(row["suggested_breakthrough_s"]) and math.isfinite(row["initiation_s"]) and not is_sudden
    if stated == (None, None) and is_open_ended:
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
    yield from _theory_cautions(result)
    yield from _layer_cautions(result)


def _theory_cautions(result: Result) -> Iterator[Caution]:
    """Yield a caution if the smaller of the two theoretical radii is far from the measured front."""
    fronts, inflow = result.tables.get("diffraction_fronts"), result.tables["inflow"]
    if fronts is None or (inflow := inflow.dropna(subset=list(RADII))).empty:
        return
    # The theory has no lag, so it is the fluid's front that it should match.
    seen = fronts.sort_values("front").groupby("time_s")["radius_m"].first()
    theory = np.interp(seen.index, inflow["time_s"], inflow[list(RADII)].min(axis=1), np.nan, np.nan)
    ratios = (theory / seen).dropna()
    if len(ratios) and not 1 / FAR_FROM_THEORY < (ratio := ratios.iloc[len(ratios) // 2 :].median()) < FAR_FROM_THEORY:
        yield Caution(
            "theory_disagrees",
            f"The theoretical radius is {ratio:.2f} times the measured one. The stated toughness, modulus or viscosity "
            "may be wrong, and the regime with them, or fluid may leak off. The method growth fits these properties.",
        )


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

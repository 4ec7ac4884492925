"""The flow into the fracture during one cycle, and the regime of growth that follows from it."""

import math

import numpy as np
import pandas as pd

from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.base import Tables
from inversion.methods.injection.balance import Balance, first_known
from inversion.methods.injection.events import EVENT_BLUR, find_breakthrough
from inversion.methods.injection.line import knows_rate
from inversion.methods.injection.picking import PickedCycle
from inversion.physics.mechanics import Material, radius_to_the_wall, regime
from inversion.signals.log_noise import reading_noise

MOST_ROWS = 50_000
AT_THE_PEAK, STABLE_GROWTH = 3.0, 0.25
"""A step of the inflow within so many smoothing windows of the pressure's peak is the breakdown itself.

The exception is a fracture that had been growing for longer than this share of the time that the ramp took.
"""
RADII = ("toughness_radius_m", "viscosity_radius_m")


def inflow_tables(experiment: Experiment, cycle: PickedCycle, initiation: float, breakthrough: float) -> Tables:
    """Return the tables `regime` and `inflow`. The two times are those that people gave, or NaN."""
    balance = cycle.balance
    assert balance is not None
    has_ramp = math.isfinite(balance.compliance[0])
    # Without a ramp nothing tells when the rock began to take fluid, so all the pumping counts.
    initiation = first_known(initiation, balance.departure if has_ramp else max(cycle.start, balance.pump_start))
    kink = _breakthrough(cycle, balance, initiation) if has_ramp else math.nan
    end = first_known(breakthrough, kink, cycle.stop)
    if end <= initiation or initiation > balance.line.time[-1]:
        raise InputError(Problem(f"Initiation, at {initiation:g} s, must come before breakthrough and the log’s end."))
    events = {
        "initiation_s": initiation,
        "breakthrough_s": end,
        "suggested_initiation_s": balance.departure,
        "suggested_breakthrough_s": kink,
        "smoothing_s": balance.window,
        "cycle": cycle.number,
    }
    tables = _tables(Material.of(experiment), balance, events)
    summary, inflow, wall = tables["regime"], tables["inflow"], radius_to_the_wall(experiment)
    beyond = inflow[list(RADII)] > wall
    summary["radius_at_wall_s"] = inflow["time_s"][inflow[list(RADII)].min(axis=1) > wall].min()
    inflow[list(RADII)] = inflow[list(RADII)].mask(beyond)
    summary["is_sudden"] = is_sudden = bool(cycle.peak and cycle.peak.is_sudden and cycle.peak_time < end)
    if is_sudden:
        summary[["regime", "dimensionless_toughness", "t_mk_s"]] = "unknown", math.nan, math.nan
    if not knows_rate(experiment):
        summary[[name for name in summary.columns if "m3" in name or name.startswith(("t_", "dimensionless"))]] = (
            math.nan
        )
        summary[["regime", "radius_at_wall_s"]], inflow = ("unknown", math.nan), inflow.iloc[:0]
    return {"regime": summary, "inflow": inflow}


def _breakthrough(cycle: PickedCycle, balance: Balance, initiation: float) -> float:
    """Return the time at which a step of the inflow shows that the fracture has reached a face, or NaN."""
    line, window, peak = balance.line, balance.window, cycle.peak_time
    noise = float(np.median(balance.inflow_std))
    kink = find_breakthrough(line.time, balance.inflow, line.rate, noise, balance.rate, initiation, window)
    was_stable = peak - initiation > STABLE_GROWTH * (initiation - cycle.start)
    is_sudden = bool(cycle.peak and cycle.peak.is_sudden)
    is_breakdown = abs(kink - peak) < AT_THE_PEAK * window or (is_sudden and kink > peak)
    return math.nan if is_breakdown and not was_stable else kink


def _tables(material: Material, balance: Balance, events: dict[str, float]) -> Tables:
    line, start, end = balance.line, events["initiation_s"], min(events["breakthrough_s"], balance.line.time[-1])
    foot = np.abs(line.time - first_known(start, line.time[0]) + events["smoothing_s"] / 2) <= events["smoothing_s"] / 2
    volume = balance.entered - (
        balance.entered[foot].mean() if foot.any() else np.interp(start, line.time, balance.entered)
    )
    growing = np.where((start < line.time) & (line.time <= end), 1, np.nan)
    mean = float(np.interp(end, line.time, volume)) / (end - start)
    doubt = line.largest_compliance() if math.isnan(balance.compliance[0]) else balance.compliance[1]
    stored = abs(np.diff(np.interp([start, end], line.time, line.upstream))[0]) * np.nan_to_num(doubt)
    found = [events[f"{name}_s"] == events[f"suggested_{name}_s"] for name in ("initiation", "breakthrough")]
    timing = EVENT_BLUR * events["smoothing_s"] * math.sqrt(sum(found))
    toughness, words = regime(end - start, material.t_om, material.t_mk(mean))
    inflow = {
        "time_s": line.time,
        "inflow_m3_s": balance.inflow,
        "inflow_std_m3_s": balance.inflow_std,
        "volume_m3": volume,
        "pump_rate_m3_s": line.rate,
        "toughness_radius_m": growing * material.tough_radius(volume),
        "viscosity_radius_m": growing * material.viscous_radius(volume, line.time - start),
    }
    summary = {
        "compliance_m3_Pa": balance.compliance[0],
        "compliance_std_m3_Pa": balance.compliance[1],
        "mean_inflow_m3_s": mean,
        "mean_inflow_std_m3_s": math.hypot(reading_noise(volume), stored, mean * timing) / (end - start),
        "t_om_s": material.t_om,
        "t_mk_s": material.t_mk(mean),
        "dimensionless_toughness": toughness,
        "regime": words,
        **dict(zip(("ramp_start_s", "ramp_end_s"), balance.ramp_times, strict=True)),
        **events,
    }
    return {
        "regime": pd.DataFrame([summary]),
        "inflow": pd.DataFrame(inflow)[:: math.ceil(len(volume) / MOST_ROWS)].copy(),
    }

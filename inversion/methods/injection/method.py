"""The `injection` method."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans, Floats
from inversion.common.problems import InputError, Problem
from inversion.common.quantities import entry
from inversion.common.units import ML_GPA, S
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Products, Settings, Suggested, Tables
from inversion.methods.dependencies import Dependencies, Upstream
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.injection.cautions import injection_cautions
from inversion.methods.injection.cycles import Cycle, cycles_table, find_cycles
from inversion.methods.injection.events import find_breakthrough, find_initiation
from inversion.methods.injection.line import FEWEST_READINGS, Line
from inversion.methods.injection.smoothing import local_slopes
from inversion.physics.mechanics import Material, regime
from inversion.signals.log_noise import reading_noise

ANY_TIME, FOUND = (-1e9, 1e9), "Blank means that it is found from the data."
MOST_ROWS = 50_000
EVENT_BLUR = 12**-0.5
"""An event that is found in the log may lie anywhere within a smoothing window. This is that standard deviation."""
LINE = "line"
NO_RAMP = Problem(
    "The pressure has no steady ramp between those times. Check them and the smoothing, or set the compliance."
)


class InjectionSettings(Settings):
    """The choice of the ramp, the cycle, the smoothing and the times of growth."""

    ramp_start: float | None = entry(None, "Ramp from", S, ANY_TIME, help=FOUND, group="The line")
    ramp_end: float | None = entry(None, "Ramp to", S, ANY_TIME, help=FOUND, group="The line")
    compliance: float | None = entry(
        None, "Compliance", ML_GPA, (1e-3, 1e12), help="Blank means that it is taken from the ramp.", group="The line"
    )
    cycle: int | None = entry(
        None,
        "Pump cycle",
        limits=(1, 10_000),
        help="Blank means the cycle with the initiation, or else the first.",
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


def logs_rate(experiment: Experiment) -> bool:
    """Return whether the log has the pump's rate."""
    return experiment.pressure is not None and bool(np.isfinite(experiment.pressure.rate).any())


def needs(experiment: Experiment) -> list[str]:
    """Return what the method needs. The stated rate is needed only if the log has none."""
    return ["pressure", *([] if logs_rate(experiment) else ["injection.rate"])]


def _first(*times: float | None) -> float:
    return next((time for time in times if time is not None and math.isfinite(time)), math.nan)


@dataclass(frozen=True)
class _Balance:
    line: Line
    ramp: Booleans
    compliance: tuple[float, float]
    entered: Floats
    inflow: Floats
    inflow_std: Floats

    @property
    def rate(self) -> float:
        return float(np.median(self.line.rate[self.line.rate > 0]))

    @property
    def pump_start(self) -> float:
        return float(self.line.time[np.argmax(self.line.rate > 0)])

    @property
    def ramp_times(self) -> tuple[float, float]:
        times = self.line.time[self.ramp]
        return (float(times[0]), float(times[-1])) if times.size else (math.nan, math.nan)


def _ramp(
    settings: InjectionSettings, line: Line, window: float, before: float
) -> tuple[Booleans, tuple[float, float]]:
    """Return the ramp's readings, and the compliance with its standard deviation.

    Both numbers are NaN without a ramp.
    """
    start, end, none = settings.ramp_start, settings.ramp_end, np.zeros(len(line.time), bool)
    if settings.compliance:
        return none, (settings.compliance, math.nan)
    is_sought = start is None and end is None
    if start is None or end is None:
        if (found := line.find_ramp(window, _first(end, before, line.time[-1]))) is None:
            if is_sought:
                return none, (math.nan, math.nan)
            raise InputError(NO_RAMP)
        start, end = _first(start, line.time[found][0] + window / 2), _first(end, line.time[found][-1] - window / 2)
    ramp = (start <= line.time) & (line.time <= end)
    if compliance := line.compliance(ramp):
        return ramp, compliance
    if is_sought:
        return none, (math.nan, math.nan)
    raise InputError(NO_RAMP)


def _balance(experiment: Experiment, settings: InjectionSettings, line: Line, window: float, before: float) -> _Balance:
    ramp, compliance = _ramp(settings, line, window, before)
    if math.isnan(compliance[0]):
        # The inflow is taken to be all that was pumped. Its error is the most that the line could be storing.
        stored = line.largest_compliance() * np.abs(local_slopes(line.time, line.upstream, window)[0])
        return _Balance(line, ramp, compliance, line.pumped, line.rate, stored)
    if not logs_rate(experiment) and ramp.any():
        # The log does not say when the pump started: the ramp, continued down to the first pressure, does.
        lead = (line.upstream[ramp][0] - line.upstream[0]) * compliance[0] / line.rate[0]
        line = replace(line, rate=np.where(line.time >= line.time[ramp][0] - max(lead, 0), line.rate, 0))
    below_valve = (experiment.fluid.compressibility or 0) * (experiment.injection.downstream_volume or 0)
    entered = line.entered(compliance[0], below_valve)
    inflow, spread = local_slopes(line.time, entered, window)
    systematic = np.nan_to_num(compliance[1]) * local_slopes(line.time, line.upstream, window)[0]
    return _Balance(line, ramp, compliance, entered, inflow, np.hypot(reading_noise(entered) * spread, systematic))


def analyse_line(experiment: Experiment, settings: InjectionSettings) -> Tables:
    """Return the tables `regime`, `inflow` and `cycles`."""
    line = Line.of(experiment)
    if not (line.rate > 0).any():
        raise InputError(
            Problem("The pump’s rate is never above zero. Check its column, or the rate in the properties.")
        )
    stated, cycles = experiment.injection, find_cycles(line)
    initiation = _first(settings.initiation, stated.initiation)
    listed, number = cycles_table(line, cycles), _chosen_cycle(settings, line, cycles, initiation)
    line = line[cycles[number - 1].rows]
    if len(line.time) < FEWEST_READINGS:
        raise InputError(
            Problem(f"Pump cycle {number} has {len(line.time)} readings, too few for a slope. Choose another.")
        )
    if len(cycles) > 1:
        # The experiment's times are of one cycle, and say nothing of the others.
        times = {"initiation": stated.initiation, "breakthrough": stated.breakthrough}
        beyond = [name for name, time in times.items() if not line.time[0] <= _first(time) <= line.time[-1]]
        stated = stated.model_copy(update=dict.fromkeys(beyond))
        initiation = _first(settings.initiation, stated.initiation)
    window, suggested = settings.smoothing or line.default_window(), math.nan
    whole_cycle, line = line, line.averaged_for(window)
    # This is done twice. The first ramp may run into the fracture's slow start, which the first initiation then
    # cuts off.
    for _ in range(2):
        balance = _balance(experiment, settings, line, window, _first(initiation, suggested))
        if math.isnan(balance.compliance[0]):
            break
        after = _first(balance.ramp_times[0], line.time[0])
        suggested = find_initiation(line.time, balance.entered, balance.inflow, balance.rate, after, window)
    if not logs_rate(experiment):
        # The table must give the start of the pump that the inflow is worked out with.
        started = replace(whole_cycle, rate=whole_cycle.rate * (whole_cycle.time >= balance.pump_start))
        listed = cycles_table(started, find_cycles(started))
    if math.isnan(balance.compliance[0]):
        # Nothing tells when the rock began to take fluid, so all the pumping counts.
        initiation, suggested = _first(initiation, listed["start_s"][number - 1]), math.nan
    initiation = _first(initiation, suggested)
    noise = float(np.median(balance.inflow_std))
    kink = find_breakthrough(line.time, balance.inflow, line.rate, noise, balance.rate, initiation, window)
    kink = math.nan if math.isnan(balance.compliance[0]) else kink
    end = _first(settings.breakthrough, stated.breakthrough, kink, listed["stop_s"][number - 1])
    if end <= initiation or initiation > line.time[-1]:
        raise InputError(Problem(f"Initiation, at {initiation:g} s, must come before breakthrough and the log’s end."))
    events = {
        "initiation_s": initiation,
        "breakthrough_s": end,
        "suggested_initiation_s": suggested,
        "suggested_breakthrough_s": kink,
        "smoothing_s": window,
        "cycle": number,
    }
    return _tables(Material.of(experiment), balance, events) | {"cycles": listed}


def _chosen_cycle(settings: InjectionSettings, line: Line, cycles: list[Cycle], initiation: float) -> int:
    if (settings.cycle or 1) > len(cycles):
        raise InputError(Problem(f"The log has {counted(len(cycles), 'pump cycle')}. Choose one among them."))
    moment = _first(initiation, settings.ramp_start, settings.ramp_end)
    return settings.cycle or max(sum(bool(line.time[cycle.rows.start] <= moment) for cycle in cycles), 1)


def _tables(material: Material, balance: _Balance, events: dict[str, float]) -> Tables:
    line, start, end = balance.line, events["initiation_s"], min(events["breakthrough_s"], balance.line.time[-1])
    foot = np.abs(line.time - _first(start, line.time[0]) + events["smoothing_s"] / 2) <= events["smoothing_s"] / 2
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
    return {"regime": pd.DataFrame([summary]), "inflow": pd.DataFrame(inflow)[:: math.ceil(len(volume) / MOST_ROWS)]}


def compute(experiment: Experiment, settings: InjectionSettings, part: Part) -> Tables:
    """Analyse the injection line, which is the only part of the work."""
    # A run that was queued before an upgrade has further shares.
    return analyse_line(experiment, settings) if part == LINE else {}


def finish(experiment: Experiment, settings: InjectionSettings, joined: Tables) -> Tables:
    """Return the result, with the most probable fronts added for comparison."""
    fronts = diffraction_fronts(experiment)
    return joined if fronts is None else joined | {"diffraction_fronts": fronts}


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    """Return the times of initiation and breakthrough that the log shows, unless the cycle reopens a fracture."""
    row = tables["regime"].iloc[0]
    if row.get("cycle", 1) > 1:  # The fracture is then reopened.
        return {}
    return {"injection": {"initiation": row["suggested_initiation_s"], "breakthrough": row["suggested_breakthrough_s"]}}


INJECTION_METHOD = Method(
    name="injection",
    title="Inflow and regime from pressure",
    summary="Finds the line’s compliance, the flow into the fracture, and whether viscosity or toughness dominates.",
    settings=InjectionSettings,
    depends_on=Dependencies(
        records=("sequences", "pressure", "logs"),
        needs=needs,
        results=(Upstream("fronts"),),
        ignores=("acoustics", "rock.conductivity", "fluid.conductivity", "fluid.vp"),
    ),
    produces=Products(suggest=suggest),
    split=lambda experiment, settings: [LINE],
    compute=compute,
    finish=finish,
    cautions=injection_cautions,
)

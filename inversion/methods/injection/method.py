"""The `injection` method."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.problems import InputError, Problem
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Products, Suggested, Tables
from inversion.methods.dependencies import Dependencies, Upstream
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.injection.balance import first_known
from inversion.methods.injection.cautions import injection_cautions
from inversion.methods.injection.cycles import cycles_table, find_cycles
from inversion.methods.injection.inflow import inflow_tables
from inversion.methods.injection.line import Line, knows_rate, logs_rate
from inversion.methods.injection.picking import PickedCycle, pick_rows, with_picks
from inversion.methods.injection.settings import InjectionSettings

LINE = "line"
MOST_DECLINES = 50
"""The table of declines holds those of so many cycles. The picks are made on all."""


def split(experiment: Experiment, settings: InjectionSettings) -> list[Part]:
    """Return a single part. Raise InputError if the log has too few readings of a pressure."""
    Line.of(experiment)
    return [LINE]


def analyse_line(experiment: Experiment, settings: InjectionSettings) -> Tables:
    """Return the tables `regime`, `inflow`, `cycles`, `picks` and `shut_in`."""
    line = Line.of(experiment)
    if not (line.rate > 0).any():
        raise InputError(
            Problem("The pump’s rate is never above zero. Check its column, or the rate in the properties.")
        )
    found = find_cycles(line, is_rate_logged=logs_rate(experiment))
    cycles = [PickedCycle.of(experiment, line, cycle, number) for number, cycle in enumerate(found, 1)]
    chosen, rows = _chosen_cycle(experiment, settings, cycles), []
    usual = InjectionSettings().model_copy(update={"smoothing": settings.smoothing, "compliance": settings.compliance})
    is_broken, has_peak = False, any(math.isfinite(cycle.peak_time) for cycle in cycles)
    for cycle in cycles:
        cycle.is_reopening = is_broken
        stated = _stated_time(experiment, cycles, cycle, "initiation")
        set_time = first_known(settings.initiation if cycle is chosen else None)
        onset = first_known(set_time, cycle.moves.get(cycle.onset_name), stated)
        cycle.balanced(experiment, settings if cycle is chosen else usual, onset)
        picks = cycle.picks(experiment, first_known(set_time, None if cycle.onset_name in cycle.moves else stated))
        rows += pick_rows(cycle.number, picks)
        # Permeable rock bends the ramp of an earlier test of the line too, so a peak is the surer sign of a fracture.
        is_broken |= math.isfinite(cycle.peak_time if has_peak else picks[cycle.onset_name].time)
        if cycle is chosen:
            if cycle.balance is None:
                count = counted(len(cycle.whole.time), "reading")
                raise InputError(
                    Problem(f"Pump cycle {cycle.number} has {count}, too few for a slope. Choose another.")
                )
            end = first_known(settings.breakthrough, _stated_time(experiment, cycles, cycle, "breakthrough"))
            tables = inflow_tables(experiment, cycle, onset, end)
    tables["regime"]["is_reopening"] = chosen.is_reopening
    if not logs_rate(experiment):
        # The table must give the starts of the pump that the inflows are worked out with.
        rate = np.zeros(len(line.time))
        for index, cycle in enumerate(cycles):
            start = max(cycle.start, cycle.balance.pump_start) if cycle.balance else cycle.start
            rate[is_on := (line.time >= start) & (line.time <= max(cycle.stop, start))] = line.rate.max()
            found[index] = replace(found[index], start=int(is_on.argmax()), stop=int(np.flatnonzero(is_on)[-1]))
        line = replace(line, rate=rate)
    return tables | _cycle_tables(experiment, cycles_table(line, found), cycles, pd.DataFrame(rows))


def _cycle_tables(
    experiment: Experiment, listed: pd.DataFrame, cycles: list[PickedCycle], picks: pd.DataFrame
) -> Tables:
    if not knows_rate(experiment):
        listed[["pumped_m3", "pump_rate_m3_s"]] = math.nan
    listed["bleed_off_s"] = [cycle.bleed_off for cycle in cycles]
    listed[["pressurisation_rate_Pa_s", "pressurisation_rate_std_Pa_s"]] = [each.pressurisation() for each in cycles]
    declines = [each.decline.table().assign(cycle=each.number) for each in cycles[:MOST_DECLINES] if each.decline]
    tables = {"cycles": with_picks(listed, picks), "picks": picks}
    return tables | ({"shut_in": pd.concat(declines, ignore_index=True)} if declines else {})


def _stated_time(experiment: Experiment, cycles: list[PickedCycle], cycle: PickedCycle, name: str) -> float:
    """Return a time among the experiment's properties. It belongs to one cycle, and says nothing of the others."""
    time = first_known(getattr(experiment.injection, name))
    return time if len(cycles) == 1 or cycle.whole.time[0] <= time <= cycle.whole.time[-1] else math.nan


def _chosen_cycle(experiment: Experiment, settings: InjectionSettings, cycles: list[PickedCycle]) -> PickedCycle:
    if (settings.cycle or 1) > len(cycles):
        raise InputError(Problem(f"The log has {counted(len(cycles), 'pump cycle')}. Choose one among them."))
    given = settings.initiation, experiment.injection.initiation, settings.ramp_start, settings.ramp_end
    moment = first_known(*given, *(cycle.peak_time for cycle in cycles))
    return cycles[(settings.cycle or max(sum(bool(cycle.whole.time[0] <= moment) for cycle in cycles), 1)) - 1]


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
    if row.get("is_reopening", row.get("cycle", 1) > 1):
        return {}
    return {"injection": {"initiation": row["suggested_initiation_s"], "breakthrough": row["suggested_breakthrough_s"]}}


INJECTION_METHOD = Method(
    name="injection",
    title="Breakdown, closure and inflow from pressure",
    summary="Picks breakdown, reopening and closure in every pump cycle, and finds the inflow and the regime.",
    settings=InjectionSettings,
    depends_on=Dependencies(
        records=("sequences", "pressure", "logs", "pressure_picks"),
        needs=lambda experiment: ["pressure"],
        results=(Upstream("fronts"),),
        ignores=(
            "acoustics",
            "rock.conductivity",
            "fluid.conductivity",
            "fluid.vp",
            "rock.tensile_strength",
            "rock.leak_off",
        ),
    ),
    produces=Products(shares=("regime", "cycles"), suggest=suggest),
    split=split,
    compute=compute,
    finish=finish,
    cautions=injection_cautions,
)

"""The growth that the stated properties give, with nothing fitted."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.base import Tables
from inversion.methods.growth.model import CLEAR_VOLUME, FIRST_PRESSURE, Growth, steps_through, volume_at
from inversion.methods.growth.settings import GrowthSettings
from inversion.methods.growth.supply import Supply
from inversion.methods.growth.tables import history_table, regime_at
from inversion.physics import radial_growth as rows
from inversion.physics.radial import InjectionLine, RadialFracture

STEPS, RAMP_STEPS = 400, 20
USUAL_INTERVAL = 4.0
"""A sequence is recorded every so many seconds, unless the test or the settings say otherwise."""
WITHOUT_FACES = 3600.0
"""In unbounded rock, a plan without a duration runs for so many seconds."""
MOST_DOUBLINGS = 40


def forecast_tables(
    experiment: Experiment, settings: GrowthSettings, fracture: RadialFracture, supply: Supply, measured: Floats
) -> Tables:
    """Return the tables `forecast` and `plan`. `measured` holds the times of all the measurements of a size."""
    is_made = bool(len(measured)) or experiment.pressure is not None
    if is_made and not settings.has_plan:
        growth = _as_tested(fracture, supply, measured)
    else:
        growth = _as_planned(settings, replace(fracture, viscosity=settings.viscosity or fracture.viscosity), supply)
    radius, nearest = growth.history[:, rows.RADIUS], fracture.walls.nearest
    at_face = float(np.interp(nearest, radius, growth.time)) if radius[-1] >= nearest else math.nan
    table = history_table(growth)
    inside = table[~(table["time_s"].shift() >= at_face)]
    started = growth.time[int(np.argmax(radius > 1.001 * fracture.notch))]
    ended = at_face if math.isfinite(at_face) else growth.time[int(radius.argmax())]
    times = np.empty(0) if experiment.sequences is None else np.sort(experiment.sequences.time)
    interval = settings.interval or (float(np.median(np.diff(times))) if len(times) > 1 else 0) or USUAL_INTERVAL
    plan = {
        "is_planned": settings.has_plan or not is_made,
        "initiation_s": started if radius[-1] > 1.001 * fracture.notch else math.nan,
        "face_time_s": at_face,
        "face_distance_m": nearest if math.isfinite(nearest) else math.nan,
        "growth_s": ended - started,
        "radius_m": min(radius[-1], nearest),
        "peak_pressure_Pa": np.nanmax(
            np.r_[inside["pump_pressure_Pa"], fracture.initiation_pressure * (radius[-1] > fracture.notch)]
        ),
        **regime_at(growth, ended),
        "interval_s": interval,
        "n_sequences": int((ended - started) / interval),
    }
    return {"forecast": inside, "plan": pd.DataFrame([plan])}


def _grown(fracture: RadialFracture, time: Floats, volume: Floats, line: InjectionLine, **start: float) -> Growth:
    history = fracture.grow(time, volume, line, **start)
    return Growth(fracture, time, history, history[:, rows.INLET])


def _as_tested(fracture: RadialFracture, supply: Supply, measured: Floats) -> Growth:
    """Return the growth from the inflow of the test that was made."""
    measured = measured[(measured > supply.start) & (measured <= supply.end)]
    first = measured.min() if len(measured) else supply.end
    time = np.union1d(steps_through(supply, first, supply.end, STEPS), measured)
    # Two times that differ only by rounding would make a step of no length.
    time = time[np.r_[np.diff(time) > 1e-9 * (time[1:] - supply.start), True]]
    if supply.pressure is None:
        return _grown(fracture, time, volume_at(time, supply), supply.line)
    growth = _grown(fracture, time, volume := volume_at(time, supply), InjectionLine())
    # The first of a measured inflow is mostly noise, to which the pressure in a narrow notch is very sensitive.
    is_clear = volume > min(max(FIRST_PRESSURE * volume.max(), CLEAR_VOLUME * supply.volume_noise), volume.max() / 3)
    growth.history[~is_clear, rows.INLET] = growth.history[~is_clear, rows.UPSTREAM] = math.nan
    return growth


def _as_planned(settings: GrowthSettings, fracture: RadialFracture, supply: Supply) -> Growth:
    """Return the growth from a steady pump that starts at time zero, with the line at no pressure."""
    rate, line = settings.rate or supply.rate, supply.line
    total = line.before_valve + line.after_valve
    if settings.compliance is not None:
        after = min(line.after_valve, settings.compliance / 2)
        line, total = InjectionLine(settings.compliance - after, after, line.valve), settings.compliance
    line = replace(line, valve=line.valve if settings.valve is None else settings.valve)
    # The ramp is known in advance, because the line stores all that is pumped until the notch starts to grow.
    behind = line.valve * rate * line.after_valve / total if total else 0.0
    ramp = (total * fracture.initiation_pressure + line.before_valve * behind) / rate

    def until(end: float, earliest: float) -> Growth:
        ages = np.unique(np.r_[np.geomspace(earliest, end - ramp, STEPS), np.linspace(0, end - ramp, STEPS // 2)[:-1]])
        if not ramp:
            return _grown(fracture, ages, rate * ages, line)
        time = np.r_[np.linspace(0, ramp, RAMP_STEPS)[:-1], ramp + ages]
        return _grown(fracture, time, rate * time, line, pressure=0.0)

    if settings.duration or math.isinf(fracture.walls.nearest):
        end = max(settings.duration or ramp + WITHOUT_FACES, 1.001 * ramp)
        return until(end, 1e-6 * (end - ramp))
    age = 1.0
    for _ in range(MOST_DOUBLINGS):
        growth = until(ramp + age, 1e-6 * age)
        if (radius := growth.history[:, rows.RADIUS])[-1] >= fracture.walls.nearest:
            age = max(growth.time[int(np.argmax(radius >= fracture.walls.nearest))] - ramp, 1e-3 * age)
            return until(ramp + 1.2 * age, 1e-5 * age)
        age *= 4
    return growth

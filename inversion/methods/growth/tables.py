"""The tables of a `growth` result."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from inversion.common.arrays import Floats
from inversion.experiment import Experiment
from inversion.methods.base import Tables
from inversion.methods.growth import model as m
from inversion.methods.growth.fit import Fit, median_of
from inversion.methods.growth.observations import EVENTS, PRESSURE, RADIUS, WIDTH, Series
from inversion.physics import radial_growth as rows
from inversion.physics.mechanics import regime

MEASURED, BOUND, STATED, HELD, UNKNOWN, NO_FIT = "measured", "upper bound", "stated", "held", "not fixed", "no fit"
QUANTITIES = {
    "toughness": m.TOUGHNESS,
    "leak_off": m.LEAK_OFF,
    "min_stress": m.STRESS,
    "youngs_modulus": m.LN_MODULUS,
    "viscosity": m.LN_VISCOSITY,
    "toughness_exponent": m.HARDENING,
    "valve": m.VALVE,
}
COLUMNS = {"toughness": "toughness_Pa_sqrt_m", "leak_off": "leak_off_m_per_sqrt_s", "min_stress": "min_stress_Pa"}
"""The three properties that a result quotes, with their columns in `summary`."""
AT_ZERO, INFORMED = 0.1, 0.7
"""There is only an upper bound if zero is this probable, relative to the peak. The data fix a value if they narrow
its prior to the second share.
"""
POOR = {RADIUS: 0.05, "fluid_radius": 0.07, PRESSURE: 0.12}
"""No radial fracture fits if the misfit beyond the stated noise exceeds this share of the radius or the net pressure.
"""
BAND_DRAWS, LEAKY, LAGGING = 40, 0.5, 0.05
"""The bands come from so many draws. A regime is named for leak-off below this efficiency, and for a lag above this."""


def history_table(growth: m.Growth) -> pd.DataFrame:
    """Return the radii, the width, the pressures and the efficiency at each step."""
    history = growth.history
    volume, fluid, entered = history[:, rows.VOLUME], history[:, rows.FLUID_RADIUS], history[:, rows.ENTERED]
    columns = {
        "time_s": growth.time,
        "radius_m": history[:, rows.RADIUS],
        "fluid_radius_m": fluid,
        "inlet_pressure_Pa": growth.gauge,
        "efficiency": np.clip((volume + 1e-30) / np.maximum(entered + volume[0], 1e-30), 0, 1),
        "pump_pressure_Pa": history[:, rows.UPSTREAM],
        "width_m": growth.width(growth.time),
        "volume_m3": volume,
    }
    return pd.DataFrame(columns)


def dimensionless_toughness(growth: m.Growth) -> Floats:
    """Return (t / t_mk)^(1/9) at each step, for the mean rate since the fracture began to grow."""
    fracture, radius = growth.fracture, growth.history[:, rows.RADIUS]
    began = max(int(np.argmax(radius > 1.001 * fracture.notch)) - 1, 0)
    age = np.where(growth.time > growth.time[began], growth.time - growth.time[began], np.nan)
    rate = np.maximum(growth.history[:, rows.ENTERED] - growth.history[began, rows.ENTERED], 1e-30) / age
    toughness, viscosity = math.sqrt(32 / math.pi) * fracture.toughness_at(radius), 12 * fracture.viscosity
    return np.asarray(toughness * (age**2 / (viscosity**5 * rate**3)) ** (1 / 18) / fracture.modulus ** (13 / 18))


def regime_at(growth: m.Growth, time: float) -> dict[str, Any]:
    """Return the regime of growth at a time, with the numbers that decide it."""
    row = history_table(growth).iloc[step := min(int(np.searchsorted(growth.time, time)), len(growth.time) - 1)]
    toughness, lag = float(dimensionless_toughness(growth)[step]), 1 - row["fluid_radius_m"] / row["radius_m"]
    name = regime(max(toughness, 1e-6) ** 9, 0, 1)[1] if math.isfinite(toughness) else "unknown"
    extras = [word for word, is_so in (("leak-off", row["efficiency"] < LEAKY), ("a lag", lag > LAGGING)) if is_so]
    return {
        "regime": name + (f", with {' and '.join(extras)}" if extras else ""),
        "dimensionless_toughness": toughness,
        "efficiency": row["efficiency"],
    }


def fit_tables(fit: Fit, experiment: Experiment) -> Tables:
    """Return the tables of a fit. A fit that misses its data, or leaves the specimen, gives curves but no estimates."""
    model = fit.problem.model
    growth = model.run(median_of(fit))
    series = pd.DataFrame([_series_row(model, growth, *each) for each in zip(model.series, fit.factors, strict=True)])
    summary = _summary(model, growth)
    is_refused = summary["is_outside"] or bool(series["is_poor"].any())
    values = _values(fit, experiment.rock.poisson_ratio or 0.0)
    estimates = pd.DataFrame([_estimate(fit, name, values[name], is_refused) for name in values.columns])
    varied = values[
        [name for name, status in estimates[["quantity", "status"]].to_numpy() if status not in (HELD, NO_FIT)]
    ]
    pairs = [(name, other, varied[name].corr(varied[other])) for name in varied for other in varied]
    evidence = [(name, math.nan if is_refused else each) for name, each in fit.log_bayes_factors.items()]
    observed = [_observed(model, growth, *each) for each in zip(model.series, fit.factors, strict=True)]
    return {
        "estimates": estimates,
        "correlations": pd.DataFrame(pairs, columns=["quantity", "other", "correlation"]).astype(
            {"correlation": float}
        ),
        "bayes_factors": pd.DataFrame(evidence, columns=["needs", "log_bayes_factor"]),
        "series": series,
        "observed": pd.concat(observed, ignore_index=True),
        "history": _fitted_history(fit, growth),
        "summary": pd.DataFrame([summary | _findings(estimates)]),
    }


def _findings(estimates: pd.DataFrame) -> dict[str, float]:
    """Return the measured properties and the upper bounds, under the names that they have in a campaign's table."""
    found = {}
    for name, column in COLUMNS.items():
        row = estimates[estimates["quantity"] == name].iloc[0]
        found[column] = row["value"] if row["status"] == MEASURED else math.nan
        found[f"most_{column}"] = row["high"] if row["status"] == BOUND else math.nan
    return found


def _summary(model: m.Model, growth: m.Growth) -> dict[str, Any]:
    radius, line = growth.history[:, rows.RADIUS], model.supply.line
    return {
        "start_s": growth.time[0],
        "end_s": growth.time[-1],
        "radius_m": radius[-1],
        "is_outside": bool(radius[-1] > 1.05 * growth.fracture.walls.nearest),
        "reference_radius_m": growth.fracture.reference,
        **regime_at(growth, growth.time[int(np.argmax(radius >= 0.98 * radius[-1]))]),
        "compliance_before_valve_m3_Pa": line.before_valve,
        "compliance_after_valve_m3_Pa": line.after_valve,
        "valve_Pa_s_m3": line.valve,
    }


def _values(fit: Fit, poisson_ratio: float) -> pd.DataFrame:
    """Return the draws of the quantities that people care about, in SI."""
    model, priors = fit.problem.model, fit.problem.priors
    values = pd.DataFrame(fit.posterior.draws[:, list(QUANTITIES.values())], columns=list(QUANTITIES))
    values["youngs_modulus"] = model.stated.modulus * (1 - poisson_ratio**2) * np.exp(values["youngs_modulus"])
    values["viscosity"] = model.stated.viscosity * np.exp(values["viscosity"])
    values["valve"] += model.supply.line.valve
    values = values.clip(lower=0)
    unused = ["toughness_exponent"] * (m.HARDENING not in priors.active) + ["valve"] * (m.VALVE not in fit.contradicted)
    return values.drop(columns=unused)


def _estimate(fit: Fit, name: str, draws: pd.Series, is_refused: bool) -> dict[str, Any]:
    unknown, priors, posterior = QUANTITIES[name], fit.problem.priors, fit.posterior
    low, value, high = draws.quantile([0.05, 0.5, 0.95])
    # The prior of a quantity that cannot be negative is narrower than its normal distribution.
    width = priors.std[unknown] * (0.6 if unknown in (m.TOUGHNESS, m.LEAK_OFF) and not priors.mean[unknown] else 1)
    narrowing = posterior.draws[:, unknown].std() / width if width else math.inf
    leak_at_zero = math.exp(min(posterior.log_leak_off_at_zero, 700)) * math.sqrt(math.tau) * draws.std()
    if unknown in priors.held:
        status, low, value, high = HELD, *[priors.mean[unknown]] * 3
    elif is_refused:
        status = NO_FIT
    elif unknown in priors.stated:
        status = STATED if narrowing > INFORMED else MEASURED
    elif {m.TOUGHNESS: posterior.toughness_at_zero, m.LEAK_OFF: leak_at_zero}.get(unknown, 0) > AT_ZERO:
        status, low, value = BOUND, 0.0, math.nan
    else:
        status = UNKNOWN if narrowing > INFORMED / 2 and unknown == m.STRESS else MEASURED
    if status in (NO_FIT, UNKNOWN):
        low = value = high = math.nan
    far = fit.contradicted.get(unknown, math.nan)
    return {"quantity": name, "value": value, "low": low, "high": high, "status": status, "contradicted_by": far}


def _series_row(model: m.Model, growth: m.Growth, series: Series, factors: Floats) -> dict[str, Any]:
    misfit, scale, is_open = (
        model.predicted(growth, series) - series.value,
        series.value,
        np.ones(len(series.time), bool),
    )
    if series.quantity == PRESSURE:
        # The model is rough at the notch and while the fracture closes, so neither can refuse it.
        volume, most = growth.at(series.time, rows.VOLUME), growth.history[:, rows.VOLUME]
        is_open = volume > 0.3 * np.interp(series.time, growth.time, np.maximum.accumulate(most))
        is_open &= growth.at(series.time, rows.RADIUS) > min(2 * growth.fracture.notch, growth.history[-1, 0] / 2)
        scale = np.maximum(series.value - growth.fracture.stress, 0.02 * series.value.max())
    scale = np.maximum(scale, np.median(scale))[is_open]
    # Scatter from one value to the next is noise, whatever error was stated.
    scatter = np.mean(np.diff(misfit[is_open] / scale) ** 2) / 2 if is_open.sum() > 10 else 0.0
    noise = max(np.mean((series.error[is_open] / scale) ** 2), scatter) if is_open.any() else 0.0
    excess = math.sqrt(max(np.mean((misfit[is_open] / scale) ** 2) - 2 * noise, 0)) if is_open.any() else 0.0
    is_judged = series.quantity != WIDTH and (series.source != EVENTS or series is model.series[0])
    return {
        "quantity": series.quantity,
        "source": series.source,
        "n_values": len(series.time),
        "noise": float(np.median(series.error)) * math.exp(factors[0]),
        "common_error": series.common,
        "model_error_factor": math.exp(factors[1]),
        "misfit": excess,
        "is_poor": is_judged and excess > POOR[series.quantity] * (3 if series.source == EVENTS else 1),
    }


def _observed(model: m.Model, growth: m.Growth, series: Series, factors: Floats) -> pd.DataFrame:
    table = pd.DataFrame({"quantity": series.quantity, "source": series.source, "time_s": series.time})
    table = table.assign(
        value=series.value, std=series.error * math.exp(factors[0]), fitted=model.predicted(growth, series)
    )
    table["toughness_from_volume"] = table["toughness_from_pressure"] = math.nan
    if series.quantity == RADIUS:
        fracture, radius, supply = growth.fracture, series.value, model.supply
        intensity, swelling = fracture.walls.factors(radius)
        per_pascal = 2 * np.sqrt(radius / math.pi) * intensity
        volume = np.interp(series.time, model.time, model.volume)
        table["toughness_from_volume"] = per_pascal * 3 * fracture.modulus * volume / (16 * radius**3 * swelling)
        if supply.pressure is not None and fracture.has_lag:
            net = np.interp(series.time, supply.time, supply.pressure) - fracture.stress
            table["toughness_from_pressure"] = per_pascal * net
    return table


def _fitted_history(fit: Fit, growth: m.Growth) -> pd.DataFrame:
    def curves(each: m.Growth) -> pd.DataFrame:
        table = history_table(each)
        return table.assign(lag_m=table["radius_m"] - table["fluid_radius_m"])

    table, drawn = curves(growth), [curves(fit.problem.model.run(x)) for x in fit.posterior.draws[:BAND_DRAWS]]
    for name in ("radius_m", "lag_m", "width_m", "inlet_pressure_Pa"):
        values = [np.interp(growth.time, each["time_s"], each[name]) for each in drawn]
        stem, unit = name.rsplit("_", 1)
        table[f"{stem}_low_{unit}"], table[f"{stem}_high_{unit}"] = np.quantile(values, [0.05, 0.95], axis=0)
    table["toughness_Pa_sqrt_m"] = growth.fracture.toughness_at(growth.history[:, rows.RADIUS])
    table["dimensionless_toughness"] = dimensionless_toughness(growth)
    return table.drop(columns="pump_pressure_Pa").assign(**_energies(growth))


def _energies(growth: m.Growth) -> dict[str, Floats]:
    """Return where the work of injection has gone by each step, in joules. Viscous flow takes what is left."""
    fracture, history = growth.fracture, growth.history
    radius, volume, entered = (history[:, row] for row in (rows.RADIUS, rows.VOLUME, rows.ENTERED))
    net = 3 * fracture.modulus * volume / (16 * radius**3 * fracture.walls.factors(radius)[1])
    release = fracture.toughness_at(radius) ** 2 / fracture.modulus
    parts = {
        "stress_J": fracture.stress * (volume - volume[0]),
        "elastic_J": (net * volume - net[0] * volume[0]) / 2,
        "fracture_J": cumulative_trapezoid(release, math.pi * radius**2, initial=0),
        "leak_off_J": cumulative_trapezoid(fracture.stress + net, entered - volume, initial=0),
    }
    work = cumulative_trapezoid(history[:, rows.INLET], entered, initial=0)
    return {name: np.maximum(each, 0) for name, each in (parts | {"viscous_J": work - sum(parts.values())}).items()}

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from inversion import InputError, analyze
from inversion.experiment import Experiment, Pressure
from inversion.physics.mechanics import Material, regime

ML_MIN, COMPLIANCE, BELOW_VALVE = 1e-6 / 60, 2.5e-13, 0.5e-9 * 60e-6


def material(modulus, poisson, toughness, viscosity, stress):
    rock = {"youngs_modulus_GPa": modulus, "poisson_ratio": poisson, "toughness_MPa_sqrt_m": toughness}
    return Material.of(
        Experiment().with_properties(
            {"rock": rock, "fluid": {"viscosity_Pa_s": viscosity}, "injection": {"min_stress_MPa": stress}}
        )
    )


@pytest.mark.parametrize(
    ("properties", "inflow", "duration", "t_mk", "t_om", "words"),
    [
        ((68.4, 0.3, 3.03, 0.6, 0.5), 0.074, 410, "4.0e-04", "3.3e+05", "toughness-dominated"),
        ((65, 0.25, 1.38, 100, 10), 0.046, 582, "5.0e+04", "5.8e+03", "lag-viscosity-dominated"),
    ],
)
def test_table_3_of_liu_lecampion_and_blum(properties, inflow, duration, t_mk, t_om, words):
    rock = material(*properties)
    assert (f"{rock.t_mk(inflow * ML_MIN):.1e}", f"{rock.t_om:.1e}") == (t_mk, t_om)
    assert regime(duration, rock.t_om, rock.t_mk(inflow * ML_MIN))[1] == words


def test_the_toughness_solutions_width_holds_its_volume():
    rock = material(60, 0.25, 2, 1, 1)
    distance = np.linspace(0, rock.tough_radius(3e-7), 5000)
    assert np.trapezoid(2 * np.pi * distance * rock.tough_width(distance[-1], distance), distance) == pytest.approx(
        3e-7, rel=1e-3
    )


def logged(rate, inflow, *, two_gauges=True, logs_rate=True, uneven=False):
    time, rng = np.arange(0, 1800, 0.5), np.random.default_rng(1)
    pump, flow = rate(time) * ML_MIN, inflow(time) * ML_MIN
    drop = 2e15 * flow * two_gauges
    upstream = (cumulative_trapezoid(pump - flow, time, initial=0) + BELOW_VALVE * drop) / COMPLIANCE
    noise, nothing = rng.normal(0, 4e3, (2, len(time))), np.full(len(time), np.nan)
    log = Pressure(
        time, upstream + noise[0], upstream - drop + noise[1] if two_gauges else nothing, pump if logs_rate else nothing
    )
    described = {
        "fluid": {"compressibility_per_GPa": 0.5},
        "injection": {"rate_mL_min": 0.2, "downstream_volume_mL": 60},
    }
    kept = (rng.random(len(time)) < 0.6) & (abs(time - 500) > 40) if uneven else np.ones(len(time), bool)
    return replace(Experiment().with_properties(described), pressure=log[kept])


def steady(time):
    return 0.2 * (time > 100)


def stepped(time):
    return np.select([time < 100, time < 500, time < 800], [0, 0.4, 0.1], 0.2)


def growing(time):
    return 0.15 * np.clip((time - 1100) / 400, 0, 1) + 0.1 * (time > 1600)


@pytest.mark.parametrize(
    ("rate", "options"),
    [(steady, {}), (steady, {"logs_rate": False}), (steady, {"uneven": True}), (stepped, {"two_gauges": False})],
)
def test_compliance_inflow_and_events_are_found_from_the_log_alone(rate, options):
    tables = analyze(logged(rate, growing, **options), "injection")
    row, inflow = tables["regime"].iloc[0], tables["inflow"].query("abs(time_s - 1600) > 25")
    assert row.compliance_m3_Pa == pytest.approx(COMPLIANCE, rel=0.003)
    assert (row.initiation_s, row.breakthrough_s) == pytest.approx((1100, 1600), abs=15)
    assert row.mean_inflow_m3_s / ML_MIN == pytest.approx(0.09, rel=0.05)
    assert np.quantile(abs(inflow.inflow_m3_s / ML_MIN - growing(inflow.time_s.to_numpy())), 0.95) < 0.007
    assert row.regime == "unknown"


def test_stated_events_win_and_the_suggestions_remain():
    row = analyze(logged(steady, growing), "injection", initiation_s=1000, breakthrough_min=25)["regime"].iloc[0]
    assert (row.initiation_s, row.breakthrough_s) == (1000, 1500)
    assert row.suggested_initiation_s == pytest.approx(1100, abs=15)


def test_a_line_that_never_leaks_has_no_initiation():
    row = analyze(logged(steady, np.zeros_like), "injection")["regime"].iloc[0]
    assert np.isnan([row.initiation_s, row.mean_inflow_m3_s]).all()
    assert row.compliance_m3_Pa == pytest.approx(COMPLIANCE, rel=0.003)


def cycled(rate, pressure):
    time = np.arange(len(rate), dtype=float)
    noisy = pressure + np.random.default_rng(2).normal(0, 1e3, len(time))
    return replace(Experiment(), pressure=Pressure(time, noisy, np.full(len(time), np.nan), rate))


def test_each_pump_cycle_is_listed_and_has_its_own_compliance():
    # Two ramps that level off, each bled off afterwards. The second line is twice as soft.
    step, rate = np.arange(600.0), 1 * ML_MIN
    pumping = (step >= 50) & (step < 450)
    shapes = [
        np.where(step < 450, np.clip(rate * (step - 50) / each, 0, top), 0)
        for each, top in ((2e-13, 2e7), (4e-13, 1e7))
    ]
    experiment = cycled(np.tile(rate * pumping, 2), np.concatenate(shapes))
    first, second = (analyze(experiment, "injection", **more) for more in ({}, {"cycle": 2}))
    assert first["cycles"].start_s.tolist() == [50, 650]
    assert first["cycles"].pumped_m3.tolist() == pytest.approx([400 * rate] * 2, rel=0.01)
    assert first["cycles"].peak_pressure_Pa.tolist() == pytest.approx([2e7, 1e7], rel=0.01)
    rows = [each["regime"].iloc[0] for each in (first, second)]
    assert [row.compliance_m3_Pa for row in rows] == pytest.approx([2e-13, 4e-13], rel=0.01)
    assert [row.initiation_s for row in rows] == pytest.approx([290, 890], abs=5)
    assert analyze(experiment, "injection", initiation_s=890)["regime"].cycle[0] == 2
    with pytest.raises(InputError, match="has 2 pump cycles"):
        analyze(experiment, "injection", cycle=3)


def test_a_pump_that_refills_does_not_end_a_cycle():
    step = np.arange(600.0)
    rate = ML_MIN * ((step < 200) | (step > 220))
    assert len(analyze(cycled(rate, np.minimum(np.cumsum(rate) / 2e-13, 3e7)), "injection")["cycles"]) == 1


def test_without_a_ramp_the_inflows_deviation_covers_what_the_line_stores():
    # Rock that leaks from the start: the pressure bends all the way.
    time, rate, drain = np.arange(1500.0), 1 * ML_MIN, 30
    pressure = rate * drain / COMPLIANCE * np.log1p(time / drain / 0.1) * 0.1
    tables = analyze(cycled(np.full(len(time), rate), pressure), "injection", smoothing_s=5)
    row, inflow = tables["regime"].iloc[0], tables["inflow"][5:]
    assert np.isnan(row.compliance_m3_Pa)
    stored = COMPLIANCE * pressure[-1] / time[-1]
    assert 0 < row.mean_inflow_m3_s - (rate - stored) < row.mean_inflow_std_m3_s
    assert np.mean(inflow.inflow_std_m3_s > COMPLIANCE * np.gradient(pressure)[5:]) > 0.7


def test_a_log_without_a_ramp_gives_what_was_pumped_unless_the_compliance_is_given():
    experiment = logged(steady, steady, two_gauges=False)
    row = analyze(experiment, "injection")["regime"].iloc[0]
    assert np.isnan(row.compliance_m3_Pa)
    assert row.mean_inflow_m3_s / ML_MIN == pytest.approx(0.2, rel=0.01)
    with pytest.raises(InputError, match="no steady ramp"):
        analyze(experiment, "injection", ramp_start_s=100)
    inflow = analyze(experiment, "injection", compliance_mL_GPa=250, smoothing_s=30)["inflow"]
    assert inflow.inflow_m3_s.median() / ML_MIN == pytest.approx(0.2, rel=0.01)

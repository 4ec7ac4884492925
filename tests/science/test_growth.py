"""The method `growth`, on tests from the full solver, from closed formulas, and of fractures that are not radial."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.experiment import Emissions, Experiment, Radii
from inversion.physics.radial import InjectionLine
from tests.growth_cases import CASES, ML_MIN, Case

ROCK = {"youngs_modulus_GPa": 28.125, "poisson_ratio": 0.25}
TIMES = np.linspace(20, 300, 30)


@cache
def solved(name):
    return CASES[name].full()


def measured(name, **options):
    return CASES[name].measured(1, doubts=0, history=solved(name), **options)


def stating(experiment, **tables):
    properties = experiment.properties()
    return experiment.with_properties(properties | {name: properties[name] | each for name, each in tables.items()})


def filmed(radii, **rock):
    """Return a test with a thin fluid, E′ = 30 GPa and 0.3 mL/min, in which a camera saw these radii."""
    properties = {
        "rock": ROCK | rock,
        "fluid": {"viscosity_Pa_s": 1e-4},
        "injection": {"rate_mL_min": 0.3, "initiation_s": 0},
    }
    noisy = radii + np.random.default_rng(0).normal(0, 3e-4, len(TIMES))
    return replace(
        Experiment().with_properties(properties), radii=Radii(TIMES, noisy, 0 * TIMES + 3e-4, np.nan * TIMES)
    )


def tough_radius(toughness):
    return (3 * 30e9 * 0.3 * ML_MIN * TIMES / (8 * np.sqrt(np.pi) * toughness)) ** 0.4


def estimates(tables):
    return tables["estimates"].set_index("quantity")


def evidence(tables):
    return tables["bayes_factors"].set_index("needs")["log_bayes_factor"]


def test_fronts_and_two_gauges_give_all_three_properties_and_the_line():
    tables, case = analyze(measured("line"), "growth"), CASES["line"]
    for name, truth in (("toughness", case.toughness), ("leak_off", case.leak_off), ("min_stress", case.stress)):
        row = estimates(tables).loc[name]
        assert row.status == "measured" and row.value == pytest.approx(truth, rel=0.1)
        assert 2 * row.low - row.value < truth < 2 * row.high - row.value
    line = tables["summary"].iloc[0]
    assert (line.valve_Pa_s_m3, line.compliance_after_valve_m3_Pa) == pytest.approx((3e14, 4e-15), rel=0.15, abs=0)
    assert evidence(tables)["leak_off"] > np.log(100) and evidence(tables)["rising_toughness"] < 1
    assert tables["cautions"].empty


def test_the_noise_is_estimated_though_the_stated_error_is_five_times_too_small():
    experiment = measured("between", has_gauge=False)
    tables = analyze(replace(experiment, radii=replace(experiment.radii, error=experiment.radii.error / 5)), "growth")
    assert tables["series"].set_index("quantity").noise["radius"] == pytest.approx(0.6e-3, rel=0.4)


def test_a_viscous_test_gives_only_an_upper_bound_on_the_toughness():
    row = estimates(analyze(measured("viscosity", has_gauge=False), "growth")).loc["toughness"]
    assert (row.status, row.low) == ("upper bound", 0) and np.isnan(row.value) and row.high > 0.05e6


def test_a_fluid_front_shows_the_lag_and_with_it_the_least_stress():
    tables = analyze(measured("large lag", has_gauge=False, has_fluid=True), "growth", stated_stress="ignored")
    stress = estimates(tables).loc["min_stress"]
    assert evidence(tables)["lag"] > np.log(100) and stress.low < 2e6 < stress.high < 6e6


def test_the_doubt_of_the_modulus_widens_the_toughness():
    """Radii alone fix only the ratio of the toughness to the modulus."""
    rows = [estimates(analyze(filmed(tough_radius(1.5e6)), "growth", modulus_std_percent=each)) for each in (1, 20)]
    widths = [np.log(each.high["toughness"] / each.low["toughness"]) / 3.29 for each in rows]
    assert widths[0] < 0.04 and widths[1] == pytest.approx(0.2, rel=0.3)


def test_a_stated_toughness_that_the_data_contradict_is_set_aside_or_held_with_a_caution():
    experiment = filmed(tough_radius(1.5e6), toughness_MPa_sqrt_m=4.5)
    free, held = (analyze(experiment, "growth", stated_toughness=use) for use in ("prior", "held"))
    assert estimates(free).value["toughness"] == pytest.approx(1.5e6, rel=0.08)
    assert "toughness, 4.50 MPa√m" in free["cautions"].set_index("name").message["contradicted"]
    assert estimates(held).value["toughness"] == 4.5e6 and {"contradicted", "not_radial"} & set(held["cautions"].name)
    assert free["forecast"].radius_m.iloc[-1] == pytest.approx(tough_radius(4.5e6)[-1], rel=0.01)


def test_a_toughness_that_rises_with_the_radius_is_found():
    # With K = 1.5 MPa√m × (R / 0.1 m)^0.3, the volume is proportional to R^2.8.
    radii = (tough_radius(1.5e6) ** 2.5 * 0.1**0.3) ** (1 / 2.8)
    tables = analyze(filmed(radii, leak_off_m_per_sqrt_s=0), "growth")
    assert evidence(tables)["rising_toughness"] > np.log(100)
    assert estimates(tables).value["toughness_exponent"] == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize(
    "radii",
    [0.12 * (TIMES / 300) ** 0.8, np.minimum(tough_radius(1.5e6), 0.075) + 0.04 * (TIMES > 200)],
    ids=["a blade between two barriers", "an arrest and a jump"],
)
def test_a_fracture_that_is_not_radial_gives_no_number(radii):
    tables = analyze(filmed(radii), "growth")
    assert tables["estimates"][["value", "low", "high"]].isna().all(axis=None)
    assert "not_radial" in set(tables["cautions"].name) and len(tables["history"])


def test_radii_near_a_face_are_left_out():
    tables = analyze(stating(filmed(tough_radius(1.5e6)), specimen={"size_mm": [200, 200, 900]}), "growth")
    assert tables["observed"].value.max() < 0.09 and "close to a face" in tables["limits"].reason[0]


def test_the_pressure_alone_and_the_events_alone_give_estimates_with_a_caution():
    draw = np.random.default_rng(0)
    time, turn = np.sort(draw.uniform(5, 300, 400)), draw.uniform(0, 2 * np.pi, 400)
    reach = np.interp(time, TIMES, tough_radius(1.5e6)) * draw.uniform(0.8, 1.02, 400)
    places = np.column_stack([reach * np.cos(turn), reach * np.sin(turn), draw.normal(0, 1e-3, 400)])
    heard = replace(filmed(tough_radius(1.5e6)), radii=None, emissions=Emissions(time, places))
    for experiment, truth in ((replace(measured("line"), radii=None), 1e6), (heard, 1.5e6)):
        tables = analyze(experiment, "growth")
        assert estimates(tables).low["toughness"] < truth < estimates(tables).high["toughness"]
        assert "unseen_front" in set(tables["cautions"].name)


def test_an_unstated_start_is_fitted():
    experiment = filmed(tough_radius(1.5e6), leak_off_m_per_sqrt_s=0)
    late = replace(experiment, radii=replace(experiment.radii, time=TIMES + 50))
    tables = analyze(stating(late, injection={"initiation_s": None}), "growth")
    assert tables["summary"].start_s[0] == pytest.approx(50, abs=3)


PLAN = {
    "specimen": {"size_mm": [2000, 2000, 2000], "notch_radius_mm": 8, "well_radius_mm": 3},
    "rock": ROCK | {"toughness_MPa_sqrt_m": 1, "leak_off_m_per_sqrt_s": 5e-7},
    "fluid": {"viscosity_Pa_s": 0.3},
    "injection": {"rate_mL_min": 0.3, "min_stress_MPa": 8, "compliance_mL_GPa": 40, "valve_MPa_min_mL": 5},
}


def test_a_plan_gives_the_peak_pressure_and_the_radius_of_the_full_solver():
    full = Case(1e6, 0.3, 8e6, 200, leak_off=5e-7, line=InjectionLine(40e-15, 0, 3e14)).full()
    ramp = 40e-15 * (8e6 + 1e6 * np.sqrt(np.pi / 0.008) / 2) / (0.3 * ML_MIN)
    tables = analyze(Experiment().with_properties(PLAN), "growth", duration_s=ramp + full.time.iloc[-1])
    plan = tables["plan"].iloc[0]
    assert plan.initiation_s == pytest.approx(ramp, rel=0.02) and tables["estimates"].empty
    assert (plan.peak_pressure_Pa, plan.radius_m) == pytest.approx(
        (full.upstream.max(), full.radius.iloc[-1]), rel=0.03
    )


def test_a_plan_says_when_a_face_is_reached_and_follows_another_rate_or_fluid():
    small = {"size_mm": [200, 200, 200]}
    experiment = stating(Experiment().with_properties(PLAN), specimen=small, rock={"leak_off_m_per_sqrt_s": 0})
    slow, fast, thick = (
        analyze(experiment, "growth", compliance_mL_GPa=0, **settings)["plan"].iloc[0]
        for settings in (
            {"viscosity_Pa_s": 1e-3},
            {"viscosity_Pa_s": 1e-3, "rate_mL_min": 0.6},
            {"viscosity_Pa_s": 100},
        )
    )
    # The faces lower the pressure and widen the fracture. The two effects on its volume nearly cancel.
    unbounded = 8 * np.sqrt(np.pi) * 1e6 * 0.1**2.5 / (3 * 30e9) / (0.3 * ML_MIN)
    assert slow.face_time_s == pytest.approx(unbounded, rel=0.15) and fast.face_time_s == pytest.approx(
        slow.face_time_s / 2, rel=0.03
    )
    assert slow.regime == "toughness-dominated" and thick.regime.startswith("viscosity-dominated")
    assert slow.n_sequences == slow.growth_s // 4


def test_without_measurements_the_toughness_is_needed():
    with pytest.raises(InputError, match="toughness_MPa_sqrt_m"):
        analyze(Experiment().with_properties(PLAN | {"rock": ROCK}), "growth")

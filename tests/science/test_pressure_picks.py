from dataclasses import replace

import numpy as np
import pytest

from inversion import analyze
from inversion.experiment import PressurePicks
from inversion.physics.breakdown import fit_haimson_fairhurst, fit_hubbert_willis
from tests.pump_logs import RATE, STEP, closing, logged, ramp, relax, two_cycles
from tests.science.helpers import in_words

CORE = {"shape": "cylinder", "size_mm": [100, 100, 200]}


def picks_of(experiment, **settings):
    rows = analyze(experiment, "injection", **settings)["picks"]
    return rows.assign(MPa=rows["pressure_Pa"] / 1e6, std=rows["pressure_std_Pa"] / 1e6).set_index(["cycle", "pick"])


@pytest.mark.parametrize("has_rate", [True, False])
def test_breakdown_and_reopening_are_picked_with_or_without_the_pumps_rate(has_rate):
    tables = analyze(experiment := two_cycles(has_rate=has_rate), "injection")
    cycles = tables["cycles"]
    assert cycles["breakdown_Pa"].tolist() == pytest.approx([30e6, np.nan], abs=0.05e6, nan_ok=True)
    assert cycles["reopening_Pa"].tolist() == pytest.approx([np.nan, 16e6], abs=0.4e6, nan_ok=True)
    assert cycles["pressurisation_rate_Pa_s"].tolist() == pytest.approx([0.2e6] * 2, rel=0.005)
    assert cycles["bleed_off_s"][0] == pytest.approx(10 + 150 + 40 + 60, abs=2)
    assert cycles["pumped_m3"].notna().all() == has_rate
    assert in_words(experiment, "injection").startswith("Breakdown is at 30.0")


def test_a_line_that_only_relaxes_shows_no_closure_and_says_so():
    for seed in range(5):
        picks = picks_of(two_cycles(seed=seed)).loc[1]
        assert picks.loc[["closure_tangent", "closure_compliance"], "how"].tolist() == ["not shown"] * 2
        assert picks.loc["isip", "MPa"] == pytest.approx(11, abs=0.1)
    assert "the decline shows no closure" in in_words(two_cycles(), "injection")


@pytest.mark.parametrize("hammer", [0, 1.5])
def test_both_schools_pick_a_closure_that_stiffens_even_through_a_water_hammer(hammer):
    decline, _ = closing(24, 20, pumped_for=60)
    time = STEP * np.arange(len(decline))
    ringing = decline + hammer * np.exp(-time / 4) * np.cos(time * 2)
    experiment = logged(ramp(34), relax(34, 25, 60, 3, 1), (ringing, 0), noise=0.002)
    picks = picks_of(experiment).loc[1]
    # The slope is least at 20 MPa, greatest 1.0 MPa lower, and has lost 5 % of that by 18.6 MPa.
    assert abs(picks.loc["closure_compliance", "MPa"] - 20) < 2 * picks.loc["closure_compliance", "std"] < 2.5
    assert picks.loc["closure_tangent", "MPa"] == pytest.approx(18.6, abs=0.3)
    assert picks.loc["isip", "MPa"] == pytest.approx(24, abs=0.6)
    assert "by the tangent method and" in in_words(experiment, "injection")


def test_a_shut_in_that_ends_before_closure_gives_none():
    experiment = logged(ramp(34), relax(34, 25, 60, 3, 1), closing(24, 14, 60, seconds=200, stiffening=0), noise=0.002)
    picks = picks_of(experiment).loc[1]
    assert "closure came later" in picks.loc["closure_tangent", "note"]
    assert picks.loc["isip", "MPa"] == pytest.approx(24, abs=0.05)


def test_a_spike_and_the_pumps_stop_are_no_breakdown():
    rise, _ = ramp(20)
    rise[120] += 9
    picks = picks_of(logged((rise, 1), relax(20, 12, 80, 20)))
    assert picks.loc[(1, "breakdown"), "how"] == "not shown"


def test_breakdown_is_not_breakthrough_and_bleeding_is_not_inflow():
    rock = {"youngs_modulus_GPa": 50, "poisson_ratio": 0.25, "toughness_MPa_sqrt_m": 1.5}
    tables = analyze(two_cycles(specimen=CORE, rock=rock, fluid={"viscosity_Pa_s": 0.001}), "injection")
    regime, inflow = tables["regime"].iloc[0], tables["inflow"]
    assert np.isnan(regime["suggested_breakthrough_s"]) and regime["regime"] == "unknown"
    # The rock took 40 s of pumping, and what the line gave up in falling from 30 to 10 MPa at 0.2 MPa/s of pumping.
    assert inflow["volume_m3"].iloc[-1] == pytest.approx(RATE * (40 + 20 / 0.2), rel=0.03)
    assert inflow[["toughness_radius_m", "viscosity_radius_m"]].max(axis=None) <= 0.05
    assert {"sudden_breakdown", "radius_at_wall"} <= set(tables["cautions"]["name"])


def test_a_pump_that_pauses_more_than_it_runs_still_has_its_rate():
    steps = [piece for level in range(8) for piece in ((ramp(2)[0] + 2 * level, 1), (np.full(60, 2 * level + 2), 0))]
    assert analyze(logged(*steps), "injection")["cycles"]["pump_rate_m3_s"].tolist() == pytest.approx([RATE])


def test_peoples_moves_replace_the_picks_and_a_lost_move_is_told():
    moves = PressurePicks(
        np.array([1, 1, 2]), np.array(["initiation", "isip", "reopening"]), np.array([135, np.nan, 5])
    )
    tables = analyze(experiment := replace(two_cycles(), pressure_picks=moves), "injection")
    picks = picks_of(experiment)
    assert picks.loc[(1, "initiation"), ["MPa", "how"]].tolist() == [pytest.approx(25, abs=0.03), "moved"]
    assert tables["regime"]["initiation_s"][0] == 135
    assert picks.loc[(1, "isip"), "how"] == "removed" and np.isnan(tables["cycles"]["isip_Pa"][0])
    assert picks.loc[(2, "reopening"), "how"] == "automatic" and "unused_moves" in set(tables["cautions"]["name"])


@pytest.mark.parametrize(("fit", "eta"), [(fit_hubbert_willis, 0.5), (fit_haimson_fairhurst, 0.25)])
def test_the_criteria_cover_the_true_strength_about_as_often_as_their_errors_say(fit, eta):
    rng, hoop = np.random.default_rng(1), 2e6 * np.repeat([5.0, 10, 20], 2)
    fits = [fit(hoop, (hoop + 9e6) / (2 - 2 * eta) + rng.normal(0, 0.6e6, 6), np.full(6, 2e4)) for _ in range(400)]
    assert 0.6 < np.mean([abs(each.strength[0] - 9e6) < each.strength[1] for each in fits]) < 0.78
    assert np.mean([each.poroelastic[0] for each in fits]) == pytest.approx(eta, abs=0.01)

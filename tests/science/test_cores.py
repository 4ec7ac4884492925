"""Cores: shots among the events, a rock that slows, a turned core, and the design of a layout."""

from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.experiment import Experiment, Strain
from inversion.formats.passive.shots import find_shots
from inversion.methods.cracks.waveforms import level_pairs
from inversion.methods.design.errors import Accuracy, event_errors
from inversion.physics.medium import Medium
from tests import samples
from tests.ringed_core import DESCRIPTION, PLACES, SENSORS, VP, RingedCore, turned_core
from tests.science.helpers import in_words, one_front, result_of, words_of


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    made = RingedCore()
    return made, samples.read(made.write(tmp_path_factory.mktemp("core")), {})[0]


def test_events_are_located_with_the_velocities_of_their_own_time_and_shots_are_left_out(core):
    made, experiment = core
    events = analyze(experiment, "locate")["events"]
    assert (events["status"] == "active shot").tolist() == made.is_shot.tolist()
    misses = events[["x_m", "y_m", "z_m"]].to_numpy()[~made.is_shot] - made.places[~made.is_shot]
    assert np.median(np.linalg.norm(misses, axis=1)) < 0.5e-3
    assert np.mean(np.abs(misses) < 2.5 * events[["x_std_m", "y_std_m", "z_std_m"]].to_numpy()[~made.is_shot]) > 0.9


def test_the_change_of_velocity_leads_and_gives_the_cracks_normal(core):
    result = result_of(core[1], "velocities")
    last = result.tables["changes"].iloc[-1]
    assert [last["slowing_xx"], last["slowing_yy"], last["slowing_zz"]] == pytest.approx([0.12, 0.02, 0.02], abs=0.004)
    words = words_of("velocities", result)
    assert words.startswith("By 50 s, Vp has changed") and "layer" not in words
    assert abs(last["slowest_x"]) > np.cos(np.radians(2))
    assert result.tables["calibration"]["vp_m_s"][0] == pytest.approx(VP, rel=0.01)


def test_the_diameters_are_what_transmission_and_cracks_take(core):
    experiment = core[1]
    assert level_pairs(experiment)["path"].tolist() == ["S1–R3", "S2–R4", "S5–R7", "S6–R8", "S9–R11", "S10–R12"]
    rows = analyze(experiment, "transmission")["transmission"]
    assert set(abs(rows["source"] - rows["receiver"])) == {2} and rows["source"].nunique() == 12


@pytest.mark.parametrize("quirk", ["muted", "cross_talk", "untriggered"])
def test_shots_are_recognised_in_other_recorders_records(quirk, tmp_path):
    made = RingedCore(surveys=3, **{quirk: True})
    experiment, _ = samples.read(made.write(tmp_path), {})
    assert find_shots(experiment.hits, experiment.sensors).record.tolist() == np.flatnonzero(made.is_shot).tolist()
    assert analyze(experiment, "velocities")["calibration"]["vp_m_s"][0] == pytest.approx(VP, rel=0.02)


def test_emissions_beside_the_sensors_are_not_taken_for_shots(tmp_path):
    made = RingedCore(surveys=0)
    made.places[:] = (0.97 * (PLACES - 0.05) + 0.05)[np.random.default_rng(0).integers(12, size=len(made.places))]
    assert samples.read(made.write(tmp_path), {})[0].waveforms is None


@pytest.mark.parametrize("as_pairs", [True, False])
def test_a_turned_core_gives_velocity_against_angle(as_pairs):
    experiment, settings, truth = turned_core(as_pairs)
    result = result_of(experiment, "velocities", **settings)
    assert np.quantile(np.nan_to_num(abs(result.tables["angles"]["velocity_m_s"] / truth - 1), nan=1), 0.9) < 0.015
    row = result.tables["calibration"].iloc[0]
    assert abs(row["slowest_m_s"] - 3800) < 2 * row["slowest_std_m_s"] < 150
    assert np.degrees(row["fastest_angle_rad"]) == pytest.approx(30, abs=3)
    assert set(result.tables["channels"]["status"]) == {"ok"} and "anisotropy is" in words_of("velocities", result)


def test_cracks_refuses_a_constant_load_before_it_starts_and_subtracts_the_confining_pressure():
    time, names = np.arange(100.0), np.array(["axial", "circumferential"])
    strains = np.outer(time, [2e-5, -5e-6])
    with pytest.raises(InputError, match="stays between 25 and 25 MPa"):
        analyze(Experiment(strain=Strain(time, np.full(100, 25e6), strains, names, names)), "cracks")
    total = Experiment(strain=Strain(time, 40e6 + 1e6 * time, strains, names, names, np.array([True])))
    stress = analyze(total.with_properties({"loading": {"confining_MPa": 40}}), "cracks")["strain"]["stress_Pa"]
    assert stress.tolist() == pytest.approx(1e6 * time)


def test_the_expected_error_of_an_event_is_the_scatter_of_plain_fits():
    from scipy.optimize import least_squares

    rng, place = np.random.default_rng(0), np.array([0.06, 0.04, 0.15])

    def microseconds(point):
        return 1e6 * np.linalg.norm(PLACES - point[:3], axis=1) / VP + point[3]

    trials = microseconds(np.r_[place, 0]) + rng.normal(0, 0.3, (150, 12))
    fits = [
        least_squares(lambda point, times=times: microseconds(point) - times, np.r_[place, 0]).x for times in trials
    ]
    expected = event_errors(place[None], PLACES, Accuracy(Medium(VP), 0.3e-6, 0, 0, 1, 0))[0]
    assert expected == pytest.approx(np.std(fits, axis=0)[:3], rel=0.2)


def test_the_expected_error_of_a_front_is_that_of_a_fit_to_simulated_picks(folder):
    shape = np.array([np.log(0.06), np.log(0.06), 0.125, 0.125, 0.126, 0, 0, 0])
    fit = one_front(folder, shape, count=300).loc["M4"]
    plan = {"radius_mm": 60, "vp_std_percent": 0.001, "position_std_mm": 0}
    tables = analyze(samples.read(folder, {})[0], "design", **plan)
    # Both errors fall with the root of the number of rays, and a plane has three freedoms where this circle has one.
    scaled = fit["z_std_m"] * np.sqrt(3 * 300 / tables["summary"]["n_rays"][0])
    assert tables["front"]["across_std_m"].mean() == pytest.approx(scaled, rel=0.5)


def test_a_geometry_alone_tells_a_good_layout_from_a_poor_one(tmp_path):
    good, _ = samples.read(tmp_path, {"experiment.toml": DESCRIPTION, "sensors.csv": SENSORS})
    poor = replace(good, sensors=good.sensors[good.sensors.channel <= 8])
    errors = [analyze(each, "design")["summary"]["event_error_m"][0] for each in (good, poor)]
    assert errors[1] > 1.3 * errors[0] and "12 sensors would locate an event" in in_words(good, "design")
    with pytest.raises(InputError, match="run the method design"):
        analyze(good, "locate")

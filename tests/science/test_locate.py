"""Emissions from their records to the fracture, with a real array's faults."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from inversion import InputError, analyze, read_folder
from inversion.experiment import Emissions, Sensors
from inversion.methods.catalogue import METHODS
from inversion.methods.locate import method, statistics
from inversion.methods.locate.solver import STUDENT_DOF, solve
from inversion.physics.medium import Medium
from inversion.physics.travel_times import ISOTROPIC_TABLE
from tests import samples
from tests.listening import DIP, SENSORS, SIZE, VP, XYZ, Cloud, straight_arrivals, write_arrivals
from tests.science.helpers import in_words, result_of, words_of

CLOUD = Cloud()


def located(folder, **settings):
    return analyze(read_folder(folder), "locate", **settings)


def assert_errors_hold(cloud, events, median):
    misses = cloud.misses(events)
    assert np.isfinite(misses).mean() > 0.9
    assert np.nanmedian(misses) < median
    assert np.mean(misses > 2 * events["error_m"][: cloud.count]) < 0.06


def test_places_sizes_sources_and_plane_under_rumble_and_bad_sensors(tmp_path):
    cloud = CLOUD.heard_with(rumble=2000, dead=(3,), reversed=(9,), delays=0.15e-6)
    result = result_of(read_folder(cloud.write(tmp_path)), "locate")
    events, plane = result.tables["events"], result.tables["plane"].iloc[0]
    assert_errors_hold(cloud, events, 0.7e-3)
    assert events["time_s"].to_numpy() == pytest.approx(10 * np.arange(60) + cloud.records[1], abs=0.5e-6)
    assert stats.median_abs_deviation(events["magnitude"] - cloud.magnitudes) < 0.03
    kinds = events["source_type"].to_numpy()
    assert np.mean(kinds == np.resize(["tensile", "shear", "closing"], 60)) > 0.8
    # An opening crack in a Poisson solid has the eigenvalues 1, 1 and 3.
    assert events["isotropic_share"][::3].median() == pytest.approx(5 / 9, abs=0.04)
    assert plane["dip_rad"] == pytest.approx(DIP, abs=0.02)
    assert plane["thickness_m"] == pytest.approx(0.002, abs=0.0007)
    holding_90_percent = np.quantile(np.linalg.norm(cloud.places - cloud.places.mean(axis=0), axis=1), 0.9)
    assert result.tables["extent"]["radius_m"].iloc[-1] == pytest.approx(holding_90_percent, abs=0.002)
    words = words_of("locate", result)
    assert "Sensor 3: dead" in words
    assert "Sensor 9: reversed" in words


def test_clipped_records_are_located_and_give_no_false_source(tmp_path):
    events = located(CLOUD.write(tmp_path, CLOUD.records[0].clip(-300, 300)))["events"]
    assert_errors_hold(CLOUD, events, 0.8e-3)
    kinds = events["source_type"].to_numpy()
    assert np.mean((kinds != "") & (kinds != np.resize(["tensile", "shear", "closing"], 60))) < 0.05


def test_every_record_that_is_no_emission_says_why(tmp_path):
    noise = np.random.default_rng(0).normal(0, 6, (3, 16, 768)).astype(np.int16)
    noise[1, :, 300:303] += 5000
    noise[2, :3] = CLOUD.records[0][0, :3]
    shot = replace(CLOUD, count=1, slopes=(90,))
    vars(shot)["places"] = np.array([[0.075, 0.075, 0.15]])
    counts = np.concatenate([CLOUD.records[0], noise, shot.records[0]])
    counts[5, :, 60:62] -= 3000
    rig = "role,channel,x_mm,y_mm,z_mm\nsource,1,75,75,150\nreceiver,1,75,75,0\n"
    events = located(samples.write(CLOUD.write(tmp_path, counts), {"transducers.csv": rig}))["events"]
    assert list(events["status"][60:]) == ["no signal", "electrical spike", "too few picks", "active shot"]
    assert events[XYZ][60:].isna().all(axis=None)
    assert CLOUD.misses(events)[5] < 1e-3


@pytest.mark.parametrize(("stated", "said"), [(None, "No Vp is stated"), (5600, "not the stated 5,600")])
def test_the_events_measure_a_missing_or_wrong_velocity(tmp_path, stated, said):
    result = result_of(read_folder(CLOUD.write(tmp_path, vp=stated)), "locate")
    row = result.tables["summary"].iloc[0]
    assert abs(row["vp_m_s"] - VP) < min(3 * row["vp_std_m_s"], 0.03 * VP)
    assert_errors_hold(CLOUD, result.tables["events"], 1.2e-3)
    assert said in words_of("locate", result)


@pytest.mark.slow
def test_layers_that_nobody_stated_are_found_from_the_events(tmp_path):
    rock = {"vs_m_s": 2900, "epsilon": 0.25, "delta": 0.1, "gamma": 0.1, "bedding_dip_deg": 50}
    cloud = replace(
        CLOUD, medium=Medium.stated(read_folder(CLOUD.write(tmp_path)).with_properties({"rock": rock | {"vp_m_s": VP}}))
    )
    tables = located(cloud.write(tmp_path, vp=5500))
    row = tables["summary"].iloc[0]
    assert abs(row["epsilon"] - 0.25) < min(3 * row["epsilon_std"], 0.06)
    assert abs(row["vp_m_s"] - VP) < 3 * row["vp_std_m_s"]
    assert_errors_hold(cloud, tables["events"], 1.5e-3)


def test_an_active_survey_gives_the_rock(tmp_path, recorded_folder):
    survey = analyze(read_folder(recorded_folder), "velocities")
    cloud = replace(CLOUD, medium=Medium(samples.VP, samples.VS))
    experiment = read_folder(cloud.write(tmp_path, vp=None))
    shared = {name: survey[name] for name in METHODS["velocities"].produces.shares}
    tables = analyze(replace(experiment, results={"velocities": shared}), "locate")
    assert tables["summary"]["vp_from"][0] == "active survey"
    assert_errors_hold(cloud, tables["events"], 0.8e-3)


def test_a_cylinder_holds_its_events_and_gives_its_sensors_their_normals(tmp_path):
    turns, heights = 2.4 * np.arange(16), np.linspace(0.01, 0.14, 16)
    outward = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    places = np.column_stack([0.075 + 0.075 * outward[:, :2], heights])
    cloud = replace(CLOUD, sensors=Sensors(np.arange(1, 17), places, outward, np.ones(16)))
    experiment = read_folder(cloud.write(tmp_path, specimen='size_mm = [150, 150, 150]\nshape = "cylinder"'))
    events = analyze(replace(experiment, sensors=replace(cloud.sensors, normal=np.nan * outward)), "locate")["events"]
    assert_errors_hold(cloud, events, 0.8e-3)
    assert events["isotropic_share"][::3].median() == pytest.approx(5 / 9, abs=0.05)


def test_a_stream_gives_the_same_events_however_it_is_shared_out(tmp_path, monkeypatch):
    cloud = replace(CLOUD, count=30)
    stream, origins = cloud.as_stream(gap=8731)
    stream[:, 2000:2002] += 4000
    whole = located(cloud.write(tmp_path, stream, name="stream"))["events"].query("status == 'located'")
    assert whole["time_s"].to_numpy() == pytest.approx(origins, abs=0.6e-6)
    assert_errors_hold(cloud, whole.reset_index(), 0.8e-3)
    monkeypatch.setattr(method, "PIECES_A_PART", 1)
    shared = located(tmp_path)["events"].query("status == 'located'")
    assert shared[XYZ].to_numpy() == pytest.approx(whole[XYZ].to_numpy(), abs=0.7e-3)


def test_times_keep_their_nanoseconds_after_hours(tmp_path):
    early = located(CLOUD.write(tmp_path))["events"]["time_s"]
    late = located(CLOUD.write(tmp_path, starts=86400.000000123 + 10.0 * np.arange(60)))["events"]["time_s"]
    assert (late - early).to_numpy() == pytest.approx(86400.000000123, abs=1e-10, rel=0)


def test_known_breaks_measure_delays_that_would_shift_every_event(tmp_path):
    known = SIZE * np.random.default_rng(0).uniform(0.1, 0.9, (15, 3))
    delays = (SENSORS.position[:, 0] - 0.075) / 0.075 * 0.6e-6
    arrivals = straight_arrivals(np.r_[CLOUD.places, known], 0.05e-6, delays=delays)
    blind = located(write_arrivals(tmp_path, arrivals), calibration="none")["events"]
    breaks = pd.DataFrame(known, columns=XYZ).assign(event=np.arange(61, 76)).to_csv(index=False)
    tables = located(write_arrivals(tmp_path, arrivals, breaks=breaks))
    assert np.median(CLOUD.misses(blind)) > 2e-3
    assert_errors_hold(CLOUD, tables["events"], 0.6e-3)
    assert tables["sensors"]["delay_s"].to_numpy() == pytest.approx(delays, abs=0.12e-6)


def test_wrong_picks_from_elsewhere_do_not_move_their_events(tmp_path):
    late = np.zeros((60, 16))
    late[np.arange(60)[:, None], np.random.default_rng(0).integers(16, size=(60, 3))] = 9e-6
    tables = located(write_arrivals(tmp_path, straight_arrivals(CLOUD.places, 0.2e-6, delays=late)))
    assert_errors_hold(CLOUD, tables["events"], 1.2e-3)
    assert not tables["picks"]["agrees"][late.ravel() > 0].any()


def test_a_prior_on_height_holds_the_events_to_it(tmp_path):
    events = located(
        write_arrivals(tmp_path, straight_arrivals(CLOUD.places * [1, 1, 0] + [0, 0, 0.06], 0.3e-6)),
        z_mm=60,
        z_std_mm=0.01,
    )["events"]
    assert events["z_m"].to_numpy() == pytest.approx(0.06, abs=1e-5)
    assert events["z_std_m"].max() < 2e-5


def test_the_solver_finds_the_mode_that_a_general_optimiser_does():
    rng, std, spread = np.random.default_rng(0), 0.2e-6, np.full((8, 3), 0.05)
    times = np.linalg.norm(CLOUD.places[:8, None] - SENSORS.position, axis=2) / VP + std * rng.standard_t(2, (8, 16))
    priors, rock = (np.tile(SIZE / 2, (8, 1)), spread), (1 / VP, np.zeros(3), ISOTROPIC_TABLE)
    starts, bounds = np.full((8, 4), np.nan), np.array([0 * SIZE, SIZE])
    found = solve(times, np.full((8, 16), std), starts, *priors, SENSORS.position, *rock, bounds, False)
    for picks, truth, point in zip(times, CLOUD.places, found, strict=False):

        def cost(mm, picks=picks):
            predicted = (np.linalg.norm(1e-3 * mm[:3] - SENSORS.position, axis=1) + 1e-3 * mm[3]) / VP
            return -stats.t.logpdf(picks, STUDENT_DOF, predicted, std).sum() - stats.norm.logpdf(mm[:3], 75, 50).sum()

        assert 1e3 * point[:3] == pytest.approx(optimize.minimize(cost, [*1e3 * truth, 0]).x[:3], abs=0.05)


def test_the_b_value_is_that_above_completeness_and_its_error_holds():
    rng, errors = np.random.default_rng(0), []
    for _ in range(100):
        sizes = rng.exponential(1 / 1.3 / np.log(10), 6000)
        found = statistics.b_value(sizes[sizes > rng.normal(0.5, 0.1, sizes.size)])
        errors.append((found["b_value"] - 1.3) / found["b_value_std"])
    assert np.mean(np.abs(errors) < 2) > 0.9
    assert np.isnan(statistics.b_value(sizes[:20])["b_value"])


def test_a_shapeless_cloud_is_no_plane(tmp_path):
    places = SIZE * np.random.default_rng(0).uniform(0.25, 0.75, (80, 3))
    words = in_words(read_folder(write_arrivals(tmp_path, straight_arrivals(places, 0.1e-6))), "locate")
    assert "do not lie in one plane" in words
    assert "dips" not in words


def test_noise_alone_locates_nothing(tmp_path):
    noise = np.random.default_rng(0).normal(0, 6, (12, 16, 768)).astype(np.int16)
    assert "None of 12 events" in in_words(read_folder(CLOUD.write(tmp_path, noise)), "locate")
    with pytest.raises(InputError, match="Only 4 sensors"):
        located(tmp_path, sensors_off="5-16")


def test_the_events_plane_becomes_the_prior_of_the_fronts(folder):
    experiment = read_folder(folder)
    with pytest.raises(InputError, match="no catalogue of emissions"):
        analyze(experiment, "fronts", events_plane=True)
    steep = np.array([np.log(0.06), np.log(0.06), 0.125, 0.125, 0.125, 0, 1.3, 0.7])
    picks = samples.PICKS_HEADER + samples.pick_lines(steep, 1, "fracture", 40, np.random.default_rng(0))
    experiment = samples.read(folder, {"picks.csv": picks})[0]
    places = samples.rim(steep, 80) + np.random.default_rng(0).normal(0, 1e-3, (80, 3))
    best = analyze(replace(experiment, emissions=Emissions(np.arange(80.0), places)), "fronts", events_plane=True)
    row = best["fronts"].sort_values("log_evidence").iloc[-1]
    assert (row["dip_rad"], row["radius_m"]) == pytest.approx((1.3, 0.06), rel=0.03)

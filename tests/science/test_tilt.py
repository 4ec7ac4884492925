from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from inversion import InputError, analyze
from inversion.experiment import Experiment, Tiltmeters, Tilts
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.models import MODELS
from inversion.synthetic import tilts as study
from tests.science.helpers import in_words

RADII = np.array([10, 15, 45, 60, 75.0])
PRIOR = {"dip_std_deg": 15, "azimuth_deg": 85, "azimuth_std_deg": 15}


def growing(radii=RADII, **options):
    stations = study.stations()
    return Experiment(
        tiltmeters=stations, tilts=study.simulate_tilts(stations, 60.0 * np.arange(1, len(radii) + 1), radii, **options)
    )


def one_step(name, source, stations, depth=np.inf, noise=0.003):
    tilt = (
        Array.of(stations.position, stations.heading, depth)
        .predict(MODELS[name].code, np.array([source]))
        .reshape(-1, 2)
    )
    tilt += np.random.default_rng(0).normal(0, noise * np.abs(tilt).max(), tilt.shape)
    return Experiment(tiltmeters=stations, tilts=Tilts(np.ones(len(stations)), stations.station, tilt))


def normal(dip, azimuth):
    return Rotation.from_euler("ZX", [azimuth, dip]).apply([0, 0, 1])


@pytest.mark.parametrize("priors", ["scaled", "paper"])
def test_the_papers_study_goes_from_a_point_to_a_penny(priors):
    tables = analyze(growing(), "tilt", priors=priors, **PRIOR)
    assert tables["summary"]["field"].tolist() == ["far", "far", "near", "near", "near"]
    assert tables["summary"]["model"].iloc[[0, 1, 4]].tolist() == ["point", "point", "penny"]
    point, penny = (tables["tilt"].query("model == @name").reset_index() for name in ("point", "penny"))
    volumes = study.tough_volume(RADII)
    assert (np.abs(penny["volume_m3"] - volumes) < 3 * penny["volume_std_m3"]).all()
    assert penny["a_m"][2:].tolist() == pytest.approx(RADII[2:], rel=0.04)
    assert penny["sigma_rad"].mean() == pytest.approx(study.NOISE, rel=0.25)
    assert point["volume_m3"][4] < 0.75 * volumes[4] and point["sigma_rad"][4] > 10 * study.NOISE
    assert tables["tilt"].groupby("step")["probability"].sum().tolist() == pytest.approx([1] * 5)


def test_the_deviations_are_as_wide_as_the_errors():
    fits = analyze(growing(np.full(120, 50.0)), "tilt", models="penny", **PRIOR)["tilt"].query("model == 'penny'")
    for name, unit, truth in [("volume", "m3", study.tough_volume(50.0)), ("a", "m", 50), ("dip", "rad", study.DIP)]:
        assert np.std((fits[f"{name}_{unit}"] - truth) / fits[f"{name}_std_{unit}"]) == pytest.approx(1.1, abs=0.22)


@pytest.mark.parametrize(
    ("name", "source", "space"),
    [
        ("penny", [1.5, -2.0, 300, np.log(50)], "half"),
        ("square", [0.7, 2.5, 300, np.log(55)], "full"),
        ("rectangle", [0.05, 0.4, 300, np.log(80), np.log(25)], "full"),
        ("rectangle", [1.3, 1.0, 300, np.log(90), np.log(30)], "half"),
        ("point+shear", [0.3, 1.0, 300, 120, 1.1, 0.5, -0.3, 25, -20, 10], "full"),
    ],
)
def test_each_source_is_found_from_the_default_priors(name, source, space):
    stations = study.stations(30)
    depth = stations.position[:, 2].max() if space == "half" else np.inf
    fits = analyze(one_step(name, source, stations, depth), "tilt", space=space)["tilt"]
    best = fits.loc[fits["log_evidence"].idxmax()]
    assert best["model"] == name and best["volume_m3"] == pytest.approx(300, rel=0.03)
    assert abs(normal(best["dip_rad"], best["azimuth_rad"]) @ normal(*source[:2])) > np.cos(np.radians(1))
    if name == "point+shear":
        assert best[["shear_x_m", "shear_y_m", "shear_z_m"]].tolist() == pytest.approx(source[7:], abs=2)


def test_a_block_on_a_bench_gives_the_same_ranking_as_a_mine():
    mine = growing()
    bench = replace(mine, tiltmeters=replace(mine.tiltmeters, position=mine.tiltmeters.position / 1000 + 0.125))
    large = analyze(mine, "tilt", models="penny,square")["tilt"]
    small = analyze(bench, "tilt", models="penny,square", centre_mm=[125] * 3)["tilt"]
    assert small["log_evidence"].tolist() == pytest.approx(large["log_evidence"].tolist(), abs=0.02)
    assert (1e9 * small["volume_m3"]).tolist() == pytest.approx(large["volume_m3"].tolist(), rel=1e-3)


def field_record():
    """Turned, offset and drifting instruments, each on its own clock. The fracture opens at once, at 1,000 s."""
    rng, plain, parts = np.random.default_rng(1), study.stations(), []
    stations = Tiltmeters(plain.station, plain.position, rng.uniform(0, 6, 13))
    drifts = rng.normal(0, 2e-8, (13, 2))
    for index in range(13):
        time = np.arange(-3000, 1600, 10) + rng.uniform(0, 10)
        rows = study.simulate_tilts(stations[np.array([index])], time, 50.0 * (time > 1000), seed=index)
        parts.append(replace(rows, tilt=rows.tilt + rng.normal(0, 1e-4, 2) + drifts[index] * time[:, None]))
    tilts = Tilts.joined(parts)
    return Experiment(tiltmeters=stations, tilts=tilts[np.argsort(tilts.time)]), drifts


def test_heading_offset_and_drift_are_taken_out():
    experiment, drifts = field_record()
    experiment = experiment.with_properties({"injection": {"rate_m3_s": 0.2}})
    tables = analyze(experiment, "tilt", reference_time_s=1000, drift="linear", interval_s=200, models="penny")
    assert tables["summary"]["time_s"].tolist() == [1200, 1400, 1600]
    assert tables["summary"]["injected_m3"].tolist() == pytest.approx([40, 80, 120])
    assert tables["tilt"].query("model == 'penny'")["a_m"].tolist() == pytest.approx([50] * 3, rel=0.02)
    assert tables["stations"][["drift_x_rad_s", "drift_y_rad_s"]].to_numpy() == pytest.approx(drifts, abs=2e-10)
    assert "Set the reference time" in in_words(experiment, "tilt", models="point", interval_s=2000)


def test_missing_readings_drop_only_the_models_that_need_them():
    experiment = growing()
    experiment.tilts.tilt[2:13] = experiment.tilts.tilt[17:26] = experiment.tilts.tilt[-1, 0] = np.nan
    tables = analyze(experiment, "tilt")
    assert tables["summary"]["n_readings"].tolist() == [4, 8, 26, 26, 25]
    assert tables["tilt"].groupby("step").size().to_dict() == {2: 4, 3: 5, 4: 5, 5: 5}


def test_the_words_say_what_the_tilts_can_tell():
    assert "The data are far-field, so only volume and orientation" in in_words(growing(RADII[:2] + 3), "tilt", **PRIOR)
    assert "Before 180 s the data are far-field" in in_words(growing(), "tilt", **PRIOR)
    assert "no fracture above their noise" in in_words(growing(np.zeros(3)), "tilt")
    experiment = growing()
    experiment.tiltmeters.heading[4] = np.pi / 2
    assert "“T05”: the misfit is over three times" in in_words(experiment, "tilt", **PRIOR)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"space": "half", "centre_m": [0, 0, 500]}, "not below the surface"),
        ({"space": "half", "surface_m": 20}, "above the surface"),
        ({"reference_time_s": 9000}, "No tilt was read between"),
        ({"drift": "linear"}, "Set reference_time_s"),
        ({"interval_s": 0.001}, "Raise interval_s"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cure):
    with pytest.raises(InputError, match=cure):
        analyze(growing(), "tilt", **settings)

from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.experiment import Experiment, Sequences, Strain, Transducers, Velocities
from inversion.methods.cracks import model
from inversion.methods.cracks.gauges import average_gauges
from inversion.synthetic import creep
from tests import samples
from tests.science.helpers import in_words

ROCK = {"rock": {"vp_m_s": 5800, "vs_m_s": 3400}, "options": {"cracks": {"failure_stress_MPa": 528}}}
TIME = np.arange(0, 1001.0)
STRESS = np.minimum(TIME, 370) * 1e6
POROSITY = np.interp(TIME, [200, 370, 500, 1000], [0, 0.001, 0.001, 0.0055])


def speeds(porosity, aspect_ratio, saturation):
    """Equations 1, 3 and 4 and table 1 of the paper, as they stand there."""
    density = 3 * porosity / (4 * np.pi * aspect_ratio)
    dry, wet = (1 - np.array(p) * density for p in ([71 / 21, 8 / 7, 15 / 7], [8 / 21, 8 / 7, 8 / 7]))
    return np.array([5800, 3400, 3400]) * np.sqrt(saturation * wet + (1 - saturation) * dry)


def cylinder(waves=(0, 1, 2), signs=(1, 1)):
    axial = STRESS / 60e9
    gauges = np.column_stack([axial, -0.2 * axial - POROSITY / 2]) * signs
    strain = Strain(TIME, STRESS, gauges, np.array(["a", "c"]), np.array(["axial", "circumferential"]))
    read = np.array([speeds(0, 1, 0), speeds(0.001, 1 / 400, 0), speeds(0.0055, 1 / 160, 0.6)])
    read[:, [wave for wave in range(3) if wave not in waves]] = np.nan
    velocities = Velocities(np.array([100, 450, 1000.0]), np.full(3, "2"), read)
    return Experiment(strain=strain, velocities=velocities).with_properties(ROCK)


@pytest.mark.parametrize("waves", [(0, 1, 2), (0, 1), (0, 2), (1, 2)])
@pytest.mark.parametrize("intact", ["properties", "readings"])
def test_any_two_waves_give_the_papers_end_points(waves, intact):
    rows = analyze(cylinder(waves), "cracks", intact=intact)["cracks"]
    assert rows["porosity"].tolist() == pytest.approx([0, 0.001, 0.0055], abs=1e-9)
    assert (1 / rows["aspect_ratio"]).tolist() == pytest.approx([np.nan, 400, 160], nan_ok=True)
    assert rows["saturation"][1:].tolist() == pytest.approx([0, 0.6], abs=1e-9)


def test_vp_alone_gives_the_aspect_ratio_only_while_the_rock_is_dry():
    rows = analyze(cylinder([0]), "cracks", water_arrival_s=500)["cracks"]
    assert (1 / rows["aspect_ratio"][1:]).tolist() == pytest.approx([400, np.nan], nan_ok=True)
    assert rows["saturation"].tolist() == pytest.approx([0, 0, np.nan], nan_ok=True)
    assert "cannot be separated: path 2" in in_words(cylinder([0]), "cracks")


def test_vsv_alone_gives_no_saturation():
    last = analyze(cylinder([1]), "cracks")["cracks"].iloc[-1]
    assert 1 / last["aspect_ratio"] == pytest.approx(160) and np.isnan(last["saturation"])
    assert "Vsv alone" in in_words(cylinder([1]), "cracks")


def test_the_closed_form_is_the_least_of_the_grid_search_and_its_deviations_hold():
    rng, std = np.random.default_rng(0), np.array([0.004, 0.003, 0.006])
    saturations = np.r_[0.01, 0.99, 0, 1, np.full(2000, 0.5)]
    measured = 1 - (np.array([speeds(0.003, 1 / 200, each) for each in saturations]) / [5800, 3400, 3400]) ** 2
    measured += rng.normal(0, std, measured.shape)
    found = model.invert(measured, np.broadcast_to(std, measured.shape), False)
    for row in range(6):
        grid = model.misfit(measured[row], std, np.linspace(0.13, 0.16, 601), np.linspace(0, 1, 1001)[:, None])
        assert found.misfit[row] == pytest.approx(grid.min(), abs=0.01) and found.misfit[row] <= grid.min() + 1e-9
    assert found.saturation[4:].std() == pytest.approx(found.saturation_std[4:].mean(), rel=0.05)
    assert found.density[4:].std() == pytest.approx(found.density_std[4:].mean(), rel=0.05)


@pytest.mark.parametrize("signs", [(-1, -1), (1, -1)])
def test_any_sign_convention_gives_the_same_porosity(signs):
    tables = analyze(cylinder(signs=signs), "cracks")
    assert tables["strain"]["porosity"].tolist() == pytest.approx(POROSITY, abs=1e-9)
    assert tables["elastic"][["youngs_modulus_Pa", "poisson_ratio", "start_s", "end_s"]].iloc[
        0
    ].tolist() == pytest.approx([60e9, 0.2, 59, 175.5], rel=0.003)
    assert "circumferential readings was turned" in in_words(cylinder(signs=signs), "cracks")


FAULTS = {
    "readings stop": lambda gauge: np.where(TIME < 600, gauge, np.nan),
    "stuck": lambda gauge: np.where(TIME < 600, gauge, gauge[600]),
    "runs away": lambda gauge: gauge + 0.02 * np.clip((TIME - 600) / 40, 0, 1) ** 2,
    "leaps": lambda gauge: np.where(TIME < 600, gauge, 0.05),
    "goes off the scale": lambda gauge: np.where(TIME < 600, gauge, 9.9e37),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("count", [2, 6])
def test_a_failing_gauge_makes_no_step_in_the_mean(fault, count):
    rng = np.random.default_rng(0)
    offsets = rng.normal(0, 1e-3, count)
    gauges = POROSITY[:, None] + offsets + rng.normal(0, 2e-6, (len(TIME), count))
    gauges[:, 1] = FAULTS[fault](gauges[:, 1])
    gauges[300, 0], gauges[400:403, 0] = 0.01, np.nan
    average = average_gauges(TIME, gauges)
    assert average.strain == pytest.approx(POROSITY + offsets.mean(), abs=3e-5)
    assert [failure and round(failure[0], -1) for failure in average.failures] == [None, 600] + [None] * (count - 2)


def test_sound_gauges_that_differ_or_leap_together_are_all_kept():
    gauges = (POROSITY + 0.004 * (TIME > 900))[:, None] * [0.6, 1, 1.5] + np.random.default_rng(0).normal(
        0, 2e-6, (len(TIME), 3)
    )
    average = average_gauges(TIME, gauges)
    assert average.failures == [None] * 3 and average.strain == pytest.approx(gauges.mean(axis=1))


def test_the_demo_finds_the_water_front_on_every_path(tmp_path):
    experiment, warnings = samples.read(tmp_path, creep.demo_files())
    tables = analyze(experiment, "cracks")
    assert tables["paths"]["water_front_s"].tolist() == pytest.approx(list(creep.FRONTS.values()), abs=500)
    assert tables["gauges"].dropna(subset="failed_s")["gauge"].tolist() == ["axial_S3", "hoop_S6"] and not warnings
    last = tables["velocities"].query("path == '2'").iloc[-1]
    vp, vsv, vsh = speeds(0.0055, 1 / 160, 0.6)
    assert last[["vp_vsv", "vp_vsh", "splitting"]].tolist() == pytest.approx(
        [vp / vsv, vp / vsh, 1 - vsh / vsv], abs=0.004
    )
    assert "the crack density is above 0.1" in in_words(experiment, "cracks")


def test_without_velocities_the_strains_are_still_analysed():
    assert "Crack porosity reaches 0.55" in in_words(replace(cylinder(), velocities=None), "cracks")


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"failure_stress_MPa": 9000}, "Check failure_stress_MPa"),
        ({"velocities_from": "waveforms"}, "need sequence times"),
        ({"elastic_to": 0.1}, "higher share"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cure):
    with pytest.raises(InputError, match=cure):
        analyze(cylinder(), "cracks", **settings)


def test_velocities_come_from_waveforms_when_there_is_no_table(tmp_path):
    when, clock = np.arange(80, 1001, 10), np.arange(1200) / 40e6
    wet = np.interp(when, [500, 1000], [0, 0.6])
    true = np.array(
        [
            speeds(*each)
            for each in zip(POROSITY[when], np.interp(when, [500, 1000], [1 / 400, 1 / 160]), wet, strict=True)
        ]
    )
    since = np.maximum(clock - 0.05 / true[:, :, None], 0) * 2e6
    traces = np.random.default_rng(0).normal(0, 1e-3, (len(when), 3, 3, len(clock)))
    traces[:, range(3), range(3)] += since**2 * np.exp(-2.5 * since) * np.sin(2 * np.pi * since) * 10
    np.savez(tmp_path / "waveforms.npz", waveforms=traces.astype("f4"), sampling_rate_Hz=40e6)
    ends = np.array([[x, 0.025 + 0.005 * shift, 0.05] for x in (0, 0.05) for shift in (0, 1, -1)])
    roles, angles = np.repeat(["source", "receiver"], 3), np.tile([np.nan, np.pi / 2, 0], 2)
    experiment = replace(
        cylinder(),
        velocities=None,
        waveforms=samples.read(tmp_path)[0].waveforms,
        transducers=Transducers(roles, np.tile([1, 2, 3], 2), ends, np.tile(["P", "S", "S"], 2), angles),
        sequences=Sequences(np.arange(1, len(when) + 1), when.astype(float)),
    )
    last = analyze(experiment, "cracks", intact="readings")["cracks"].iloc[-1]
    assert (last["path"], last["n_waves"]) == ("S1–R1", 3)
    assert (1 / last["aspect_ratio"], last["saturation"]) == pytest.approx((160, 0.6), rel=0.04)

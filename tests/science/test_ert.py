from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.common.progress import listening
from inversion.experiment import Experiment
from inversion.methods.ert.readings import joined, readings_of
from inversion.methods.ert.settings import ErtSettings
from inversion.methods.ert.space import Ellipse, four_point, uniform_poles
from inversion.physics.orientation import plane_axes
from inversion.synthetic import resistivity as study
from inversion.synthetic.resistivity import BRINE, OIL, ROCK, gaussian
from tests.science.helpers import in_words, result_of, words_of
from tests.science.test_ert_forward import ELLIPSE, POSITION

BOREHOLES, SHAPE = study.boreholes(), ["x_m", "y_m", "a_m", "b_m", "angle_rad"]


def experiment_of(survey, fluid=BRINE, rock=ROCK, baseline=None):
    properties = {"rock": {"conductivity_S_m": rock}, "fluid": {"conductivity_S_m": fluid}}
    return Experiment(ert=survey, ert_baseline=baseline).with_properties(properties)


def small_survey(noise=0.005):
    return study.survey_of(POSITION, study.sheet_anomaly(POSITION, ELLIPSE, gaussian(1e-3), BRINE), noise)


@pytest.mark.parametrize(("shape", "fluid"), [((0, 0, 21.2, 12.7, np.pi / 4), OIL), ((0, 0, 13.4, 8.9, 0.464), BRINE)])
def test_the_papers_uniform_fractures_are_found_from_its_tiny_start(shape, fluid):
    survey = study.survey_of(
        BOREHOLES, study.sheet_anomaly(BOREHOLES, Ellipse.with_axes(*shape), gaussian(1e-3), fluid)
    )
    tables = analyze(experiment_of(survey, fluid), "ert", start_radius_m=1, smooth=fluid == BRINE)
    best, start = tables["ert"].iloc[0], tables["iterations"].iloc[0]
    assert (start["a_m"], start["mean_aperture_m"]) == pytest.approx((1, 1e-5))
    assert (best["gaussians"], tables["summary"]["verdict"][0]) == (0, "fracture")
    for name, truth in zip([*SHAPE, "mean_aperture_m"], [*shape, 1e-3], strict=True):
        spread = best["{}_std_{}".format(*name.rsplit("_", 1))]
        assert abs(best[name] - truth) < 3 * spread < max(0.06 * truth, 0.7), name
    if "smooth" in tables:
        reach = Ellipse.with_axes(*shape).reach(tables["smooth"][["x_m", "y_m"]].to_numpy())
        inside, outside = (tables["smooth"]["aperture_m"][rows].median() for rows in (reach < 0.8, reach > 1.4))
        assert (
            inside == pytest.approx(1e-3, rel=0.4)
            and outside < 1e-4
            and tables["summary"]["smooth_chi_squared"][0] < 1.3
        )


def test_the_evidence_finds_one_gaussian_in_the_aperture():
    anomaly = study.sheet_anomaly(
        BOREHOLES, Ellipse.with_axes(0, 0, 21.2, 12.7, np.pi / 4), gaussian(5e-4, 0.1, -5, -5, 5), OIL
    )
    tables = analyze(experiment_of(study.survey_of(BOREHOLES, anomaly), OIL), "ert", smooth=False)
    assert tables["ert"]["gaussians"][0] == 1 and sorted(tables["ert"]["gaussians"]) == [0, 1, 2]
    bump = tables["gaussians"].iloc[0]
    assert bump[["x_m", "y_m", "width_m", "amplitude_m2"]].tolist() == pytest.approx([-5, -5, 5, 0.1], rel=0.1)


def test_a_turned_plane_in_a_small_block_of_unstated_rock():
    survey, origin = small_survey(), np.array([0.1, 0.2, 0.3])
    survey = replace(survey, position=origin + survey.position @ plane_axes(1.0, 2.0).T / 100, value=100 * survey.value)
    settings = {
        "plane_point_m": list(origin),
        "plane_dip_rad": 1,
        "plane_azimuth_rad": 2,
        "smooth": False,
        "gaussians": 0,
    }
    (best,) = analyze(experiment_of(survey, rock=None), "ert", **settings)["ert"].to_dict("records")
    found = [best[name] for name in ("a_m", "b_m", "mean_aperture_m", "host_conductivity_S_m")]
    assert found == pytest.approx([0.07, 0.05, 1e-5, ROCK], rel=0.05)


@pytest.mark.slow
def test_intact_rock_holds_no_fracture():
    assert in_words(experiment_of(study.survey_of(POSITION, 0)), "ert").startswith("No fracture is seen")


def test_a_plume_beside_the_plane_is_no_fracture_even_with_overstated_errors():
    def plume(grid):
        x, y, z = np.ix_(*grid.middles)
        return ROCK * (1 + 1.5 * np.exp(-((x - 3) ** 2 + (y + 2) ** 2 + (z - 2) ** 2) / 10))

    grid = study.even_grid((7, 4, 4), 1.0, True)
    change = study.grid_anomaly(grid, POSITION, ROCK, lambda intact: intact.of(grid, plume(grid)))
    survey = replace(study.survey_of(POSITION, change, 0.003), error=np.full(len(study.dipoles(POSITION)), 0.05))
    result = result_of(experiment_of(survey), "ert", smooth=False, gaussians=0)
    assert result.tables["ert"]["noise_ratio"][0] < 3 and "is a poor fit: the best template leaves" in words_of(
        "ert", result
    )


@pytest.mark.slow
def test_a_baseline_gives_the_host_and_the_change_gives_the_fracture():
    grid = study.even_grid((8.5, 6.5, 3.5), 0.5, True)
    rock = ROCK * np.exp(0.7 * np.tanh(grid.middles[2] / 3) + 0.3 * np.tanh(grid.middles[0] / 4)[:, None, None])

    def cut(intact):
        return study.with_sheet(intact, 2, 0, lambda points: 1e-3 * (ELLIPSE.reach(points) < 1), BRINE, True)

    host = study.grid_anomaly(grid, POSITION, ROCK, lambda uniform: uniform.of(grid, rock))
    after = study.survey_of(POSITION, host + study.grid_anomaly(grid, POSITION, rock, cut), 0.01)
    experiment = experiment_of(after, baseline=study.survey_of(POSITION, host, 0.01, 1))
    # The grid enlarges the fracture by half a cell, so the measure is what is found from the same grid in uniform rock.
    plain = experiment_of(study.survey_of(POSITION, study.grid_anomaly(grid, POSITION, ROCK, cut), 0.01))
    wanted, naive = (
        analyze(each, "ert", gaussians=0, smooth=False, host="uniform")["ert"] for each in (plain, experiment)
    )
    told = []
    with listening(lambda share, activity: told.append((share, activity))):
        result = result_of(experiment, "ert", grid_nodes=15_000, gaussians=0)
    tables = result.tables
    columns = ["x_m", "a_m", "b_m", "mean_aperture_m"]
    assert tables["ert"][columns].iloc[0].tolist() == pytest.approx(wanted[columns].iloc[0].tolist(), rel=0.1)
    assert tables["ert"]["chi_squared"][0] < naive["chi_squared"][0] / 3
    assert tables["summary"]["baseline_chi_squared"][0] < 1.5 and "The rock’s 3D image fits" in words_of("ert", result)
    near = tables["host"].query("abs(x_m) < 5 and abs(y_m) < 4")
    above, below = (near.query(f"1 < {sign}z_m < 5")["conductivity_S_m"].median() for sign in "+-")
    assert 1.5 < above / below < np.exp(1.4)
    assert sorted(told, key=lambda each: each[0]) == told and any(
        "in 3D: iteration 2" in activity for _, activity in told
    )


def test_errors_come_from_the_file_the_reciprocals_or_the_setting():
    survey = study.survey_of(BOREHOLES, 0, 0.04)
    stated, silent = (
        replace(survey, error=np.full(len(survey), 0.1)),
        replace(survey, error=np.full(len(survey), np.nan)),
    )
    for given, source, share in ((stated, "best", 0.1), (silent, "best", 0.04), (stated, "setting", 0.02)):
        found = readings_of(given, ErtSettings.read({"errors": source, "error_floor_ohm": 0}), np.inf)
        assert len(found.error) == len(survey) / 2
        assert np.median(found.error / np.abs(found.resistance)) == pytest.approx(share / 2**0.5, rel=0.1)


def test_surveys_are_joined_on_their_electrodes_places():
    survey, rng = study.survey_of(POSITION, 0, 0), np.random.default_rng(0)
    order, rows = rng.permutation(len(POSITION)), rng.permutation(len(survey) // 2)[:40]
    electrodes = np.argsort(order)[survey.electrodes[rows]][:, [3, 2, 0, 1]]
    apparent = np.full(40, 2 / ROCK)
    baseline = replace(
        survey,
        position=POSITION[order],
        electrodes=electrodes,
        value=apparent,
        apparent=np.ones(40, bool),
        error=survey.error[rows],
    )
    both = joined(survey, baseline, ErtSettings(), np.inf)
    assert len(both.resistance) == 40 and both.baseline == pytest.approx(2 * both.resistance)
    assert both.resistance == pytest.approx(four_point(uniform_poles(POSITION, np.inf), both.electrodes) / ROCK)


@pytest.mark.parametrize(
    ("change", "settings", "cure"),
    [
        (lambda survey: experiment_of(survey, fluid=2 * ROCK), {}, "by a factor of 3"),
        (lambda survey: experiment_of(replace(survey, value=-survey.value)), {}, "opposite sign"),
        (
            lambda survey: experiment_of(survey, baseline=replace(survey, position=survey.position + 0.5)),
            {},
            "share 0 distinct",
        ),
        (experiment_of, {"space": "half", "surface_m": 0}, "above the surface"),
        (experiment_of, {"errors": "file"}, "does not have errors"),
    ],
)
def test_what_cannot_work_is_refused(change, settings, cure):
    with pytest.raises(InputError, match=cure):
        analyze(change(study.survey_of(POSITION, 0, 0)), "ert", **settings)

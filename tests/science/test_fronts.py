import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from inversion import InputError, analyze, read_folder
from inversion.methods.catalogue import METHODS
from inversion.methods.fronts.tables import front_of
from tests import samples
from tests.growing import distance
from tests.samples import pick_lines, refusal, true_shape, write
from tests.science.helpers import one_front


@pytest.fixture(scope="module")
def experiment(small_folder):
    return read_folder(small_folder)


@pytest.fixture(scope="module")
def tables(experiment):
    return analyze(experiment, "fronts")


def test_both_fronts_are_recovered_within_their_deviations(tables):
    fits = tables["fronts"].query("model == 'M2'")
    truths = np.array([true_shape(row.sequence, row.front) for row in fits.itertuples()])
    assert len(fits) == 12
    assert (abs(fits.radius_m - np.exp(truths[:, 0])) < 3.5 * fits.radius_std_m).all()
    assert (abs(fits.z_m - truths[:, 4]) < 3.5 * fits.z_std_m).all()
    assert fits.sigma_s.mean() == pytest.approx(samples.NOISE, rel=0.1)
    assert fits.true_dip_rad.mean() == pytest.approx(samples.DIP, rel=0.1)
    assert fits.dip_direction_rad.mean() == pytest.approx(np.pi - samples.AZIMUTH, abs=0.1)


@pytest.mark.parametrize(
    ("model", "stretch", "dip"), [("M1", 0.15, 0.1), ("M2", 0, 0.1), ("M3", 0.15, 0), ("M4", 0, 0)]
)
def test_the_true_model_is_the_most_probable(folder, model, stretch, dip):
    truth = np.array([np.log(0.07) + stretch, np.log(0.07) - stretch, 0.12, 0.13, 0.125, 0.5, dip, -0.6])
    fits = one_front(folder, truth)
    assert fits.probability.idxmax() == model
    assert distance(front_of(fits.loc[model]).parameters, truth) < 1e-3


def test_a_vertical_fracture_is_found_when_the_prior_says_so(folder):
    truth = np.array([np.log(0.08), np.log(0.06), 0.12, 0.13, 0.125, 0.3, np.radians(84), np.radians(40)])
    fits = one_front(folder, truth, dip_deg=90, dip_std_deg=10)
    assert distance(front_of(fits.loc["M1"]).parameters, truth) < 1e-3
    assert fits.inadequate[["M1", "M3", "M4"]].tolist() == [False, True, True]


def test_the_mode_is_that_of_an_independent_posterior(experiment, tables):
    picks = experiment.picks[(experiment.picks.sequence == 3) & (experiment.picks.front == "fracture")]
    ends = [experiment.transducers.locate(role, getattr(picks, role)) for role in ("source", "receiver")]
    slowness = 1 / np.array([[{"P": samples.VP, "S": samples.VS}[leg] for leg in phase[::2]] for phase in picks.phase])
    mean, std = np.array([np.log(0.05), 0.125, 0.125, 0.126]), np.array([2.079, 0.02, 0.02, 0.006])

    def cost(scaled):
        m = mean + std * scaled
        residual = picks.time - samples.brute_force_times(np.r_[m[0], m, 0, 0, 0], *ends, slowness, 720)
        return (
            -stats.norm.logpdf(residual, 0, np.sqrt(np.mean(residual**2))).sum() - stats.norm.logpdf(m, mean, std).sum()
        )

    found = optimize.minimize(cost, np.zeros(4), method="Powell")
    fit = tables["fronts"].query("sequence == 3 and front == 'fracture' and model == 'M4'").iloc[0]
    assert fit.neg_log_posterior == pytest.approx(found.fun, abs=0.02)
    assert [np.log(fit.a_m), fit.x_m, fit.y_m, fit.z_m] == pytest.approx(mean + std * found.x, abs=1e-3)


def test_many_more_starts_find_no_better_mode(experiment, tables):
    thorough = analyze(experiment, "fronts", random_starts=25, seed=1)["fronts"]
    assert (tables["fronts"].neg_log_posterior - thorough.neg_log_posterior).max() < 0.01


def test_velocity_and_lag_are_the_true_ones(tables):
    growth = tables["growth"].query("model == 'M2'")
    assert (abs(growth.velocity_m_s - samples.SPEED) < 3.5 * growth.velocity_std_m_s).all()
    assert growth.query("front == 'fluid'").lag_m.to_numpy() == pytest.approx(samples.LAG, abs=1.5e-3)
    assert growth.query("front == 'fracture'").lag_m.isna().all()


def test_bayes_factors_and_probabilities_follow_from_the_evidences(tables):
    evidence = tables["fronts"].set_index(["sequence", "front", "model"]).log_evidence
    factors = tables["bayes_factors"]
    assert len(factors) == 12 * 12
    for row in factors.itertuples():
        assert (
            row.log_bayes_factor
            == evidence[row.sequence, row.front, row.model] - evidence[row.sequence, row.front, row.against]
        )
    assert tables["fronts"].groupby(["sequence", "front"]).probability.sum().to_numpy() == pytest.approx(1)


def test_a_sequence_does_not_depend_on_its_company(experiment, tables):
    alone = analyze(experiment, "fronts", sequences="2, 5-5")["fronts"]
    together = tables["fronts"].query("sequence in (2, 5)").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, together, check_exact=True)


def test_too_few_picks_are_reported_and_the_rest_go_on(folder):
    with (folder / "picks.csv").open("a") as picks:
        picks.write(pick_lines(true_shape(7), 7, "fracture", 4, np.random.default_rng(0)))
    tables = analyze(samples.read(folder)[0], "fronts")
    assert tables["summary"].query("status != 'fitted'")[["sequence", "status", "n_picks"]].to_numpy().tolist() == [
        [7, "too few picks", 4]
    ]
    assert set(tables["fronts"].sequence) == set(range(1, 7))


def test_noise_far_above_the_picking_error_is_inadequate(folder, tables):
    assert one_front(folder, true_shape(1), noise=5 * samples.NOISE).inadequate.all()
    assert not tables["fronts"].query("model == 'M2'").inadequate.any()


def test_the_delay_is_subtracted(folder, tables):
    picks = pd.read_csv(folder / "picks.csv")
    picks.assign(time_us=picks.time_us + 3).to_csv(folder / "picks.csv", index=False)
    write(folder, {"experiment.toml": samples.DESCRIPTION.replace("[acoustics]", "[acoustics]\ndelay_ns = 3000")})
    delayed = analyze(read_folder(folder), "fronts")["fronts"]
    assert delayed.radius_m.to_numpy() == pytest.approx(tables["fronts"].radius_m, abs=1e-6)


def test_a_tight_prior_holds_its_parameter(experiment):
    fits = analyze(experiment, "fronts", sequences=1, centre_m=[0.125, 0.125, 0.14], z_std_um=1)["fronts"]
    assert fits.z_m.to_numpy() == pytest.approx(0.14, abs=1e-5)


def test_settings_come_from_the_method_then_the_experiment_then_the_caller(experiment):
    settings = METHODS["fronts"].configure(experiment, {"Z_STD_CM": "1.5"})
    assert (settings.xy_std, settings.dip_std, settings.z_std) == pytest.approx((0.02, np.radians(5), 0.015))
    assert type(settings).read(settings.written()) == settings


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"z_sdt_mm": 1}, "Did you mean z_std_mm"),
        ({"z_std": 1}, "The unit is missing"),
        ({"z_std_kg": 1}, "not a unit of this quantity"),
        ({"z_std_mm": -1}, "outside 0.001"),
        ({"z_std_mm": "nan"}, "not a number"),
        ({"sequences": "9-2"}, "rising ranges"),
        ({"sequences": "70-80"}, "Choose among sequences 1 to 6"),
        ({"phases": "PdQ"}, "PdP or PdS"),
        ({"min_picks": 500}, "the most is 90"),
    ],
)
def test_bad_settings_name_their_cure(experiment, settings, cure):
    with pytest.raises(InputError, match=cure):
        analyze(experiment, "fronts", **settings)


def test_everything_missing_is_named_at_once(folder):
    (folder / "transducers.csv").unlink()
    (folder / "experiment.toml").unlink()
    with pytest.raises(InputError, match=r"(?s)transducers.csv.*vp_m_s under \[rock\].*vs_m_s"):
        analyze(read_folder(folder), "fronts")


def test_swapped_velocities_are_refused(folder):
    assert "swapped" in refusal(folder, {"experiment.toml": "[rock]\nvp_m_s = 3000\nvs_m_s = 6000"})

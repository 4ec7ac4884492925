import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from inversion import InputError, analyze, read_folder
from inversion.methods.catalogue import METHODS
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.method import fit_picks
from inversion.methods.fronts.tables import front_of
from inversion.methods.fronts.twins import twins
from inversion.physics.rays import Rays
from tests import samples
from tests.calibration import calibrate
from tests.growing import distance, with_vp
from tests.samples import VP, rim, true_shape
from tests.science.helpers import in_words, one_front

CIRCLE = np.array([np.log(0.07), np.log(0.07), 0.12, 0.13, 0.125, 0, 0, 0])


@pytest.fixture(scope="module")
def experiment(small_folder):
    return read_folder(small_folder)


def late_on_one_side(experiment):
    """A fifth of the picks, all of the eastern receivers, are several cycles late."""
    picks = experiment.picks
    east = experiment.transducers.locate("receiver", picks.receiver)[:, 0] > 0.18
    late = east & (np.random.default_rng(0).random(len(picks)) < 0.7)
    return replace(experiment, picks=replace(picks, time=picks.time + 6e-6 * late)), late


def test_students_noise_ignores_skipped_cycles_and_lists_them(experiment):
    skipped, late = late_on_one_side(experiment)
    gaussian, student = (analyze(skipped, "fronts", noise=noise) for noise in ("gaussian", "student"))

    def error(tables):
        rows = tables["fronts"].query("model == 'M2'").to_dict("records")
        return np.median(
            [distance(front_of(row).parameters, true_shape(row["sequence"], row["front"])) for row in rows]
        )

    assert error(student) < 1e-3 < 3e-3 < error(gaussian)
    listed = set(
        student["suspects"][["sequence", "source", "receiver", "front", "phase"]].itertuples(index=False, name=None)
    )
    truly = set(skipped.picks[late].keys())
    assert len(listed & truly) > 0.95 * len(truly) and len(listed - truly) < 5
    assert len(analyze(experiment, "fronts")["suspects"]) <= 2


def test_the_sampled_evidence_is_the_integral_over_the_azimuth(folder):
    """On a level plane the azimuth is undefined. The reference sums narrow slices of it, each by Laplace's formula."""
    fits = one_front(folder, CIRCLE, evidence="sampled", evidence_error=0.02)
    experiment, width = read_folder(folder), 0.02
    azimuths = np.linspace(-6, 6, 97)
    slices = []
    for azimuth in azimuths:
        settings = METHODS["fronts"].configure(
            experiment, {"azimuth_rad": azimuth, "azimuth_std_rad": width, "random_starts": 0}
        )
        slices.append(
            fit_picks(experiment, settings, experiment.picks, Rays.of(experiment.picks, experiment))[1].log_evidence
        )
    weights = np.exp(-0.5 * (azimuths / (np.pi / 2)) ** 2)
    assert fits.log_evidence["M2"] == pytest.approx(special.logsumexp(slices, b=weights / weights.sum()), abs=0.1)
    assert fits.log_evidence["M4"] == pytest.approx(fits.laplace_log_evidence["M4"], abs=0.1)
    assert (fits.log_evidence_std < 0.02).all()


def test_an_uncertain_velocity_and_delay_are_recovered_and_widen_the_error(experiment):
    wrong = replace(
        experiment,
        rock=experiment.rock.model_copy(update={"vp": 1.02 * VP}),
        picks=replace(experiment.picks, time=experiment.picks.time + 1.5e-6),
    )
    fixed, tables = analyze(wrong, "fronts")["fronts"], analyze(wrong, "fronts", vp_std_percent=2, delay_std_us=5)
    fixed, free = (each.query("model == 'M2' and front == 'fracture'") for each in (fixed, tables["fronts"]))
    truth = np.exp([true_shape(n)[0] for n in free.sequence])
    assert (abs(fixed.radius_m - truth) > 2 * fixed.radius_std_m).all()
    assert (abs(free.radius_m - truth) < 3.5 * free.radius_std_m).all()
    assert free.vp_m_s.mean() == pytest.approx(VP, rel=0.004)
    assert METHODS["fronts"].produces.suggest(wrong, tables)["acoustics"]["delay"] == pytest.approx(1.5e-6, abs=0.2e-6)


def true_over_stated(experiment, **settings):
    tables = analyze(experiment, "fronts", **settings)
    rows = most_probable(tables["fronts"]).to_dict("records")
    assert tables["summary"].front_error_m.tolist() == [row["front_error_m"] for row in rows]
    gaps = [distance(front_of(row).parameters, true_shape(row["sequence"], row["front"])) for row in rows]
    return np.array(gaps) / [row["front_error_m"] for row in rows]


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in (1, 2, 3))])
def test_the_fronts_error_covers_what_the_fit_assumes_away(experiment, seed):
    """The error must be right to a factor of two as a rule, and no front may lie beyond three times it."""
    picks, rng = experiment.picks, np.random.default_rng(seed)
    picks = picks[rng.random(len(picks)) < 0.8]
    experiment = replace(experiment, picks=picks)
    channel_delays = rng.normal(0, 0.8e-6, 33)[picks.source] + rng.normal(0, 0.8e-6, 33)[picks.receiver]
    broken = [
        experiment,
        with_vp(experiment, 1.03 * VP),
        *(replace(experiment, picks=replace(picks, time=picks.time + late)) for late in (1.5e-6, channel_delays)),
        replace(experiment, picks=picks[experiment.transducers.locate("receiver", picks.receiver)[:, 0] > 0.15]),
    ]
    ratios = np.array([true_over_stated(each) for each in broken])
    assert 1 / 2 < np.median(ratios) < 2 and ratios.max() < 3
    assert "suit another Vp" not in in_words(experiment, "fronts")
    assert re.search(r"another Vp or delay: −\d\.\d %", in_words(broken[1], "fronts"))
    assert re.search(r"% and \+1\.\d µs from the stated", in_words(broken[2], "fronts"))


def test_picks_that_share_their_errors_count_for_less(experiment):
    picks = experiment.picks
    shared = replace(picks, time=picks.time + np.random.default_rng(0).normal(0, 1e-6, 33)[picks.source])
    alone, together = (
        analyze(replace(experiment, picks=shared), "fronts", shared_errors=flag)["fronts"] for flag in (False, True)
    )
    # A source has about three picks, and 0.86 of their variance is its own: Kish's factor is near 1 + 2.8 * 0.86.
    assert np.median(together.z_std_m / alone.z_std_m) == pytest.approx(3.4**0.5, rel=0.15)


def test_a_steep_fracture_under_the_level_prior_is_not_passed_off_as_level(folder):
    steep = np.r_[CIRCLE[:5], 0, np.pi / 2, 0.3]
    best = one_front(folder, steep, 60).sort_values("log_evidence").iloc[-1]
    assert distance(front_of(best).parameters, steep) < 2.5 * best.front_error_m
    assert re.search("dips (88|89|90)° far better", in_words(read_folder(folder), "fronts"))


@pytest.mark.parametrize("evidence", ["laplace", "sampled"])
@pytest.mark.slow
def test_the_free_form_loses_on_a_circle_and_wins_on_lobes(folder, evidence):
    circle = one_front(folder, CIRCLE, 180, free_form=True, evidence=evidence)
    assert circle.log_evidence["M4"] > circle.log_evidence["M5"] + np.log(10)
    lobed = np.r_[CIRCLE, 0, 0, 0.07, 0.04, -0.04, 0]
    fits = one_front(folder, lobed, 180, free_form=True, evidence=evidence)
    assert fits.probability["M5"] > 0.99
    assert distance(front_of(fits.loc["M5"]).parameters, lobed) < 1e-3


def test_the_averaged_front_holds_the_truth_in_its_band(experiment):
    rows, inside = analyze(experiment, "fronts")["average"], []
    for (sequence, front), each in rows.groupby(["sequence", "front"]):
        truth = true_shape(sequence, front)
        inner, outer = (
            np.linalg.norm(each[[f"{side}_{axis}_m" for axis in "xyz"]] - truth[2:5], axis=1)
            for side in ("inner", "outer")
        )
        inside += list((inner < np.exp(truth[0])) & (np.exp(truth[0]) < outer))
        assert (
            np.linalg.norm(each[["x_m", "y_m", "z_m"]].to_numpy()[:, None] - rim(truth, 2000), axis=2).min(axis=1).max()
            < 2.5e-3
        )
    assert 0.75 < np.mean(inside) < 0.99


def test_mcmc_agrees_with_laplace_where_the_posterior_is_gaussian(experiment):
    rows = analyze(experiment, "mcmc", sequence=5, model="M2", steps=400)["comparison"].set_index("parameter")
    firm = rows.loc[["ln_r", "x", "y", "z", "dip", "azimuth"]]
    assert (abs(firm["mean"] - firm["mode"]) < 0.15 * firm["std"]).all()
    assert firm["std"].to_numpy() == pytest.approx(firm.laplace_std, rel=0.12)
    assert rows.r_hat.max() < 1.02 and rows.effective_size.min() > 400
    with pytest.raises(InputError, match="has 0 picks there"):
        analyze(experiment, "mcmc", sequence=50)


def test_ninety_percent_intervals_hold_the_truth_nine_times_in_ten():
    found = calibrate(80, seed=1, sampled=False)
    assert 0.84 < found.coverage[["ln_r", "ln_a", "x", "y", "z"]].loc["laplace"].mean() < 0.95
    assert 0.84 < found.coverage[["ln_a", "ln_b", "dip"]].loc["nearest twin"].mean() < 0.97
    assert 0.84 < found.coverage.loc["intervals"].mean() < 0.96
    assert 0.84 < found.coverage.loc["laplace", "band"] < 0.95
    assert np.trace(found.chosen["laplace"]) > 0.6 * 80


def test_chains_on_a_vertical_fracture_report_one_dip(folder):
    one_front(folder, np.r_[CIRCLE[:5], 0, np.pi / 2, 0.3], dip_deg=90)
    tables = analyze(read_folder(folder), "mcmc", dip_deg=90, model="M2", steps=200)
    dip = tables["comparison"].set_index("parameter").loc["dip"]
    assert [dip["mean"], dip["std"]] == pytest.approx([np.pi / 2, dip["laplace_std"]], abs=0.01)


@pytest.mark.parametrize("harmonics", [[], [0.05, 0.02, -0.04, 0.06]])
def test_the_twins_of_a_steep_front_are_that_front_and_all_steep(harmonics):
    shape = np.r_[CIRCLE[:5], 0.4 * (not harmonics), 1.5, 0.3, harmonics]
    shape[0] += 0.2 * (not harmonics)
    for twin in twins(shape, shape):
        assert distance(twin, shape) < 1e-4
        assert twin[6] == pytest.approx(np.pi / 2, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_line_of_transducers_on_one_face_gives_no_warning_of_anisotropy(folder, seed):
    """Its rays cannot tell a velocity that varies with direction from another place of the tip."""
    places = np.column_stack([0.1 + 0.0015 * np.arange(32), np.full(32, 0.125), np.full(32, 0.25)])
    rows = (f"{role},{n},{1e3 * x},125,250" for role in ("source", "receiver") for n, x in enumerate(places[:, 0], 1))
    crack, (sources, receivers) = (
        np.r_[[np.log(0.03)] * 2, 0.14, 0.125, 0.19, 0, np.pi / 2, 0],
        np.divmod(range(1024), 32),
    )
    times = samples.brute_force_times(crack, places[sources], places[receivers], np.full((1024, 2), 1 / VP))
    # A real pulse changes with the angle at which it leaves and arrives, and so does its pick.
    times += 40e-9 * np.cos(3 * (sources + receivers) / 31) + np.random.default_rng(seed).normal(0, 5e-9, 1024)
    picks = (
        f"1,{s + 1},{r + 1},fracture,PdP,{1e6 * t:.4f}\n" for s, r, t in zip(sources, receivers, times, strict=True)
    )
    files = {
        "transducers.csv": "\n".join(["role,channel,x_mm,y_mm,z_mm", *rows]),
        "picks.csv": samples.PICKS_HEADER + "".join(picks),
    }
    tables = analyze(samples.read(folder, files)[0], "fronts", dip_deg=90, azimuth_deg=0, centre_mm=[140, 125, 190])
    assert "anisotropy" not in set(tables["cautions"]["name"])

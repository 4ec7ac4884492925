"""The method `fracture` on picks. The true fronts are plain formulas, and not members of the fitted family."""

import math
from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.bayes import DECISIVE
from inversion.experiment import Picks, Postmortem, Rejection, Rejections
from inversion.methods.fronts.tables import outline_of
from tests import curved
from tests.curved import INTERVAL, NOTCH, ROUND, fracture, gaps, outline, picked, saddle, scored, steady, three_lobes

WAVELENGTH = curved.VP / 750e3
TWISTED = fracture(three_lobes, saddle)
SLATE = {"epsilon": 0.3, "delta": 0.1, "bedding_dip_deg": 60}


def cautions(tables):
    return set(tables["cautions"].name)


def assert_right_and_honest(tables, front, count=8, limit=WAVELENGTH / 8):
    rows = scored(tables, lambda sequence: front(sequence / count))
    assert len(rows) == count
    assert rows.true_error_m.max() < limit
    assert (rows.true_error_m < 2 * rows.front_error_m).all()
    assert rows.front_error_m.median() < 2 * limit


@pytest.fixture(scope="module")
def twisted():
    experiment = picked(TWISTED)
    return experiment, analyze(experiment, "fracture")


def test_a_twisted_fracture_is_found_and_ranked(twisted):
    tables = twisted[1]
    assert_right_and_honest(tables, TWISTED)
    assert set(tables["summary"].best_model) == {"curved and lobed"}
    assert (tables["bayes_factors"].log_bayes_factor > math.log(DECISIVE)).all()
    assert tables["summary"].sigma_s.median() == pytest.approx(curved.NOISE, rel=0.15)
    assert not cautions(tables)


def test_flat_fits_of_it_say_so(twisted):
    flat = analyze(twisted[0], "fronts", inadequate_ratio=100)["cautions"].set_index("name").message
    assert "The method fracture" in flat["not_flat"]
    assert "not_flat" not in cautions(analyze(picked(fracture(), 2), "fronts"))


def test_later_methods_get_the_same_curve(twisted):
    for row in twisted[1]["fronts"].to_dict("records"):
        assert gaps(twisted[1], row["sequence"], outline_of(row).points(np.linspace(0, math.tau, 9600))).max() < 1e-4


@pytest.mark.parametrize(
    ("front", "model"),
    [
        (fracture(), "flat and round"),
        (fracture(three_lobes), "flat and lobed"),
        (fracture(height=lambda x, y: 3 * (x * x + y * y)), "curved and round"),
    ],
)
def test_the_evidence_takes_the_simplest_shape_that_is_true(front, model):
    tables = analyze(picked(front), "fracture")
    assert tables["models"].query("chosen").model.item() == model
    assert_right_and_honest(tables, front)


@pytest.mark.parametrize(
    ("front", "options"),
    [
        (fracture(three_lobes, saddle, (90, 0, 30)), {}),
        (fracture(three_lobes, lambda x, y: 0.012 * np.sin(x / 0.035), (50, 0, 110)), {}),
        (TWISTED, {"rock": SLATE}),
    ],
    ids=["vertical", "oblique and wavy", "layered"],
)
def test_any_orientation_and_rock(front, options):
    assert_right_and_honest(analyze(picked(front, **options), "fracture"), front)


def test_each_shot_sees_the_front_of_its_own_moment():
    experiment = picked(fracture(), 6, sweep=0.9 * INTERVAL)
    assert_right_and_honest(analyze(experiment, "fracture"), fracture(), 6)
    assert "grows_during_sweep" in cautions(analyze(experiment, "fronts"))
    assert "no_sequence_times" in cautions(analyze(replace(experiment, sequences=None), "fracture"))


def test_a_jump_survives_and_an_arrested_front_never_goes_back():
    front = fracture(lambda progress, angles: 0.03 + 0.04 * min(progress, 0.3) + 0.03 * (progress > 0.6) + 0 * angles)
    tables = analyze(picked(front, 14), "fracture")
    assert_right_and_honest(tables, front, 14)
    assert tables["summary"].query("jump").sequence.tolist() == [9]
    assert (np.diff(tables["outlines"].reach_m.to_numpy().reshape(14, -1), axis=0) >= 0).all()
    assert not cautions(tables)


def test_picks_of_a_closing_fracture_widen_the_errors_and_say_why():
    front = fracture(lambda progress, angles: 0.07 - 0.06 * abs(progress - 0.5) + 0 * angles)
    tables = analyze(picked(front), "fracture")
    rows = scored(tables, lambda sequence: front(sequence / 8))
    assert (rows.true_error_m < 2 * rows.front_error_m).all()
    assert "receding_front" in cautions(tables)


def test_the_band_is_wide_where_no_ray_touches_the_front():
    experiment = picked(TWISTED, uses=lambda starts, ends: (starts[:, 0] > 0.14) & (ends[:, 0] > 0.14))
    tables = analyze(experiment, "fracture")
    rows = outline(tables, 8)
    assert rows.error_m[rows.x_m < 0.07].min() > 3 * rows.error_m[rows.x_m > 0.19].max()
    assert np.mean(gaps(tables, 8, TWISTED(1)) < 3 * rows.error_m) > 0.9


def test_area_speed_and_lag_are_those_of_the_curved_surface():
    def bowl(x, y):
        return 2 * (x * x + y * y)

    fronts = {"fracture": fracture(height=bowl), "fluid": fracture(lambda *each: 0.6 * steady(*each), bowl)}
    summary = analyze(picked(fronts), "fracture")["summary"]
    tip, fluid = (summary[summary.front == name] for name in fronts)
    # A paraboloid z = c r² has the area π ((1 + 4 c² r²)^1.5 − 1) / (6 c²).
    reaches = steady(np.arange(1, 9) / 8, 0) * np.array([[1], [0.6]])
    areas = math.pi * ((1 + 16 * reaches**2) ** 1.5 - 1) / 24
    radii = np.sqrt(areas / math.pi)
    assert (np.abs(tip.area_m2 - areas[0]) < 2 * tip.area_error_m2).all()
    assert (np.abs(fluid.lag_m - (radii[0] - radii[1])) < 2 * fluid.lag_error_m).all()
    assert tip.area_m2.iloc[-1] == pytest.approx(areas[0, -1], rel=0.01)
    assert tip.velocity_m_s.to_numpy() == pytest.approx(np.gradient(radii[0], INTERVAL), rel=0.05)
    assert (tip.radius_std_m < tip.radius_common_m).all()


@pytest.mark.parametrize(
    ("true_rock", "stated_vp", "caution"),
    [({}, 6200, "other_vp_or_delay"), (SLATE | {"epsilon": 0.2}, 6400, "anisotropy")],
)
def test_a_wrongly_stated_rock_is_not_taken_for_a_shape(true_rock, stated_vp, caution):
    experiment = picked(fracture(), rock=true_rock)
    tables = analyze(replace(experiment, rock=type(experiment.rock)(vp=stated_vp)), "fracture")
    assert_right_and_honest(tables, fracture(), limit=WAVELENGTH / 4)
    assert cautions(tables) == {caution}


def test_wrong_picks_are_listed_and_rejected_ones_are_not_fitted(twisted):
    experiment, picks = twisted[0], twisted[0].picks
    is_late = (picks.sequence == 5) & (np.arange(len(picks)) % 10 == 0)
    rules = Rejections.of([Rejection(source=1), Rejection(first=2, last=2)])
    tables = analyze(
        replace(experiment, picks=replace(picks, time=picks.time + 4e-6 * is_late), rejections=rules), "fracture"
    )
    assert gaps(tables, 5, TWISTED(5 / 8)).mean() < WAVELENGTH / 8
    assert len(tables["suspects"].query("sequence == 5 and residual_s > 2e-6")) == np.sum(is_late & (picks.source != 1))
    assert tables["residuals"].query("source == 1 or sequence == 2").empty


def test_no_ray_passes_through_the_well_unnoticed():
    experiment = picked(fracture(), 3, well_radius_mm=25)
    tables = analyze(experiment, "fracture")
    rows = tables["residuals"]
    points = rows[["diffractor_x_m", "diffractor_y_m", "diffractor_z_m"]].to_numpy()
    for role in ("source", "receiver"):
        path = np.linspace(experiment.transducers.locate(role, rows[role].to_numpy()), points, 200)
        assert np.linalg.norm((path - NOTCH)[..., :2], axis=2).min() > 0.024
    assert tables["fit"].n_through_well.item() == len(experiment.picks) - len(rows) > 0
    assert "through_well" in cautions(tables) & cautions(analyze(experiment, "fronts"))


@pytest.mark.parametrize(("raised", "said"), [(0, set()), (0.006, {"postmortem_disagrees"})])
def test_a_postmortem_outline_is_compared_with_the_last_front(raised, said):
    front = fracture()
    scan = Postmortem(front(1)[::8] + np.array([0, 0, raised]))
    tables = analyze(replace(picked(front, 3), postmortem=scan), "fracture")
    row = tables["postmortem"].iloc[0]
    assert row.kind == "outline"
    assert (row.front_distance_m, row.surface_offset_m) == pytest.approx((raised, raised), abs=row.front_error_m)
    assert cautions(tables) == said


def test_a_scanned_half_block_is_compared_only_where_the_fracture_was(twisted):
    x, y = np.reshape(np.meshgrid(*[np.linspace(-0.125, 0.125, 60)] * 2), (2, -1))
    split = np.where(np.hypot(x, y) < three_lobes(1, np.arctan2(y, x)) + 0.003, saddle(x, y), 0.03)
    scan = Postmortem(NOTCH + np.r_[np.c_[x, y, split], np.c_[x, y, 0 * x - 0.125]])
    row = analyze(replace(twisted[0], postmortem=scan), "fracture")["postmortem"].iloc[0]
    assert (row.kind, math.isnan(row.front_distance_m)) == ("surface", True)
    assert row.n_compared == pytest.approx(np.pi * np.mean(three_lobes(1, ROUND) ** 2) / (0.25 / 59) ** 2, rel=0.05)
    assert row.surface_distance_m < row.front_error_m


def test_a_chosen_shape_is_used_and_doubted(twisted):
    tables = analyze(twisted[0], "fracture", shape="flat and round", sequences="6-8")
    assert set(tables["summary"].best_model) == {"flat and round"}
    assert {"other_shape", "inadequate_front"} <= cautions(tables)


def test_too_few_picks_are_named():
    experiment = picked(fracture(), 2, 40)
    few = experiment.picks[:45]
    assert analyze(replace(experiment, picks=few), "fracture")["left_out"].values.tolist() == [[2, "fracture", 5]]
    with pytest.raises(InputError, match="No selected sequence has the 10 picks"):
        analyze(replace(experiment, picks=Picks.joined([few[:5], few[-5:]])), "fracture")

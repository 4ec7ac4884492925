"""Layered rock: travel times, fronts through it, and measuring it."""

from dataclasses import replace

import numpy as np
import pytest
from christoffel.christoffel import Christoffel

from inversion import InputError, analyze
from inversion.bayes import GaussianPrior
from inversion.experiment import Experiment, Picks
from inversion.methods.autopick.method import picks_of
from inversion.methods.fronts.best_fronts import most_probable, predicted_arrivals
from inversion.methods.fronts.inference import Assumptions, problem_of
from inversion.methods.fronts.models import MEDIUM
from inversion.physics.front import PlanarFront
from inversion.physics.layering import Layering
from inversion.physics.medium import Medium
from inversion.physics.orientation import plane_axes
from inversion.physics.rays import Rays
from inversion.signals.calibration import calibrate
from inversion.synthetic.waveforms import Rig
from tests.growing import INTACT, errors, growing, stated_errors
from tests.samples import recorded_experiment, rim, simulate
from tests.science.helpers import in_words

DENSITY, FREQUENCY = 2700, 400e3
STIFFNESSES = {"slate": (110, 22, 55, 20, 36), "shale": (34.3, 10.7, 22.7, 5.4, 10.6), "boxy": (97, 38, 48.7, 19.5, 30)}
BEDDING = {"bedding_dip_deg": 35, "bedding_azimuth_deg": 110}
SHAPE = np.array([np.log(0.06), np.log(0.045), 0.127, 0.122, 0.126, 0.6, 0.03, 0.3])


def layered(name="slate", **more):
    stiff = dict(zip(("c11_GPa", "c13_GPa", "c33_GPa", "c44_GPa", "c66_GPa"), STIFFNESSES[name], strict=True))
    return recorded_experiment(FREQUENCY, rock={"density_kg_m3": DENSITY} | stiff | BEDDING | more)


def stating(experiment, **rock):
    return replace(experiment, rock=Experiment().with_properties({"rock": rock}).rock)


@pytest.mark.parametrize("name", STIFFNESSES)
def test_times_and_slownesses_are_those_of_christoffels_equation(name):
    c11, c13, c33, c44, c66 = STIFFNESSES[name]
    matrix = np.diag([c11, c11, c33, c44, c44, c66]).astype(float)
    matrix[[0, 1], [1, 0]], matrix[[0, 1, 2, 2], [2, 2, 0, 1]] = c11 - 2 * c66, c13
    solver, medium = Christoffel(matrix, DENSITY), Medium.stated(layered(name))
    turned = plane_axes(*np.radians([35, 110]))
    for normal in np.random.default_rng(0).normal(size=(40, 3)):
        solver.set_direction_cartesian(normal)
        rays, speeds = 1e3 * solver.get_group_velocity() @ turned.T, 1e3 * solver.get_phase_velocity()
        assert medium.times(np.zeros(3), rays[2]) == pytest.approx(1, abs=5e-6)
        slowness = turned @ normal / np.linalg.norm(normal) / speeds[2]
        assert medium.gradients(np.zeros(3), rays[2]) == pytest.approx(slowness, abs=2e-3 / speeds[2])
        sh = np.abs(solver.get_eigenvec()[:2, 2]).argmin()
        assert medium.layering.sh_lengths(rays[sh], medium.layering.gamma) == pytest.approx(medium.vs, rel=1e-6)
        sv = medium.times(np.zeros(3), rays[1 - sh], True)
        assert sv > 1 - 1e-4 and (medium.layering.has_cusps or sv < 1 + 1e-4)


@pytest.mark.parametrize(
    ("rock", "cure"),
    [
        ({"c11_GPa": 90}, "and the density together"),
        (
            {"density_kg_m3": 2700, "c11_GPa": 50, "c13_GPa": 60, "c33_GPa": 50, "c44_GPa": 9, "c66_GPa": 9},
            "No rock has",
        ),
        ({"epsilon": 0.1, "delta": 2}, "lies between"),
    ],
)
def test_impossible_rock_is_refused(rock, cure):
    with pytest.raises(InputError, match=cure):
        Experiment().with_properties({"rock": rock})


def some_rays(experiment, count, phases=("PdP",)):
    rng = np.random.default_rng(1)
    source, receiver = (each + 1 for each in np.divmod(rng.choice(1024, count, replace=False), 32))
    phase = rng.choice(phases, count)
    return Rays.between(experiment, source, receiver, phase), {"source": source, "receiver": receiver, "phase": phase}


def by_brute_force(medium, rays, shape, count=2000):
    points = rim(shape, count)
    legs = zip((rays.sources, rays.receivers), rays.shear.T, strict=True)
    return sum(medium.times(ends[:, None], points, shear[:, None]) for ends, shear in legs).min(axis=1)


def test_the_gradient_by_the_layers_normal_matches_finite_differences():
    layers, paths = Layering(0.2, 0.05, 0.6, 1.1), np.random.default_rng(0).normal(size=(20, 3))
    turn = 1e-5 * np.cross(layers.axis, [0.3, -0.5, 0.2])
    change = layers.about(layers.axis + turn).lengths(paths) - layers.about(layers.axis - turn).lengths(paths)
    assert layers.axis_gradients(paths) @ turn == pytest.approx(change / 2, rel=1e-3, abs=1e-10)


@pytest.mark.parametrize("name", STIFFNESSES)
@pytest.mark.parametrize("harmonics", [[], [0.05, -0.03, 0.04, 0.02]])
def test_the_fastest_path_by_the_front_and_its_jacobian(name, harmonics):
    experiment, shape = layered(name), np.r_[SHAPE, harmonics]
    shape[1] = shape[0] if harmonics else shape[1]
    rays, _ = some_rays(experiment, 80, ("PdP", "PdP", "PdS") if name == "slate" else ("PdP",))
    assert rays.arrivals(PlanarFront(shape))[0] == pytest.approx(
        by_brute_force(Medium.stated(experiment), rays, shape, 20_000), rel=2e-6
    )
    assumptions = Assumptions(GaussianPrior(SHAPE, np.ones(8)), medium=dict.fromkeys(MEDIUM, 1.0), highest_harmonic=3)
    model = assumptions.model("M5" if harmonics else "M1")
    forward = problem_of(model, rays, np.zeros(80), assumptions).forward
    here = model.parameters_of(np.r_[shape, 0.02, -0.03, 1e-6, 0.04, -0.05])
    steps = np.diag([1e-5 if name in "xyz" else 1e-4 for name in model.parameters])
    differences = np.transpose([(forward(here + step)[0] - forward(here - step)[0]) / 2 / step.max() for step in steps])
    misfit = np.abs(forward(here)[1] - differences) / (np.abs(differences).max(axis=0) + 1e-30)
    # A ray with two equal minima has no derivative.
    assert np.quantile(misfit, 0.97, axis=0).max() < 3e-3


def picked(truth, noise=0.1e-6):
    rays, labels = some_rays(truth, 200)
    time = by_brute_force(Medium.stated(truth), rays, SHAPE) + 3e-6 + np.random.default_rng(2).normal(0, noise, 200)
    return replace(
        truth, picks=Picks.by_people(sequence=np.ones(200, int), front=np.full(200, "fracture"), time=time, **labels)
    )


def test_a_front_in_stated_layers_and_how_it_lies_in_them():
    experiment = picked(layered(bedding_dip_deg=90, bedding_azimuth_deg=np.degrees(0.9)))
    tables = analyze(experiment, "fronts")
    best = most_probable(tables["fronts"]).iloc[0]
    assert errors(tables, [{"fracture": SHAPE}])[1] < 0.3e-3 and best.anisotropy_misfit == 0
    assert (best.bedding_angle_rad, best.long_axis_to_bedding_rad) == pytest.approx((np.pi / 2, 0), abs=0.04)
    assert best.bedding_elongation == pytest.approx(60 / 45, abs=3 * best.bedding_elongation_std)
    picks = experiment.picks
    curve = predicted_arrivals(experiment, tables, picks.source[0], picks.receiver[0], 0)[0]
    assert curve["times"] == pytest.approx([picks.time[0]], abs=0.4e-6)


def test_layers_that_nobody_stated_are_named_counted_and_can_be_fitted():
    truth = stating(layered(), vp_m_s=5000, epsilon=0.15, delta=0.08)
    experiment = stating(picked(truth), vp_m_s=5300)
    tables = analyze(experiment, "fronts")
    assert errors(tables, [{"fracture": SHAPE}])[1] < 2 * stated_errors(tables)[1]
    assert "as anisotropy would" in in_words(experiment, "fronts")
    freed = analyze(experiment, "fronts", epsilon_std=0.3, delta_std=0.3, vp_std_percent=10)
    best = most_probable(freed["fronts"]).iloc[0]
    assert (best.epsilon, best.delta) == pytest.approx((0.15, 0.08), abs=3 * best.delta_std) and best.delta_std < 0.03
    assert errors(freed, [{"fracture": SHAPE}])[1] < 1e-3


@pytest.mark.parametrize("noise", [0.1e-6, 1e-6])
def test_isotropic_rock_with_a_wrong_vp_is_not_called_layered(noise):
    experiment = stating(picked(recorded_experiment(FREQUENCY), noise), vp_m_s=5800)
    assert not analyze(experiment, "fronts")["fronts"].anisotropy_misfit.any()


TRUTHS = growing(3, dip=40, largest=0.07)


@pytest.fixture(scope="module")
def slate():
    truth, rig = layered(), Rig(samples=880, delays=0.2e-6, jitter=30e-9, dead_receivers=(3,), reversed_receivers=(11,))
    return replace(stating(truth, vp_m_s=5600, density_kg_m3=DENSITY), waveforms=simulate(truth, TRUTHS, rig))


@pytest.mark.slow
def test_the_direct_waves_give_the_stiffnesses_within_their_errors(slate):
    tables = analyze(slate, "velocities")
    row = tables["calibration"].iloc[0]
    assert row.rock == "general" and set(tables["channels"].status) == {"ok", "dead", "reversed"}
    for name, stiffness in zip(("c11", "c13", "c33", "c44", "c66"), STIFFNESSES["slate"], strict=True):
        assert abs(row[f"{name}_Pa"] - 1e9 * stiffness) < 3 * row[f"{name}_std_Pa"] < 6e9, name
    assert [row.bedding_dip_rad, row.bedding_azimuth_rad] == pytest.approx(np.radians([35, 110]), abs=0.02)
    c11, c13, c33, _, c66 = STIFFNESSES["slate"]
    compliance = np.linalg.inv([[c11, c11 - 2 * c66, c13], [c11 - 2 * c66, c11, c13], [c13, c13, c33]])
    assert [row.youngs_along_Pa, row.youngs_across_Pa] == pytest.approx(1e9 / compliance.diagonal()[1:], rel=0.03)
    assert [row.poisson_along, row.poisson_across] == pytest.approx(
        -compliance[0, 1:] / compliance.diagonal()[1:], abs=0.03
    )


@pytest.mark.slow
def test_autopick_needs_no_help_and_its_picks_carry_the_layers(slate):
    tables = analyze(slate, "autopick")
    found, stated = errors(tables, TRUTHS), stated_errors(tables)
    assert list(found) == [INTACT + 1, INTACT + 2, INTACT + 3]
    assert all(found[each] < min(2.5 * stated[each], 2e-3) for each in found)
    again = analyze(replace(slate, picks=picks_of(tables)), "fronts", dip_deg=40, azimuth_deg=109, noise="student")
    assert max(errors(again, TRUTHS).values()) < 2e-3


@pytest.mark.parametrize(
    ("truth", "stated", "chosen"),
    [
        ({"epsilon": 0.06}, {}, "elliptical"),
        ({}, {"epsilon": 0.2}, "isotropic"),
        ({"epsilon": 0.2}, {"epsilon": 0.2}, "stated"),
    ],
)
def test_the_evidence_chooses_the_rock(truth, stated, chosen):
    rock = stating(layered(), vp_m_s=5500, vs_m_s=3200, **truth)
    experiment = replace(stating(rock, vp_m_s=5500, **stated), waveforms=simulate(rock, [{}], Rig(delays=0.3e-6)))
    assert calibrate(experiment).anisotropy.chosen.name == chosen


@pytest.mark.slow
def test_rock_that_stiffens_under_load_is_followed_into_each_fit():
    rocks = [
        stating(layered(), vp_m_s=vp, vs_m_s=3200, epsilon=epsilon) for vp, epsilon in [(5500, 0)] * 3 + [(5800, -0.04)]
    ]
    shots = [simulate(each, [{}], Rig()) for each in rocks]
    shots[0].__init__(np.concatenate([each.counts for each in shots]), 8e6)
    picks = picked(rocks[-1]).picks
    experiment = replace(rocks[0], waveforms=shots[0], picks=replace(picks, sequence=4 * picks.sequence))
    last = analyze(experiment, "velocities")["history"].iloc[-1]
    assert (last.vp_m_s, last.epsilon) == (pytest.approx(5800, rel=0.004), pytest.approx(-0.04, abs=0.01))
    fixed, followed = (
        errors(analyze(experiment, "fronts", follow_velocity=each), [{"fracture": SHAPE}] * 4)[4]
        for each in (False, True)
    )
    assert followed < 0.7e-3 < 2e-3 < fixed

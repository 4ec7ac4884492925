from dataclasses import replace

import numpy as np
import pytest

from inversion.bayes import GaussianPrior
from inversion.methods.fronts.inference import Assumptions, problem_of
from inversion.methods.fronts.models import MEDIUM
from inversion.physics.front import attitude, outline, outward_spread, twins
from inversion.physics.rays import Rays
from inversion.synthetic import rig
from tests.samples import BLOCK, brute_force_times, rim


def random_case(seed, count=60):
    rng = np.random.default_rng(seed)
    positions = rig.transducers(BLOCK).position
    ends = positions[rng.integers(0, 64, (2, count))]
    shape = np.r_[np.log(rng.uniform(0.01, 0.12, 2)), rng.normal(0.125, 0.01, 3), rng.uniform(-3, 3, 3)]
    return shape, Rays(*ends, 1 / rng.choice([6000.0, 3400.0], (count, 2)))


def test_a_pair_on_the_axis_of_a_circle_has_the_time_of_two_hypotenuses():
    rays = Rays(np.array([[0, 0, 0.04]]), np.array([[0, 0, -0.04]]), np.array([[1 / 5000, 1 / 2500]]))
    times, jacobian = rays.arrivals(np.array([np.log(0.03), np.log(0.03), 0, 0, 0, 0, 0, 0]))
    assert times == pytest.approx([0.05 / 5000 + 0.05 / 2500], rel=1e-12)
    assert np.isfinite(jacobian).all()


@pytest.mark.parametrize("seed", range(12))
def test_times_are_the_brute_force_minimum(seed):
    shape, rays = random_case(seed)
    expected = brute_force_times(shape, rays.sources, rays.receivers, rays.slowness, 20_000)
    assert rays.arrivals(shape)[0] == pytest.approx(expected, abs=2e-11)


@pytest.mark.parametrize("seed", range(6))
def test_the_jacobian_matches_finite_differences(seed):
    shape, rays = random_case(seed)
    differences = [
        (rays.arrivals(shape + step)[0] - rays.arrivals(shape - step)[0]) / 2e-7 for step in 1e-7 * np.eye(8)
    ]
    assert rays.arrivals(shape)[1] == pytest.approx(np.transpose(differences), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_free_form_front_has_brute_force_times_and_a_true_jacobian(seed):
    shape, rays = random_case(seed)
    shape = np.r_[shape[0], shape[0], shape[2:], np.random.default_rng(seed).normal(0, 0.04, 8)]
    times, jacobian = rays.arrivals(shape)
    assert times == pytest.approx(
        brute_force_times(shape, rays.sources, rays.receivers, rays.slowness, 20_000), abs=1e-10
    )
    # Its two sizes move as one.
    steps = 1e-6 * np.vstack([np.r_[1, 1, np.zeros(14)], np.eye(16)[2:]])
    differences = [(rays.arrivals(shape + step)[0] - rays.arrivals(shape - step)[0]) / 2e-6 for step in steps]
    assert jacobian @ steps.T / 1e-6 == pytest.approx(np.transpose(differences), rel=2e-3, abs=2e-8)
    assert rays.arrivals(twins(shape, np.zeros(8))[1])[0] == pytest.approx(times, rel=1e-8)


def test_the_jacobian_by_velocities_and_delay_matches_finite_differences():
    shape, rays = random_case(1)
    rays = replace(rays, shear=rays.slowness > 1 / 5000)
    assumptions = Assumptions(GaussianPrior(shape, np.ones(8)), medium=dict.fromkeys(MEDIUM[:3], 1.0))
    forward = problem_of(assumptions.model("M1"), rays, np.zeros(60), assumptions).forward
    here = np.r_[shape, 0.02, -0.03, 1e-6]
    slower = replace(rays, slowness=rays.slowness * np.where(rays.shear, np.exp(0.03), np.exp(-0.02)))
    assert forward(here)[0] == pytest.approx(slower.arrivals(shape)[0] + 1e-6, rel=1e-9)
    differences = [(forward(here + step)[0] - forward(here - step)[0]) / 2e-7 for step in 1e-7 * np.eye(11)[8:]]
    assert forward(here)[1][:, 8:] == pytest.approx(np.transpose(differences), rel=1e-4, abs=1e-10)


def test_each_diffractor_lies_on_the_path_of_its_time():
    shape, rays = random_case(3)
    points = rays.diffractors(shape)
    legs = np.c_[np.linalg.norm(points - rays.sources, axis=1), np.linalg.norm(points - rays.receivers, axis=1)]
    assert (legs * rays.slowness).sum(axis=1) == pytest.approx(rays.arrivals(shape)[0], rel=1e-9)


def test_a_transducer_on_the_front_gives_finite_numbers():
    rays = Rays(np.array([[1.0, 0, 0]]), np.array([[3.0, 0, 0]]), np.ones((1, 2)))
    times, jacobian = rays.arrivals(np.zeros(8))
    assert times == pytest.approx([2], abs=1e-6)
    assert np.isfinite(jacobian).all()


def test_twins_are_the_same_ellipse():
    shape, rays = random_case(4)
    for twin in twins(shape, np.zeros(8)):
        assert rays.arrivals(twin)[0] == pytest.approx(rays.arrivals(shape)[0], rel=1e-9)


@pytest.mark.parametrize(("dip", "azimuth", "towards"), [(10, 0, 180), (-10, 0, 0), (10, 90, 90), (170, 90, 270)])
def test_attitude_points_to_the_lowest_side(dip, azimuth, towards):
    shape = np.r_[np.zeros(6), np.radians([dip, azimuth])]
    east, north, _ = min(rim(shape, 360), key=lambda point: point[2])
    assert np.exp(1j * np.arctan2(east, north)) == pytest.approx(np.exp(1j * np.radians(towards)))
    assert attitude(shape)[0] == pytest.approx(np.radians(10))
    assert np.exp(1j * attitude(shape)[1]) == pytest.approx(np.exp(1j * np.radians(towards)))


def test_the_band_is_the_scatter_of_fronts_drawn_from_the_covariance():
    rng = np.random.default_rng(5)
    shape, angles = np.array([-2.5, -3.0, 0.1, 0.1, 0.1, 0.4, 0.3, 1.0]), np.linspace(0, 6, 7)
    root = rng.normal(size=(8, 8)) * np.array([1e-3, 1e-3, 1e-4, 1e-4, 1e-4, 1e-3, 1e-3, 1e-3])[:, None]
    spread = outward_spread(shape, root @ root.T, angles)
    size = np.linalg.norm(spread, axis=1)
    moves = [outline(shape + root @ rng.normal(size=8), angles) - outline(shape, angles) for _ in range(3000)]
    assert np.std(np.sum(moves * spread / size[:, None], axis=2), axis=0) == pytest.approx(size, rel=0.05)

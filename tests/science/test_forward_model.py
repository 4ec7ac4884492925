from dataclasses import replace

import numpy as np
import pytest

from inversion.bayes import GaussianPrior
from inversion.methods.fronts.inference import Assumptions, problem_of
from inversion.methods.fronts.models import MEDIUM
from inversion.methods.fronts.twins import twins
from inversion.physics.front import Front, PlanarFront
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
    times, jacobian = rays.arrivals(PlanarFront(np.array([np.log(0.03), np.log(0.03), 0, 0, 0, 0, 0, 0])))
    assert times == pytest.approx([0.05 / 5000 + 0.05 / 2500], rel=1e-12)
    assert np.isfinite(jacobian).all()


@pytest.mark.parametrize("seed", range(12))
def test_times_are_the_brute_force_minimum(seed):
    shape, rays = random_case(seed)
    expected = brute_force_times(shape, rays.sources, rays.receivers, rays.slowness, 20_000)
    assert rays.arrivals(PlanarFront(shape))[0] == pytest.approx(expected, abs=2e-11)


@pytest.mark.parametrize("seed", range(6))
def test_the_jacobian_matches_finite_differences(seed):
    shape, rays = random_case(seed)
    differences = [
        (rays.arrivals(PlanarFront(shape + step))[0] - rays.arrivals(PlanarFront(shape - step))[0]) / 2e-7
        for step in 1e-7 * np.eye(8)
    ]
    assert rays.arrivals(PlanarFront(shape))[1] == pytest.approx(np.transpose(differences), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_free_form_front_has_brute_force_times_and_a_true_jacobian(seed):
    shape, rays = random_case(seed)
    shape = np.r_[shape[0], shape[0], shape[2:], np.random.default_rng(seed).normal(0, 0.04, 8)]
    times, jacobian = rays.arrivals(PlanarFront(shape))
    assert times == pytest.approx(
        brute_force_times(shape, rays.sources, rays.receivers, rays.slowness, 20_000), abs=1e-10
    )
    # Its two sizes move as one.
    steps = 1e-6 * np.vstack([np.r_[1, 1, np.zeros(14)], np.eye(16)[2:]])
    differences = [
        (rays.arrivals(PlanarFront(shape + step))[0] - rays.arrivals(PlanarFront(shape - step))[0]) / 2e-6
        for step in steps
    ]
    assert jacobian @ steps.T / 1e-6 == pytest.approx(np.transpose(differences), rel=2e-3, abs=2e-8)
    assert rays.arrivals(PlanarFront(twins(shape, np.zeros(8))[1]))[0] == pytest.approx(times, rel=1e-8)


def test_the_jacobian_by_velocities_and_delay_matches_finite_differences():
    shape, rays = random_case(1)
    rays = replace(rays, shear=rays.slowness > 1 / 5000)
    assumptions = Assumptions(GaussianPrior(shape, np.ones(8)), medium=dict.fromkeys(MEDIUM[:3], 1.0))
    forward = problem_of(assumptions.model("M1"), rays, np.zeros(60), assumptions).forward
    here = np.r_[shape, 0.02, -0.03, 1e-6]
    slower = replace(rays, slowness=rays.slowness * np.where(rays.shear, np.exp(0.03), np.exp(-0.02)))
    assert forward(here)[0] == pytest.approx(slower.arrivals(PlanarFront(shape))[0] + 1e-6, rel=1e-9)
    differences = [(forward(here + step)[0] - forward(here - step)[0]) / 2e-7 for step in 1e-7 * np.eye(11)[8:]]
    assert forward(here)[1][:, 8:] == pytest.approx(np.transpose(differences), rel=1e-4, abs=1e-10)


def test_each_diffractor_lies_on_the_path_of_its_time():
    shape, rays = random_case(3)
    points = rays.diffractors(PlanarFront(shape))
    legs = np.c_[np.linalg.norm(points - rays.sources, axis=1), np.linalg.norm(points - rays.receivers, axis=1)]
    assert (legs * rays.slowness).sum(axis=1) == pytest.approx(rays.arrivals(PlanarFront(shape))[0], rel=1e-9)


def test_a_transducer_on_the_front_gives_finite_numbers():
    rays = Rays(np.array([[1.0, 0, 0]]), np.array([[3.0, 0, 0]]), np.ones((1, 2)))
    times, jacobian = rays.arrivals(PlanarFront(np.zeros(8)))
    assert times == pytest.approx([2], abs=1e-6)
    assert np.isfinite(jacobian).all()


def test_twins_are_the_same_ellipse():
    shape, rays = random_case(4)
    for twin in twins(shape, np.zeros(8)):
        assert rays.arrivals(PlanarFront(twin))[0] == pytest.approx(rays.arrivals(PlanarFront(shape))[0], rel=1e-9)


@pytest.mark.parametrize(("dip", "azimuth", "towards"), [(10, 0, 180), (-10, 0, 0), (10, 90, 90), (170, 90, 270)])
def test_attitude_points_to_the_lowest_side(dip, azimuth, towards):
    shape = np.r_[np.zeros(6), np.radians([dip, azimuth])]
    east, north, _ = min(rim(shape, 360), key=lambda point: point[2])
    assert np.exp(1j * np.arctan2(east, north)) == pytest.approx(np.exp(1j * np.radians(towards)))
    assert PlanarFront(shape).attitude[0] == pytest.approx(np.radians(10))
    assert np.exp(1j * PlanarFront(shape).attitude[1]) == pytest.approx(np.exp(1j * np.radians(towards)))


def test_the_band_is_the_scatter_of_fronts_drawn_from_the_covariance():
    rng = np.random.default_rng(5)
    shape, angles = np.array([-2.5, -3.0, 0.1, 0.1, 0.1, 0.4, 0.3, 1.0]), np.arange(7) * 2 * np.pi / 7
    root = rng.normal(size=(8, 8)) * np.array([1e-3, 1e-3, 1e-4, 1e-4, 1e-4, 1e-3, 1e-3, 1e-3])[:, None]
    spread = PlanarFront(shape).outward_spread(angles, root @ root.T)
    size = np.linalg.norm(spread, axis=1)
    moves = [rim(shape + root @ rng.normal(size=8), 7) - rim(shape, 7) for _ in range(3000)]
    assert np.std(np.sum(moves * spread / size[:, None], axis=2), axis=0) == pytest.approx(size, rel=0.05)


@pytest.mark.parametrize("harmonics", [[], [0.05, -0.03, 0.04, 0.02]])
def test_a_fronts_points_tangents_and_derivatives_match_finite_differences(harmonics):
    shape, angles = np.r_[-2.5, -3.0, 0.1, 0.1, 0.1, 0.4, 0.3, 1.0, harmonics], np.arange(9) * 2 * np.pi / 9
    front = PlanarFront(shape)
    assert front.points(angles) == pytest.approx(rim(shape, 9))
    assert front.tangents(angles) == pytest.approx((front.points(angles + 1e-6) - rim(shape, 9)) / 1e-6, abs=1e-6)
    moves = [(rim(shape + step, 9) - rim(shape - step, 9)) / 2e-6 for step in 1e-6 * np.eye(shape.size)]
    assert front.derivatives(angles) == pytest.approx(np.stack(moves, axis=1), abs=1e-8)


class CapRim(Front):
    """The rim of a cap on the unit sphere. Its one parameter is the angle from the pole, so its surface is curved."""

    centre = offsets_of = crossings = None

    def __init__(self, polar):
        self.sin, self.cos = np.sin(polar), np.cos(polar)

    def points(self, angles):
        return np.c_[self.sin * np.cos(angles), self.sin * np.sin(angles), np.full(len(angles), self.cos)]

    def tangents(self, angles):
        return self.sin * np.c_[-np.sin(angles), np.cos(angles), 0 * angles]

    def normals(self, angles):
        return self.points(angles)

    def derivatives(self, angles):
        return np.c_[self.cos * np.cos(angles), self.cos * np.sin(angles), np.full(len(angles), -self.sin)][:, None]


def test_a_front_on_a_curved_surface_moves_outward_along_that_surface():
    cap, angles = CapRim(1.0), np.linspace(0, 6, 5)
    further = CapRim(1.001).points(angles) - cap.points(angles)
    assert cap.outward_spread(angles, np.array([[1e-6]])) == pytest.approx(further, abs=1e-6)
    assert cap.distance_to(CapRim(1.2)) == pytest.approx(2 * np.sin(0.1), rel=0.01)

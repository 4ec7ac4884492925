"""The sheet and the finite volumes, against closed forms and against each other."""

import numpy as np
import pytest
from scipy import special

from inversion.methods.ert.disc import disc_of
from inversion.methods.ert.grid import Grid, interpolation
from inversion.methods.ert.ground import Ground
from inversion.methods.ert.heterogeneous import heterogeneous_ground
from inversion.methods.ert.host import Host, HostModel
from inversion.methods.ert.network import Network
from inversion.methods.ert.sheet import Sheet
from inversion.methods.ert.space import Ellipse, Plane, four_point, uniform_poles
from inversion.methods.ert.template import Background
from inversion.physics.orientation import plane_axes
from inversion.synthetic import resistivity as study
from inversion.synthetic.resistivity import LEVEL, ROCK

POSITION = np.array([[x, y, z] for z in (3, -3) for y in (-3, 3) for x in (-6, -2, 2, 6)], float)
READINGS, ELLIPSE, FAR = study.dipoles(POSITION), Ellipse.with_axes(0.5, 0, 7, 5, 0.4), np.array([-1e9, 1e9])
STRENGTH = 1.5
"""Weak enough for cells of 0.5 to resolve the rim, where a strong sheet's field is singular."""
both_fluids = pytest.mark.parametrize("conducts", [True, False], ids=["conductive", "resistive"])


def anomaly(ground, ellipse=ELLIPSE, strength=STRENGTH, degree=16):
    return Sheet(ground, degree, ellipse, np.full(len(disc_of(degree, ground.conducts).nodes), strength)).anomaly


def gap(one, other):
    return np.linalg.norm(four_point(one - other, READINGS)) / np.linalg.norm(four_point(other, READINGS))


def by_volumes(conducts, step, conductivity=lambda grid: ROCK, surface=np.inf, across=2, position=POSITION):
    grid = study.even_grid(
        np.abs(np.vstack([position, np.roll((8, 6, 0), across + 1)])).max(axis=0) + step,
        step,
        conducts,
        surface,
        across,
    )
    ellipse, fluid = (
        ELLIPSE if across == 2 else Ellipse.with_axes(0, 0, 5, 3, 0),
        study.BRINE if conducts else study.OIL,
    )

    def sheet(intact):
        return study.with_sheet(
            intact, across, 0, lambda points: STRENGTH / 1e4 * (ellipse.reach(points) < 1), fluid, conducts
        )

    return study.grid_anomaly(grid, position, conductivity(grid), sheet)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 0.5)])
def test_from_afar_a_perfect_ellipse_has_its_known_polarisability(a, b):
    ellipse, far, e2 = Ellipse.with_axes(0, 0, a, b, 0), 500.0, 1 - (b / a) ** 2
    across = 4 * np.pi * a * b**2 / (3 * special.ellipe(e2))
    along = 4 * np.pi * a**3 * e2 / (3 * (special.ellipk(e2) - special.ellipe(e2))) if e2 else 16 / 3
    position, field = far * np.eye(3), 1 / (4 * np.pi * far**2)
    assert anomaly(Ground(position, LEVEL, 1, False), ellipse, 1e8)[2, 2] == pytest.approx(across * field**2, rel=1e-4)
    assert anomaly(Ground(position, LEVEL, 1, True), ellipse, 1e8)[0, 0] == pytest.approx(-along * field**2, rel=1e-4)


@both_fluids
def test_a_wide_sheet_passes_current_as_an_endless_one(conducts):
    """Through an endless sheet, each wavenumber k is weakened by 1 + k strength / 2."""
    position, strength = np.array([[0, 0, 1.0], [0.5, 0, 1], [0, 0, -1], [0.5, 0, -1]]), 1.5
    k = np.arange(0.0005, 30, 0.001)
    lost = k * strength / (2 + k * strength) * np.exp(-2 * k) * 2 * (1 - special.j0(0.5 * k))
    found = anomaly(Ground(position, LEVEL, 1, conducts), Ellipse.with_axes(0.25, 0, 8, 8, 0), strength, 40)
    assert four_point(found, np.array([[0, 1, 2, 3]]))[0] == pytest.approx(-lost.sum() * 0.001 / (4 * np.pi), rel=0.005)


@both_fluids
def test_the_sheet_is_reciprocal_converges_and_turns_with_its_plane(conducts):
    ground = Ground(POSITION, LEVEL, ROCK, conducts)
    fine, plane = anomaly(ground, degree=28), Plane(np.array([5.0, -2, 9]), plane_axes(0.7, 2.0))
    assert fine == pytest.approx(fine.T, abs=1e-9 * np.abs(fine).max())
    assert gap(anomaly(ground, degree=12), fine) < 1e-3 < gap(anomaly(ground, degree=6), fine)
    assert anomaly(Ground(plane.origin + POSITION @ plane.axes.T, plane, ROCK, conducts), degree=28) == pytest.approx(
        fine
    )


@both_fluids
def test_finite_volumes_approach_the_sheet_as_their_cells_shrink(conducts):
    exact = anomaly(Ground(POSITION, LEVEL, ROCK, conducts))
    coarse, fine = (gap(by_volumes(conducts, step), exact) for step in (1.0, 0.5))
    assert fine < 0.06 and fine < 0.7 * coarse


@both_fluids
def test_a_vertical_sheet_feels_the_surface_as_finite_volumes_say(conducts):
    position = POSITION[:, [0, 2, 1]] * (0.7, 1, 1)
    upright, ellipse = Plane(np.zeros(3), plane_axes(np.pi / 2, 0)), Ellipse.with_axes(0, 0, 5, 3, 0)
    half, full = (anomaly(Ground(position, upright, ROCK, conducts, surface), ellipse) for surface in (3.5, np.inf))
    grid_half, grid_full = (
        by_volumes(conducts, 0.5, surface=each, across=1, position=position) for each in (3.5, np.inf)
    )
    # The grid has an error of its own, which the full space shows.
    assert gap(half - full, grid_half - grid_full) < min(0.15, 2 * gap(full, grid_full)) and gap(half, full) > 0.3


def two_layers(position, depth, ratio):
    """Electrodes on a layer of unit conductivity, by its series of images."""
    apart, order = np.linalg.norm(position[:, None] - position, axis=2) + np.eye(len(position)), np.arange(1, 200)
    images = ((1 - ratio) / (1 + ratio)) ** order / np.hypot(apart[:, :, None], 2 * order * depth)
    return (1 / apart + 2 * images.sum(axis=2)) / (2 * np.pi)


def test_finite_volumes_give_a_layered_half_space_and_its_far_field():
    position = np.array([[x, 0, 0] for x in range(-4, 5)], float)
    electrodes = np.array([[0, 1, 3, 4], [0, 8, 3, 5], [0, 3, 1, 2], [2, -1, 7, -1], [1, -1, 5, 6]])
    errors = []
    for step in (0.5, 0.25):
        grid = Grid.padded([np.arange(-5, 5.1, step), np.arange(-1, 1.1, step), np.arange(-3, 0.1, step)], 0)
        network, sources = Network.of(grid, np.where(grid.middles[2] > -2, 1, 4)), interpolation(grid.lines, position)
        potentials = network.potentials(sources, 1e-7)
        assert sources @ potentials.T == pytest.approx((sources @ potentials.T).T, rel=1e-4)
        errors.append(
            np.abs(
                four_point(network.mutual(sources, potentials), electrodes)
                / four_point(two_layers(position, 2, 4), electrodes)
                - 1
            )
        )
    assert errors[1].max() < 0.05 and errors[1].max() < errors[0].max() / 2


def test_the_host_model_is_exact_in_uniform_rock_and_its_slopes_hold():
    model, rng = HostModel(POSITION, READINGS, 4.0, 15_000), np.random.default_rng(0)
    assert model(np.full(model.shape, -2.0))[0] == pytest.approx(
        np.e**2 * four_point(uniform_poles(POSITION, 4.0), READINGS), rel=1e-4, abs=1e-8
    )
    here, step = rng.normal(0, 0.3, model.shape), rng.normal(0, 0.01, model.shape)
    change = (model(here + step)[0] - model(here - step)[0]) / 2
    assert model(here)[1]() @ step.ravel() == pytest.approx(change, abs=0.01 * np.abs(change).max())


@both_fluids
@pytest.mark.slow
def test_a_sheet_in_blocky_rock_agrees_with_finite_volumes(conducts):
    host = Host(
        [np.array([-1e9, 2, 1e9]), FAR, np.array([-1e9, -1.5 + 0.25 * (not conducts), 1e9])],
        ROCK * np.array([[[3, 1]], [[1.5, 0.5]]]),
    )
    uniform, direct = Ground(POSITION, LEVEL, ROCK, conducts), by_volumes(conducts, 0.5, host.on)
    found = anomaly(heterogeneous_ground(uniform, host, Ellipse.of(0, 0, np.log(9)), 20_000))
    assert gap(found, direct) < 0.1 and gap(anomaly(uniform), direct) > 0.4


@both_fluids
@pytest.mark.parametrize("surface", [np.inf, 4.0])
def test_the_templates_jacobian_predicts_a_small_change(conducts, surface):
    ground = Ground(POSITION, Plane(np.zeros(3), plane_axes(0.1, 1)), ROCK, conducts, surface)
    intact = four_point(uniform_poles(POSITION, surface), READINGS) / ROCK
    setting, rng = (
        Background(ground, READINGS, intact, study.BRINE if conducts else study.OIL, 0.01),
        np.random.default_rng(0),
    )
    prior = setting.prior(1)
    here = prior.mean + 0.3 * prior.std * rng.normal(size=11)
    for step, slopes in zip(np.diag(1e-4 * prior.std), setting.respond(here, 8)[1].T, strict=True):
        change = (setting.respond(here + step, 8)[0] - setting.respond(here - step, 8)[0]) / 2
        assert slopes * step.max() == pytest.approx(change, abs=1e-3 * np.abs(change).max())
